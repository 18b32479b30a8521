//! Basins from the routed DEM. Each subbasin is measured once, and the measures are summed downstream.

use geo::{Coord, Intersects};
use rayon::prelude::*;
use sitesel_base::Result;
use sitesel_base::text::count;
use sitesel_model::basin::{Basin, Descriptors};
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::arrow_table::{ArrowTable, RowView};
use sitesel_model::contract::{Context, Edge, edges};
use sitesel_model::dem::Dem;
use sitesel_model::index::{CellIndex, SiteIndex};
use sitesel_model::nesting::NestingTree;
use sitesel_model::rivers::{MappedRivers, NearestRiver};
use sitesel_model::routing::{Flow, Routing};
use sitesel_model::site::{Facts, Failure, Site, Xy};
use sitesel_model::streams::Streams;
use sitesel_model::subbasins;
use sitesel_spatial::frame::Frame;
use sitesel_spatial::run_index::RunIndex;
use sitesel_terrain as terrain;
use sitesel_terrain::{Drained, Relief, Subbasin};

use super::snapping::{Snap, SnapCheck, SnapError, Snapper, long_move_m, usual_move_m};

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
}

/// Returns the basins and their centroids.
pub fn delineate(
    cx: &Context<'_>,
    candidates: Edge<CandidateSites>,
    inputs: &OnDem,
    placement: &SnapSettings,
) -> Result<(Vec<Basin>, Vec<Option<Coord>>)> {
    let flow = Flow::load(cx, inputs.routing)?;
    let streams = Streams::load(cx, inputs.streams)?;
    let sites = cx.load(candidates, CandidateSites::SITES)?;
    let territory_shape = CandidateSites::territory(cx, candidates)?;
    let has_territory = CandidateSites::has_territory(cx, candidates)?;
    let territory = flow.frame.mask(&territory_shape);
    let rivers = cx.try_load(inputs.rivers, MappedRivers::NEAREST)?;

    let edits = cx.try_load(candidates, CandidateSites::EDITS)?.unwrap_or_default();

    let snapper = Snapper {
        frame: &flow.frame,
        drained: &flow,
        reach_m: if placement.snaps { placement.reach_m } else { Some(0.0) },
        position_error_m: placement.position_error_m,
        stream_km2: streams.threshold_km2,
        territory: placement.stays_in_territory.then_some(&territory),
    };
    let place = |index: usize| {
        let site = sites.row(index);
        let mut basin = Basin::of(site);
        if site.failure().is_some() {
            return (basin, None);
        }
        // A site that is kept although it is outside the territory may snap anywhere.
        let is_outside = site.cell().is_none() && !territory_shape.intersects(&site.outlet().coord());
        let snapper = Snapper { territory: snapper.territory.filter(|_| !is_outside), ..snapper };
        let found = if edits.is_pinned(SiteIndex::new(index)) {
            snapper.pin(site.outlet().coord()).map(|snap| settle(&mut basin, &snap, &snapper))
        } else {
            find_cell(
                &mut basin,
                site,
                placement.river_reach_m,
                rivers.as_ref().map(|rivers| rivers.row(index)),
                &snapper,
            )
        };
        match found {
            Ok(cell) => (basin, Some(cell)),
            Err(error) => (Basin { failure: Some(Failure::delineation(error.to_string())), ..basin }, None),
        }
    };
    let (mut basins, cells): (Vec<Basin>, Vec<Option<CellIndex>>) =
        (0..sites.len()).into_par_iter().map(place).unzip();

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
        let Sums { relief, area_m2, in_territory_m2, stream_length_m, longest_path_m, rim_cells, .. } =
            sums[subbasin];
        basin.set_area(None, Some(area_km2), sites.row(site).reported_area_km2());
        basin.subbasin = Some(subbasin as u32);
        basin.fraction_in_territory =
            has_territory.then_some(((in_territory_m2 / area_m2 * 1e9).round() / 1e9).min(1.0));
        basin.terrain = Some(Descriptors {
            truncated: Some(rim_cells > subbasins[subbasin].rim_cells_at_outlet),
            downstream_site: subbasins[subbasin].downstream.and_then(|next| first_site[next]),
            strahler_order: link_at(cell.get()).and_then(|link| link.strahler_order),
            drainage_density_km_per_km2: Some(stream_length_m / 1000.0 / area_km2),
            longest_flow_path_km: Some(longest_path_m / 1000.0),
            ..Descriptors::of_relief(relief)
        });
    });

    if let Some(facts) = cx.try_load(candidates, CandidateSites::FACTS)? {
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

/// Finds the cell of a site's final outlet, or says why it has none.
fn find_cell(
    basin: &mut Basin,
    site: RowView<'_, Site>,
    river_reach_m: Option<f64>,
    river: Option<RowView<'_, NearestRiver>>,
    snapper: &Snapper<'_, Flow>,
) -> std::result::Result<CellIndex, SnapError> {
    if let Some(limit_m) = river_reach_m {
        let river = river.ok_or(SnapError::NoMappedRiver)?;
        if river.distance_m() > limit_m {
            return Err(SnapError::FarFromMappedRiver { distance_m: river.distance_m(), limit_m });
        }
        if site.cell().is_none() {
            basin.start = river.point();
        }
    }
    if let Some(cell) = site.cell() {
        basin.snap_distance_m = Some(0.0);
        return Ok(cell);
    }
    let snap = snapper.snap(basin.start.coord(), site.reported_area_km2())?;
    Ok(settle(basin, &snap, snapper))
}

/// Puts the outlet where it has snapped, and returns its cell.
fn settle(basin: &mut Basin, snap: &Snap, snapper: &Snapper<'_, Flow>) -> CellIndex {
    let frame = snapper.frame;
    basin.outlet = frame.centre(snap.best.cell.get()).into();
    basin.snap_distance_m = Some(frame.crs.metric.distance_m(basin.start.coord(), basin.outlet.coord()));
    basin.doubt = SnapCheck {
        flow: snapper.drained,
        stream_km2: snapper.stream_km2,
        usual_move_m: snapper.usual_move_m(),
    }
    .doubt(snap);
    snap.best.cell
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
    });
    sums
}
