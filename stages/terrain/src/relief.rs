//! Area, height and slope of a set of cells.

use crate::{CellRun, Grid};

const GENTLE_SLOPE: f32 = 0.02;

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
    let mut total = Relief {
        cells: 0,
        area_m2: 0.0,
        lowest_m: f32::INFINITY,
        highest_m: f32::NEG_INFINITY,
        elevation_by_area: 0.0,
        slope_by_area: 0.0,
        gentle_area_m2: 0.0,
    };
    let mut slopes_rad = Vec::new();
    for run in runs {
        let row = run.row as usize;
        let cells = run.end - run.start;
        let mut heights_m = 0.0;
        let mut slopes = 0.0;
        slopes_rad.clear();
        slopes_rad.extend((run.start..run.end).map(|col| {
            let [east, north] = gradient(grid, elevation_m, row, col as usize);
            east * east + north * north
        }));
        let gentle_cells =
            slopes_rad.iter().filter(|&&squared| squared < GENTLE_SLOPE * GENTLE_SLOPE).count();
        slopes_rad.iter_mut().for_each(|squared| *squared = arctangent(squared.sqrt()));
        for (&slope_rad, &height_m) in slopes_rad.iter().zip(&elevation_m[run.cells(grid)]) {
            slopes += f64::from(slope_rad);
            heights_m += f64::from(height_m);
            total.lowest_m = total.lowest_m.min(height_m);
            total.highest_m = total.highest_m.max(height_m);
        }
        let cell_m2 = grid.size(run.middle()).area_m2();
        total.cells += u64::from(cells);
        total.area_m2 += f64::from(cells) * cell_m2;
        total.elevation_by_area += heights_m * cell_m2;
        total.slope_by_area += slopes * cell_m2;
        total.gentle_area_m2 += gentle_cells as f64 * cell_m2;
    }
    total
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
    let size = grid.size((row, col));
    let cell = row * cols + col;
    let here = elevation_m[cell];
    let at = |exists: bool, other: usize| if exists { elevation_m[other] } else { f32::NAN };
    let rise = |from: f32, to: f32| match (from.is_nan(), to.is_nan()) {
        (false, false) => (to - from) / 2.0,
        (true, false) => to - here,
        (false, true) => here - from,
        (true, true) => 0.0,
    };
    let east = rise(at(col > 0, cell.wrapping_sub(1)), at(col + 1 < cols, cell + 1)) / size.width_m as f32;
    let up = rise(at(row + 1 < grid.rows(), cell + cols), at(row > 0, cell.wrapping_sub(cols)))
        / size.height_m as f32;
    if size.skew == 0.0 {
        return [east, up];
    }
    // The columns lean, so the rise along them includes a part of the rise eastward.
    [east, (up + east * size.skew as f32) / size.sine() as f32]
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_arctangent_is_that_of_the_standard_library() {
        for tangent in (0..2000).map(|step| (step as f32 / 400.0).powi(3)) {
            assert!((super::arctangent(tangent) - tangent.atan()).abs() < 1e-6, "{tangent}");
        }
    }
}
