//! Area, height and slope of a set of cells.

use multiversion::multiversion;

use crate::{CellRun, CellSize, Grid};

const GENTLE_SLOPE: f32 = 0.02;
/// One run is often too short to fill the processor's vectors, so the slopes of several are measured together.
const RUNS_AT_ONCE: usize = 16;

/// Sums over cells, which add up from subbasins to whole basins.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Relief {
    /// How many cells.
    pub cells: u64,
    /// Their area.
    pub area_m2: f64,
    /// The lowest cell.
    pub lowest_m: f32,
    /// The highest cell.
    pub highest_m: f32,
    elevation_by_area: f64,
    slope_by_area: f64,
    gentle_area_m2: f64,
}

impl Relief {
    const NONE: Self = Self {
        cells: 0,
        area_m2: 0.0,
        lowest_m: f32::INFINITY,
        highest_m: f32::NEG_INFINITY,
        elevation_by_area: 0.0,
        slope_by_area: 0.0,
        gentle_area_m2: 0.0,
    };

    /// The three lists have a value for each cell of a run.
    fn of_run(cell_m2: f64, heights_m: &[f32], squared_slopes: &[f32], slopes_rad: &[f32]) -> Self {
        let Self { mut lowest_m, mut highest_m, .. } = Self::NONE;
        let mut height_sum_m = 0.0;
        let mut slope_sum_rad = 0.0;
        let mut gentle_cells = 0u32;
        for ((&height_m, &squared), &slope_rad) in heights_m.iter().zip(squared_slopes).zip(slopes_rad) {
            gentle_cells += u32::from(squared < GENTLE_SLOPE * GENTLE_SLOPE);
            slope_sum_rad += f64::from(slope_rad);
            height_sum_m += f64::from(height_m);
            lowest_m = lowest_m.min(height_m);
            highest_m = highest_m.max(height_m);
        }
        Self {
            cells: heights_m.len() as u64,
            area_m2: heights_m.len() as f64 * cell_m2,
            lowest_m,
            highest_m,
            elevation_by_area: height_sum_m * cell_m2,
            slope_by_area: slope_sum_rad * cell_m2,
            gentle_area_m2: f64::from(gentle_cells) * cell_m2,
        }
    }

    /// Adds other cells.
    pub fn add(&mut self, other: &Self) {
        self.cells += other.cells;
        self.area_m2 += other.area_m2;
        self.lowest_m = self.lowest_m.min(other.lowest_m);
        self.highest_m = self.highest_m.max(other.highest_m);
        self.elevation_by_area += other.elevation_by_area;
        self.slope_by_area += other.slope_by_area;
        self.gentle_area_m2 += other.gentle_area_m2;
    }

    /// The mean elevation, weighted by area.
    pub fn mean_m(&self) -> f64 {
        self.elevation_by_area / self.area_m2
    }

    /// The share of the area whose slope is under 2 %.
    pub fn gentle_share(&self) -> f64 {
        self.gentle_area_m2 / self.area_m2
    }

    /// The mean slope, weighted by area.
    pub fn mean_slope_deg(&self) -> f64 {
        (self.slope_by_area / self.area_m2).to_degrees()
    }
}

/// Measures the land cells `runs`.
pub fn relief(grid: &Grid, elevation_m: &[f32], runs: &[CellRun]) -> Relief {
    let mut total = Relief::NONE;
    let mut squared_slopes = Vec::new();
    let mut slopes_rad = Vec::new();
    for runs in runs.chunks(RUNS_AT_ONCE) {
        measure_slopes(grid, elevation_m, runs, &mut squared_slopes, &mut slopes_rad);
        let mut first = 0;
        for &run in runs {
            let heights_m = &elevation_m[run.cells(grid)];
            let cells = first..first + heights_m.len();
            first = cells.end;
            let cell_m2 = grid.size(run.middle()).area_m2();
            total.add(&Relief::of_run(
                cell_m2,
                heights_m,
                &squared_slopes[cells.clone()],
                &slopes_rad[cells],
            ));
        }
    }
    total
}

/// Fills the two lists with the square of the slope of each cell of `runs`, and with its angle.
#[multiversion(targets = "simd")]
fn measure_slopes(
    grid: &Grid,
    elevation_m: &[f32],
    runs: &[CellRun],
    squared_slopes: &mut Vec<f32>,
    slopes_rad: &mut Vec<f32>,
) {
    let count = runs.iter().map(|run| (run.end - run.start) as usize).sum();
    squared_slopes.resize(count, 0.0);
    let mut rest = squared_slopes.as_mut_slice();
    for &run in runs {
        let (of_run, later) = rest.split_at_mut((run.end - run.start) as usize);
        square_slopes(grid, elevation_m, run, of_run);
        rest = later;
    }
    slopes_rad.resize(count, 0.0);
    for (slope_rad, squared) in slopes_rad.iter_mut().zip(squared_slopes) {
        *slope_rad = arctangent(squared.sqrt());
    }
}

