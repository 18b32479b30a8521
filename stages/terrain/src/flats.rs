//! Directions across flats and filled depressions, without touching elevations.
//!
//! Each flat is searched from its exits along least-cost paths, where the cost of a cell grows
//! with the height of the *original* ground around it. Flow thus keeps to the valley beneath a
//! filled depression (as in Schwanghart and Scherler, 2017), and away from the banks of a true
//! flat.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use rayon::prelude::*;
use sitesel_system::budget::{self, checkpoint};
use sitesel_system::shortage::MemoryUse;

use crate::bands::ProgressStep;
use crate::d8::FLAT;
use crate::frontier::Frontier;
use crate::grid::{bits, opposite};
use crate::ranked::{TASK_CELLS, TASK_WORDS, count_members, members, words_of_grid, words_where};
use crate::water::Water;
use crate::{Buffer, Grid};

/// A cell of the flat being drained that has no direction yet.
const CLAIMED: u8 = FLAT + 1;

/// How much the eight neighbours count in a cell's height: enough to centre flow on a true flat.
const BANK_SHARE: f32 = 0.125;
/// The cost of the deepest ground, which keeps paths short there.
const MIN_COST_M2: f64 = 0.1;

/// A search goes to and fro over its flat, so it needs the height and the direction of all its cells at once.
const BYTES_PER_CELL: u64 = 5;
/// Levels share this many locks.
const LOCKS: usize = 1 << 10;
/// Progress is told after this many cells.
const REPORTED_CELLS: usize = 1 << 18;

/// Gives a direction to every [`FLAT`] cell of a filled surface.
pub(crate) fn drain(water: &Water<'_>, directions: &mut Buffer<u8>) {
    let grid = water.grid;
    let flat_words = words_of_grid(grid.len(), |cells| words_where(&directions[cells], |code| code == FLAT));
    let all_cells = count_members(&flat_words);
    let directions: &[AtomicU8] = directions.shared();
    // Flats of different levels never touch, so a thread needs only the lock of its level.
    let locks: Vec<Mutex<()>> = (0..LOCKS).map(|_| Mutex::default()).collect();
    let drain_task = |search: &mut FlatSearch<'_>, task: usize, waits: bool| -> bool {
        let words = &flat_words[task * TASK_WORDS..flat_words.len().min((task + 1) * TASK_WORDS)];
        let mut is_done = true;
        checkpoint();
        members(words).map(|cell| task * TASK_CELLS + cell).for_each(|cell| {
            if search.code(cell) != FLAT {
                return;
            }
            let level_m = water.surface_at(cell);
            let lock = &locks[lock_of(level_m)];
            match if waits { lock.lock().ok() } else { lock.try_lock().ok() } {
                Some(_guard) if search.code(cell) == FLAT => search.drain_flat(cell, level_m),
                Some(_guard) => {}
                None => is_done = false,
            }
        });
        is_done
    };
    // A thread does not wait for a level while there are other flats to drain.
    let mut tasks: Vec<usize> = (0..flat_words.len().div_ceil(TASK_WORDS)).collect();
    for waits in [false, true] {
        let new_search = || FlatSearch::new(water, directions, all_cells);
        let unfinished = |search: &mut _, task| (!drain_task(search, task, waits)).then_some(task);
        tasks = tasks.into_par_iter().map_init(new_search, unfinished).flatten().collect();
    }
}

fn lock_of(level_m: f32) -> usize {
    (u64::from((level_m + 0.0).to_bits()).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as usize % LOCKS
}

struct Flat {
    /// Its first cell in the order of the grid.
    first: usize,
    cells: usize,
    /// The lowest ground beneath it.
    floor_m: f32,
}

/// A flat cell is never on the edge of the grid, so all eight neighbours exist.
struct FlatSearch<'a> {
    grid: &'a Grid,
    ground_m: &'a [f32],
    directions: &'a [AtomicU8],
    /// Cells of the flat from which a run has yet to be claimed.
    seeds: Vec<usize>,
    /// Members beside an exit, each with the directions of its exits.
    shore: Vec<(usize, u8)>,
    frontier: Frontier,
    /// What has been done and not yet told.
    step: ProgressStep,
}

impl<'a> FlatSearch<'a> {
    fn new(water: &Water<'a>, directions: &'a [AtomicU8], all_cells: usize) -> Self {
        Self {
            grid: water.grid,
            ground_m: water.ground_m,
            directions,
            seeds: Vec::new(),
            shore: Vec::new(),
            frontier: Frontier::new(),
            step: ProgressStep { task: "crossing flats", cells: 0, all_cells },
        }
    }

