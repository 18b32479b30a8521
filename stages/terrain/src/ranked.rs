//! A set of cells that tells the place of each among its members, so that a list can hold a value for each.

use multiversion::multiversion;

const WORD_BITS: usize = u64::BITS as usize;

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
    pub(crate) fn new(words: Vec<u64>) -> Self {
        let mut members = 0;
        let count_up_to = |word: &u64| {
            let before = members;
            members += word.count_ones();
            before
        };
        Self { ranks: words.iter().map(count_up_to).collect(), words }
    }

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
    let pairs = first.chunks(WORD_BITS).zip(second.chunks(WORD_BITS));
    for (word, (first, second)) in words.iter_mut().zip(pairs) {
        let mut flags = [0; WORD_BITS];
        for (flag, (&a, &b)) in flags.iter_mut().zip(first.iter().zip(second)) {
            *flag = u8::from(test(a, b));
        }
        *word = pack(&flags);
    }
    words
}

/// Words with a bit for each value that passes `test`.
pub(crate) fn words_where<T: Copy>(values: &[T], test: impl Fn(T) -> bool) -> Vec<u64> {
    words_of_pairs(values, values, |value, _| test(value))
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
        let set = RankedCells::new(words_where(&values, is_member));
        let listed: Vec<usize> = members(&set.words).collect();
        assert_eq!(listed, Vec::from_iter((0..1000).filter(|&value| is_member(value))));
        assert!(listed.iter().enumerate().all(|(rank, &cell)| set.view().rank(cell) == rank));
        assert!((0..1000).all(|cell| set.view().contains(cell) == is_member(cell)));
    }
}
