//! Finds the site of each override, and tells of the rows that cannot be applied.

use std::collections::BTreeMap;

use sitesel_base::text::{figure, nearest};
use sitesel_base::{Error, Result};
use sitesel_model::basin::Basins;
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::{Context, Edge};
use sitesel_model::index::SiteIndex;
use sitesel_model::overrides::{Action, Edits, Override, SiteFinder};
use sitesel_model::site_table::{SiteRow, SiteTable};

use super::row_matcher::{RowMatcher, RowSites};
use super::twins::TwinFinder;

/// The user's decision on one site.
pub struct UserDecision {
    pub site: SiteIndex,
    pub is_included: bool,
    pub reason: String,
    pub place: String,
}

#[derive(Default)]
pub struct ResolvedOverrides {
    /// The exclusions and inclusions, in the order of the file.
    pub user_decisions: Vec<UserDecision>,
    /// The actions on each site that has any.
    pub actions: BTreeMap<SiteIndex, Vec<&'static str>>,
}

impl ResolvedOverrides {
    /// `twins` is `None` for ready catchments, which rows find only by their ids and outlets.
    pub fn resolve(
        cx: &Context<'_>,
        candidates: Edge<CandidateSites>,
        basins: Edge<Basins>,
        table: &SiteTable,
        twins: Option<&TwinFinder<'_>>,
        rows: &[Override],
    ) -> Result<Self> {
        let mut overrides = Self::default();
        if rows.is_empty() {
            return Ok(overrides);
        }
        let frame = cx.try_load(basins, Basins::FRAME)?;
        let finder = SiteFinder::new(
            &table.crs,
            frame.as_ref(),
            table.sites().next().map(|site| site.candidate().outlet()),
        )?;
        let matcher = RowMatcher { table, ids: table.ids(), finder, twins };
        let edits = cx.try_load(candidates, CandidateSites::EDITS)?.unwrap_or_default();
        let mut by_basin = Vec::new();
        for row in rows {
            let RowSites { named, same_basin } = matcher.sites_of(&row.target);
            if named.is_none() && same_basin.is_empty() {
                cx.notice(unmatched(row, table, &matcher.finder, frame.is_some()));
            }
            by_basin.extend(same_basin.into_iter().map(|site| (site, row)));
            let Some(site) = named else { continue };
            let id = table.site(site).id();
            match (row.target.action, table.site(site).basin().failure()) {
                (Action::Move, _) if frame.is_none() => {
                    cx.notice(format!("{}: {id} is not moved, as its basin is ready-made; set `input.delineate_from_outlets`", row.place));
                }
                (Action::Include, Some(failure)) => {
                    cx.notice(format!(
                        "{}: {id} cannot be included, as it has no basin: {}",
                        row.place,
                        failure.reason()
                    ));
                }
                _ => {
                    cx.notice_all(overrides.repetition(site, id, row));
                    overrides.add(site, id, row, &edits)?;
                }
            }
            cx.notice_all(too_far(row, site, table, &matcher.finder, edits.is_pinned(site)));
        }
        // A row that names a site wins over one that only shares its basin.
        for (site, row) in by_basin {
            if overrides.decision_on(site).is_none() {
                overrides.add(site, table.site(site).id(), row, &edits)?;
            }
        }
        Ok(overrides)
    }

    fn decision_on(&self, site: SiteIndex) -> Option<&UserDecision> {
        self.user_decisions.iter().find(|decision| decision.site == site)
    }

    /// The existing sites that no row excludes or includes.
    pub fn still_existing(&self, table: &SiteTable) -> Vec<SiteIndex> {
        table.existing.iter().copied().filter(|&site| self.decision_on(site).is_none()).collect()
    }

    /// The existing sites, and those that a row adds.
    pub fn own_sites(&self, table: &SiteTable) -> impl Iterator<Item = SiteIndex> {
        let included =
            self.user_decisions.iter().filter(|decision| decision.is_included).map(|decision| decision.site);
        let added = included.filter(|&site| table.site(site).candidate().source() == Override::SOURCE);
        self.still_existing(table).into_iter().chain(added)
    }

    /// Says so if an earlier row has made the same decision on a site.
    fn repetition(&self, site: SiteIndex, id: &str, row: &Override) -> Option<String> {
        let action = row.target.action;
        let earlier = self.decision_on(site).filter(|_| action != Action::Move)?;
        (earlier.is_included == (action == Action::Include)).then(|| {
            format!(
                "{}: this row finds {id}, as {} does, so the two count once; if they are two sites, give each its `area_km2`",
                row.place, earlier.place
            )
        })
    }

    fn add(&mut self, site: SiteIndex, id: &str, row: &Override, edits: &Edits) -> Result<()> {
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
        if let Some((_, waived)) = edits.waived.iter().find(|(edited, _)| *edited == site) {
            reason += &format!(", despite: {waived}");
        }
        self.user_decisions.push(UserDecision { site, is_included, reason, place: row.place.clone() });
        Ok(())
    }
}

/// Says so if a site is not where its row puts it.
fn too_far(
    row: &Override,
    site: SiteIndex,
    table: &SiteTable,
    finder: &SiteFinder<'_>,
    is_pinned: bool,
) -> Option<String> {
    let to_final_m = finder.distance_m(&row.target, table.site(site).basin().outlet())?;
    let to_given_m = finder.distance_m(&row.target, table.site(site).candidate().outlet())?;
    let (distance_m, why) = match to_given_m {
        ..1.0 if is_pinned => (to_final_m, "no stream is nearer"),
        _ => (to_final_m.min(to_given_m), "its id was used"),
    };
    let id = table.site(site).id();
    (distance_m > finder.same_place_m).then(|| {
        format!(
            "{}: {id} is {} km from the position in that row; {why}",
            row.place,
            figure(distance_m / 1000.0)
        )
    })
}

fn unmatched(row: &Override, table: &SiteTable, finder: &SiteFinder<'_>, can_add: bool) -> String {
    let target = &row.target;
    let ids = || table.sites().map(SiteRow::id);
    let distances =
        table.sites().filter_map(|site| Some((site.id(), finder.distance_m(target, site.basin().outlet())?)));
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