    fn drain_flat(&mut self, seed: usize, level_m: f32) {
        let Flat { first, cells, floor_m } = self.claim_flat(seed, level_m);
        budget::require_at_once(cells as u64 * BYTES_PER_CELL, || self.describe(first, cells, level_m));
        let mut left = cells - self.shore.len();
        self.frontier.reset(left);
        for index in 0..self.shore.len() {
            checkpoint();
            let (cell, exits) = self.shore[index];
            let steps_m = self.steps_m(cell);
            let nearest = bits(exits).min_by(|&a, &b| steps_m[a].total_cmp(&steps_m[b])).unwrap_or(0);
            self.direct(cell, nearest as u8);
            if left > 0 {
                self.frontier.push(steps_m[nearest] * self.cost_per_m(cell, floor_m), cell);
            }
        }
        while left > 0
            && let Some((cost, cell)) = self.frontier.pop()
        {
            checkpoint();
            let steps_m = self.steps_m(cell);
            for direction in bits(self.around(cell, |other| self.code(other) == CLAIMED)) {
                let other = self.grid.step(cell, direction);
                self.direct(other, opposite(direction));
                self.frontier.push(cost + steps_m[direction] * self.cost_per_m(other, floor_m), other);
                left -= 1;
            }
        }
    }

    #[inline]
    fn direct(&mut self, cell: usize, direction: u8) {
        self.directions[cell].store(direction, Relaxed);
        self.step.cells += 1;
        if self.step.cells == REPORTED_CELLS {
            self.grid.progress().send(self.step);
            self.step.cells = 0;
        }
    }

    fn describe(&self, first: usize, cells: usize, level_m: f32) -> MemoryUse {
        let (row, col) = self.grid.position(first);
        MemoryUse {
            name: format!(
                "the flat or filled depression of {cells} cells at {level_m} m (row {row}, column {col})"
            ),
            remedy: "if it is a sea, set `dem.sea_level_m`, and if it has no outlet, name it in `hydrology.sinks`",
        }
    }

    /// Marks the cells of a flat, run by run, and gathers its shore.
    fn claim_flat(&mut self, seed: usize, level_m: f32) -> Flat {
        let mut first = seed;
        let mut cells = 0;
        let mut floor_m = level_m;
        self.shore.clear();
        self.seeds.push(seed);
        while let Some(seed) = self.seeds.pop() {
            checkpoint();
            if self.code(seed) != FLAT {
                continue;
            }
            let before = seed - (1..).take_while(|&steps| self.code(seed - steps) == FLAT).count() - 1;
            let mut after = before + 1;
            while self.code(after) == FLAT {
                self.directions[after].store(CLAIMED, Relaxed);
                floor_m = floor_m.min(self.ground_m[after]);
                after += 1;
            }
            first = first.min(before + 1);
            cells += after - before - 1;

            let cols = self.grid.cols();
            let has_exit = self.look_along(before - cols..after - cols + 1, level_m)
                | self.look_along(before + cols..after + cols + 1, level_m)
                | self.is_exit(before, level_m)
                | self.is_exit(after, level_m);
            if has_exit {
                for cell in before + 1..after {
                    let exits = self.around(cell, |other| self.is_exit(other, level_m));
                    self.shore.extend((exits != 0).then_some((cell, exits)));
                }
            }
        }
        Flat { first, cells, floor_m }
    }

    /// Notes a seed in each run of the flat among some cells. Gives whether any of them is an exit.
    #[inline]
    fn look_along(&mut self, cells: Range<usize>, level_m: f32) -> bool {
        let codes = &self.directions[cells.clone()];
        let ground_m = &self.ground_m[cells.clone()];
        let mut has_exit = false;
        let mut was_flat = false;
        // Where runs start is data, and not a branch to mispredict.
        for (first, (codes, ground_m)) in cells.step_by(64).zip(codes.chunks(64).zip(ground_m.chunks(64))) {
            let mut starts = 0u64;
            for (index, (code, &height_m)) in codes.iter().zip(ground_m).enumerate() {
                let code = code.load(Relaxed);
                starts |= u64::from((code == FLAT) & !was_flat) << index;
                was_flat = code == FLAT;
                has_exit |= (code < FLAT) & (height_m <= level_m);
            }
            while starts != 0 {
                self.seeds.push(first + starts.trailing_zeros() as usize);
                starts &= starts - 1;
            }
        }
        has_exit
    }

    /// No neighbour of a flat is lower once filled, so one whose ground is no higher is at its level.
    #[inline(always)]
    fn is_exit(&self, cell: usize, level_m: f32) -> bool {
        (self.code(cell) < FLAT) & (self.ground_m[cell] <= level_m)
    }

    fn cost_per_m(&self, cell: usize, floor_m: f32) -> f64 {
        let around_m: f32 =
            (0..8).map(|direction| self.ground_m[self.grid.step(cell, direction)] - floor_m).sum();
        let height_m = (self.ground_m[cell] - floor_m) * (1.0 - BANK_SHARE) + around_m / 8.0 * BANK_SHARE;
        f64::from(height_m).powi(2) + MIN_COST_M2
    }

    fn code(&self, cell: usize) -> u8 {
        self.directions[cell].load(Relaxed)
    }

    fn steps_m(&self, cell: usize) -> [f64; 8] {
        *self.grid.steps_m(self.grid.position(cell))
    }

    /// One bit for each neighbour that passes `test`.
    #[inline(always)]
    fn around(&self, cell: usize, test: impl Fn(usize) -> bool) -> u8 {
        (0..8).fold(0, |mask, direction| mask | u8::from(test(self.grid.step(cell, direction))) << direction)
    }
}
