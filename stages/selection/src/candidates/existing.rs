//! Adds the sites of `input.existing_path` to the candidates.

use std::collections::HashSet;

use sitesel_base::Result;
use sitesel_base::text::{count, figure};
use sitesel_model::contract::{Context, Edge};
use sitesel_model::index::SiteIndex;
use sitesel_model::overrides::by_id;
use sitesel_model::site::{Facts, Failure, Site, SuppliedSites};

use super::placer::SitePlacer;
use super::proposal::Proposal;
use super::rounding::mark_rounded;

/// A row is the candidate that has its id only within this distance, as two tables may both number from 1.
const SAME_ID_REACH_M: f64 = 5000.0;

/// Returns the site of each row. A row that is a candidate already keeps that candidate's evidence and series.
pub fn add(cx: &Context<'_>, edge: Edge<SuppliedSites>, proposal: &mut Proposal) -> Result<Vec<SiteIndex>> {
    let mut sites = cx.load(edge, SuppliedSites::SITES)?.to_structs();
    let mut facts = cx.load(edge, SuppliedSites::FACTS)?.to_structs();
    let mut polygons = cx.load(edge, SuppliedSites::POLYGONS)?;
    mark_rounded(&sites, &mut facts);
    let area = proposal.area.clone();
    let mut placer = SitePlacer::new(&area.crs, area.bounds, area.bounds);
    let default_crs = placer.default_crs(cx, &sites, &facts)?;
    for ((site, facts), polygon) in sites.iter_mut().zip(&mut facts).zip(&mut polygons) {
        let from = facts.crs.clone().unwrap_or_else(|| default_crs.to_owned());
        let is_placed = placer.move_site(&from, site, facts)?;
        site.failure =
            (!is_placed).then(|| Failure::delineation("the campaign's CRS is not defined at its outlet"));
        *polygon = polygon.take().map(|shape| placer.move_shape(&from, shape)).transpose()?.flatten();
    }
    cx.notice_all(placer.warnings());

    let known = find_candidates(cx, &sites, proposal);
    renumber_generated(proposal, &sites);
    let mut taken_ids: HashSet<String> = proposal.sites.iter().map(|site| site.id.to_lowercase()).collect();
    let mut existing = Vec::new();
    for (((mut site, facts), polygon), known) in sites.into_iter().zip(facts).zip(polygons).zip(known) {
        if let Some(candidate) = known {
            proposal.sites[candidate].failure = None;
            existing.push(candidate);
            continue;
        }
        while !taken_ids.insert(site.id.to_lowercase()) {
            site.id += "_existing";
        }
        let index = proposal.sites.len();
        proposal.facts.get_or_insert_with(|| vec![Facts::default(); index]).push(facts);
        proposal.polygons.resize(index, None);
        proposal.polygons.push(polygon);
        proposal.sites.push(site);
        existing.push(SiteIndex::new(index));
    }
    Ok(existing)
}

/// The supplied candidate that each row is, if any.
fn find_candidates(cx: &Context<'_>, rows: &[Site], proposal: &Proposal) -> Vec<Option<SiteIndex>> {
    let ids = proposal.ids();
    let mut taken = HashSet::new();
    let mut far = Vec::new();
    let find = |row: &Site| {
        let candidate = by_id(&row.id, &ids).filter(|candidate| !ids[candidate.get()].is_generated)?;
        let outlet = proposal.sites[candidate].outlet;
        let distance_m = proposal.area.crs.metric.distance_m(row.outlet.coord(), outlet.coord());
        if distance_m > SAME_ID_REACH_M {
            far.push((row.id.clone(), distance_m));
        }
        (distance_m <= SAME_ID_REACH_M && taken.insert(candidate)).then_some(candidate)
    };
    let known = rows.iter().map(find).collect();
    if let Some((id, distance_m)) = far.first() {
        cx.notice(format!(
            "`input.existing_path` has {} with the id of a candidate that is elsewhere, such as {id}, {} km away; \
             they are taken as other sites, and `_existing` is added to an id that is taken",
            count(far.len(), "row"),
            figure(distance_m / 1000.0)
        ));
    }
    known
}

/// An earlier catalog keeps its ids. A generated site that would have one of them gets the next free number.
fn renumber_generated(proposal: &mut Proposal, rows: &[Site]) {
    let taken: HashSet<String> = rows.iter().map(|row| row.id.to_lowercase()).collect();
    let mut numbers = proposal.sites.len() + 1..;
    for site in proposal.sites.iter_mut().filter(|site| site.cell.is_some() && taken.contains(&site.id)) {
        let prefix = site.id.trim_end_matches(|letter: char| letter.is_ascii_digit());
        let mut ids = numbers.by_ref().map(|number| format!("{prefix}{number:05}"));
        site.id = ids.find(|id| !taken.contains(id)).unwrap_or_default();
    }
}
