//! What drains to each cell, whichever way it is stored.

use crate::{Buffer, Grid};

/// Flow directions, with the cells and the area upstream of each cell.
pub trait Drained: Copy + Sync {
    /// The shape of the grid.
    fn grid(&self) -> &Grid;

    /// The D8 flow directions, as [`route`](crate::route) gives them.
    fn directions(&self) -> &[u8];

    /// How many cells drain to a cell, itself included; 0 off the land.
    fn drained_cells(&self, cell: usize) -> u32;

    /// The area of those cells.
    fn drained_km2(&self, cell: usize) -> f64;

    /// Whether a cell is land and drains at least `min_km2`.
    fn drains(&self, cell: usize, min_km2: f64) -> bool {
        self.drained_cells(cell) > 0 && self.drained_km2(cell) >= min_km2
    }

    /// The cells that [`Drained::drains`] picks, in index order.
    fn streams(&self, min_km2: f64) -> Vec<usize>;

    /// The same cells, as one bit for each cell of the grid. The lowest bit of the first word is the first cell.
    fn stream_words(&self, min_km2: f64) -> Buffer<u64> {
        let mut words = Buffer::beside(self.grid().len(), self.grid().len().div_ceil(64));
        for cell in self.streams(min_km2) {
            words[cell / 64] |= 1 << (cell % 64);
        }
        words
    }
}

/// The area of some cells of a grid whose cells are all alike.
#[inline]
pub(crate) fn uniform_km2(grid: &Grid, cells: u32) -> f64 {
    f64::from(cells) * grid.areas_m2()[0] / 1e6
}

/// No fewer cells than this make up an area, whatever the rounding of their sum.
#[inline]
pub(crate) fn min_cells(grid: &Grid, area_km2: f64) -> u32 {
    ((area_km2 * 1e6 / grid.largest_area_m2() * 0.99) as u32).max(1)
}
