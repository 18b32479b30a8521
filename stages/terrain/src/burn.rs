//! Routing that follows mapped rivers.
//!
//! Cutting every line deep into the DEM lets a canal, or two lines in one cell, carry a river into the next basin
//! (Lindsay, 2016). So the lines are first reduced to a tree, with the DEM's own routing as the judge of where a
//! loop is cut, once the embankments on the lines are breached. River cells then follow that tree, and the rest of the land is routed to them.

mod barriers;
mod drawing;
mod mouths;
mod network;
mod profile;
mod tree;

use sitesel_system::budget;
use sitesel_system::shortage::MemoryUse;

use crate::routing::route;
use crate::{Buffer, DepressionRemoval, Grid, Routed, Sinks, accumulate, is_sea};
pub use drawing::RiverPath;
use mouths::Mouth;
use network::{RiverGraph, RiverNode};
use profile::{Profile, lowest_around};
use tree::RiverCell;

/// A river's bed lies this far below the lowest cell around it, so that its banks drain into it.
const BED_DEPTH_M: f32 = 1.0;
/// A line that climbs more than this above the DEM's spill level is crossing a hill, not an error of the DEM.
pub const MAX_CLIMB_M: f32 = 10.0;

/// The graph of the river cells, and the lists that are made from it.
const BYTES_PER_RIVER_CELL: u64 = 250;

/// How much of the mapped rivers water follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Burnt {
    /// The land cells under the lines.
    pub mapped_cells: usize,
    /// The river cells that lie between a source and its mouth. The rest are canals and side channels.
    pub followed_cells: usize,
}

/// As [`route`], but water that reaches one of `rivers` follows it. The order and the direction of the lines do
/// not matter. `max_climb_m` is usually [`MAX_CLIMB_M`].
pub fn route_along(
    grid: &Grid,
    elevation_m: &[f32],
    rivers: &[RiverPath],
    max_climb_m: f32,
    conditioning: DepressionRemoval,
    sinks: Sinks<'_, usize>,
) -> (Routed<usize>, Burnt) {
    budget::require(crossed_cells(grid, rivers) * BYTES_PER_RIVER_CELL, || MemoryUse {
        name: "burning the mapped rivers (`hydrology.method`)".to_owned(),
        remedy: "give only the main rivers in `hydrology.rivers_path`",
    });
    let network = RiverGraph::new(grid, &drawing::draw(grid, elevation_m, rivers));
    let mapped_cells = network.len();
    let course = downhill_course(grid, elevation_m, network, max_climb_m, sinks);

    let mut ground_m = Buffer::zeroed(grid.len());
    ground_m.copy_grid(elevation_m);
    let mut followed_cells = 0;
    for river in course.iter().filter(|river| river.is_mapped) {
        ground_m[river.cell] = lowest_around(grid, elevation_m, river.cell) - BED_DEPTH_M;
        followed_cells += 1;
    }

    let ends: Vec<usize> = course.iter().map(|river| river.cell).chain(sinks.cells.to_vec()).collect();
    let mut routed = route(grid, &ground_m, conditioning, Sinks { cells: &ends, ..sinks });
    for river in &course {
        routed.directions[river.cell] = river.direction;
        if let Some(next) = grid.receiver(&routed.directions, river.cell) {
            routed.surface_m[next] = routed.surface_m[next].min(routed.surface_m[river.cell]);
        }
    }
    (routed, Burnt { mapped_cells, followed_cells })
}

/// About how many cells the lines cover.
fn crossed_cells(grid: &Grid, rivers: &[RiverPath]) -> u64 {
    let size = [grid.cols(), grid.rows()];
    let steps = |segment: &[[f64; 2]]| {
        let [across, down] = [0, 1].map(|axis| {
            let on_grid = |end: usize| segment[end][axis].clamp(0.0, size[axis] as f64);
            (on_grid(1) - on_grid(0)).abs()
        });
        across.max(down)
    };
    rivers.iter().flat_map(|line| line.windows(2)).map(steps).sum::<f64>() as u64
}

/// The cells from each source to its outlet, each before the one that it drains to.
fn downhill_course(
    grid: &Grid,
    elevation_m: &[f32],
    network: RiverGraph,
    max_climb_m: f32,
    sinks: Sinks<'_, usize>,
) -> Vec<RiverCell> {
    let filled_m = route(grid, elevation_m, DepressionRemoval::Fill, sinks).surface_m;
    let profile = Profile::new(grid, &network, elevation_m, &filled_m);
    let mouths = find_mouths(grid, elevation_m, &network, &profile, max_climb_m, sinks);

    let mut breached_m = filled_m;
    breached_m.copy_grid(elevation_m);
    for (cell, height_m) in network.cells().zip(barriers::breached_m(&network, &profile.ground_m, &mouths)) {
        // A line stays just above its lowest neighbour, so that water which leaves a mouth goes on as the DEM leads it.
        budget::checkpoint();
        breached_m[cell] = height_m.next_up().min(elevation_m[cell]);
    }
    let Routed { directions, surface_m, .. } = route(grid, &breached_m, DepressionRemoval::Fill, sinks);
    let water_m: Vec<f32> = network.cells().map(|cell| surface_m[cell]).collect();
    drop((breached_m, surface_m));

    let accumulation = accumulate(grid, &directions);
    tree::course(network, accumulation.drainage(grid, &directions), &water_m, &mouths)
}

fn find_mouths(
    grid: &Grid,
    elevation_m: &[f32],
    network: &RiverGraph,
    profile: &Profile,
    max_climb_m: f32,
    sinks: Sinks<'_, usize>,
) -> Vec<Mouth> {
    let sinks: Vec<RiverNode> = sinks.cells.iter().filter_map(|&cell| network.node_at(cell)).collect();
    let is_on_shore = |node| grid.neighbours(network.cell(node)).any(|(_, other)| is_sea(elevation_m[other]));
    let shore_ends: Vec<RiverNode> =
        (0..network.len()).filter(|&node| network.is_loose_end(node) && is_on_shore(node)).collect();
    mouths::find(network, profile, max_climb_m, &sinks, &shore_ends)
}
