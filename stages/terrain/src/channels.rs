//! An accumulation that is kept for channels alone, in a tenth of the space.
//!
//! About one cell in fifteen drains [`MIN_DRAINED_CELLS`] or more. What drains to any other cell is so little that it is
//! summed when asked for, in the order that [`accumulate`] takes, and so to the same bits.

use bytemuck::Pod;
use rayon::prelude::*;
use sitesel_system::budget::checkpoint;

use crate::d8::VOID;
use crate::drainage::{Drained, min_cells, uniform_km2};
use crate::ranked::{RankedBuffers, RankedCells, RankedView, TASK_CELLS, TASK_WORDS, count_members};
use crate::ranked::{members, members_where, retain, words_of_grid, words_where};
use crate::{Buffer, FlowAccumulation, Grid, accumulate};

/// The least that a channel drains.
const MIN_DRAINED_CELLS: u32 = 96;

/// What drains to each cell of a channel.
pub struct Channels {
    /// Where the channels are.
    pub places: RankedCells,
    /// A count of cells, for each of those places.
    pub cells: Vec<u32>,
    /// Their area. Left out when all cells are the same size.
    pub area_km2: Option<Vec<f32>>,
}

impl Channels {
    /// Keeps the channels of a whole accumulation.
    pub fn of(accumulation: &FlowAccumulation) -> Self {
        let ChannelBuffers { places, cells, area_km2 } = ChannelBuffers::of(accumulation);
        Self {
            places: RankedCells { words: places.words.to_vec(), ranks: places.ranks.to_vec() },
            cells: cells.to_vec(),
            area_km2: area_km2.map(|area_km2| area_km2.to_vec()),
        }
    }

    /// A view that answers for every cell.
    pub fn drainage<'a>(&'a self, grid: &'a Grid, directions: &'a [u8]) -> ChannelDrainage<'a> {
        let area_km2 = self.area_km2.as_deref();
        ChannelDrainage { grid, directions, places: self.places.view(), cells: &self.cells, area_km2 }
    }
}

/// [`Channels`] in the memory of a grid, which may be a file.
pub struct ChannelBuffers {
    /// See [`Channels::places`].
    pub places: RankedBuffers,
    /// See [`Channels::cells`].
    pub cells: Buffer<u32>,
    /// See [`Channels::area_km2`].
    pub area_km2: Option<Buffer<f32>>,
}

impl ChannelBuffers {
    /// Keeps the channels of a whole accumulation.
    pub fn of(accumulation: &FlowAccumulation) -> Self {
        let grid_cells = accumulation.cells.len();
        let is_channel = |count: u32| count >= MIN_DRAINED_CELLS;
        let words = words_of_grid(grid_cells, |cells| words_where(&accumulation.cells[cells], is_channel));
        Self {
            cells: picked(&accumulation.cells, &words),
            area_km2: accumulation.area_km2.as_ref().map(|area_km2| picked(area_km2, &words)),
            places: RankedBuffers::new(grid_cells, words),
        }
    }

    /// Whether a basin, or the channels together, have too many cells to count in 32 bits.
    pub fn have_overflowed(&self) -> bool {
        self.cells.len() > u32::MAX as usize || self.cells.contains(&u32::MAX)
    }
}

/// The values whose bit is set.
fn picked<T: Pod + Send + Sync>(values: &[T], words: &[u64]) -> Buffer<T> {
    let mut picked = Buffer::beside(values.len(), count_members(words));
    let mut rest: &mut [T] = &mut picked;
    let slots_of_task = |words: &[u64]| rest.split_off_mut(..count_members(words)).unwrap_or_default();
    let slots: Vec<&mut [T]> = words.chunks(TASK_WORDS).map(slots_of_task).collect();
    (slots, values.par_chunks(TASK_CELLS), words.par_chunks(TASK_WORDS)).into_par_iter().for_each(
        |(slots, values, words)| {
            checkpoint();
            members(words).enumerate().for_each(|(rank, cell)| slots[rank] = values[cell]);
        },
    );
    picked
}

