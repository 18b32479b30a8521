//! Finds the site of each override, and tells of the rows that cannot be applied.

use std::collections::BTreeMap;

use super::field::Field;
use crate::contract::{Context, Edge};
use crate::model::basin::Basins;
use crate::model::candidates::CandidateSites;
use crate::model::overrides::{Action, Edits, Finder, Override};
use crate::text::{figure, nearest};
use crate::{Error, Result};

/// The user's decision on one site.
pub struct Fate {
    pub site: usize,
    pub is_included: bool,
    pub reason: String,
    pub place: String,
}

#[derive(Default)]
pub struct Rulings {
    /// In the order of the file.
    pub fates: Vec<Fate>,
    /// The actions on each site that has any.
    pub actions: BTreeMap<usize, Vec<&'static str>>,
}

impl Rulings {
    pub fn resolve(
        cx: &Context<'_>,
        candidates: Edge<CandidateSites>,
        basins: Edge<Basins>,
        field: &Field<'_>,
        rows: &[Override],
    ) -> Result<Self> {
        let mut rulings = Self::default();
        if rows.is_empty() {
            return Ok(rulings);
        }
        let frame = cx.try_load(basins, Basins::FRAME)?;
        let finder = Finder::new(field.crs, frame.as_ref(), field.sites)?;
        let edits = cx.try_load(candidates, CandidateSites::EDITS)?.unwrap_or_default();
        for row in rows {
            let given = field.sites.iter().map(|site| site.outlet).enumerate();
            let outlets = given.chain(field.basins.iter().map(|basin| basin.outlet).enumerate());
            let Some(site) = finder.site(&row.target, field.sites, field.facts, outlets) else {
                cx.notice(unmatched(row, field, &finder, frame.is_some()));
                continue;
            };
            let id = &field.sites[site].id;
            match (row.target.action, &field.basins[site].failure) {
                (Action::Move, _) if frame.is_none() => {
                    cx.notice(format!("{}: {id} is not moved, as its basin is ready-made; set `input.delineate_from_outlets`", row.place));
                }
                (Action::Include, Some(failure)) => {
                    cx.notice(format!(
                        "{}: {id} cannot be included, as it has no basin: {}",
                        row.place, failure.reason
                    ));
                }
                _ => rulings.add(site, id, row, &edits)?,
            }
            cx.notice_all(too_far(row, site, field, &finder, edits.is_pinned(site)));
        }
        Ok(rulings)
    }

    fn add(&mut self, site: usize, id: &str, row: &Override, edits: &Edits) -> Result<()> {
        let action = row.target.action;
        let actions = self.actions.entry(site).or_default();
        let is_included = action == Action::Include;
        if actions.contains(&action.as_str()) && action != Action::Move {
            return Ok(());
        }
        let is_move = |action: &str| action == Action::Move.as_str();
        if let Some(earlier) = actions.iter().find(|earlier| is_move(earlier) == is_move(action.as_str())) {
            let problem = format!(
                "{}: an earlier row says to {earlier} {id}, and this one to {} it",
                row.place,
                action.as_str()
            );
            return Err(Error::input(problem, "keep one of the two rows"));
        }
        actions.push(action.as_str());
        if action == Action::Move {
            return Ok(());
        }
        let unexplained =
            || format!("{} by {}", if is_included { "included" } else { "excluded" }, row.place);
        let mut reason = row.note.clone().unwrap_or_else(unexplained);
        if let Some((_, waived)) = edits.waived.iter().find(|(own, _)| *own as usize == site) {
            reason += &format!(", despite: {waived}");
        }
        self.fates.push(Fate { site, is_included, reason, place: row.place.clone() });
        Ok(())
    }
}

/// Says so if a site is not where its row puts it.
fn too_far(
    row: &Override,
    site: usize,
    field: &Field<'_>,
    finder: &Finder<'_>,
    is_pinned: bool,
) -> Option<String> {
    let to_final_m = finder.distance_m(&row.target, field.basins[site].outlet)?;
    let to_given_m = finder.distance_m(&row.target, field.sites[site].outlet)?;
    let (distance_m, why) = match to_given_m {
        ..1.0 if is_pinned => (to_final_m, "no stream is nearer"),
        _ => (to_final_m.min(to_given_m), "its id was used"),
    };
    let id = &field.sites[site].id;
    (distance_m > finder.same_place_m).then(|| {
        format!(
            "{}: {id} is {} km from the position in that row; {why}",
            row.place,
            figure(distance_m / 1000.0)
        )
    })
}

fn unmatched(row: &Override, field: &Field<'_>, finder: &Finder<'_>, can_add: bool) -> String {
    let target = &row.target;
    let ids = || field.sites.iter().map(|site| site.id.as_str());
    let distances = ids()
        .zip(field.basins)
        .filter_map(|(id, basin)| Some((id, finder.distance_m(target, basin.outlet)?)));
    let hint = match (&target.site_id, distances.min_by(|a, b| a.1.total_cmp(&b.1))) {
        (_, Some(_)) if target.action == Action::Include && !can_add => {
            "; a new site needs `input.delineate_from_outlets`".to_owned()
        }
        (None, Some((id, distance_m))) => {
            format!("; the nearest is {id}, {} km away", figure(distance_m / 1000.0))
        }
        (Some(id), _) => {
            nearest(id, ids()).map(|guess| format!("; did you mean {guess:?}?")).unwrap_or_default()
        }
        (None, None) => String::new(),
    };
    let sought = target.site_id.as_ref().map_or("at its position".to_owned(), |id| format!("{id:?}"));
    format!(
        "{}: there is no site {sought} to {}, so the row has no effect{hint}",
        row.place,
        target.action.as_str()
    )
}
