//! Basins from the routed DEM. Each subbasin is measured once, and the measures are summed downstream.

use geo::Coord;
use rayon::prelude::*;
use serde::Serialize;
use sitesel_base::Result;
use sitesel_base::text::count;
use sitesel_model::basin::{Basin, Basins, Descriptors};
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::arrow_table::ArrowTable;
use sitesel_model::contract::{Context, Edge, edges};
use sitesel_model::dem::Dem;
use sitesel_model::index::{CellIndex, SiteIndex};
use sitesel_model::nesting::NestingTree;
use sitesel_model::rivers::MappedRivers;
use sitesel_model::routing::{Flow, Routing};
use sitesel_model::site::{Facts, Xy};
use sitesel_model::streams::Streams;
use sitesel_model::subbasins;
use sitesel_spatial::frame::Frame;
use sitesel_spatial::run_index::RunIndex;
use sitesel_terrain as terrain;
use sitesel_terrain::{Drained, Relief, Subbasin};

use super::placing::{self, PlacedOutlets, PlacingGround, SnapSettings};
use super::snapping::{long_move_m, usual_move_m};

/// Subbasins differ widely in size, so they are shared out among at least this many tasks.
const MIN_TASKS: usize = 256;

edges! {
    pub struct OnDem {
        /// On the grid of the routing. Ready flow directions may come without it.
        pub dem: Option<Edge<Dem>>,
        pub routing: Routing,
        pub streams: Edge<Streams>,
        /// Set if outlets are first moved onto mapped rivers.
        pub rivers: Option<Edge<MappedRivers>>,
    }
}

/// Where land upstream may be missing from the DEM.
#[derive(Clone, Copy, PartialEq, Serialize)]
pub enum Truncation {
    AtEdgesAndVoids,
    /// The DEM holds whole basins, but has been cropped.
    AtEdges,
    Nowhere,
}

/// The measures of a subbasin, or of a whole basin.
#[derive(Clone)]
struct Sums {
    /// `None` if a height is missing.
    relief: Option<Relief>,
    area_m2: f64,
    /// The sum of the cells' positions, each times its area.
    moment: Coord,
    in_territory_m2: f64,
    stream_length_m: f64,
    longest_path_m: f64,
    rim_cells: u32,
    /// Those of them that are on the edge of the grid.
    edge_cells: u32,
}

/// Returns the basins and their centroids.
pub fn delineate(
    cx: &Context<'_>,
    candidates: Edge<CandidateSites>,
    inputs: &OnDem,
    placement: &SnapSettings,
    truncation: Truncation,
) -> Result<(Vec<Basin>, Vec<Option<Coord>>)> {
    let flow = Flow::load(cx, inputs.routing)?;
    let streams = Streams::load(cx, inputs.streams)?;
    let sites = cx.load(candidates, CandidateSites::SITES)?;
    let territory_shape = CandidateSites::territory(cx, candidates)?;
    let has_territory = CandidateSites::has_territory(cx, candidates)?;
    let territory = flow.frame.mask(&territory_shape);
    let facts = cx.try_load(candidates, CandidateSites::FACTS)?;
    let ground = PlacingGround {
        flow: &flow,
        stream_km2: streams.threshold_km2,
        territory_shape: &territory_shape,
        territory: &territory,
    };
    let PlacedOutlets { mut basins, cells, mut placements } =
        placing::place(cx, candidates, inputs.rivers, &ground, placement)?;

    let mut outlets: Vec<usize> = cells.iter().flatten().map(|cell| cell.get()).collect();
    outlets.sort_unstable();
    outlets.dedup();
    let subbasins = terrain::large::delineate(flow.drainage(), &outlets, streams.threshold_km2);
    let tree = NestingTree::new(subbasins.iter().map(|subbasin| subbasin.downstream));
    let elevation_m = cx.try_load(inputs.dem, Dem::ELEVATION_M)?;
    let (sums, (saved, link_at)) = rayon::join(
        || measure(&flow, elevation_m.as_deref(), &territory, &subbasins, &tree),
        || (subbasins::save(cx, &flow.frame, &subbasins), streams.link_finder(&flow)),
    );
    saved?;

    if elevation_m.is_some() {
        cx.notice_all(notice_of_missing_heights(sums.iter().filter(|sums| sums.relief.is_none()).count()));
    }

    let subbasin_of = |cell: CellIndex| outlets.partition_point(|&outlet| outlet < cell.get());
    let mut first_site = vec![None; subbasins.len()];
    for (site, &cell) in cells.iter().enumerate() {
        if let Some(cell) = cell {
            first_site[subbasin_of(cell)].get_or_insert(SiteIndex::new(site));
        }
    }
    basins.par_iter_mut().zip(&cells).enumerate().for_each(|(site, (basin, &cell))| {
        let Some(cell) = cell else { return };
        let subbasin = subbasin_of(cell);
        let area_km2 = flow.drainage().drained_km2(cell.get());
        let Sums {
            relief,
            area_m2,
            in_territory_m2,
            stream_length_m,
            longest_path_m,
            rim_cells,
            edge_cells,
            ..
        } = sums[subbasin];
        let at_outlet = subbasins[subbasin].rim_cells_at_outlet;
        basin.set_area(None, Some(area_km2), sites.row(site).reported_area_km2());
        basin.subbasin = Some(subbasin as u32);
        basin.fraction_in_territory =
            has_territory.then_some(((in_territory_m2 / area_m2 * 1e9).round() / 1e9).min(1.0));
        basin.terrain = Some(Descriptors {
            truncated: Some(match truncation {
                Truncation::AtEdgesAndVoids => rim_cells > at_outlet,
                Truncation::AtEdges => edge_cells > at_outlet,
                Truncation::Nowhere => false,
            }),
            downstream_site: subbasins[subbasin].downstream.and_then(|next| first_site[next]),
            strahler_order: link_at(cell.get()).and_then(|link| link.strahler_order),
            drainage_density_km_per_km2: Some(stream_length_m / 1000.0 / area_km2),
            longest_flow_path_km: Some(longest_path_m / 1000.0),
            ..Descriptors::of_relief(relief)
        });
    });

    for placed in &mut placements {
        let subbasin = basins[placed.site as usize].subbasin;
        placed.gentle_share =
            subbasin.and_then(|subbasin| sums[subbasin as usize].relief).map(|relief| relief.gentle_share());
    }
    if !placements.is_empty() {
        cx.save(Basins::PLACEMENTS, &placements)?;
    }
    if let Some(facts) = facts {
        let reach_m = placement.reach_m.unwrap_or_else(|| long_move_m(usual_move_m(&flow.frame)));
        place_stations(&mut basins, &facts, &flow.frame, &subbasins, &tree, reach_m);
    }
    let centroid = |basin: &Basin| {
        basin.subbasin.map(|subbasin| &sums[subbasin as usize]).map(|sums| sums.moment / sums.area_m2)
    };
    let centroids = basins.iter().map(centroid).collect();
    Ok((basins, centroids))
}

