//! Finds the cell of each site's final outlet.

use geo::{Geometry, Intersects};
use rayon::prelude::*;
use sitesel_base::Result;
use sitesel_base::text::count;
use sitesel_model::basin::Basin;
use sitesel_model::candidates::CandidateSites;
use sitesel_model::confidence::{Alternative, Placement};
use sitesel_model::contract::arrow_table::{ArrowTable, RowView};
use sitesel_model::contract::{Context, Edge};
use sitesel_model::index::{CellIndex, SiteIndex};
use sitesel_model::rivers::{MappedRivers, NearestRiver};
use sitesel_model::routing::Flow;
use sitesel_model::site::{Facts, Failure, Site};
use sitesel_spatial::run_index::RunIndex;

use super::river_names::{self, GaugePlace, NamedGauge};
use super::snapping::{
    DOUBTING_ERROR_M, Snap, SnapCandidate, SnapCheck, SnapError, Snapper, long_move_m, rounding_error_m,
};

/// How a supplied outlet finds its cell.
pub struct SnapSettings {
    /// The snapping radius. With `None`, it adapts to the cell size and to the river.
    pub reach_m: Option<f64>,
    pub position_error_m: Option<f64>,
    pub snaps: bool,
    pub stays_in_territory: bool,
    /// The farthest that an outlet may be from a mapped river.
    pub river_reach_m: Option<f64>,
}

impl SnapSettings {
    /// What the rounding of a site's coordinates adds to their error. A written radius or error replaces it.
    pub fn rounding_m(&self, facts: Option<&ArrowTable<Facts>>, site: usize) -> f64 {
        if self.reach_m.is_some() || self.position_error_m.is_some() || !self.snaps {
            return 0.0;
        }
        rounding_error_m(facts.and_then(|facts| facts.row(site).rounded_to_deg()))
    }
}

pub struct PlacingGround<'a> {
    pub flow: &'a Flow,
    pub stream_km2: f64,
    pub territory_shape: &'a Geometry,
    pub territory: &'a RunIndex<()>,
}

/// The first two lists have an item for each site.
pub struct PlacedOutlets {
    pub basins: Vec<Basin>,
    pub cells: Vec<Option<CellIndex>>,
    pub placements: Vec<Placement>,
}

/// A site on its way to its cell.
struct Outlet<'a> {
    basin: Basin,
    cell: Option<CellIndex>,
    placement: Option<Box<Placement>>,
    /// Set until the gauges of named rivers have been placed together.
    waiting: Option<Box<(Snap, Snapper<'a, Flow>)>>,
}

pub fn place(
    cx: &Context<'_>,
    candidates: Edge<CandidateSites>,
    rivers: Option<Edge<MappedRivers>>,
    ground: &PlacingGround<'_>,
    settings: &SnapSettings,
) -> Result<PlacedOutlets> {
    let sites = cx.load(candidates, CandidateSites::SITES)?;
    let facts = cx.try_load(candidates, CandidateSites::FACTS)?;
    let rivers = cx.try_load(rivers, MappedRivers::NEAREST)?;
    let edits = cx.try_load(candidates, CandidateSites::EDITS)?.unwrap_or_default();
    let river_of = |site: usize| river_names::river_key(facts.as_ref()?.row(site).river()?);

    let place_alone = |index: usize| {
        let site = sites.row(index);
        let mut outlet = Outlet { basin: Basin::of(site), cell: None, placement: None, waiting: None };
        if site.failure().is_some() {
            return outlet;
        }
        // A site that is kept although it is outside the territory may snap anywhere.
        let is_outside = site.cell().is_none() && !ground.territory_shape.intersects(&site.outlet().coord());
        let snapper = Snapper {
            frame: &ground.flow.frame,
            drained: ground.flow,
            reach_m: if settings.snaps { settings.reach_m } else { Some(0.0) },
            position_error_m: settings.position_error_m,
            rounding_m: settings.rounding_m(facts.as_ref(), index),
            stream_km2: ground.stream_km2,
            territory: (settings.stays_in_territory && !is_outside).then_some(ground.territory),
        };
        let is_pinned = edits.is_pinned(SiteIndex::new(index));
        let snap = if is_pinned {
            snapper.pin(site.outlet().coord()).map(Some)
        } else {
            let river = rivers.as_ref().map(|rivers| rivers.row(index));
            find_cell(&mut outlet, site, settings.river_reach_m, river, &snapper)
        };
        let is_blind = settings.snaps && !is_pinned && site.reported_area_km2().is_none();
        match snap {
            Ok(Some(snap)) if is_blind && snap.weights.is_some() && river_of(index).is_some() => {
                outlet.waiting = Some(Box::new((snap, snapper)));
            }
            Ok(Some(snap)) => outlet.settle(snap, &snapper, is_blind.then_some(index)),
            Ok(None) => {}
            Err(error) => outlet.basin.failure = Some(Failure::delineation(error.to_string())),
        }
        outlet
    };
    let mut outlets: Vec<Outlet<'_>> = (0..sites.len()).into_par_iter().map(place_alone).collect();
    if outlets.iter().any(|outlet| outlet.waiting.is_some()) {
        place_together(ground.flow, &mut outlets, river_of);
    }
    let rounded = (0..sites.len())
        .filter(|&site| outlets[site].cell.is_some() && settings.rounding_m(facts.as_ref(), site) > 0.0);
    cx.notice_all(notice_of_rounding(&Vec::from_iter(rounded), &sites, facts.as_ref()));

    let placements =
        outlets.iter_mut().filter_map(|outlet| outlet.placement.take()).map(|placement| *placement).collect();
    let (basins, cells) = outlets.into_iter().map(|outlet| (outlet.basin, outlet.cell)).unzip();
    Ok(PlacedOutlets { basins, cells, placements })
}

