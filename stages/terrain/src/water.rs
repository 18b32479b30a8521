//! The level at which water stands over each cell, once every depression is full.
//!
//! Cells that follow each other mostly lie in one depression. So a level is kept for each stretch of them, and no filled
//! copy of the grid is needed.

use std::ops::Range;

use bytemuck::Pod;
use rayon::prelude::*;
use sitesel_system::budget::checkpoint;

use crate::ranked::{RankedBuffers, count_members, members, words_of_pairs};
use crate::{Buffer, Grid};

/// A value for each cell of a band, kept once for each stretch of equal values.
pub(crate) struct Stretches<T> {
    /// The last cell of each stretch but the last.
    ends: RankedBuffers,
    values: Buffer<T>,
}

impl Stretches<u32> {
    pub fn of(grid: &Grid, labels: &[u32]) -> Self {
        let last = labels.len() - 1;
        let mut words = words_of_pairs(&labels[..last], &labels[1..], |here, next| here != next);
        words.resize(labels.len().div_ceil(64), 0);
        let mut values = Vec::with_capacity(1 + count_members(&words));
        members(&words).for_each(|cell| values.push(labels[cell]));
        values.push(labels[last]);
        Self {
            ends: RankedBuffers::new(grid.len(), Buffer::set_aside(grid, words)),
            values: Buffer::set_aside(grid, values),
        }
    }

    pub fn map<U: Pod>(self, grid: &Grid, convert: impl Fn(u32) -> U) -> Stretches<U> {
        let values = self.values.iter().copied().map(convert).collect();
        Stretches { ends: self.ends, values: Buffer::set_aside(grid, values) }
    }
}

impl<T: Pod> Stretches<T> {
    #[inline]
    pub fn at(&self, cell: usize) -> T {
        self.values[self.ends.view().rank(cell)]
    }

    /// Writes the values of the cells from `first` on.
    pub fn copy_to(&self, first: usize, out: &mut [T]) {
        checkpoint();
        let all_ends = self.ends.view();
        let values: &[T] = &self.values;
        let mut stretch = all_ends.rank(first);
        let mut cell = first;
        let mut out = out;
        while !out.is_empty() {
            let mut ends = all_ends.words[cell / 64] >> (cell % 64);
            let (in_word, rest) = out.split_at_mut((64 - cell % 64).min(out.len()));
            cell += in_word.len();
            for slot in in_word {
                *slot = values[stretch];
                stretch += (ends & 1) as usize;
                ends >>= 1;
            }
            out = rest;
        }
    }
}

/// The ground, and the level of the water in each of its depressions.
pub(crate) struct Water<'a> {
    pub grid: &'a Grid,
    pub ground_m: &'a [f32],
    /// One for each band.
    pub levels_m: Vec<Stretches<f32>>,
}

/// The water's level where it covers the ground, and else the ground, even if that is NaN.
#[inline(always)]
fn cover(level_m: f32, ground_m: f32) -> f32 {
    if level_m > ground_m { level_m } else { ground_m }
}

impl Water<'_> {
    /// The filled height of one cell.
    pub fn surface_at(&self, cell: usize) -> f32 {
        let band_len = self.grid.band_len();
        cover(self.levels_m[cell / band_len].at(cell % band_len), self.ground_m[cell])
    }

    /// Writes the filled heights of some rows.
    pub fn copy_rows(&self, rows: Range<usize>, surface_m: &mut [f32]) {
        let cols = self.grid.cols();
        let band_rows = self.grid.band_rows();
        for (row, surface_m) in rows.zip(surface_m.chunks_mut(cols)) {
            self.levels_m[row / band_rows].copy_to(row % band_rows * cols, surface_m);
            for (height_m, &ground_m) in surface_m.iter_mut().zip(&self.ground_m[row * cols..]) {
                *height_m = cover(*height_m, ground_m);
            }
        }
    }

    /// The filled heights of the whole grid.
    pub fn surface_m(&self) -> Buffer<f32> {
        let mut surface_m = Buffer::zeroed(self.grid.len());
        let rows = surface_m.par_chunks_mut(self.grid.cols()).enumerate();
        rows.for_each(|(row, surface_m)| self.copy_rows(row..row + 1, surface_m));
        surface_m
    }
}