pub fn notice_of_missing_heights(basins: usize) -> Option<String> {
    (basins > 0).then(|| {
        format!(
            "the DEM does not cover the whole of {}, whose elevation and slope are left empty",
            count(basins, "basin")
        )
    })
}

fn place_stations(
    basins: &mut [Basin],
    facts: &ArrowTable<Facts>,
    frame: &Frame,
    subbasins: &[Subbasin],
    tree: &NestingTree,
    reach_m: f64,
) {
    let labels = RunIndex::labelled(frame.rows, subbasins.iter().map(|subbasin| &subbasin.runs));
    let holds = |(subbasin, station): (u32, Xy)| {
        let station_subbasin = frame.locate(station.coord()).and_then(|position| labels.at(position));
        station_subbasin.is_some_and(|inner| tree.contains(subbasin as usize, inner))
    };
    for (basin, facts) in basins.iter_mut().zip(facts.rows()) {
        let in_basin = basin.subbasin.zip(facts.station().position()).map(holds);
        basin.place_station(facts.station(), &frame.crs.metric, reach_m, in_basin);
    }
}

/// The sums over the whole basin of each subbasin.
fn measure(
    flow: &Flow,
    elevation_m: Option<&[f32]>,
    territory: &RunIndex<()>,
    subbasins: &[Subbasin],
    tree: &NestingTree,
) -> Vec<Sums> {
    let cell_m2 = |run: &terrain::CellRun| flow.grid.size(run.middle()).area_km2() * 1e6;
    let in_territory_m2 = |run: &terrain::CellRun| {
        let cells: f64 = territory
            .along(run.row as usize, run.start.into(), run.end.into())
            .map(|((), cells)| cells)
            .sum();
        cells * cell_m2(run)
    };
    let run_m2 = |run: &terrain::CellRun| f64::from(run.end - run.start) * cell_m2(run);
    let moment = |run: &terrain::CellRun| {
        flow.frame.point([f64::from(run.start).midpoint(run.end.into()), f64::from(run.row) + 0.5])
            * run_m2(run)
    };
    let edge_cells = |run: &terrain::CellRun| {
        if run.row == 0 || run.row as usize + 1 == flow.frame.rows {
            return run.end - run.start;
        }
        u32::from(run.start == 0) + u32::from(run.end as usize == flow.frame.cols)
    };
    let local_sums = |subbasin: &Subbasin| Sums {
        relief: elevation_m
            .map(|elevation_m| terrain::relief(&flow.grid, elevation_m, &subbasin.runs))
            .filter(|relief| relief.mean_m().is_finite()),
        area_m2: subbasin.runs.iter().map(run_m2).sum(),
        moment: subbasin.runs.iter().map(moment).fold(Coord::zero(), |sum, local_sums| sum + local_sums),
        in_territory_m2: subbasin.runs.iter().map(in_territory_m2).sum(),
        stream_length_m: subbasin.stream_length_m,
        longest_path_m: subbasin.longest_path_m,
        rim_cells: subbasin.rim_cells,
        edge_cells: if subbasin.rim_cells > 0 { subbasin.runs.iter().map(edge_cells).sum() } else { 0 },
    };
    let mut sums: Vec<Sums> =
        subbasins.par_iter().with_max_len(subbasins.len() / MIN_TASKS + 1).map(local_sums).collect();
    tree.sum_down(&mut sums, |total, upstream, subbasin| {
        match (&mut total.relief, &upstream.relief) {
            (Some(relief), Some(upstream)) => relief.add(upstream),
            _ => total.relief = None,
        }
        total.area_m2 += upstream.area_m2;
        total.moment = total.moment + upstream.moment;
        total.in_territory_m2 += upstream.in_territory_m2;
        total.stream_length_m += upstream.stream_length_m;
        total.longest_path_m =
            total.longest_path_m.max(upstream.longest_path_m + subbasins[subbasin].to_downstream_m);
        total.rim_cells += upstream.rim_cells;
        total.edge_cells += upstream.edge_cells;
    });
    sums
}
