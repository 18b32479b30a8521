//! A random order, seeded by `random_seed`, that is the same on every machine.

use sitesel_cache::Digest;

/// The key by which `item` sorts in the random order. It does not depend on the other items.
pub fn sort_key(seed: i64, item: &[u8]) -> u64 {
    let digest = Digest::of(&[&seed.to_le_bytes(), item].concat());
    digest.as_bytes()[..8].iter().fold(0, |key, &byte| key << 8 | u64::from(byte))
}