/// Directions with their [`Channels`], wherever they are stored.
#[derive(Clone, Copy)]
pub struct ChannelDrainage<'a> {
    /// The shape of the grid.
    pub grid: &'a Grid,
    /// The D8 flow directions, as [`route`](crate::route) gives them.
    pub directions: &'a [u8],
    /// See [`Channels::places`].
    pub places: RankedView<'a>,
    /// See [`Channels::cells`].
    pub cells: &'a [u32],
    /// See [`Channels::area_km2`].
    pub area_km2: Option<&'a [f32]>,
}

impl ChannelDrainage<'_> {
    fn count_upstream(&self, cell: usize) -> u32 {
        1 + self.grid.donors(self.directions, cell).map(|donor| self.count_upstream(donor)).sum::<u32>()
    }

    fn sum_upstream_km2(&self, cell: usize) -> f32 {
        let own_km2 = self.grid.cell_km2(cell);
        self.grid.donors(self.directions, cell).fold(own_km2, |km2, donor| km2 + self.sum_upstream_km2(donor))
    }

    fn channel_km2(&self, rank: usize) -> f64 {
        match self.area_km2 {
            Some(area_km2) => f64::from(area_km2[rank]),
            None => uniform_km2(self.grid, self.cells[rank]),
        }
    }

    /// The area that a cell of land drains, if that is at least `min_km2`.
    #[inline]
    pub fn km2_if_at_least(&self, cell: usize, min_km2: f64) -> Option<f64> {
        let may_drain =
            self.places.contains(cell) || (!self.needs_a_channel(min_km2) && self.directions[cell] < VOID);
        may_drain.then(|| self.drained_km2(cell)).filter(|&area_km2| area_km2 >= min_km2)
    }

    /// Whether no other cell than a channel can drain this much.
    fn needs_a_channel(&self, area_km2: f64) -> bool {
        min_cells(self.grid, area_km2) >= MIN_DRAINED_CELLS
    }
}

impl Drained for ChannelDrainage<'_> {
    fn grid(&self) -> &Grid {
        self.grid
    }

    fn directions(&self) -> &[u8] {
        self.directions
    }

    #[inline]
    fn drained_cells(&self, cell: usize) -> u32 {
        checkpoint();
        if self.places.contains(cell) {
            self.cells[self.places.rank(cell)]
        } else if self.directions[cell] < VOID {
            self.count_upstream(cell)
        } else {
            0
        }
    }

    #[inline]
    fn drained_km2(&self, cell: usize) -> f64 {
        checkpoint();
        if self.places.contains(cell) {
            self.channel_km2(self.places.rank(cell))
        } else if self.area_km2.is_some() && self.directions[cell] < VOID {
            f64::from(self.sum_upstream_km2(cell))
        } else {
            uniform_km2(self.grid, self.drained_cells(cell))
        }
    }

    #[inline]
    fn drains(&self, cell: usize, min_km2: f64) -> bool {
        self.km2_if_at_least(cell, min_km2).is_some()
    }

    fn streams(&self, min_km2: f64) -> Vec<usize> {
        members_where(&self.stream_words(min_km2), |_| true)
    }

    fn stream_words(&self, min_km2: f64) -> Buffer<u64> {
        if !self.needs_a_channel(min_km2) {
            // One pass over the grid is quicker than a search from each cell.
            let accumulation = accumulate(self.grid, self.directions);
            return accumulation.drainage(self.grid, self.directions).stream_words(min_km2);
        }
        words_of_grid(self.grid.len(), |cells| {
            let mut words = self.places.words[cells.start / 64..cells.end.div_ceil(64)].to_vec();
            let mut ranks = self.places.rank(cells.start)..;
            retain(&mut words, |_| ranks.next().is_some_and(|rank| self.channel_km2(rank) >= min_km2));
            words
        })
    }
}
