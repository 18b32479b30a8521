//! Flow accumulation in topological order, after Zhou, Wei and Fu (2019).
//!
//! A walker starts from each cell that has no donor. At a junction only the last walker to arrive goes on, and it adds
//! up the donors in a fixed order. Bands of rows are walked in parallel. The few walkers that leave their band then
//! go on over the whole grid.

use multiversion::multiversion;
use rayon::prelude::*;
use sitesel_system::budget::checkpoint;

use crate::d8::VOID;
use crate::drainage::{Drained, min_cells, uniform_km2};
use crate::grid::opposite;
use crate::ranked::{members, retain, words_of_grid, words_where};
use crate::window::RowWindow;
use crate::{Buffer, Grid};

/// This many bands are walked as one. Taller ones leave fewer cells to the last walk, which has one thread.
const BANDS_PER_WALK: usize = 4;

/// What drains to each cell, the cell included.
pub struct FlowAccumulation {
    /// A count of cells; 0 off the land. It stops at `u32::MAX`.
    pub cells: Buffer<u32>,
    /// Their area. Left out when all cells are the same size, as the count then gives it.
    pub area_km2: Option<Buffer<f32>>,
}

impl FlowAccumulation {
    /// A view that answers in cells and in km².
    pub fn drainage<'a>(&'a self, grid: &'a Grid, directions: &'a [u8]) -> Drainage<'a> {
        Drainage { grid, directions, cells: &self.cells, area_km2: self.area_km2.as_deref() }
    }
}

/// Directions with their [`FlowAccumulation`], wherever they are stored.
#[derive(Clone, Copy)]
pub struct Drainage<'a> {
    /// The shape of the three slices.
    pub grid: &'a Grid,
    /// The D8 flow directions, as [`route`](crate::route) gives them.
    pub directions: &'a [u8],
    /// See [`FlowAccumulation::cells`].
    pub cells: &'a [u32],
    /// See [`FlowAccumulation::area_km2`].
    pub area_km2: Option<&'a [f32]>,
}

impl Drainage<'_> {
    /// The area that drains to a cell; 0 off the land.
    #[inline]
    pub fn drained_km2(&self, cell: usize) -> f64 {
        match self.area_km2 {
            Some(area_km2) => f64::from(area_km2[cell]),
            None => uniform_km2(self.grid, self.cells[cell]),
        }
    }

    /// The land cells that drain at least `min_km2`, in index order.
    pub fn cells_draining(&self, min_km2: f64) -> impl ParallelIterator<Item = usize> + '_ {
        let fewest = min_cells(self.grid, min_km2);
        let band_len = self.grid.band_len();
        self.cells.par_chunks(band_len).enumerate().flat_map_iter(move |(band, counts)| {
            let words = words_where(counts, |count| count >= fewest);
            let cells = members(&words).map(|cell| band * band_len + cell);
            cells.filter(|&cell| self.drained_km2(cell) >= min_km2).collect::<Vec<_>>()
        })
    }
}

impl Drained for Drainage<'_> {
    fn grid(&self) -> &Grid {
        self.grid
    }

    fn directions(&self) -> &[u8] {
        self.directions
    }

    fn drained_cells(&self, cell: usize) -> u32 {
        self.cells[cell]
    }

    fn drained_km2(&self, cell: usize) -> f64 {
        Drainage::drained_km2(self, cell)
    }

    fn streams(&self, min_km2: f64) -> Vec<usize> {
        self.cells_draining(min_km2).collect()
    }

    fn stream_words(&self, min_km2: f64) -> Buffer<u64> {
        let fewest = min_cells(self.grid, min_km2);
        words_of_grid(self.grid.len(), |cells| {
            let mut words = words_where(&self.cells[cells.clone()], |count| count >= fewest);
            retain(&mut words, |cell| self.drained_km2(cells.start + cell) >= min_km2);
            words
        })
    }
}

/// Counts the cells, and sums the area, upstream of every cell.
pub fn accumulate(grid: &Grid, directions: &[u8]) -> FlowAccumulation {
    walk_all(grid, directions).0
}

/// The first cell on a loop of directions. Such a cell waits for a donor for ever.
pub(crate) fn first_on_loop(grid: &Grid, directions: &[u8]) -> Option<usize> {
    let (_, tallies) = walk_all(grid, directions);
    tallies.par_iter().position_first(|tally| tally & AWAITED != 0)
}

/// In the tally of a cell, the bits that count the donors still to come.
const AWAITED: u8 = 0x0f;
/// Set if the cell has donors at all, or is not land. Walkers start from the others.
const NO_SOURCE: u8 = 0x10;

