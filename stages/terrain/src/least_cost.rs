//! Least-cost breaching, after Lindsay and Dhun (2015): each pit is cut through to lower ground along the path that
//! takes the least digging.
//!
//! The grid is worked through in tiles of a fixed size, each on a copy of its own with a margin round it. A cell ends
//! as low as the deepest cut through it. So the result depends neither on the threads nor on the budget.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use multiversion::multiversion;
use rayon::prelude::*;
use sitesel_system::budget::checkpoint;

use crate::bands::affordable_threads;
use crate::depression::ordered;
use crate::grid::STEPS;
use crate::{Buffer, Grid};

/// The side of a tile, and how far beyond it a cut may go, in cells.
const TILE_SIDE: usize = 352;
const MARGIN: usize = 79;
/// The side of a tile's copy, which has a frame of one cell besides the margins.
const SIDE: usize = TILE_SIDE + 2 * MARGIN + 2;
/// A search gives up after this many cells. Its depression is then filled.
const MAX_SEARCHED_CELLS: usize = 20_000;
/// What a cell costs that needs no digging, as a depth. It keeps paths short.
const LEAST_DEPTH_M: f32 = 0.01;

/// A cell of the frame, unless the grid ends there. No search enters it.
const WALL_M: f32 = f32::INFINITY;
/// Marks a cell that drains at its own height: it is on a cut, or on a flat that has a way out.
const DRAINS: u8 = 1;
/// Marks a sink, which takes any water that reaches it.
const SINK: u8 = 2;
/// Marks a cell of a flat that has been searched from.
const TRIED: u8 = 4;
/// In [`Tile::came_by`], a cell from which a search starts.
const START: u8 = 8;

/// The ground with its cuts. `sinks` are sorted.
pub(crate) fn cut(grid: &Grid, ground_m: &[f32], sinks: &[usize]) -> Buffer<f32> {
    let mut cut_m = Buffer::zeroed(grid.len());
    cut_m.copy_grid(ground_m);
    let shared_m: &[AtomicU32] = cut_m.shared();
    let across = grid.cols().div_ceil(TILE_SIDE);
    let tiles = across * grid.rows().div_ceil(TILE_SIDE);
    let threads = affordable_threads(grid.cols());
    let min_tiles = if threads < rayon::current_num_threads() { tiles.div_ceil(threads) } else { 1 };
    (0..tiles).into_par_iter().with_min_len(min_tiles).for_each_init(Tile::new, |tile, number| {
        let span = |place: usize, len: usize| place * TILE_SIDE..len.min((place + 1) * TILE_SIDE);
        let (rows, cols) = (span(number / across, grid.rows()), span(number % across, grid.cols()));
        tile.load(grid, ground_m, sinks, [rows.start, cols.start]);
        tile.cut_pits(rows.len(), cols.len());
        for &local in &tile.lowered {
            checkpoint();
            let height_m = tile.heights_m[local];
            let cell = (rows.start + local / SIDE - MARGIN - 1) * grid.cols() + cols.start + local % SIDE
                - MARGIN
                - 1;
            let lower = |bits: u32| (height_m < f32::from_bits(bits)).then_some(height_m.to_bits());
            // It fails if another tile has cut the cell deeper.
            let _ = shared_m[cell].fetch_update(Relaxed, Relaxed, lower);
        }
        grid.report("breaching", rows.len() * cols.len());
    });
    cut_m
}

/// The copy of one tile, and the lists of its searches. Cells are numbered within the copy.
struct Tile {
    /// NaN beyond the grid, as in a void or the sea.
    heights_m: Vec<f32>,
    marks: Vec<u8>,
    steps_m: [f32; 8],
    lowered: Vec<usize>,
    /// The least cost so far of each cell that the search has reached. It is infinite for the others.
    costs: Vec<f32>,
    /// The direction in which that path enters the cell.
    came_by: Vec<u8>,
    reached: Vec<usize>,
    /// The bits of a cost, which sort as it does, and then its cell.
    frontier: BinaryHeap<Reverse<u64>>,
}

fn neighbour(cell: usize, direction: usize) -> usize {
    let (down, right) = STEPS[direction];
    cell.wrapping_add_signed(down * SIDE as isize + right)
}

