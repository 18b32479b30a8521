//! Delineation of many outlets in one pass, after Cho (2025).
//!
//! Each outlet searches upstream and stops at other outlets, so every cell is visited once
//! however deeply basins nest. A whole basin is its own [`Subbasin`] and the subbasins upstream of it.

use rayon::prelude::*;
use sitesel_system::budget::checkpoint;

use crate::d8::VOID;
use crate::grid::{STEPS, opposite};
use crate::runs::{CellRun, CellSet, from_positions, union};
use crate::{Drained, Grid};

/// Subbasins differ widely in size, so they are shared out among at least this many tasks.
const MIN_TASKS: usize = 256;
/// A search takes at most this many cells at a time. So it stays in one part of a large basin until that part is done.
const MAX_LEVEL_CELLS: usize = 2048;
/// The cells that a search has found are turned into runs once they are this many.
const MAX_POSITIONS: usize = 1 << 20;

/// The cells that reach one outlet before any other.
#[derive(Clone, Debug, PartialEq)]
pub struct Subbasin {
    /// The cells.
    pub runs: Vec<CellRun>,
    /// The index of the next outlet downstream.
    pub downstream: Option<usize>,
    /// The flow distance to that outlet.
    pub to_downstream_m: f64,
    /// The longest flow path to the outlet from a cell of the subbasin.
    pub longest_path_m: f64,
    /// The length of the streams that end in the subbasin.
    pub stream_length_m: f64,
    /// How many cells lie on the edge of the grid or beside a void.
    pub rim_cells: u32,
    /// How many of those are the outlet or touch it. Water leaves there; none comes in.
    pub rim_cells_at_outlet: u32,
}

/// Gives the subbasin of each outlet. Cells that drain `stream_km2` or more are streams.
///
/// # Panics
/// If `outlets` is not strictly increasing.
pub fn delineate(drainage: impl Drained, outlets: &[usize], stream_km2: f64) -> Vec<Subbasin> {
    assert!(outlets.is_sorted_by(|a, b| a < b));
    let is_outlet = CellSet::of(drainage.grid(), outlets);
    let (mut subbasins, inlets): (Vec<Subbasin>, Vec<Vec<(usize, f64)>>) = outlets
        .par_iter()
        .with_max_len(outlets.len() / MIN_TASKS + 1)
        .map_init(Workspace::default, |workspace, &outlet| {
            climb(drainage, &is_outlet, outlet, stream_km2, workspace)
        })
        .unzip();
    for (subbasin, inlets) in inlets.into_iter().enumerate() {
        for (cell, distance_m) in inlets {
            let upstream = &mut subbasins[outlets.partition_point(|&outlet| outlet < cell)];
            upstream.downstream = Some(subbasin);
            upstream.to_downstream_m = distance_m;
        }
    }
    subbasins
}

#[derive(Clone, Copy)]
struct Reached {
    row: usize,
    col: usize,
    /// The flow distance to the outlet.
    distance_m: f64,
    on_stream: bool,
}

/// The lists of one search, which the next search reuses.
#[derive(Default)]
struct Workspace {
    positions: Vec<[u32; 2]>,
    level: Vec<Reached>,
    /// The cells that are reached, and wait for their level.
    next: Vec<Reached>,
    /// Each donor of the level, as 8 times its receiver's index plus its direction.
    ways: Vec<usize>,
}

/// The code of the neighbour in each direction; [`VOID`] beyond the grid.
#[inline(always)]
fn codes_around(grid: &Grid, directions: &[u8], row: usize, col: usize) -> [u8; 8] {
    let cols = grid.cols();
    let cell = row * grid.cols() + col;
    if row > 0 && col > 0 && row + 1 < grid.rows() && col + 1 < cols {
        let three = |middle: usize| &directions[middle - 1..][..3];
        let north = three(cell - cols);
        let level = three(cell);
        let south = three(cell + cols);
        return [north[2], level[2], south[2], south[1], south[0], level[0], north[0], north[1]];
    }
    let mut codes = [VOID; 8];
    grid.neighbours(cell).for_each(|(direction, other)| codes[direction] = directions[other]);
    codes
}

/// Gives a subbasin, and the outlets that drain into it with their flow distances.
fn climb(
    drainage: impl Drained,
    is_outlet: &CellSet,
    outlet: usize,
    stream_km2: f64,
    Workspace { positions, level, next, ways }: &mut Workspace,
) -> (Subbasin, Vec<(usize, f64)>) {
    let grid = drainage.grid();
    let directions = drainage.directions();
    let mut subbasin = Subbasin {
        runs: vec![],
        downstream: None,
        to_downstream_m: 0.0,
        longest_path_m: 0.0,
        stream_length_m: 0.0,
        rim_cells: 0,
        rim_cells_at_outlet: 0,
    };
    let mut inlets = Vec::new();
    let (outlet_row, outlet_col) = grid.position(outlet);
    level.push(Reached { row: outlet_row, col: outlet_col, distance_m: 0.0, on_stream: true });
    // Level by level, cells do not wait on each other, and which neighbours are donors is data and
    // not a branch to mispredict.
    while !level.is_empty() {
        ways.resize(ways.len().max(8 * level.len()), 0);
        let mut count = 0;
        for (index, &Reached { row, col, distance_m, .. }) in level.iter().enumerate() {
            checkpoint();
            positions.push([row as u32, col as u32]);
            subbasin.longest_path_m = subbasin.longest_path_m.max(distance_m);

            let around = codes_around(grid, directions, row, col);
            let own_ways = &mut ways[count..count + 8];
            let mut donors = 0;
            for (direction, &code) in around.iter().enumerate() {
                own_ways[donors % 8] = 8 * index + direction;
                donors += usize::from(code == opposite(direction));
            }
            count += donors;
            if around.iter().fold(false, |any, &code| any | (code == VOID)) {
                subbasin.rim_cells += 1;
                subbasin.rim_cells_at_outlet +=
                    u32::from(row.abs_diff(outlet_row) <= 1 && col.abs_diff(outlet_col) <= 1);
            }
        }
        for &way in &ways[..count] {
            let below = level[way / 8];
            let (down, right) = STEPS[way % 8];
            let row = below.row.wrapping_add_signed(down);
            let col = below.col.wrapping_add_signed(right);
            let donor = row * grid.cols() + col;
            let step_m = grid.steps_m((below.row, below.col))[way % 8];
            let distance_m = below.distance_m + step_m;
            let on_stream = below.on_stream && drainage.drains(donor, stream_km2);
            if on_stream {
                subbasin.stream_length_m += step_m;
            }
            if is_outlet.contains(donor) {
                inlets.push((donor, distance_m));
            } else {
                next.push(Reached { row, col, distance_m, on_stream });
            }
        }
        level.clear();
        if next.len() <= MAX_LEVEL_CELLS {
            std::mem::swap(level, next);
        } else {
            level.extend(next.drain(next.len() - MAX_LEVEL_CELLS..));
        }
        if level.is_empty() || positions.len() >= MAX_POSITIONS {
            let found = from_positions(positions);
            subbasin.runs =
                if subbasin.runs.is_empty() { found } else { union([subbasin.runs, found].concat()) };
            positions.clear();
        }
    }
    (subbasin, inlets)
}
