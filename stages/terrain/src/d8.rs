//! Steepest descent among eight neighbours (O'Callaghan and Mark, 1984).

use multiversion::multiversion;
use rayon::prelude::*;

use crate::sea::is_sea;
use crate::water::Water;
use crate::window::RowWindow;
use crate::{Buffer, Grid};

/// The code of a land cell from which water leaves the grid, or enters the sea, a void or a sink.
pub const OUTLET: u8 = 8;
/// The code of a cell without data.
pub const VOID: u8 = 9;
/// The code of a cell of sea.
pub const SEA: u8 = 10;
/// An inner cell without a lower neighbour. None is left once flats are drained.
pub(crate) const FLAT: u8 = 11;

/// How much of the ground is under water.
#[derive(Clone, Copy, Default)]
pub(crate) struct Flood {
    pub cells: u64,
    pub deepest_m: f32,
}

impl Flood {
    fn and(self, other: Self) -> Self {
        Self { cells: self.cells + other.cells, deepest_m: self.deepest_m.max(other.deepest_m) }
    }
}

/// The direction of steepest descent of each cell of a filled surface. Of equal slopes, the lowest code wins.
/// The shore always drains to the sea, so that no river runs along a beach into the next.
pub(crate) fn directions(water: &Water<'_>) -> (Buffer<u8>, Flood) {
    let grid = water.grid;
    let cols = grid.cols();
    let of_band = |surface_m: &mut Vec<f32>, (band, codes): (usize, &mut [u8])| {
        let top = band * grid.band_rows();
        let with_neighbours = top.saturating_sub(1)..(top + grid.band_rows() + 1).min(grid.rows());
        let above = top - with_neighbours.start;
        surface_m.resize(with_neighbours.len() * cols, 0.0);
        water.copy_rows(with_neighbours, surface_m);
        let mut window = RowWindow::new(cols, f32::NAN);
        for (row, codes) in codes.chunks_mut(cols).enumerate() {
            window.centre_on(surface_m, above + row);
            descend_row(&window, per_m(grid, top + row), codes);
        }
        grid.report("finding slopes", codes.len());
        measure_flood(&surface_m[above * cols..][..codes.len()], &water.ground_m[top * cols..][..codes.len()])
    };
    let mut directions = Buffer::zeroed(grid.len());
    let bands = directions.par_chunks_mut(grid.band_len()).enumerate();
    let bands = bands.with_min_len(grid.min_parts_per_thread(grid.band_len()));
    let flood = bands.map_init(Vec::new, of_band).reduce(Flood::default, Flood::and);
    (directions, flood)
}

#[multiversion(targets = "simd")]
fn measure_flood(surface_m: &[f32], ground_m: &[f32]) -> Flood {
    let mut cells = 0u32;
    // Depths are not negative, so their bits sort as they do, and the loop vectorises.
    let mut deepest = 0;
    for (&surface_m, &ground_m) in surface_m.iter().zip(ground_m) {
        let is_flooded = surface_m > ground_m;
        cells += u32::from(is_flooded);
        deepest = deepest.max(if is_flooded { (surface_m - ground_m).to_bits() } else { 0 });
    }
    Flood { cells: cells.into(), deepest_m: f32::from_bits(deepest) }
}

/// One over the distance to each neighbour, in the middle of a row.
fn per_m(grid: &Grid, row: usize) -> [f32; 8] {
    grid.steps_m((row, grid.cols() / 2)).map(|step| step.recip() as f32)
}

#[multiversion(targets = "simd")]
fn descend_row(window: &RowWindow<f32>, per_m: [f32; 8], codes: &mut [u8]) {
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
