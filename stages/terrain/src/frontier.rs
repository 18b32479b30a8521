//! The cells that a search has reached, cheapest first.
//!
//! A search never adds a cost below the one that it last took. So a large frontier is kept in buckets, by the first bit
//! at which a cost differs from a horizon (Ahuja, Mehlhorn, Orlin and Tarjan, 1990). Only the costs up to that horizon
//! are in a heap, which stays small enough for the processor's cache.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The most cells that join the heap at once.
const MAX_NEAR_CELLS: usize = 128;

/// The bits of a cost above those of its cell. Costs are positive, so their bits sort as they do.
type Entry = u128;

fn cost_bits(entry: Entry) -> u64 {
    (entry >> 64) as u64
}

pub(crate) struct Frontier {
    horizon: u64,
    near: BinaryHeap<Reverse<Entry>>,
    far: [Vec<Entry>; 64],
}

impl Frontier {
    pub fn new() -> Self {
        Self { horizon: 0, near: BinaryHeap::new(), far: std::array::from_fn(|_| Vec::new()) }
    }

    /// Empties it, for a search of this many cells.
    pub fn reset(&mut self, cells: usize) {
        self.near.clear();
        if self.horizon != u64::MAX {
            self.far.iter_mut().for_each(Vec::clear);
        }
        self.horizon = if cells > 16 * MAX_NEAR_CELLS { 0 } else { u64::MAX };
    }

    #[inline]
    pub fn push(&mut self, cost: f64, cell: usize) {
        self.place(Entry::from(cost.to_bits()) << 64 | cell as Entry);
    }

    #[inline]
    fn place(&mut self, entry: Entry) {
        if cost_bits(entry) <= self.horizon {
            self.near.push(Reverse(entry));
        } else {
            self.far[(cost_bits(entry) ^ self.horizon).ilog2() as usize].push(entry);
        }
    }

    /// The cheapest cell, with its cost. Of two as cheap, the earlier cell.
    #[inline]
    pub fn pop(&mut self) -> Option<(f64, usize)> {
        if self.near.is_empty() {
            self.move_horizon()?;
        }
        let Reverse(entry) = self.near.pop()?;
        Some((f64::from_bits(cost_bits(entry)), entry as usize))
    }

    fn move_horizon(&mut self) -> Option<()> {
        let bit = self.far.iter().position(|bucket| !bucket.is_empty())?;
        let mut bucket = std::mem::take(&mut self.far[bit]);
        self.horizon = if bucket.len() <= MAX_NEAR_CELLS {
            self.horizon | u64::MAX >> (63 - bit)
        } else {
            bucket.iter().copied().map(cost_bits).min()?
        };
        for entry in bucket.drain(..) {
            self.place(entry);
        }
        self.far[bit] = bucket;
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_come_in_the_order_of_a_plain_heap() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut frontier = Frontier::new();
        for (cells, steps) in [(100_000, 3), (50, 3), (100_000, 1_000_000)] {
            frontier.reset(cells);
            let mut heap = BinaryHeap::new();
            let mut taken = 0.0;
            for _ in 0..cells {
                for _ in 0..rng.usize(1..4) {
                    let cost = taken + f64::from(rng.u32(1..=steps));
                    let cell = rng.usize(..);
                    frontier.push(cost, cell);
                    heap.push(Reverse((cost.to_bits(), cell)));
                }
                let Reverse((bits, cell)) = heap.pop().unwrap();
                taken = f64::from_bits(bits);
                assert_eq!(frontier.pop(), Some((taken, cell)));
            }
        }
    }
}