#[inline(always)]
fn square_slopes(grid: &Grid, elevation_m: &[f32], run: CellRun, squared_slopes: &mut [f32]) {
    let squared = |[east, north]: [f32; 2]| east * east + north * north;
    let row = run.row as usize;
    let first_col = run.start as usize;
    let last_col = run.end as usize - 1;
    let is_on_edge = row == 0 || row + 1 == grid.rows() || first_col == 0 || last_col + 1 == grid.cols();
    if is_on_edge || grid.block((row, first_col)) != grid.block((row, last_col)) {
        for (slope, col) in squared_slopes.iter_mut().zip(first_col..) {
            *slope = squared(gradient(grid, elevation_m, row, col));
        }
        return;
    }
    // These cells have one size and all their neighbours, so the loop vectorises.
    let size = grid.size((row, first_col));
    let first = run.cells(grid).start;
    let len = squared_slopes.len();
    let here_m = &elevation_m[first..][..len];
    let west_m = &elevation_m[first - 1..][..len];
    let east_m = &elevation_m[first + 1..][..len];
    let south_m = &elevation_m[first + grid.cols()..][..len];
    let north_m = &elevation_m[first - grid.cols()..][..len];
    for cell in 0..len {
        let around_m = [west_m[cell], east_m[cell], south_m[cell], north_m[cell]];
        squared_slopes[cell] = squared(gradient_among(size, here_m[cell], around_m));
    }
}

/// The arctangent of a value of 0 or more, to within 1e-6. Unlike libm's, it vectorises and is the same on every machine.
#[inline(always)]
fn arctangent(tangent: f32) -> f32 {
    // Taylor's series, on what is left of an angle up to 45° once 22.5° are taken off.
    let low = tangent.min(1.0) / tangent.max(1.0);
    let pivot = std::f32::consts::SQRT_2 - 1.0;
    let rest = (low - pivot) / (1.0 + low * pivot);
    let series =
        [11.0, 9.0, 7.0, 5.0, 3.0, 1.0f32].iter().fold(0.0, |sum, odd| odd.recip() - rest * rest * sum);
    let angle = (std::f32::consts::FRAC_PI_8 + rest * series).max(0.0);
    if tangent > 1.0 { std::f32::consts::FRAC_PI_2 - angle } else { angle }
}

/// The rise per metre eastward and northward, by central differences (Zevenbergen and Thorne,
/// 1987); one-sided beside the edge or a void.
#[inline(always)]
pub fn gradient(grid: &Grid, elevation_m: &[f32], row: usize, col: usize) -> [f32; 2] {
    let cols = grid.cols();
    let cell = row * cols + col;
    let at = |exists: bool, other: usize| if exists { elevation_m[other] } else { f32::NAN };
    let around_m = [
        at(col > 0, cell.wrapping_sub(1)),
        at(col + 1 < cols, cell + 1),
        at(row + 1 < grid.rows(), cell + cols),
        at(row > 0, cell.wrapping_sub(cols)),
    ];
    gradient_among(grid.size((row, col)), elevation_m[cell], around_m)
}

/// The [`gradient`] of a cell, from its height and those of its four neighbours. A missing one is NaN.
#[inline(always)]
fn gradient_among(size: CellSize, here_m: f32, [west_m, east_m, south_m, north_m]: [f32; 4]) -> [f32; 2] {
    let rise = |from: f32, to: f32| match (from.is_nan(), to.is_nan()) {
        (false, false) => (to - from) / 2.0,
        (true, false) => to - here_m,
        (false, true) => here_m - from,
        (true, true) => 0.0,
    };
    let east = rise(west_m, east_m) / size.width_m as f32;
    let up = rise(south_m, north_m) / size.height_m as f32;
    if size.skew == 0.0 {
        return [east, up];
    }
    // The columns lean, so the rise along them includes a part of the rise eastward.
    [east, (up + east * size.skew as f32) / size.sine() as f32]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_has_the_slopes_of_its_cells_beside_voids_edges_and_other_cell_sizes() {
        let mut rng = fastrand::Rng::with_seed(1);
        let size_at = |[col, _]: [f64; 2]| CellSize { skew: col / 500.0, ..CellSize::new(30.0 + col, 25.0) };
        let grid = Grid::in_blocks(100, 20, 32, size_at);
        let height_m = |_| if rng.u8(..8) == 0 { f32::NAN } else { 50.0 * rng.f32() };
        let elevation_m: Vec<f32> = (0..grid.len()).map(height_m).collect();
        for _ in 0..2000 {
            let start = rng.u32(..100);
            let run = CellRun { row: rng.u32(..20), start, end: rng.u32(start + 1..=100.min(start + 40)) };
            let mut squared_slopes = Vec::new();
            measure_slopes(&grid, &elevation_m, &[run], &mut squared_slopes, &mut Vec::new());
            for (found, col) in squared_slopes.into_iter().zip(start as usize..) {
                let [east, north] = gradient(&grid, &elevation_m, run.row as usize, col);
                let expected = east * east + north * north;
                assert!(found == expected || (found.is_nan() && expected.is_nan()), "{run:?}");
            }
        }
    }

    #[test]
    fn the_arctangent_is_that_of_the_standard_library() {
        for tangent in (0..2000).map(|step| (step as f32 / 400.0).powi(3)) {
            assert!((arctangent(tangent) - tangent.atan()).abs() < 1e-6, "{tangent}");
        }
    }
}
