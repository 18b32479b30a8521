//! Area, height and slope of a set of cells.

use crate::{Grid, Run};

/// Sums over cells, which add up from pieces to whole basins.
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
    }

    /// The mean elevation, weighted by area.
    pub fn mean_m(&self) -> f64 {
        self.elevation_by_area / self.area_m2
    }

    /// The mean slope, weighted by area.
    pub fn mean_slope_deg(&self) -> f64 {
        (self.slope_by_area / self.area_m2).to_degrees()
    }
}

/// Measures the land cells `runs`.
pub fn relief(grid: &Grid, elevation_m: &[f32], runs: &[Run]) -> Relief {
    let mut total = Relief {
        cells: 0,
        area_m2: 0.0,
        lowest_m: f32::INFINITY,
        highest_m: f32::NEG_INFINITY,
        elevation_by_area: 0.0,
        slope_by_area: 0.0,
    };
    for run in runs {
        let (row, cells) = (run.row as usize, run.end - run.start);
        let (mut heights_m, mut slopes) = (0.0, 0.0);
        for (col, &height_m) in (run.start as usize..).zip(&elevation_m[run.cells(grid)]) {
            let [east, north] = gradient(grid, elevation_m, row, col);
            slopes += f64::from((east * east + north * north).sqrt().atan());
            heights_m += f64::from(height_m);
            total.lowest_m = total.lowest_m.min(height_m);
            total.highest_m = total.highest_m.max(height_m);
        }
        let cell_m2 = grid.size(row).width_m * grid.size(row).height_m;
        total.cells += u64::from(cells);
        total.area_m2 += f64::from(cells) * cell_m2;
        total.elevation_by_area += heights_m * cell_m2;
        total.slope_by_area += slopes * cell_m2;
    }
    total
}

/// The rise per metre eastward and northward, by central differences (Zevenbergen and Thorne,
/// 1987); one-sided beside the edge or a void.
#[inline]
pub fn gradient(grid: &Grid, elevation_m: &[f32], row: usize, col: usize) -> [f32; 2] {
    let (cols, size) = (grid.cols(), grid.size(row));
    let cell = row * cols + col;
    let here = elevation_m[cell];
    let at = |exists: bool, other: usize| if exists { elevation_m[other] } else { f32::NAN };
    let rise = |from: f32, to: f32| match (from.is_nan(), to.is_nan()) {
        (false, false) => (to - from) / 2.0,
        (true, false) => to - here,
        (false, true) => here - from,
        (true, true) => 0.0,
    };
    [
        rise(at(col > 0, cell.wrapping_sub(1)), at(col + 1 < cols, cell + 1)) / size.width_m as f32,
        rise(at(row + 1 < grid.rows(), cell + cols), at(row > 0, cell.wrapping_sub(cols)))
            / size.height_m as f32,
    ]
}
