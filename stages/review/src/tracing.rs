//! Draws many thin lines of one ink, such as a stream network.
//!
//! A pixel is covered as far as it is near a segment. That is much quicker than the outline of each stroke, which
//! [`Canvas::stroke`] builds, and it gives the same round ends and joins.

use std::ops::Range;

use rayon::prelude::*;

use crate::canvas::Canvas;
use crate::drawing::{Ink, Pixel};

/// The rows that one task draws.
const BAND_ROWS: usize = 128;

pub struct Segment {
    pub from: Pixel,
    pub to: Pixel,
    pub width: f32,
}

impl Segment {
    /// No pixel whose centre is farther from the segment gets any ink.
    fn reach(&self) -> f32 {
        0.5 * self.width + 0.5
    }

    /// The columns (axis 0) or the rows (axis 1) of `within` that the segment may touch.
    fn span(&self, axis: usize, within: Range<usize>) -> Range<usize> {
        let first = self.from[axis].min(self.to[axis]) - self.reach() + 0.5;
        let end = self.from[axis].max(self.to[axis]) + self.reach() + 0.5;
        (first as usize).max(within.start)..(end as usize).min(within.end)
    }

    /// Raises the coverage of the pixels of `rows`, which `coverage` holds, to what this segment gives them.
    fn cover(&self, rows: Range<usize>, cols: usize, coverage: &mut [u8]) {
        let run = self.to[0] - self.from[0];
        let fall = self.to[1] - self.from[1];
        let per_squared_length = (run * run + fall * fall).max(1e-6).recip();
        let most = self.width.min(1.0);
        for row in self.span(1, rows.clone()) {
            let down = row as f32 + 0.5 - self.from[1];
            for col in self.span(0, 0..cols) {
                let across = col as f32 + 0.5 - self.from[0];
                let along = ((across * run + down * fall) * per_squared_length).clamp(0.0, 1.0);
                let distance = ((across - along * run).powi(2) + (down - along * fall).powi(2)).sqrt();
                let covered = &mut coverage[(row - rows.start) * cols + col];
                *covered = (*covered).max((255.0 * (self.reach() - distance).min(most)) as u8);
            }
        }
    }
}

/// Where segments cross, the ink is laid once.
pub fn trace(segments: &[Segment], ink: Ink, map: &mut Canvas) {
    let cols = map.width;
    let colour = ink.colour().to_color_u8();
    map.pixels.par_chunks_mut(cols * BAND_ROWS).enumerate().for_each(|(band, pixels)| {
        let rows = band * BAND_ROWS..band * BAND_ROWS + pixels.len() / cols;
        let mut coverage = vec![0; pixels.len()];
        for segment in segments.iter().filter(|segment| !segment.span(1, rows.clone()).is_empty()) {
            segment.cover(rows.clone(), cols, &mut coverage);
        }
        for (pixel, covered) in pixels.iter_mut().zip(coverage).filter(|&(_, covered)| covered > 0) {
            let share = u32::from(covered) * u32::from(colour.alpha()) / 255;
            for (under, over) in pixel.iter_mut().zip([colour.red(), colour.green(), colour.blue()]) {
                *under = ((u32::from(*under) * (255 - share) + u32::from(over) * share) / 255) as u8;
            }
        }
    });
}

#[cfg(test)]
mod tests {
    use super::super::canvas::path_of;
    use super::*;

    #[test]
    fn a_traced_line_looks_like_a_stroked_one() {
        // It crosses bands, and leaves the map.
        let points = [[-20.0, 10.0], [40.3, 130.7], [45.0, 128.0], [90.0, 330.0]];
        let ink = Ink("#000000", 0.9);
        let mut stroked = Canvas::new(100.0, 300.0);
        stroked.stroke(path_of(&[points.to_vec()]).as_ref(), ink, 3.4, false);
        let mut traced = Canvas::new(100.0, 300.0);
        let segment = |ends: &[Pixel]| Segment { from: ends[0], to: ends[1], width: 3.4 };
        trace(&Vec::from_iter(points.windows(2).map(segment)), ink, &mut traced);

        let pairs = traced.pixels.as_flattened().iter().zip(stroked.pixels.as_flattened());
        let largest_gap = pairs.map(|(ours, theirs)| ours.abs_diff(*theirs)).max().unwrap();
        assert!(largest_gap < 64, "{largest_gap}");
    }
}
