//! Basins from the routed DEM: each piece is measured once, and the sums run down the tree.

use rayon::prelude::*;
use sitesel_terrain::{self as terrain, Piece, Relief};

use super::snapping::Snapper;
use super::{Basin, Delineation, Descriptors, pieces};
use crate::accumulation::Flow;
use crate::nesting::Tree;
use crate::network::Streams;
use crate::reference_network::{NEAREST, Nearest};
use crate::run_index::RunIndex;
use crate::site::{Failure, Site};
use crate::{Context, Result, candidates, dem_fetch};

#[derive(Clone)]
struct Sums {
    relief: Relief,
    in_territory_m2: f64,
    stream_length_m: f64,
    longest_path_m: f64,
    rim_cells: u32,
}

pub fn delineate(cx: &Context<'_>, settings: &Delineation) -> Result<Vec<Basin>> {
    let flow = Flow::load(cx)?;
    let streams = Streams::load(cx)?;
    let sites = cx.load(candidates::SITES)?;
    let territory = flow.frame.mask(&candidates::territory(cx)?);
    let rivers = cx.try_load(NEAREST)?;
    let snapper = Snapper {
        flow: &flow,
        reach_m: if settings.snaps == Some(true) { settings.reach_m() } else { 0.0 },
        stream_km2: streams.threshold_km2,
        territory: (settings.clip == Some(true)).then_some(&territory),
    };
    let (mut basins, cells): (Vec<Basin>, Vec<Option<u32>>) = (sites.par_iter().enumerate())
        .map(|(index, site)| {
            let mut basin = Basin::of(site);
            let river =
                settings.river_reach_m.map(|limit_m| (limit_m, rivers.as_ref().map(|rivers| rivers[index])));
            let placed = site.failure.is_none().then(|| place(&mut basin, site, river, &snapper)).transpose();
            let cell =
                placed.map_err(|reason| basin.failure = Some(Failure::delineation(reason))).ok().flatten();
            (basin, cell)
        })
        .unzip();

    let mut outlets: Vec<u32> = cells.iter().flatten().copied().collect();
    outlets.sort_unstable();
    outlets.dedup();
    let pieces = terrain::delineate(flow.drainage(), &outlets, streams.threshold_km2);
    let tree = Tree::new(pieces.iter().map(|piece| piece.downstream));
    let sums = measure(&flow, &cx.load(dem_fetch::ELEVATION_M)?, &territory, &pieces, &tree);
    let piece_of = |cell: u32| outlets.partition_point(|&outlet| outlet < cell);
    let mut first_site = vec![None; pieces.len()];
    for (index, cell) in cells.iter().enumerate().filter_map(|(index, cell)| Some((index, (*cell)?))) {
        first_site[piece_of(cell)].get_or_insert(index as u32);
    }
    basins.par_iter_mut().zip(&sites).zip(&cells).for_each(|((basin, site), &cell)| {
        let Some(cell) = cell else { return };
        let piece = piece_of(cell);
        let area_km2 = flow.drainage().drained_km2(cell as usize);
        let Sums { relief, in_territory_m2, stream_length_m, longest_path_m, rim_cells } = sums[piece];
        basin.set_area(None, Some(area_km2), site);
        basin.piece = Some(piece as u32);
        basin.fraction_in_territory = Some(((in_territory_m2 / relief.area_m2 * 1e9).round() / 1e9).min(1.0));
        basin.terrain = Some(Descriptors {
            truncated: rim_cells > pieces[piece].rim_cells_at_outlet,
            downstream_site: pieces[piece].downstream.and_then(|next| first_site[next]),
            strahler_order: streams.link_at(&flow, cell as usize).and_then(|link| link.strahler_order),
            elevation_min_m: relief.lowest_m.into(),
            elevation_mean_m: relief.mean_m(),
            elevation_max_m: relief.highest_m.into(),
            mean_slope_deg: relief.mean_slope_deg(),
            drainage_density_km_per_km2: stream_length_m / 1000.0 / area_km2,
            longest_flow_path_km: longest_path_m / 1000.0,
        });
    });

    if let Some(facts) = cx.try_load(candidates::FACTS)? {
        let labels = RunIndex::labelled(flow.frame.rows, pieces.iter().map(|piece| &piece.runs));
        for (basin, facts) in basins.iter_mut().zip(&facts) {
            let holds = |outer: u32, station: crate::site::Xy| {
                flow.frame
                    .locate(station.coord())
                    .and_then(|at| labels.at(at))
                    .is_some_and(|inner| tree.contains(outer as usize, inner))
            };
            let in_basin =
                basin.piece.zip(facts.station.position).map(|(outer, station)| holds(outer, station));
            basin.relate(&facts.station, flow.frame.crs.metric, settings.reach_m(), in_basin);
        }
    }
    pieces::save(cx, &flow.frame, &pieces)?;
    Ok(basins)
}

/// Finds a site's cell, or says why it has none. `river` is the farthest that it may be from a
/// mapped river, with the nearest.
fn place(
    basin: &mut Basin,
    site: &Site,
    river: Option<(f64, Option<Nearest>)>,
    snapper: &Snapper<'_>,
) -> std::result::Result<u32, String> {
    match river {
        Some((_, None)) => return Err("the reference network has no river".to_owned()),
        Some((limit_m, Some(nearest))) if nearest.distance_m > limit_m => {
            return Err(format!(
                "the nearest mapped river is {:.0} m away, beyond the {limit_m} m of \
                 `outlets.reference_network_max_distance_m`",
                nearest.distance_m
            ));
        }
        Some((_, Some(nearest))) if site.cell.is_none() => basin.start = nearest.point,
        _ => {}
    }
    if let Some(cell) = site.cell {
        basin.snap_distance_m = Some(0.0);
        return Ok(cell);
    }
    let snap = snapper.snap(basin.start.coord(), site.reported_area_km2)?;
    let frame = &snapper.flow.frame;
    basin.outlet = frame.centre(snap.cell).into();
    basin.snap_distance_m = Some(frame.crs.metric.distance_m(basin.start.coord(), basin.outlet.coord()));
    basin.doubt = snap.doubt;
    Ok(snap.cell as u32)
}

/// The sums over the whole basin of each piece.
fn measure(
    flow: &Flow,
    elevation_m: &[f32],
    territory: &RunIndex<()>,
    pieces: &[Piece],
    tree: &Tree,
) -> Vec<Sums> {
    let in_territory_m2 = |run: &terrain::Run| {
        let cells: f64 = territory
            .along(run.row as usize, run.start.into(), run.end.into())
            .map(|((), cells)| cells)
            .sum();
        cells * flow.grid.size(run.row as usize).area_km2() * 1e6
    };
    let own = |piece: &Piece| Sums {
        relief: terrain::relief(&flow.grid, elevation_m, &piece.runs),
        in_territory_m2: piece.runs.iter().map(in_territory_m2).sum(),
        stream_length_m: piece.stream_length_m,
        longest_path_m: piece.longest_path_m,
        rim_cells: piece.rim_cells,
    };
    let mut sums: Vec<Sums> = pieces.par_iter().with_max_len(1).map(own).collect();
    tree.sum_down(&mut sums, |total, upstream, piece| {
        total.relief.add(&upstream.relief);
        total.in_territory_m2 += upstream.in_territory_m2;
        total.stream_length_m += upstream.stream_length_m;
        total.longest_path_m =
            total.longest_path_m.max(upstream.longest_path_m + pieces[piece].to_downstream_m);
        total.rim_cells += upstream.rim_cells;
    });
    sums
}
