//! Grid-sized memory.

use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use sitesel_system::budget;
use sitesel_system::pages::Pages;
use zerocopy::{FromBytes, IntoBytes, KnownLayout};

use crate::Grid;

/// A slice that is in memory if its grid fits the budget, and in a mapped temporary file if not.
pub struct Buffer<T>(Storage<T>);

enum Storage<T> {
    Pages(Pages),
    List(Vec<T>),
}

impl<T: Pod> Buffer<T> {
    /// Reserves a zero for each of `len` cells. Memory is committed as it is written.
    pub fn zeroed(len: usize) -> Self {
        let reserve = if budget::holds_grid(len) { Pages::in_memory } else { Pages::on_disk };
        Self(Storage::Pages(reserve(len * size_of::<T>())))
    }

    /// Zeros that are fewer than the cells of a grid, but grow in number with them.
    pub(crate) fn beside(grid_cells: usize, len: usize) -> Self {
        if budget::holds_grid(grid_cells) {
            Self(Storage::List(vec![T::zeroed(); len]))
        } else {
            Self(Storage::Pages(Pages::on_disk(len * size_of::<T>())))
        }
    }

    /// Keeps what was found in one band of `grid`, while the other bands are worked on.
    pub(crate) fn set_aside(grid: &Grid, mut values: Vec<T>) -> Self {
        if budget::holds_grid(grid.len()) {
            values.shrink_to_fit();
            return Self(Storage::List(values));
        }
        let mut buffer = Self::beside(grid.len(), values.len());
        buffer.copy_from_slice(&values);
        buffer
    }

    /// Copies a whole grid, in steps between which its pages can be released.
    pub(crate) fn copy_grid(&mut self, values: &[T]) {
        const STEP_CELLS: usize = 1 << 16;
        for (target, values) in self.chunks_mut(STEP_CELLS).zip(values.chunks(STEP_CELLS)) {
            budget::checkpoint();
            target.copy_from_slice(values);
        }
    }

    /// The buffer viewed as atomics of the same width, for threads that write to scattered cells.
    pub(crate) fn shared<A>(&mut self) -> &[A]
    where
        [A]: FromBytes + IntoBytes + KnownLayout,
    {
        <[A]>::mut_from_bytes(bytemuck::cast_slice_mut(self)).expect("the same width")
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match &self.0 {
            Storage::Pages(pages) => bytemuck::cast_slice(pages),
            Storage::List(values) => values,
        }
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        match &mut self.0 {
            Storage::Pages(pages) => bytemuck::cast_slice_mut(pages),
            Storage::List(values) => values,
        }
    }
}

impl<T: Pod> AsRef<[u8]> for Buffer<T> {
    fn as_ref(&self) -> &[u8] {
        bytemuck::cast_slice(self)
    }
}