fn walk_all(grid: &Grid, directions: &[u8]) -> (FlowAccumulation, Buffer<u8>) {
    let band_len = grid.band_len() * BANDS_PER_WALK;
    let mut tallies = Buffer::<u8>::zeroed(grid.len());
    let mut cells = Buffer::<u32>::zeroed(grid.len());
    let mut area_km2 = (!grid.is_uniform()).then(|| Buffer::<f32>::zeroed(grid.len()));

    let mut area_bands = area_km2.as_mut().map(|area_km2| area_km2.chunks_mut(band_len));
    let bands = tallies.chunks_mut(band_len).zip(cells.chunks_mut(band_len)).enumerate();
    let walks: Vec<Walk<'_>> = bands
        .map(|(band, (tallies, cells))| {
            let first = band * band_len;
            let area_km2 = area_bands.as_mut().and_then(Iterator::next);
            Walk { grid, first, directions: &directions[first..][..cells.len()], tallies, cells, area_km2 }
        })
        .collect();
    let walks = walks.into_par_iter().with_min_len(grid.min_parts_per_thread(band_len));
    let leavers: Vec<Vec<usize>> = walks.map(|walk| walk.walk_from_sources(directions)).collect();

    let mut whole = Walk {
        grid,
        first: 0,
        directions,
        tallies: &mut tallies,
        cells: &mut cells,
        area_km2: area_km2.as_deref_mut(),
    };
    for leavers in leavers {
        whole.onward_from(leavers);
        grid.report("following rivers", band_len);
    }
    (FlowAccumulation { cells, area_km2 }, tallies)
}

#[multiversion(targets = "simd")]
fn tally_donors(window: &RowWindow<u8>, tallies: &mut [u8]) {
    let (centre, around) = window.lanes(tallies.len());
    for col in 0..tallies.len() {
        let mut donors = 0;
        for (direction, lane) in around.iter().enumerate() {
            donors += u8::from(lane[col] == opposite(direction));
        }
        tallies[col] = if (donors > 0) | (centre[col] >= VOID) { donors | NO_SOURCE } else { 0 };
    }
}

/// Whole rows of the grid, with their cells numbered from `first`.
struct Walk<'a> {
    grid: &'a Grid,
    first: usize,
    directions: &'a [u8],
    tallies: &'a mut [u8],
    /// Until a cell is finished, the sum over the donors that are.
    cells: &'a mut [u32],
    area_km2: Option<&'a mut [f32]>,
}

impl Walk<'_> {
    /// Returns the finished cells whose receiver is in another band, as numbered in the whole grid.
    fn walk_from_sources(mut self, all_directions: &[u8]) -> Vec<usize> {
        let cols = self.grid.cols();
        let mut window = RowWindow::new(cols, VOID);
        for (row, tallies) in (self.first / cols..).zip(self.tallies.chunks_mut(cols)) {
            window.centre_on(all_directions, row);
            tally_donors(&window, tallies);
        }
        let mut ready = Vec::new();
        let mut leavers = Vec::new();
        for start in (0..self.tallies.len()).step_by(cols) {
            let sources = words_where(&self.tallies[start..start + cols], |tally| tally == 0);
            members(&sources).for_each(|col| ready.push(start + col));
            self.finish(&mut ready, &mut leavers);
        }
        self.grid.report("summing drained areas", self.tallies.len());
        leavers
    }

    /// Passes on the sums of cells that were finished in their bands.
    fn onward_from(&mut self, mut leavers: Vec<usize>) {
        leavers.retain_mut(|cell| {
            let next = self.grid.step(*cell, usize::from(self.directions[*cell]));
            self.cells[next] = self.cells[next].saturating_add(self.cells[*cell]);
            self.tallies[next] -= 1;
            *cell = next;
            self.tallies[next] == NO_SOURCE
        });
        self.finish(&mut leavers, &mut Vec::new());
    }

    /// Finishes the cells that are ready, and those that then become so. All walkers move one step at a time, so
    /// that whether one stops is data and not a branch to mispredict.
    fn finish(&mut self, ready: &mut Vec<usize>, leavers: &mut Vec<usize>) {
        while !ready.is_empty() {
            checkpoint();
            if let Some(area_km2) = &mut self.area_km2 {
                sum_areas(self.grid, self.first, self.directions, area_km2, ready);
            }
            let walkers = self.step(ready, leavers);
            ready.truncate(walkers);
        }
    }

    /// Replaces the first of `ready` with the cells that they make ready, and returns how many those are.
    fn step(&mut self, ready: &mut [usize], leavers: &mut Vec<usize>) -> usize {
        let offsets = self.grid.offsets();
        let directions = self.directions;
        let cells = &mut self.cells[..directions.len()];
        let tallies = &mut self.tallies[..directions.len()];
        let mut count = 0;
        for index in 0..ready.len() {
            let cell = ready[index];
            let drained = cells[cell].saturating_add(1);
            cells[cell] = drained;
            let Some(&offset) = offsets.get(usize::from(directions[cell])) else { continue };
            let next = cell.wrapping_add_signed(offset);
            if next >= cells.len() {
                leavers.push(self.first + cell);
                continue;
            }
            cells[next] = cells[next].saturating_add(drained);
            tallies[next] -= 1;
            ready[count] = next;
            count += usize::from(tallies[next] == NO_SOURCE);
        }
        count
    }
}

/// Adds to the area of each ready cell those of its donors, in the order of their directions.
fn sum_areas(grid: &Grid, first: usize, directions: &[u8], area_km2: &mut [f32], ready: &[usize]) {
    for &cell in ready {
        let mut km2 = grid.cell_km2(first + cell);
        // No direction leaves the grid, so a step that wraps round to another row never finds a donor.
        for direction in 0..8 {
            let other = grid.step(cell, direction);
            if let Some(&code) = directions.get(other) {
                km2 += f32::from_bits(area_km2[other].to_bits() * u32::from(code == opposite(direction)));
            }
        }
        area_km2[cell] = km2;
    }
}
