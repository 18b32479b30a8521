//! Shaded relief, as a picture.

use std::f32::consts::FRAC_1_SQRT_2;

use rayon::prelude::*;
use sitesel_base::{Error, Result};
use sitesel_spatial::frame::Frame;
use sitesel_spatial::geometry;
use sitesel_terrain::{Grid, gradient, is_sea};

use crate::contract::Context;
use crate::products::ShadedRelief;

/// The palette is "no data", then the sea, then this many greys from dark to light.
const SHADES: u8 = 46;
/// The mean slope is taken from about this many rows.
const SAMPLED_ROWS: usize = 200;

/// Shades a grid that has one cell for each pixel.
pub fn save_relief(cx: &Context<'_>, frame: &Frame, heights_m: &[f32]) -> Result<()> {
    let grid = frame.grid();
    let exaggeration = exaggeration(&grid, heights_m);
    let mut pixels = vec![0; heights_m.len()];
    pixels.par_chunks_mut(frame.cols).enumerate().for_each(|(row, pixels)| {
        let slopes: Vec<[f32; 2]> = (0..frame.cols).map(|col| gradient(&grid, heights_m, row, col)).collect();
        for ((pixel, slope), &height_m) in pixels.iter_mut().zip(slopes).zip(&heights_m[row * frame.cols..]) {
            *pixel = shade(slope.map(|rise| exaggeration * rise), height_m);
        }
    });
    cx.save(ShadedRelief::BOUNDS, &geometry::corners(frame.bounds()))?;
    cx.save(ShadedRelief::PNG, &encode(frame, &pixels).map_err(Error::internal)?)
}

/// The factor that makes the mean slope 25 %, within limits, so that lowlands show as well as hills.
fn exaggeration(grid: &Grid, heights_m: &[f32]) -> f32 {
    let mut sum = 0.0;
    let mut land_cells = 1.0;
    for row in (0..grid.rows()).step_by(grid.rows().div_ceil(SAMPLED_ROWS)) {
        for col in (0..grid.cols()).filter(|col| !heights_m[row * grid.cols() + col].is_nan()) {
            let [east, north] = gradient(grid, heights_m, row, col);
            sum += f64::from((east * east + north * north).sqrt());
            land_cells += 1.0;
        }
    }
    (0.25 * land_cells / sum).clamp(0.7, 12.0) as f32
}

/// A cell's index in the palette. The sun stands 45° above the north-west.
fn shade([east, north]: [f32; 2], height_m: f32) -> u8 {
    if height_m.is_nan() {
        return u8::from(is_sea(height_m));
    }
    let light = (FRAC_1_SQRT_2 + 0.5 * (east - north)) / (1.0 + east * east + north * north).sqrt();
    2 + (light.clamp(0.0, 1.0) * f32::from(SHADES - 1) + 0.5) as u8
}

fn encode(frame: &Frame, pixels: &[u8]) -> std::result::Result<Vec<u8>, png::EncodingError> {
    let greys = (0..SHADES).map(|shade| 163 + 2 * shade).flat_map(|grey| [grey + 1, grey + 1, grey - 1]);
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, frame.cols as u32, frame.rows as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette([255, 255, 255, 214, 228, 238].into_iter().chain(greys).collect::<Vec<u8>>());
    encoder.set_trns([0].as_slice());
    encoder.set_compression(png::Compression::Fastest);
    encoder.write_header()?.write_image_data(pixels)?;
    Ok(bytes)
}
