//! Directions that another tool has computed.

use rayon::prelude::*;

use crate::accumulation::first_on_loop;
use crate::grid::STEPS;
use crate::{Buffer, Grid, OUTLET, VOID};

/// Builds directions from the code of each cell. One that points off the grid or into a void becomes an outlet.
///
/// # Errors
/// A cell on a loop, if there is one.
pub fn adopt_directions(grid: &Grid, code_of: impl Fn(usize) -> u8 + Sync) -> Result<Buffer<u8>, usize> {
    let mut directions = Buffer::zeroed(grid.len());
    directions.par_iter_mut().enumerate().for_each(|(cell, slot)| {
        let code = code_of(cell);
        let (row, col) = grid.position(cell);
        let leaves = STEPS.get(usize::from(code)).is_some_and(|&(down, right)| {
            row.wrapping_add_signed(down) >= grid.rows()
                || col.wrapping_add_signed(right) >= grid.cols()
                || code_of(grid.step(cell, usize::from(code))) >= VOID
        });
        *slot = if leaves { OUTLET } else { code };
    });

    match first_on_loop(grid, &directions) {
        Some(cell) => Err(cell),
        None => Ok(directions),
    }
}
