//! Plausible errors for a DEM.

use rayon::prelude::*;

use crate::{Buffer, Grid};

/// A random field with a mean of 0, in which near cells have like values.
#[derive(Clone, Copy, Debug)]
pub struct Noise {
    /// The standard deviation at every cell.
    pub deviation_m: f32,
    /// Independent values lie this many cells apart, and are interpolated between.
    pub spacing_cells: usize,
    /// The same seed gives the same field.
    pub seed: u64,
}

impl Noise {
    /// The heights with this error added. A cell that is not land stays as it is.
    pub fn added_to(&self, grid: &Grid, elevation_m: &[f32]) -> Buffer<f32> {
        let cols = grid.cols();
        let spacing = self.spacing_cells.max(1);
        let weights: Vec<[f32; 2]> = (0..spacing).map(|step| blend(step as f32 / spacing as f32)).collect();
        let mut perturbed_m = Buffer::zeroed(grid.len());
        let bands = perturbed_m.par_chunks_mut(spacing * cols).zip(elevation_m.par_chunks(spacing * cols));
        bands.enumerate().for_each(|(band, (perturbed_m, elevation_m))| {
            let knots =
                |row: usize| -> Vec<f32> { (0..cols / spacing + 2).map(|col| self.knot(row, col)).collect() };
            let above = knots(band);
            let below = knots(band + 1);
            let rows = perturbed_m.chunks_mut(cols).zip(elevation_m.chunks(cols));
            for ((perturbed_m, elevation_m), [upper, lower]) in rows.zip(&weights) {
                let along_row = |knot: usize| upper * above[knot] + lower * below[knot];
                let errors_m = (0..).flat_map(|knot| {
                    let west = along_row(knot);
                    let east = along_row(knot + 1);
                    weights.iter().map(move |[left, right]| left * west + right * east)
                });
                for ((slot, &height_m), error_m) in perturbed_m.iter_mut().zip(elevation_m).zip(errors_m) {
                    *slot = if height_m.is_nan() { height_m } else { height_m + error_m };
                }
            }
        });
        perturbed_m
    }

    /// A nearly normal value: the sum of four uniform ones.
    fn knot(&self, row: usize, col: usize) -> f32 {
        let bits = scramble(scramble(self.seed) ^ ((row as u64) << 32 | col as u64));
        let sum: f32 = (0..4).map(|part| f32::from((bits >> (16 * part)) as u16) / 65535.0).sum();
        (sum - 2.0) * 3f32.sqrt() * self.deviation_m
    }
}

/// The weights of two knots, scaled so that the variance between them stays the same.
fn blend(share: f32) -> [f32; 2] {
    let weights = [1.0 - share, share];
    let norm = (weights[0] * weights[0] + weights[1] * weights[1]).sqrt();
    weights.map(|weight| weight / norm)
}

/// One step of SplitMix64 (Steele, Lea and Flood, 2014).
fn scramble(value: u64) -> u64 {
    let value = value.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let value = (value ^ (value >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    value ^ (value >> 31)
}
