//! The relief behind the review map, so that drawing the map again opens no DEM.

use rayon::prelude::*;
use serde::Serialize;

use crate::Result;
use crate::contract::{Context, Edge, Stage, edges};
use crate::model::dem::Dem;
use crate::model::products::ShadedRelief;
use crate::model::shading;
use crate::model::territory::Region;
use crate::spatial::frame::Frame;
use crate::spatial::geometry;

/// In pixels.
const LONGEST_SIDE: usize = 2000;

#[derive(Serialize)]
pub struct Hillshade {
    #[serde(rename = "dem.map_background_extent_is_territory")]
    pub territory_only: bool,
}

edges! {
    pub struct Inputs {
        pub dem: Edge<Dem>,
        /// Set if the relief is cut to the territory.
        pub territory: Option<Edge<Region>>,
    }
}

impl Stage for Hillshade {
    const NAME: &str = "hillshade";
    const VERSION: u32 = 2;
    type Inputs = Inputs;
    type Output = ShadedRelief;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let whole = cx.load(inputs.dem, Dem::FRAME)?;
        let mut window = whole.clone();
        if let Some(territory) = inputs.territory {
            let wanted = Region::load(cx, territory)?.bounds_near(&whole)?;
            if let Some(common) = geometry::common(wanted, whole.bounds()) {
                window = whole.covering(common);
            }
        }
        let (frame, heights_m) = coarsen(&whole, &cx.load(inputs.dem, Dem::ELEVATION_M)?, window);
        shading::save_relief(cx, &frame, &heights_m)
    }
}

/// Averages the cells of `window`, in squares, down to the size of a picture.
fn coarsen(whole: &Frame, elevation_m: &[f32], window: Frame) -> (Frame, Vec<f32>) {
    let step = window.cols.max(window.rows).div_ceil(LONGEST_SIDE);
    let [left, top] = whole.position(window.point([0.0, 0.0])).map(|at| at.round() as usize);
    let frame = Frame {
        cols: window.cols.div_ceil(step),
        rows: window.rows.div_ceil(step),
        cell_width: window.cell_width * step as f64,
        cell_height: window.cell_height * step as f64,
        ..window
    };
    // At most four samples along each side of a square.
    let samples = |first: usize, end: usize| (first..end.min(first + step)).step_by(step.div_ceil(4));
    let mean_m = |pixel: usize| {
        let first_row = top + pixel / frame.cols * step;
        let first_col = left + pixel % frame.cols * step;
        let mut sum_m = 0.0;
        let mut land_cells = 0.0;
        for row in samples(first_row, whole.rows) {
            let heights_m = samples(first_col, whole.cols).map(|col| elevation_m[row * whole.cols + col]);
            for height_m in heights_m.filter(|height_m| !height_m.is_nan()) {
                sum_m += height_m;
                land_cells += 1.0;
            }
        }
        if land_cells > 0.0 { sum_m / land_cells } else { elevation_m[first_row * whole.cols + first_col] }
    };
    let heights_m = (0..frame.cols * frame.rows).into_par_iter().map(mean_m).collect();
    (frame, heights_m)
}
