//! Lines of whole numbers, packed as text in the data that the program holds. `scripts/packed_lines.py` writes them.

use geo::{Coord, LineString};

pub fn decode(text: &str) -> LineString {
    let numbers: Vec<f64> = (text.as_bytes().split_inclusive(|&letter| letter < 63 + 32))
        .map(|letters| {
            letters.iter().rev().fold(0i64, |value, letter| value << 5 | i64::from((letter - 63) % 32))
        })
        .map(|zigzag| ((zigzag >> 1) ^ -(zigzag & 1)) as f64)
        .collect();
    let advance = |at: &mut Coord, step: &[f64]| {
        *at = *at + Coord { x: step[0], y: step[1] };
        Some(*at)
    };
    numbers.chunks_exact(2).scan(Coord::zero(), advance).collect()
}
