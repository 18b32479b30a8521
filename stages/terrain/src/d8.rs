//! Steepest descent among eight neighbours (O'Callaghan and Mark, 1984).

use multiversion::multiversion;
use rayon::prelude::*;

use crate::sea::is_sea;
use crate::window::{BAND_ROWS, Window};
use crate::{Buffer, Grid};

/// The code of a land cell from which water leaves the grid, or enters the sea, a void or a sink.
pub const OUTLET: u8 = 8;
/// The code of a cell without data.
pub const VOID: u8 = 9;
/// The code of a cell of sea.
pub const SEA: u8 = 10;
/// An inner cell without a lower neighbour. None is left once flats are drained.
pub(crate) const FLAT: u8 = 11;

/// The direction of steepest descent of each cell. Of equal slopes, the lowest code wins.
/// The shore always drains to the sea, so that no river runs along a beach into the next.
pub(crate) fn directions(grid: &Grid, surface_m: &[f32]) -> Buffer<u8> {
    let mut directions = Buffer::zeroed(grid.len());
    for_each_row(grid, surface_m, &mut directions, |row, steepest| row.copy_from_slice(steepest));
    directions
}

/// Turns each cell that has a lower neighbour to it, and leaves the others as they are.
pub(crate) fn redirect(grid: &Grid, surface_m: &[f32], directions: &mut [u8]) {
    for_each_row(grid, surface_m, directions, |row, steepest| {
        for (code, &steepest) in row.iter_mut().zip(steepest) {
            *code = if steepest < OUTLET { steepest } else { *code };
        }
    });
}

fn for_each_row(
    grid: &Grid,
    surface_m: &[f32],
    directions: &mut [u8],
    apply: impl Fn(&mut [u8], &[u8]) + Sync,
) {
    let cols = grid.cols();
    directions.par_chunks_mut(cols * BAND_ROWS).enumerate().for_each(|(band, directions)| {
        let mut window = Window::new(cols, f32::NAN);
        let mut steepest = vec![0; cols];
        for (row, codes) in (band * BAND_ROWS..).zip(directions.chunks_mut(cols)) {
            window.centre_on(surface_m, row);
            descend_row(
                &window,
                grid.steps_m((row, cols / 2)).map(|step| step.recip() as f32),
                &mut steepest,
            );
            apply(codes, &steepest);
        }
    });
}

#[multiversion(targets = "simd")]
fn descend_row(window: &Window<f32>, per_m: [f32; 8], codes: &mut [u8]) {
    let (centre, around) = window.lanes(codes.len());
    for col in 0..codes.len() {
        let here = centre[col];
        let mut steepest = -1.0;
        let mut code = u32::from(FLAT);
        let mut on_rim = false;
        let mut on_shore = false;
        for direction in 0..8 {
            let there = around[direction][col];
            let slope = (here - there) * per_m[direction];
            let better = (there < here) & (slope > steepest);
            steepest = if better { slope } else { steepest };
            code = if better { direction as u32 } else { code };
            on_rim |= there.is_nan();
            on_shore |= is_sea(there);
        }
        let code = if on_shore | (on_rim & (steepest < 0.0)) { OUTLET } else { code as u8 };
        codes[col] = if here.is_nan() { VOID + u8::from(is_sea(here)) } else { code };
    }
}
