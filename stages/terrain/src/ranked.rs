//! A set of cells that tells the place of each among its members, so that a list can hold a value for each.

use std::ops::Range;

use multiversion::multiversion;
use rayon::prelude::*;
use sitesel_system::budget::checkpoint;

use crate::Buffer;

const WORD_BITS: usize = u64::BITS as usize;
/// The words that one task takes.
pub(crate) const TASK_WORDS: usize = 1 << 10;
pub(crate) const TASK_CELLS: usize = WORD_BITS * TASK_WORDS;

/// One bit for each cell, in words of 64, and the count of the members before each word.
#[derive(Default)]
pub struct RankedCells {
    /// The lowest bit is the first cell.
    pub words: Vec<u64>,
    /// One for each word.
    pub ranks: Vec<u32>,
}

/// [`RankedCells`], wherever they are stored.
#[derive(Clone, Copy)]
pub struct RankedView<'a> {
    /// See [`RankedCells::words`].
    pub words: &'a [u64],
    /// See [`RankedCells::ranks`].
    pub ranks: &'a [u32],
}

impl RankedCells {
    pub(crate) fn view(&self) -> RankedView<'_> {
        RankedView { words: &self.words, ranks: &self.ranks }
    }
}

/// [`RankedCells`] in the memory of a grid, which may be a file.
pub struct RankedBuffers {
    /// See [`RankedCells::words`].
    pub words: Buffer<u64>,
    /// See [`RankedCells::ranks`]. They are right only if there are under 2³² members.
    pub ranks: Buffer<u32>,
}

impl RankedBuffers {
    pub(crate) fn new(grid_cells: usize, words: Buffer<u64>) -> Self {
        let mut ranks = Buffer::beside(grid_cells, words.len());
        let mut members = 0u32;
        for (rank, word) in ranks.iter_mut().zip(words.iter()) {
            *rank = members;
            members = members.wrapping_add(word.count_ones());
        }
        Self { words, ranks }
    }

    #[inline]
    pub(crate) fn view(&self) -> RankedView<'_> {
        RankedView { words: &self.words, ranks: &self.ranks }
    }
}

impl RankedView<'_> {
    #[inline]
    pub(crate) fn contains(self, cell: usize) -> bool {
        self.words[cell / WORD_BITS] >> (cell % WORD_BITS) & 1 == 1
    }

    /// How many members come before a cell.
    #[inline]
    pub(crate) fn rank(self, cell: usize) -> usize {
        let earlier = self.words[cell / WORD_BITS] & ((1 << (cell % WORD_BITS)) - 1);
        (self.ranks[cell / WORD_BITS] + earlier.count_ones()) as usize
    }
}

/// The positions of the set bits of some words, in order.
pub(crate) fn members(words: &[u64]) -> impl Iterator<Item = usize> + '_ {
    words.iter().enumerate().flat_map(|(index, &word)| {
        let mut left = word;
        (0..word.count_ones()).map(move |_| {
            let bit = left.trailing_zeros() as usize;
            left &= left - 1;
            index * WORD_BITS + bit
        })
    })
}

/// Words with a bit for each pair of values that passes `test`.
#[multiversion(targets = "simd")]
pub(crate) fn words_of_pairs<T: Copy, F: Fn(T, T) -> bool>(first: &[T], second: &[T], test: F) -> Vec<u64> {
    let mut words = vec![0; first.len().div_ceil(WORD_BITS)];
    // Reading flags that were written just before stalls the processor, so the tests all come first.
    let mut flags = vec![[0; WORD_BITS]; words.len()];
    for (flag, (&a, &b)) in flags.as_flattened_mut().iter_mut().zip(first.iter().zip(second)) {
        *flag = u8::from(test(a, b));
    }
    for (word, flags) in words.iter_mut().zip(&flags) {
        *word = pack(flags);
    }
    words
}

/// Words with a bit for each value that passes `test`.
pub(crate) fn words_where<T: Copy>(values: &[T], test: impl Fn(T) -> bool) -> Vec<u64> {
    words_of_pairs(values, values, |value, _| test(value))
}

/// One bit for each cell of a grid. `of_task` gives the words of a range of at most [`TASK_CELLS`].
pub(crate) fn words_of_grid(
    grid_cells: usize,
    of_task: impl Fn(Range<usize>) -> Vec<u64> + Sync,
) -> Buffer<u64> {
    let mut words = Buffer::beside(grid_cells, grid_cells.div_ceil(WORD_BITS));
    words.par_chunks_mut(TASK_WORDS).enumerate().for_each(|(task, words)| {
        checkpoint();
        words.copy_from_slice(&of_task(task * TASK_CELLS..grid_cells.min((task + 1) * TASK_CELLS)));
    });
    words
}

/// The members of `words` that pass `test`, in order.
pub(crate) fn members_where(words: &[u64], test: impl Fn(usize) -> bool + Sync) -> Vec<usize> {
    let tasks = words.par_chunks(TASK_WORDS).enumerate();
    let cells = tasks.flat_map_iter(|(task, words)| members(words).map(move |cell| task * TASK_CELLS + cell));
    cells.filter(|&cell| test(cell)).collect()
}

/// Clears the bits of the members that fail `test`.
pub(crate) fn retain(words: &mut [u64], mut test: impl FnMut(usize) -> bool) {
    for (index, word) in words.iter_mut().enumerate() {
        for bit in members(&[*word]) {
            *word ^= u64::from(!test(index * WORD_BITS + bit)) << bit;
        }
    }
}

pub(crate) fn count_members(words: &[u64]) -> usize {
    words.iter().map(|word| word.count_ones() as usize).sum()
}

/// Turns 64 bytes, each 0 or 1, into as many bits.
#[inline(always)]
fn pack(flags: &[u8; WORD_BITS]) -> u64 {
    // The product has the lowest bit of each of the eight bytes in its top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let mut word = 0;
    for (index, bytes) in flags.as_chunks::<8>().0.iter().enumerate() {
        word |= u64::from_le_bytes(*bytes).wrapping_mul(GATHER) >> 56 << (8 * index);
    }
    word
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_member_has_the_rank_of_its_place_in_the_list() {
        let values: Vec<usize> = (0..1000).collect();
        let is_member = |value: usize| value.is_multiple_of(7) || (120..260).contains(&value);
        let grid = crate::Grid::square(values.len(), 1, 1.0);
        let set = RankedBuffers::new(grid.len(), Buffer::set_aside(&grid, words_where(&values, is_member)));
        let listed: Vec<usize> = members(&set.words).collect();
        assert_eq!(listed, Vec::from_iter((0..1000).filter(|&value| is_member(value))));
        assert!(listed.iter().enumerate().all(|(rank, &cell)| set.view().rank(cell) == rank));
        assert!((0..1000).all(|cell| set.view().contains(cell) == is_member(cell)));
    }
}
