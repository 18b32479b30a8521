//! A seeded order that is the same on every machine.

use sitesel_cache::Digest;

/// The lot that `item` draws under `seed`, whatever the other items are.
pub fn draw(seed: i64, item: &[u8]) -> u64 {
    let digest = Digest::of(&[&seed.to_le_bytes(), item].concat());
    digest.as_bytes()[..8].iter().fold(0, |lot, &byte| lot << 8 | u64::from(byte))
}