impl Tile {
    fn new() -> Self {
        Self {
            heights_m: vec![0.0; SIDE * SIDE],
            marks: vec![0; SIDE * SIDE],
            steps_m: [0.0; 8],
            lowered: Vec::new(),
            costs: vec![f32::INFINITY; SIDE * SIDE],
            came_by: vec![START; SIDE * SIDE],
            reached: Vec::new(),
            frontier: BinaryHeap::new(),
        }
    }

    fn load(&mut self, grid: &Grid, ground_m: &[f32], sinks: &[usize], [top, left]: [usize; 2]) {
        let with_margins =
            |start: usize, len: usize| start.saturating_sub(MARGIN)..len.min(start + TILE_SIDE + MARGIN);
        let (rows, cols) = (with_margins(top, grid.rows()), with_margins(left, grid.cols()));
        self.steps_m = grid.steps_m((top, left)).map(|step_m| step_m as f32);
        self.lowered.clear();
        self.marks.fill(0);
        self.heights_m.fill(f32::NAN);
        let first_col = cols.start + MARGIN + 1 - left;
        let first_row = rows.start + MARGIN + 1 - top;
        for (local_row, row) in (first_row..).zip(rows.clone()) {
            checkpoint();
            let cells: Range<usize> = row * grid.cols() + cols.start..row * grid.cols() + cols.end;
            let first = local_row * SIDE + first_col;
            self.heights_m[first..][..cols.len()].copy_from_slice(&ground_m[cells.clone()]);
            let from_first = &sinks[sinks.partition_point(|&sink| sink < cells.start)..];
            for &sink in from_first.iter().take_while(|&&sink| sink < cells.end) {
                self.marks[first + sink - cells.start] = SINK;
            }
        }
        for along in 0..SIDE {
            let sides = [
                (rows.start > 0, along),
                (rows.end < grid.rows(), (SIDE - 1) * SIDE + along),
                (cols.start > 0, along * SIDE),
                (cols.end < grid.cols(), along * SIDE + SIDE - 1),
            ];
            for (_, cell) in sides.into_iter().filter(|(has_more_grid, _)| *has_more_grid) {
                self.heights_m[cell] = WALL_M;
            }
        }
    }

    /// Takes the cells of the tile itself that have no lower neighbour, lowest first.
    fn cut_pits(&mut self, rows: usize, cols: usize) {
        let mut pits: Vec<(i32, u32)> = Vec::new();
        let mut is_pit = vec![false; cols];
        for row in MARGIN + 1..MARGIN + 1 + rows {
            let first = row * SIDE + MARGIN + 1;
            find_pits(&self.heights_m, first, &mut is_pit);
            let cells = (first..).zip(&is_pit).filter(|(_, is_pit)| **is_pit);
            pits.extend(cells.map(|(cell, _)| (ordered(self.heights_m[cell] + 0.0), cell as u32)));
        }
        pits.sort_unstable();
        for (_, pit) in pits {
            if self.marks[pit as usize] == 0 {
                self.drain(pit as usize);
            }
        }
    }

    fn drain(&mut self, pit: usize) {
        // Without the sum, cuts at 0 and at -0 would give other bytes in another order.
        let level_m = self.heights_m[pit] + 0.0;
        let has_way_out = self.gather_flat(pit, level_m);
        let flat_len = self.reached.len();
        let end = if has_way_out { None } else { self.search(level_m) };
        if let Some(end) = end {
            self.dig(end, level_m);
        }
        for &cell in &self.reached[..flat_len] {
            self.marks[cell] |= if has_way_out || end.is_some() { DRAINS } else { TRIED };
        }
        for cell in self.reached.drain(..) {
            self.costs[cell] = f32::INFINITY;
        }
        self.frontier.clear();
    }

    /// Lists the cells that are joined to a pit at its own level, and returns whether water already leaves them.
    fn gather_flat(&mut self, pit: usize, level_m: f32) -> bool {
        let mut has_way_out = false;
        self.reach(pit, 0.0, START);
        let mut next = 0;
        while let Some(&cell) = self.reached.get(next) {
            next += 1;
            for direction in 0..8 {
                let other = neighbour(cell, direction);
                let height_m = self.heights_m[other];
                if height_m > level_m {
                    continue;
                }
                if height_m != level_m || self.marks[other] & (DRAINS | SINK) != 0 {
                    has_way_out = true;
                } else if self.costs[other] != 0.0 {
                    self.reach(other, 0.0, START);
                }
            }
        }
        has_way_out
    }

