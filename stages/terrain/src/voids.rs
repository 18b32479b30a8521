//! Telling the sea and the outside from holes in the land, and patching those holes.

use rayon::prelude::*;

use crate::Grid;
use crate::runs::{Run, connected, find_runs, union};

/// The sea is a NaN of its own: not land, yet known to hide no land upstream.
const SEA_BITS: u32 = 0x7FC0_05EA;

/// Whether [`mask_outside`] found this cell to be sea.
#[inline(always)]
pub fn is_sea(elevation_m: f32) -> bool {
    elevation_m.to_bits() == SEA_BITS
}

/// No-data cells enclosed by land.
pub struct Hole(Vec<Run>);

impl Hole {
    /// How many cells it covers.
    pub fn cells(&self) -> usize {
        self.0.iter().map(|run| (run.end - run.start) as usize).sum()
    }
}

/// Turns the sea into no-data, and gives the no-data that is enclosed by land.
///
/// The sea is a flat at exactly 0, two cells wide somewhere, that reaches the edge of the grid
/// directly or through no-data.
pub fn mask_outside(grid: &Grid, elevation_m: &mut [f32]) -> Vec<Hole> {
    let mut blank = runs_where(grid, elevation_m, f32::is_nan);
    let zeros = connected(&runs_where(grid, elevation_m, |height_m| height_m == 0.0));
    blank.extend(zeros.into_iter().filter(|runs| holds_a_square(runs)).flatten());

    let on_edge = |run: &Run| {
        run.row == 0
            || run.row as usize + 1 == grid.rows()
            || run.start == 0
            || run.end as usize == grid.cols()
    };
    let mut enclosed = Vec::new();
    for region in connected(&union(blank)) {
        let outside = region.iter().any(on_edge);
        for run in region {
            let values = &mut elevation_m[run.cells(grid)];
            if outside {
                values
                    .iter_mut()
                    .filter(|height_m| !height_m.is_nan())
                    .for_each(|height_m| *height_m = f32::from_bits(SEA_BITS));
            } else {
                let found = enclosed.len();
                find_runs(run.row as usize, values, f32::is_nan, &mut enclosed);
                for part in &mut enclosed[found..] {
                    part.start += run.start;
                    part.end += run.start;
                }
            }
        }
    }
    connected(&union(enclosed)).into_iter().map(Hole).collect()
}

fn runs_where(grid: &Grid, elevation_m: &[f32], test: impl Fn(f32) -> bool + Sync) -> Vec<Run> {
    (elevation_m.par_chunks(grid.cols()).enumerate())
        .flat_map_iter(|(row, values)| {
            let mut runs = Vec::new();
            find_runs(row, values, &test, &mut runs);
            runs
        })
        .collect()
}

fn holds_a_square(runs: &[Run]) -> bool {
    runs.iter().any(|run| {
        let below = &runs[runs.partition_point(|other| (other.row, other.end) <= (run.row + 1, run.start))..];
        (below.iter().take_while(|other| other.row == run.row + 1 && other.start < run.end))
            .any(|other| other.end.min(run.end) >= other.start.max(run.start) + 2)
    })
}

/// Stretches a membrane over each hole: Laplace's equation, relaxed from a row-wise linear guess.
/// The patch lies between the lowest and highest cells of the rim, so it adds no pit or peak.
pub fn interpolate_holes(grid: &Grid, elevation_m: &mut [f32], holes: &[Hole]) {
    const OVER_RELAXATION: f32 = 1.6;
    const MOST_UPDATES_PER_HOLE: usize = 200_000_000;
    let cols = grid.cols();
    for hole in holes {
        let mut lowest_m = f32::INFINITY;
        let mut highest_m = f32::NEG_INFINITY;
        let cells = || hole.0.iter().flat_map(|run| run.cells(grid));
        for cell in cells() {
            for rim in [cell - cols, cell - 1, cell + 1, cell + cols] {
                lowest_m = lowest_m.min(elevation_m[rim]);
                highest_m = highest_m.max(elevation_m[rim]);
            }
        }
        for run in hole.0.iter().map(|run| run.cells(grid)) {
            let west_m = elevation_m[run.start - 1];
            let east_m = elevation_m[run.end];
            let slope = (east_m - west_m) / (run.len() + 1) as f32;
            for (steps, cell) in (1..).zip(run) {
                elevation_m[cell] = west_m + slope * steps as f32;
            }
        }
        let sweeps = (12 + 3 * hole.cells().isqrt()).min(MOST_UPDATES_PER_HOLE / hole.cells());
        for _ in 0..sweeps {
            for cell in cells() {
                let around_m = elevation_m[cell - cols]
                    + elevation_m[cell + cols]
                    + elevation_m[cell + 1]
                    + elevation_m[cell - 1];
                let relaxed_m = elevation_m[cell] + OVER_RELAXATION * (around_m / 4.0 - elevation_m[cell]);
                elevation_m[cell] = relaxed_m.max(lowest_m).min(highest_m);
            }
        }
    }
}
