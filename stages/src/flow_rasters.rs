//! The conditioned DEM, the directions and the accumulation, as GeoTIFF.

use serde::Serialize;
use sitesel_terrain::OUTLET;

use crate::accumulation::Flow;
use crate::artifact::Blob;
use crate::conditioning::Conditioning;
use crate::write::geotiff;
use crate::{Context, Result, Stage};

pub(crate) const DIRECTIONS: &str = "flow_products/dem_direc.tif";
pub(crate) const LOG_CELLS: &str = "flow_products/dem_acc.tif";
pub(crate) const CELLS: &str = "flow_products/dem_acc_cells.tif";
const NO_VALUE: f32 = -99999.0;

#[derive(Serialize)]
pub struct FlowRasters(pub Conditioning);

impl FlowRasters {
    pub(crate) fn surface_path(&self) -> String {
        format!("flow_products/dem_{}.tif", self.0.method.as_str())
    }
}

impl Stage for FlowRasters {
    const NAME: &str = "flow_rasters";
    const VERSION: u32 = 2;

    fn run(&self, cx: &Context<'_>) -> Result<()> {
        let flow = Flow::load(cx)?;
        let frame = &flow.frame;
        let drainage = flow.drainage();
        let surface_m = self.0.route(cx, frame)?.surface_m;
        let on_land = |cell: usize, value: f32| if drainage.cells[cell] > 0 { value } else { NO_VALUE };
        // HydroModPy's codes: powers of two, clockwise from the north-east, and 0 at an outlet.
        let pointer = |cell: usize| match drainage.directions[cell] {
            direction @ ..OUTLET => 1 << direction,
            OUTLET => 0,
            _ => u8::MAX,
        };
        cx.save_as::<Blob>(
            &self.surface_path(),
            &geotiff::encode(frame, NO_VALUE.into(), |cell| on_land(cell, surface_m[cell]))?,
        )?;
        cx.save_as::<Blob>(DIRECTIONS, &geotiff::encode(frame, u8::MAX.into(), pointer)?)?;
        cx.save_as::<Blob>(
            LOG_CELLS,
            &geotiff::encode(frame, NO_VALUE.into(), |cell| {
                on_land(cell, (drainage.cells[cell] as f32).ln())
            })?,
        )?;
        cx.save_as::<Blob>(CELLS, &geotiff::encode(frame, 0.0, |cell| drainage.cells[cell])?)
    }
}
