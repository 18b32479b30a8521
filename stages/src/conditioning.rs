//! Removes depressions and gives each cell a direction.
//!
//! Only the directions are kept: nothing downstream needs the conditioned heights.

use arrow::datatypes::UInt8Type;
use serde::{Deserialize, Serialize};
use sitesel_terrain::{self as terrain, Routed, Sinks};

use crate::artifact::{Cells, Json, Part, cells};
use crate::config::{self, Hydrology};
use crate::frame::Frame;
use crate::text::count;
use crate::{Context, Result, Stage, dem_fetch, geometry};

pub(crate) const FRAME: Part<Json<Frame>> = Part::new(Conditioning::NAME, "frame");
pub(crate) const DIRECTIONS: Part<Cells<UInt8Type>> = Part::new(Conditioning::NAME, "directions");
pub(crate) const DEPRESSIONS: Part<Json<Depressions>> = Part::new(Conditioning::NAME, "depressions");

/// How much of the DEM was in the water's way, for the manifest.
#[derive(Serialize, Deserialize)]
pub(crate) struct Depressions {
    flooded_cells: u64,
    deepest_m: f64,
    kept_closed: usize,
}

#[derive(Serialize)]
pub struct Conditioning {
    #[serde(rename = "hydrology.hydrologic_conditioning")]
    pub(crate) method: config::Conditioning,
    #[serde(rename = "hydrology.max_depression_depth_m")]
    max_depth_m: Option<f64>,
    #[serde(rename = "hydrology.sinks")]
    sinks: Vec<[f64; 2]>,
}

impl Conditioning {
    pub fn new(hydrology: &Hydrology) -> Self {
        let breach = hydrology.hydrologic_conditioning == config::Conditioning::Breach;
        Self {
            method: if breach { config::Conditioning::Breach } else { config::Conditioning::Fill },
            max_depth_m: hydrology.max_depression_depth_m,
            sinks: hydrology.sinks.clone(),
        }
    }

    pub(crate) fn route(&self, cx: &Context<'_>, frame: &Frame) -> Result<Routed> {
        let elevation_m = cx.load(dem_fetch::ELEVATION_M)?;
        let on_land = |&[x, y]: &[f64; 2]| {
            let cell = frame.locate((x, y).into()).map(|(row, col)| row * frame.cols + col);
            let cell = cell.filter(|&cell| !elevation_m[cell].is_nan());
            if cell.is_none() {
                cx.notice(format!(
                    "[{x}, {y}] of `hydrology.sinks` is left out: it is not on the land of the DEM, which spans \
                     {} in {}",
                    geometry::describe(frame.bounds()),
                    frame.crs.label()
                ));
            }
            Some(cell? as u32)
        };
        let cells: Vec<u32> = self.sinks.iter().filter_map(on_land).collect();
        let sinks = Sinks { cells: &cells, deeper_than_m: self.max_depth_m.map(|depth_m| depth_m as f32) };
        let method = if self.method == config::Conditioning::Breach {
            terrain::Conditioning::Breach
        } else {
            terrain::Conditioning::Fill
        };
        Ok(terrain::route(&frame.grid(), &elevation_m, method, sinks))
    }
}

impl Stage for Conditioning {
    const NAME: &str = "conditioning";
    const VERSION: u32 = 3;

    fn run(&self, cx: &Context<'_>) -> Result<()> {
        let frame = cx.load(dem_fetch::FRAME)?;
        let Routed { directions, surface_m, depressions } = self.route(cx, &frame)?;
        drop(surface_m);
        let depressions = Depressions {
            flooded_cells: depressions.flooded_cells,
            deepest_m: (f64::from(depressions.deepest_m) * 100.0).round() / 100.0,
            kept_closed: depressions.closed.len(),
        };
        if let Some(depth_m) = self.max_depth_m {
            cx.notice(format!(
                "kept {} deeper than {depth_m} m closed (`hydrology.max_depression_depth_m`)",
                count(depressions.kept_closed, "depression")
            ));
        }
        cx.save(FRAME, &frame)?;
        cx.save(DEPRESSIONS, &depressions)?;
        cx.save(DIRECTIONS, cells(directions))
    }
}