    fn reach(&mut self, cell: usize, cost: f32, direction: u8) {
        if self.costs[cell] == f32::INFINITY {
            self.reached.push(cell);
        }
        self.costs[cell] = cost;
        self.came_by[cell] = direction;
    }

    /// Dijkstra's search from the flat. Returns the last cell of the cheapest cut.
    fn search(&mut self, level_m: f32) -> Option<usize> {
        let mut best = Way { cost: f32::INFINITY, end: None };
        for place in 0..self.reached.len() {
            self.look_around(self.reached[place], level_m, &mut best);
        }
        let mut searched = 0;
        while let Some(Reverse(entry)) = self.frontier.pop() {
            let (cost, cell) = (f32::from_bits((entry >> 32) as u32), entry as u32 as usize);
            if cost >= best.cost || searched == MAX_SEARCHED_CELLS {
                break;
            }
            if cost == self.costs[cell] {
                searched += 1;
                self.look_around(cell, level_m, &mut best);
            }
        }
        best.end
    }

    #[inline]
    fn look_around(&mut self, cell: usize, level_m: f32, best: &mut Way) {
        let cost_here = self.costs[cell];
        for direction in 0..8 {
            let other = neighbour(cell, direction);
            let height_m = self.heights_m[other];
            if height_m.is_nan() {
                best.offer(cost_here, cell);
                continue;
            }
            let cost = cost_here + self.steps_m[direction] * ((height_m - level_m).max(0.0) + LEAST_DEPTH_M);
            if cost >= best.cost || cost >= self.costs[other] {
                continue;
            }
            self.reach(other, cost, direction as u8);
            let marks = self.marks[other];
            if height_m < level_m || marks & SINK != 0 || (height_m == level_m && marks & DRAINS != 0) {
                best.offer(cost, other);
            } else {
                self.frontier.push(Reverse(u64::from(cost.to_bits()) << 32 | other as u64));
            }
        }
    }

    /// Lowers the path that ends at `end` to the level of its pit.
    fn dig(&mut self, end: usize, level_m: f32) {
        let mut cell = end;
        while self.came_by[cell] != START {
            if self.heights_m[cell] >= level_m {
                self.marks[cell] |= DRAINS;
            }
            if self.heights_m[cell] > level_m {
                self.heights_m[cell] = level_m;
                self.lowered.push(cell);
            }
            cell = neighbour(cell, (usize::from(self.came_by[cell]) + 4) % 8);
        }
    }
}

/// The cheapest way out that a search has found so far.
struct Way {
    cost: f32,
    end: Option<usize>,
}

impl Way {
    fn offer(&mut self, cost: f32, end: usize) {
        if cost < self.cost {
            *self = Self { cost, end: Some(end) };
        }
    }
}

/// Flags the cells of a row, from `first`, whose neighbours are all land and no lower.
#[multiversion(targets = "simd")]
fn find_pits(heights_m: &[f32], first: usize, is_pit: &mut [bool]) {
    let len = is_pit.len();
    let here = &heights_m[first..][..len];
    let around: [&[f32]; 8] =
        std::array::from_fn(|direction| &heights_m[neighbour(first, direction)..][..len]);
    for col in 0..len {
        is_pit[col] = around.iter().fold(true, |all, there| all & (there[col] >= here[col]));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pit_is_cut_through_the_thin_embankment_and_not_over_the_long_low_sill() {
        // A fill would spill westward, over three cells of 3 m. Eastward there is one cell of 4 m.
        let mut ground_m = [9.0; 27];
        ground_m[9..18].copy_from_slice(&[0.0, 3.0, 3.0, 3.0, 1.0, 4.0, 0.5, 0.2, 0.0]);
        let cut_m = cut(&Grid::square(9, 3, 10.0), &ground_m, &[]);
        ground_m[14] = 1.0;
        assert_eq!(cut_m[..], ground_m);
    }

    #[test]
    fn a_cut_goes_on_into_the_next_tile() {
        let cols = TILE_SIDE + 20;
        let mut ground_m = vec![500.0; 3 * cols];
        for (col, height_m) in ground_m[cols + 1..2 * cols].iter_mut().enumerate() {
            *height_m = if (TILE_SIDE - 3..TILE_SIDE + 3).contains(&col) { 60.0 } else { 400.0 - col as f32 };
        }
        let cut_m = cut(&Grid::square(cols, 3, 10.0), &ground_m, &[]);
        assert!(cut_m[cols..2 * cols].is_sorted_by(|upper, lower| upper >= lower));
    }
}
