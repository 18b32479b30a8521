//! Puts the DEM on the grid of ready flow directions, so that basins get their elevation and slope.

use rayon::prelude::*;
use serde::Serialize;
use sitesel_base::Result;
use sitesel_model::contract::part::cells;
use sitesel_model::contract::{Context, Edge, Stage, edges};
use sitesel_model::dem::Dem;
use sitesel_model::routing::Directions;
use sitesel_spatial::crs::Reprojection;
use sitesel_spatial::frame::Frame;
use sitesel_terrain::{Buffer, is_sea};

/// The rows that share one reprojection, which is slow to set up.
const BAND_ROWS: usize = 256;

#[derive(Serialize)]
pub struct AlignedDem;

edges! {
    pub struct Inputs {
        pub dem: Edge<Dem>,
        pub directions: Edge<Directions>,
    }
}

impl Stage for AlignedDem {
    const NAME: &str = "aligned_dem";
    const VERSION: u32 = 2;
    type Inputs = Inputs;
    type Output = Dem;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let dem_frame = cx.load(inputs.dem, Dem::FRAME)?;
        let elevation_m = cx.load(inputs.dem, Dem::ELEVATION_M)?;
        let target = cx.load(inputs.directions, Directions::FRAME)?;
        if dem_frame.crs.name != target.crs.name || !dem_frame.shares_lattice_with(&target) {
            cx.notice("the DEM is interpolated at the centres of the cells of the flow directions");
        }

        let band_len = BAND_ROWS * target.cols;
        let mut aligned_m = Buffer::zeroed(target.cols * target.rows);
        aligned_m.par_chunks_mut(band_len).enumerate().try_for_each(|(band, aligned_m)| -> Result<()> {
            let reprojection = Reprojection::new(&target.crs, &dem_frame.crs)?;
            for (cell, slot) in (band * band_len..).zip(aligned_m) {
                let point = reprojection.point(target.centre(cell));
                *slot =
                    point.and_then(|point| height_at(&dem_frame, &elevation_m, point)).unwrap_or(f32::NAN);
            }
            Ok(())
        })?;
        cx.save(Dem::FRAME, &target)?;
        cx.save(Dem::ELEVATION_M, cells(aligned_m))
    }
}

/// Bilinear, among those of the four cells that have a height. The sea is at 0.
fn height_at(frame: &Frame, elevation_m: &[f32], point: geo::Coord) -> Option<f32> {
    let point = frame.crs.wrap_near(point, frame.bounds().center().x);
    frame.locate(point)?;
    // Rounding makes a grid on the same lattice give its own heights exactly.
    let [col, row] = frame.position(point).map(|at| ((at - 0.5) * 1024.0).round() / 1024.0);
    let between = |at: f64, len: usize| {
        let at = at.max(0.0);
        [(at as usize, 1.0 - at.fract()), ((at as usize + 1).min(len - 1), at.fract())]
    };
    let mut sum_m = 0.0;
    let mut weight = 0.0;
    for (row, row_share) in between(row, frame.rows) {
        for (col, col_share) in between(col, frame.cols) {
            let height_m = elevation_m[row * frame.cols + col];
            let height_m = if is_sea(height_m) { 0.0 } else { f64::from(height_m) };
            if !height_m.is_nan() {
                sum_m += row_share * col_share * height_m;
                weight += row_share * col_share;
            }
        }
    }
    (weight > 0.0).then(|| (sum_m / weight) as f32)
}
