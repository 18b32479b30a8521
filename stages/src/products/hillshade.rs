//! The relief behind the review map, so that drawing the map again opens no DEM.

use std::f32::consts::FRAC_1_SQRT_2;

use rayon::prelude::*;
use serde::Serialize;
use sitesel_terrain::{gradient, is_sea};

use crate::contract::{Context, Edge, Stage, edges};
use crate::model::dem::Dem;
use crate::model::products::ShadedRelief;
use crate::model::territory::Region;
use crate::spatial::frame::Frame;
use crate::spatial::geometry;
use crate::{Error, Result};

/// In pixels.
const LONGEST_SIDE: usize = 2000;
/// The palette is "no data", then the sea, then this many greys from dark to light.
const SHADES: u8 = 46;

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
        let grid = frame.grid();
        let slope_at = |cell: usize| gradient(&grid, &heights_m, cell / frame.cols, cell % frame.cols);
        let slopes: Vec<[f32; 2]> = (0..heights_m.len()).into_par_iter().map(slope_at).collect();
        let exaggeration = exaggeration(&slopes, &heights_m);
        let pixel =
            |(slope, &height_m): (&[f32; 2], &f32)| shade(slope.map(|rise| exaggeration * rise), height_m);
        let pixels: Vec<u8> = slopes.par_iter().zip(&heights_m).map(pixel).collect();
        cx.save(ShadedRelief::BOUNDS, &geometry::corners(frame.bounds()))?;
        cx.save(ShadedRelief::PNG, &encode(&frame, &pixels).map_err(Error::internal)?)
    }
}

/// The factor that makes the mean slope 25 %, within limits, so that lowlands show as well as hills.
fn exaggeration(slopes: &[[f32; 2]], heights_m: &[f32]) -> f32 {
    let mut sum = 0.0;
    let mut land_cells = 1.0;
    for ([east, north], _) in slopes.iter().zip(heights_m).filter(|(_, height_m)| !height_m.is_nan()) {
        sum += f64::from(east.hypot(*north));
        land_cells += 1.0;
    }
    (0.25 * land_cells / sum).clamp(0.7, 12.0) as f32
}

/// A cell's index in the palette. The sun stands 45° above the north-west.
fn shade([east, north]: [f32; 2], height_m: f32) -> u8 {
    if height_m.is_nan() {
        return u8::from(is_sea(height_m));
    }
    let light = (FRAC_1_SQRT_2 + 0.5 * (east - north)) / (1.0 + east * east + north * north).sqrt();
    2 + (light.clamp(0.0, 1.0) * f32::from(SHADES - 1)).round() as u8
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

fn encode(frame: &Frame, pixels: &[u8]) -> std::result::Result<Vec<u8>, png::EncodingError> {
    let greys = (0..SHADES).map(|shade| 163 + 2 * shade).flat_map(|grey| [grey + 1, grey + 1, grey - 1]);
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, frame.cols as u32, frame.rows as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette([255, 255, 255, 214, 228, 238].into_iter().chain(greys).collect::<Vec<u8>>());
    encoder.set_trns([0].as_slice());
    encoder.set_filter(png::Filter::Up);
    encoder.write_header()?.write_image_data(pixels)?;
    Ok(bytes)
}
