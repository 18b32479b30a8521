//! Flow accumulation without locks, after Zhou, Wei and Fu (2019).
//!
//! A walker starts from each cell that has no donor. At a junction only the last walker to arrive
//! goes on, and it adds up the donors in a fixed order.

use std::sync::atomic::Ordering::{AcqRel, Relaxed};
use std::sync::atomic::{AtomicU8, AtomicU32};

use multiversion::multiversion;
use rayon::prelude::*;

use crate::d8::VOID;
use crate::grid::{bits, opposite};
use crate::window::{BAND_ROWS, Window};
use crate::{Buffer, Grid};

/// What drains to each cell, the cell included.
pub struct Accumulation {
    /// A count of cells; 0 off the land.
    pub cells: Buffer<u32>,
    /// Their area. Left out when all cells are the same size, as the count then gives it.
    pub area_km2: Option<Buffer<f32>>,
}

impl Accumulation {
    /// A view that answers in cells and in km².
    pub fn drainage<'a>(&'a self, grid: &'a Grid, directions: &'a [u8]) -> Drainage<'a> {
        Drainage { grid, directions, cells: &self.cells, area_km2: self.area_km2.as_deref() }
    }
}

/// Directions with their [`Accumulation`], wherever they are stored.
#[derive(Clone, Copy)]
pub struct Drainage<'a> {
    /// The shape of the three slices.
    pub grid: &'a Grid,
    /// As given by [`route`](crate::route).
    pub directions: &'a [u8],
    /// See [`Accumulation::cells`].
    pub cells: &'a [u32],
    /// See [`Accumulation::area_km2`].
    pub area_km2: Option<&'a [f32]>,
}

impl Drainage<'_> {
    /// The area that drains to a cell; 0 off the land.
    #[inline]
    pub fn drained_km2(&self, cell: usize) -> f64 {
        match self.area_km2 {
            Some(area_km2) => f64::from(area_km2[cell]),
            None => f64::from(self.cells[cell]) * self.grid.areas_m2()[0] / 1e6,
        }
    }

    /// The land cells that drain at least `least_km2`, in index order.
    pub fn cells_draining(&self, least_km2: f64) -> impl ParallelIterator<Item = usize> + '_ {
        let largest_km2 = self.grid.areas_m2().iter().copied().fold(0.0, f64::max) / 1e6;
        let fewest = ((least_km2 / largest_km2 * 0.99) as u32).max(1);
        let band_len = self.grid.cols() * BAND_ROWS;
        self.cells.par_chunks(band_len).enumerate().flat_map_iter(move |(band, counts)| {
            let large = (band * band_len..)
                .zip(counts)
                .filter(|&(cell, &count)| count >= fewest && self.drained_km2(cell) >= least_km2);
            large.map(|(cell, _)| cell).collect::<Vec<_>>()
        })
    }
}

/// Counts the cells, and sums the area, upstream of every cell.
pub fn accumulate(grid: &Grid, directions: &[u8]) -> Accumulation {
    let cols = grid.cols();
    let band_len = grid.cols() * BAND_ROWS;
    let mut donors = Buffer::<u8>::zeroed(grid.len());
    donors.par_chunks_mut(band_len).enumerate().for_each(|(band, donors)| {
        let mut window = Window::new(cols, VOID);
        for (row, donors) in (band * BAND_ROWS..).zip(donors.chunks_mut(cols)) {
            window.centre_on(directions, row);
            mark_donors(&window, donors);
        }
    });

    let mut arrivals = Buffer::<u8>::zeroed(grid.len());
    let mut cells = Buffer::<u32>::zeroed(grid.len());
    let mut area_km2 = (!grid.is_uniform()).then(|| Buffer::<f32>::zeroed(grid.len()));
    let walk = Walk {
        grid,
        directions,
        donors: &donors,
        arrivals: arrivals.shared(),
        cells: cells.shared(),
        area_km2: area_km2.as_mut().map(Buffer::shared),
        block_km2: grid.areas_m2().iter().map(|area_m2| (area_m2 / 1e6) as f32).collect(),
    };
    (0..grid.rows())
        .into_par_iter()
        .with_min_len(BAND_ROWS)
        .for_each_init(|| vec![0; cols + 1], |ready, row| walk.start_from_row(row, ready));
    Accumulation { cells, area_km2 }
}

#[multiversion(targets = "simd")]
fn mark_donors(window: &Window<u8>, donors: &mut [u8]) {
    let (_, around) = window.lanes(donors.len());
    for col in 0..donors.len() {
        let mut mask = 0;
        for (direction, lane) in around.iter().enumerate() {
            mask |= u8::from(lane[col] == opposite(direction)) << direction;
        }
        donors[col] = mask;
    }
}

struct Walk<'a> {
    grid: &'a Grid,
    directions: &'a [u8],
    /// One bit for each neighbour that drains to the cell.
    donors: &'a [u8],
    /// The same bits, set as those neighbours are finished.
    arrivals: &'a [AtomicU8],
    cells: &'a [AtomicU32],
    area_km2: Option<&'a [AtomicU32]>,
    /// The area of a cell of each block of the grid.
    block_km2: Vec<f32>,
}

impl Walk<'_> {
    /// Moves all the walkers of a row one step at a time, so that whether one stops is data and
    /// not a branch to mispredict.
    fn start_from_row(&self, row: usize, ready: &mut [u32]) {
        let mut count = 0;
        for cell in row * self.grid.cols()..(row + 1) * self.grid.cols() {
            ready[count] = cell as u32;
            count += usize::from((self.donors[cell] == 0) & (self.directions[cell] < VOID));
        }
        while count > 0 {
            for index in 0..std::mem::take(&mut count) {
                let cell = ready[index] as usize;
                self.sum(cell);
                if let Some(next) = self.grid.receiver(self.directions, cell) {
                    let bit = 1 << opposite(usize::from(self.directions[cell]));
                    // Release publishes this sum; Acquire lets the last walker read the others.
                    let arrived = self.arrivals[next].fetch_add(bit, AcqRel) | bit;
                    ready[count] = next as u32;
                    count += usize::from(arrived == self.donors[next]);
                }
            }
        }
    }

    #[inline(always)]
    fn sum(&self, cell: usize) {
        let donors = || bits(self.donors[cell]).map(|direction| self.grid.step(cell, direction));
        let Some(area_km2) = self.area_km2 else {
            let cells = donors().fold(1, |sum, donor| sum + self.cells[donor].load(Relaxed));
            return self.cells[cell].store(cells, Relaxed);
        };
        let own = (1, self.block_km2[self.grid.block(self.grid.position(cell))]);
        let (cells, km2) = donors().fold(own, |(cells, km2), donor| {
            (cells + self.cells[donor].load(Relaxed), km2 + f32::from_bits(area_km2[donor].load(Relaxed)))
        });
        self.cells[cell].store(cells, Relaxed);
        area_km2[cell].store(km2.to_bits(), Relaxed);
    }
}
