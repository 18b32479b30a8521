//! Applies the overrides that add a site, move one, or need a basin for one that would have had none.
//!
//! It tells nothing, because a notice would change the result and rerun `delineation`. `thinning` does.

use geo::Coord;
use sitesel_base::Result;
use sitesel_model::index::SiteIndex;
use sitesel_model::overrides::{Action, Edits, Override, OverrideTarget, SiteFinder};
use sitesel_model::site::{Facts, Failure, Site, Xy};

use super::proposal::Proposal;
use crate::delineation::BasinFinder;

/// `basins` is needed to move a generated site that a row names by its former position.
pub fn apply(
    proposal: &mut Proposal,
    targets: &[OverrideTarget],
    basins: Option<&BasinFinder>,
) -> Result<Edits> {
    let mut edits = Edits::default();
    let Some(frame) = proposal.frame.clone().filter(|_| !targets.is_empty()) else { return Ok(edits) };
    let finder = SiteFinder::new(&frame.crs, Some(&frame), None)?;
    for target in targets {
        let found = match target.from_degrees {
            Some(degrees) => {
                finder.project(degrees).and_then(|point| site_from(proposal, point, &finder, basins))
            }
            None => finder.site(target, &proposal.ids(), outlets(proposal)),
        };
        let placed = match (target.action, found, finder.point(target)) {
            (Action::Include, Some(site), _) => {
                edits
                    .waived
                    .extend(proposal.sites[site].failure.take().map(|failure| (site, failure.reason)));
                continue;
            }
            (Action::Include, None, Some(point)) => add(proposal, target, point),
            (Action::Move, Some(index), Some(point)) => {
                let site = &mut proposal.sites[index];
                site.outlet = point.into();
                site.cell = None;
                site.reported_area_km2 = target.area_km2.or(site.reported_area_km2);
                site.failure.take_if(|failure| failure.status == Failure::OUTSIDE_TERRITORY);
                index
            }
            _ => continue,
        };
        if target.area_km2.is_none() {
            edits.pinned.push(placed);
        }
    }
    edits.pinned.sort_unstable();
    Ok(edits)
}

fn outlets(proposal: &Proposal) -> impl Iterator<Item = (SiteIndex, Xy)> {
    proposal.sites.iter().enumerate().map(|(row, site)| (SiteIndex::new(row), site.outlet))
}

/// The generated site whose basin is most like that of a point, or else any site at that point.
fn site_from(
    proposal: &Proposal,
    point: Coord,
    finder: &SiteFinder<'_>,
    basins: Option<&BasinFinder>,
) -> Option<SiteIndex> {
    let by_basin = basins.and_then(|basins| {
        let cells = basins.same_site(basins.cell_at(point, None)?);
        cells.into_iter().find_map(|cell| proposal.sites.iter().position(|site| site.cell == Some(cell)))
    });
    by_basin.map(SiteIndex::new).or_else(|| finder.nearest(point, finder.same_place_m, outlets(proposal)))
}

fn add(proposal: &mut Proposal, target: &OverrideTarget, point: Coord) -> SiteIndex {
    let is_free = |id: &String| proposal.sites.iter().all(|site| site.id != *id);
    let numbered = (1..).map(|number| format!("added_{number:05}"));
    let id = target.site_id.clone().into_iter().chain(numbered).find(is_free).unwrap_or_default();
    proposal.sites.push(Site {
        id,
        source: Override::SOURCE.into(),
        outlet: point.into(),
        reported_area_km2: target.area_km2,
        ..Site::default()
    });
    if let Some(facts) = &mut proposal.facts {
        facts.push(Facts::default());
    }
    SiteIndex::new(proposal.sites.len() - 1)
}
