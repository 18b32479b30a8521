//! The relief behind the review map, so that drawing the map again opens no DEM.

use rayon::prelude::*;
use serde::Serialize;
use sitesel_base::Result;
use sitesel_model::contract::{Context, Edge, Stage, edges};
use sitesel_model::dem::Dem;
use sitesel_model::products::ShadedRelief;
use sitesel_model::shading;
use sitesel_model::territory::Region;
use sitesel_spatial::frame::Frame;
use sitesel_spatial::geometry;
use sitesel_system::budget::checkpoint;
use sitesel_terrain::Buffer;

/// The length of the relief's longer side, in pixels.
const MAX_SIDE: usize = 2000;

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
    const VERSION: u32 = 4;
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
fn coarsen(whole: &Frame, elevation_m: &[f32], window: Frame) -> (Frame, Buffer<f32>) {
    let step = window.cols.max(window.rows).div_ceil(MAX_SIDE);
    let [left, top] = whole.position(window.point([0.0, 0.0])).map(|at| at.round() as usize);
    let frame = Frame {
        cols: window.cols.div_ceil(step),
        rows: window.rows.div_ceil(step),
        cell_width: window.cell_width * step as f64,
        cell_height: window.cell_height * step as f64,
        ..window
    };
    // At most four samples along each side of a square.
    let offsets: Vec<usize> = (0..step).step_by(step.div_ceil(4)).collect();
    let mut heights_m = Buffer::zeroed(frame.cols * frame.rows);
    heights_m.par_chunks_mut(frame.cols).enumerate().for_each(|(line, sums_m)| {
        let first_row = top + line * step;
        let row_m = |row: usize| &elevation_m[row * whole.cols + left..(row + 1) * whole.cols];
        let mut land_cells = vec![0.0; sums_m.len()];
        for row in offsets.iter().map(|down| first_row + down).filter(|&row| row < whole.rows) {
            checkpoint();
            for &across in &offsets {
                add_samples(row_m(row).get(across..).unwrap_or_default(), step, sums_m, &mut land_cells);
            }
        }
        for ((sum_m, land_cells), square_m) in
            sums_m.iter_mut().zip(land_cells).zip(row_m(first_row).chunks(step))
        {
            // A square without land is sea or void, as its first cell is.
            *sum_m = if land_cells > 0.0 { *sum_m / land_cells } else { square_m[0] };
        }
    });
    (frame, heights_m)
}

/// Adds every `step`-th height of a row to the sum of its square, if it is land.
fn add_samples(row_m: &[f32], step: usize, sums_m: &mut [f32], land_cells: &mut [f32]) {
    for ((sum_m, land_cells), &height_m) in sums_m.iter_mut().zip(land_cells).zip(row_m.iter().step_by(step))
    {
        if !height_m.is_nan() {
            *sum_m += height_m;
            *land_cells += 1.0;
        }
    }
}
