//! Basins from the routed DEM. Each piece is measured once, and the measures are summed downstream.

use geo::Coord;
use rayon::prelude::*;
use sitesel_terrain::{self as terrain, Drained, Piece, Relief};

use super::snapping::{Doubter, Snap, Snapper, long_move_m};
use crate::Result;
use crate::contract::{Context, Edge, edges};
use crate::model::basin::{Basin, Descriptors};
use crate::model::candidates::CandidateSites;
use crate::model::dem::Dem;
use crate::model::flow::{Flow, Routing};
use crate::model::nesting::Tree;
use crate::model::pieces;
use crate::model::rivers::{MappedRivers, NearestRiver};
use crate::model::site::{Facts, Failure, Site, Xy};
use crate::model::streams::Streams;
use crate::spatial::frame::Frame;
use crate::spatial::run_index::RunIndex;
use crate::text::count;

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
pub struct Placement {
    /// With `None`, the reach adapts.
    pub reach_m: Option<f64>,
    pub snaps: bool,
    pub stays_in_territory: bool,
    /// The farthest that an outlet may be from a mapped river.
    pub river_reach_m: Option<f64>,
}

/// The measures of a piece, or of a whole basin.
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
    placement: &Placement,
) -> Result<(Vec<Basin>, Vec<Option<Coord>>)> {
    let flow = Flow::load(cx, inputs.routing)?;
    let streams = Streams::load(cx, inputs.streams)?;
    let sites = cx.load(candidates, CandidateSites::SITES)?;
    let territory = flow.frame.mask(&CandidateSites::territory(cx, candidates)?);
    let rivers = cx.try_load(inputs.rivers, MappedRivers::NEAREST)?.unwrap_or_default();

    let edits = cx.try_load(candidates, CandidateSites::EDITS)?.unwrap_or_default();

    let snapper = Snapper {
        frame: &flow.frame,
        drained: &flow,
        reach_m: if placement.snaps { placement.reach_m } else { Some(0.0) },
        stream_km2: streams.threshold_km2,
        territory: placement.stays_in_territory.then_some(&territory),
    };
    let place = |(index, site): (usize, &Site)| {
        let mut basin = Basin::of(site);
        if site.failure.is_some() {
            return (basin, None);
        }
        let found = if edits.is_pinned(index) {
            snapper.pin(site.outlet.coord()).map(|snap| settle(&mut basin, &snap, &snapper))
        } else {
            find_cell(&mut basin, site, placement.river_reach_m, rivers.get(index), &snapper)
        };
        match found {
            Ok(cell) => (basin, Some(cell)),
            Err(reason) => (Basin { failure: Some(Failure::delineation(reason)), ..basin }, None),
        }
    };
    let (mut basins, cells): (Vec<Basin>, Vec<Option<u32>>) = sites.par_iter().enumerate().map(place).unzip();

    let mut outlets: Vec<u32> = cells.iter().flatten().copied().collect();
    outlets.sort_unstable();
    outlets.dedup();
    let pieces = terrain::delineate(flow.drainage(), &outlets, streams.threshold_km2);
    let tree = Tree::new(pieces.iter().map(|piece| piece.downstream));
    let elevation_m = cx.try_load(inputs.dem, Dem::ELEVATION_M)?;
    let sums = measure(&flow, elevation_m.as_deref(), &territory, &pieces, &tree);

    let without_heights = sums.iter().filter(|sums| sums.relief.is_none()).count();
    if elevation_m.is_some() && without_heights > 0 {
        cx.notice(format!(
            "the DEM does not cover the whole of {}, whose elevation and slope are left empty",
            count(without_heights, "basin")
        ));
    }

    let piece_of = |cell: u32| outlets.partition_point(|&outlet| outlet < cell);
    let mut first_site = vec![None; pieces.len()];
    for (site, &cell) in (0..).zip(&cells) {
        if let Some(cell) = cell {
            first_site[piece_of(cell)].get_or_insert(site);
        }
    }
    let link_at = streams.link_finder(&flow);
    basins.par_iter_mut().zip(&sites).zip(&cells).for_each(|((basin, site), &cell)| {
        let Some(cell) = cell else { return };
        let piece = piece_of(cell);
        let area_km2 = flow.drainage().drained_km2(cell as usize);
        let Sums { relief, area_m2, in_territory_m2, stream_length_m, longest_path_m, rim_cells, .. } =
            sums[piece];
        basin.set_area(None, Some(area_km2), site);
        basin.piece = Some(piece as u32);
        basin.fraction_in_territory = Some(((in_territory_m2 / area_m2 * 1e9).round() / 1e9).min(1.0));
        basin.terrain = Some(Descriptors {
            truncated: rim_cells > pieces[piece].rim_cells_at_outlet,
            downstream_site: pieces[piece].downstream.and_then(|next| first_site[next]),
            strahler_order: link_at(cell as usize).and_then(|link| link.strahler_order),
            elevation_min_m: relief.map(|relief| relief.lowest_m.into()),
            elevation_mean_m: relief.map(|relief| relief.mean_m()),
            elevation_max_m: relief.map(|relief| relief.highest_m.into()),
            mean_slope_deg: relief.map(|relief| relief.mean_slope_deg()),
            drainage_density_km_per_km2: stream_length_m / 1000.0 / area_km2,
            longest_flow_path_km: longest_path_m / 1000.0,
        });
    });

    if let Some(facts) = cx.try_load(candidates, CandidateSites::FACTS)? {
        let reach_m = placement.reach_m.unwrap_or_else(|| long_move_m(&flow.frame));
        place_stations(&mut basins, &facts, &flow.frame, &pieces, &tree, reach_m);
    }
    pieces::save(cx, &flow.frame, &pieces)?;
    let centroid =
        |basin: &Basin| basin.piece.map(|piece| &sums[piece as usize]).map(|sums| sums.moment / sums.area_m2);
    let centroids = basins.iter().map(centroid).collect();
    Ok((basins, centroids))
}