/// Settles the sites that wait, each with the help of the other gauges whose rivers have names.
fn place_together(flow: &Flow, outlets: &mut [Outlet<'_>], river_of: impl Fn(usize) -> Option<String>) {
    let mut sites = Vec::new();
    let mut gauges = Vec::new();
    for (site, outlet) in outlets.iter_mut().enumerate() {
        let weights = outlet.waiting.as_mut().and_then(|waiting| waiting.0.weights.as_mut());
        let place = weights.map(GaugePlace::Weighted).or(outlet.cell.map(GaugePlace::Settled));
        if let Some((river, place)) = river_of(site).zip(place) {
            sites.push(site);
            gauges.push(NamedGauge { river, position: outlet.basin.start.coord(), place });
        }
    }
    let counts = river_names::correct_weights(flow, &mut gauges);
    let mut neighbours = vec![0; outlets.len()];
    for (site, count) in sites.into_iter().zip(counts) {
        neighbours[site] = count;
    }
    outlets.par_iter_mut().zip(neighbours).enumerate().for_each(|(site, (outlet, neighbours))| {
        let Some((mut snap, snapper)) = outlet.waiting.take().map(|waiting| *waiting) else { return };
        let unaided_km2 = snap.best.area_km2;
        snap.best = snap.weights.as_ref().map_or(snap.best, |weights| weights.best());
        let has_changed = (snap.best.area_km2 / unaided_km2 - 1.0).abs() > 0.01;
        outlet.settle(snap, &snapper, Some(site));
        if let Some(placement) = &mut outlet.placement {
            placement.neighbours = neighbours.max(has_changed.into());
            placement.unaided_km2 = has_changed.then_some(unaided_km2);
        }
    });
}

fn notice_of_rounding(
    rounded: &[usize],
    sites: &ArrowTable<Site>,
    facts: Option<&ArrowTable<Facts>>,
) -> Option<String> {
    let first = *rounded.first()?;
    let step = if facts?.row(first).rounded_to_deg()? > 0.01 { "minutes" } else { "0.01°" };
    Some(format!(
        "the coordinates of {} look rounded, such as those of {} to {step}, so the outlet is sought further away; \
         `outlets.position_error_m` sets the error of the points",
        count(rounded.len(), "site"),
        sites.row(first).id()
    ))
}

/// `None` for a site that was found on the grid, whose cell is known.
fn find_cell(
    outlet: &mut Outlet<'_>,
    site: RowView<'_, Site>,
    river_reach_m: Option<f64>,
    river: Option<RowView<'_, NearestRiver>>,
    snapper: &Snapper<'_, Flow>,
) -> std::result::Result<Option<Snap>, SnapError> {
    if let Some(limit_m) = river_reach_m {
        let river = river.ok_or(SnapError::NoMappedRiver)?;
        if river.distance_m() > limit_m {
            return Err(SnapError::FarFromMappedRiver { distance_m: river.distance_m(), limit_m });
        }
        if site.cell().is_none() {
            outlet.basin.start = river.point();
        }
    }
    if site.cell().is_some() {
        outlet.basin.snap_distance_m = Some(0.0);
        outlet.cell = site.cell();
        return Ok(None);
    }
    snapper.snap(outlet.basin.start.coord(), site.reported_area_km2()).map(Some)
}

impl Outlet<'_> {
    /// Puts the outlet where it has snapped. `blind_site` is its site, if nothing but its position has placed it.
    fn settle(&mut self, snap: Snap, snapper: &Snapper<'_, Flow>, blind_site: Option<usize>) {
        let frame = snapper.frame;
        let basin = &mut self.basin;
        basin.outlet = frame.centre(snap.best.cell.get()).into();
        basin.snap_distance_m = Some(frame.crs.metric.distance_m(basin.start.coord(), basin.outlet.coord()));
        let long_move_m = long_move_m(snapper.usual_move_m()) + snapper.farthest_rounding_m();
        basin.doubt =
            SnapCheck { flow: snapper.drained, stream_km2: snapper.stream_km2, long_move_m }.doubt(&snap);
        self.cell = Some(snap.best.cell);

        let Some(site) = blind_site else { return };
        let Some(weights) = snap.weights.or_else(|| snapper.weigh(basin.start.coord())) else { return };
        let alternative = |SnapCandidate { cell, area_km2, distance_m }| Alternative {
            outlet: frame.centre(cell.get()).into(),
            area_km2,
            distance_m,
        };
        self.placement = Some(Box::new(Placement {
            site: site as u32,
            agreement: weights.agreement(snap.best.area_km2, DOUBTING_ERROR_M),
            gentle_share: None,
            neighbours: 0,
            unaided_km2: None,
            alternatives: weights.alternatives(snap.best.area_km2).into_iter().map(alternative).collect(),
        }));
    }
}
