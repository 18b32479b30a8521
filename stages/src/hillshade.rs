//! The relief behind the review map, so that drawing the map again opens no DEM.

use rayon::prelude::*;
use serde::Serialize;
use sitesel_terrain::{gradient, is_sea};

use crate::artifact::{Blob, Json, Part};
use crate::frame::Frame;
use crate::territory::Region;
use crate::{Context, Error, Result, Stage, dem_fetch, geometry};

pub(crate) const PNG: Part<Blob> = Part::new(Hillshade::NAME, "png");
pub(crate) const BOUNDS: Part<Json<[f64; 4]>> = Part::new(Hillshade::NAME, "bounds");

const LONGEST_SIDE: usize = 2000;
/// The palette is "no data", then the sea, then these greys from dark to light.
const SHADES: u8 = 46;

#[derive(Serialize)]
pub struct Hillshade {
    #[serde(rename = "dem.map_background_extent_is_territory")]
    pub territory_only: bool,
}

impl Stage for Hillshade {
    const NAME: &str = "hillshade";
    const VERSION: u32 = 1;

    fn run(&self, cx: &Context<'_>) -> Result<()> {
        let whole = cx.load(dem_fetch::FRAME)?;
        let wanted = self.territory_only.then(|| Region::load(cx)?.bounds_in(&whole.crs, 0.0)).transpose()?;
        let window = wanted
            .and_then(|wanted| geometry::common(wanted, whole.bounds()))
            .map_or_else(|| whole.clone(), |wanted| whole.covering(wanted));
        let (frame, heights_m) = coarsen(&whole, &cx.load(dem_fetch::ELEVATION_M)?, window);
        let grid = frame.grid();
        let slopes: Vec<[f32; 2]> = (0..heights_m.len())
            .into_par_iter()
            .map(|cell| gradient(&grid, &heights_m, cell / frame.cols, cell % frame.cols))
            .collect();
        // Lowlands are exaggerated until they show as well as hills.
        let (sum, land) = slopes
            .iter()
            .zip(&heights_m)
            .filter(|(_, height_m)| !height_m.is_nan())
            .fold((0.0, 1.0), |(sum, land), ([east, north], _)| {
                (sum + f64::from(east.hypot(*north)), land + 1.0)
            });
        let stretch = (0.25 * land / sum).clamp(0.7, 12.0) as f32;
        let shade = |(&[east, north], &height_m): (&[f32; 2], &f32)| {
            let east = stretch * east;
            let north = stretch * north;
            // The sun stands 45° above the north-west.
            let light = (std::f32::consts::FRAC_1_SQRT_2 + 0.5 * (east - north))
                / (1.0 + east * east + north * north).sqrt();
            if height_m.is_nan() {
                u8::from(is_sea(height_m))
            } else {
                2 + (light.clamp(0.0, 1.0) * f32::from(SHADES - 1)).round() as u8
            }
        };
        let pixels: Vec<u8> = slopes.par_iter().zip(&heights_m).map(shade).collect();
        cx.save(BOUNDS, &geometry::corners(frame.bounds()))?;
        cx.save(PNG, &encode(&frame, &pixels).map_err(Error::internal)?)
    }
}

/// Averages the cells of `window`, in squares, down to the size of a picture.
fn coarsen(whole: &Frame, elevation_m: &[f32], window: Frame) -> (Frame, Vec<f32>) {
    let step = window.cols.max(window.rows).div_ceil(LONGEST_SIDE);
    let [left, top] = whole.position(window.point([0.0, 0.0])).map(|at| at.round() as usize);
    let cols = window.cols.div_ceil(step);
    let rows = window.rows.div_ceil(step);
    let samples = |first: usize, end: usize| (first..end.min(first + step)).step_by(step.div_ceil(4));
    let mean_m = |pixel: usize| {
        let row = top + pixel / cols * step;
        let col = left + pixel % cols * step;
        let heights_m = samples(row, whole.rows)
            .flat_map(|row| samples(col, whole.cols).map(move |col| elevation_m[row * whole.cols + col]));
        let (sum_m, land) = heights_m
            .filter(|height_m| !height_m.is_nan())
            .fold((0.0, 0.0), |(sum_m, land), height_m| (sum_m + height_m, land + 1.0));
        if land > 0.0 { sum_m / land } else { elevation_m[row * whole.cols + col] }
    };
    let heights_m = (0..cols * rows).into_par_iter().map(mean_m).collect();
    (
        Frame {
            cols,
            rows,
            cell_width: window.cell_width * step as f64,
            cell_height: window.cell_height * step as f64,
            ..window
        },
        heights_m,
    )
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
