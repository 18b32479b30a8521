//! The settings of flow routing. `conditioning` routes with them, and so does `flow_rasters`, which needs the
//! conditioned heights that `conditioning` does not keep.

use serde::Serialize;
use sitesel_terrain::{self as terrain, Routed, Sinks};

use crate::config::{ConditioningMethod, HydrologyKeys};
use crate::contract::Context;
use crate::spatial::frame::Frame;
use crate::spatial::geometry::describe;

#[derive(Serialize)]
pub struct Router {
    #[serde(rename = "hydrology.hydrologic_conditioning")]
    pub method: ConditioningMethod,
    #[serde(rename = "hydrology.max_depression_depth_m")]
    pub max_depth_m: Option<f64>,
    #[serde(rename = "hydrology.sinks")]
    sinks: Vec<[f64; 2]>,
}

impl Router {
    pub fn new(keys: &HydrologyKeys) -> Self {
        let method = match keys.hydrologic_conditioning {
            ConditioningMethod::ExistingDefault => ConditioningMethod::Fill,
            method => method,
        };
        Self { method, max_depth_m: keys.max_depression_depth_m, sinks: keys.sinks.clone() }
    }

    pub(crate) fn route(&self, cx: &Context<'_>, frame: &Frame, elevation_m: &[f32]) -> Routed {
        let cells = self.sink_cells(cx, frame, elevation_m);
        let sinks = Sinks { cells: &cells, deeper_than_m: self.max_depth_m.map(|depth_m| depth_m as f32) };
        let method = match self.method {
            ConditioningMethod::Breach => terrain::Conditioning::Breach,
            ConditioningMethod::Fill | ConditioningMethod::ExistingDefault => terrain::Conditioning::Fill,
        };
        terrain::route(&frame.grid(), elevation_m, method, sinks)
    }

    /// The cells of the named sinks. A sink that is not on land is left out, with a notice.
    fn sink_cells(&self, cx: &Context<'_>, frame: &Frame, elevation_m: &[f32]) -> Vec<u32> {
        let mut cells = Vec::new();
        for &[x, y] in &self.sinks {
            let cell = frame.locate((x, y).into()).map(|(row, col)| row * frame.cols + col);
            match cell.filter(|&cell| !elevation_m[cell].is_nan()) {
                Some(cell) => cells.push(cell as u32),
                None => cx.notice(format!(
                    "[{x}, {y}] of `hydrology.sinks` is left out: it is not on the land of the DEM, which \
                     spans {} in {}",
                    describe(frame.bounds()),
                    frame.crs.label()
                )),
            }
        }
        cells
    }
}