/// Finds the cell of a site's final outlet, or says why it has none.
fn find_cell(
    basin: &mut Basin,
    site: &Site,
    river_reach_m: Option<f64>,
    river: Option<&NearestRiver>,
    snapper: &Snapper<'_, Flow>,
) -> std::result::Result<u32, String> {
    if let Some(limit_m) = river_reach_m {
        let river = river.ok_or("the reference network has no river")?;
        if river.distance_m > limit_m {
            return Err(format!(
                "the nearest mapped river is {:.0} m away, beyond the {limit_m} m of \
                 `outlets.reference_network_max_distance_m`",
                river.distance_m
            ));
        }
        if site.cell.is_none() {
            basin.start = river.point;
        }
    }
    if let Some(cell) = site.cell {
        basin.snap_distance_m = Some(0.0);
        return Ok(cell);
    }
    let snap = snapper.snap(basin.start.coord(), site.reported_area_km2)?;
    Ok(settle(basin, &snap, snapper))
}

/// Puts the outlet where it has snapped, and returns its cell.
fn settle(basin: &mut Basin, snap: &Snap, snapper: &Snapper<'_, Flow>) -> u32 {
    let frame = snapper.frame;
    basin.outlet = frame.centre(snap.best.cell).into();
    basin.snap_distance_m = Some(frame.crs.metric.distance_m(basin.start.coord(), basin.outlet.coord()));
    basin.doubt = Doubter { flow: snapper.drained, stream_km2: snapper.stream_km2 }.doubt(snap);
    snap.best.cell as u32
}

fn place_stations(
    basins: &mut [Basin],
    facts: &[Facts],
    frame: &Frame,
    pieces: &[Piece],
    tree: &Tree,
    reach_m: f64,
) {
    let labels = RunIndex::labelled(frame.rows, pieces.iter().map(|piece| &piece.runs));
    let holds = |(piece, station): (u32, Xy)| {
        let station_piece = frame.locate(station.coord()).and_then(|position| labels.at(position));
        station_piece.is_some_and(|inner| tree.contains(piece as usize, inner))
    };
    for (basin, facts) in basins.iter_mut().zip(facts) {
        let in_basin = basin.piece.zip(facts.station.position).map(holds);
        basin.place_station(&facts.station, &frame.crs.metric, reach_m, in_basin);
    }
}

/// The sums over the whole basin of each piece.
fn measure(
    flow: &Flow,
    elevation_m: Option<&[f32]>,
    territory: &RunIndex<()>,
    pieces: &[Piece],
    tree: &Tree,
) -> Vec<Sums> {
    let cell_m2 = |run: &terrain::Run| flow.grid.size(run.middle()).area_km2() * 1e6;
    let in_territory_m2 = |run: &terrain::Run| {
        let cells: f64 = territory
            .along(run.row as usize, run.start.into(), run.end.into())
            .map(|((), cells)| cells)
            .sum();
        cells * cell_m2(run)
    };
    let run_m2 = |run: &terrain::Run| f64::from(run.end - run.start) * cell_m2(run);
    let moment = |run: &terrain::Run| {
        flow.frame.point([f64::from(run.start).midpoint(run.end.into()), f64::from(run.row) + 0.5])
            * run_m2(run)
    };
    let own = |piece: &Piece| Sums {
        relief: elevation_m
            .map(|elevation_m| terrain::relief(&flow.grid, elevation_m, &piece.runs))
            .filter(|relief| relief.mean_m().is_finite()),
        area_m2: piece.runs.iter().map(run_m2).sum(),
        moment: piece.runs.iter().map(moment).fold(Coord::zero(), |sum, own| sum + own),
        in_territory_m2: piece.runs.iter().map(in_territory_m2).sum(),
        stream_length_m: piece.stream_length_m,
        longest_path_m: piece.longest_path_m,
        rim_cells: piece.rim_cells,
    };
    let mut sums: Vec<Sums> = pieces.par_iter().with_max_len(1).map(own).collect();
    tree.sum_down(&mut sums, |total, upstream, piece| {
        match (&mut total.relief, &upstream.relief) {
            (Some(relief), Some(upstream)) => relief.add(upstream),
            _ => total.relief = None,
        }
        total.area_m2 += upstream.area_m2;
        total.moment = total.moment + upstream.moment;
        total.in_territory_m2 += upstream.in_territory_m2;
        total.stream_length_m += upstream.stream_length_m;
        total.longest_path_m =
            total.longest_path_m.max(upstream.longest_path_m + pieces[piece].to_downstream_m);
        total.rim_cells += upstream.rim_cells;
    });
    sums
}
