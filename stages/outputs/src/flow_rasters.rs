//! The conditioned DEM, the directions and the accumulation, as GeoTIFF.

use serde::Serialize;
use sitesel_base::Result;
use sitesel_model::contract::part::{Blob, Part};
use sitesel_model::contract::{Context, Stage, edges};
use sitesel_model::products::FlowFiles;
use sitesel_model::router::{Router, RoutingSurface, SurfaceEdges};
use sitesel_model::routing::{Flow, Routing};
use sitesel_system::budget;
use sitesel_system::shortage::MemoryUse;
use sitesel_tables::write::geotiff;
use sitesel_terrain::{OUTLET, accumulate};

pub const DIRECTIONS_PATH: &str = "flow_products/dem_direc.tif";
pub const LOG_CELLS_PATH: &str = "flow_products/dem_acc.tif";
pub const CELLS_PATH: &str = "flow_products/dem_acc_cells.tif";
const NO_VALUE: f32 = -99999.0;
/// A file is encoded in memory, and then copied. Heights hardly compress.
const HELD_BYTES_PER_CELL: u64 = 7;

pub fn surface_path(router: &Router) -> String {
    format!("flow_products/dem_{}.tif", router.method.as_str())
}

#[derive(Serialize)]
pub struct FlowRasters(pub Router);

edges! {
    pub struct Inputs {
        /// `None` for ready directions, which have no conditioned DEM.
        pub ground: Option<SurfaceEdges>,
        pub routing: Routing,
    }
}

impl Stage for FlowRasters {
    const NAME: &str = "flow_rasters";
    const VERSION: u32 = 5;
    type Inputs = Inputs;
    type Output = FlowFiles;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let flow = Flow::load(cx, inputs.routing)?;
        let frame = &flow.frame;
        let directions = flow.drainage().directions;
        budget::require(directions.len() as u64 * HELD_BYTES_PER_CELL, || MemoryUse {
            name: "`output.keep_intermediate_rasters`".to_owned(),
            remedy: "turn that key off",
        });
        // The cache holds the counts of channels alone.
        let counts = accumulate(&flow.grid, directions).cells;
        let on_land = |cell: usize, value: f32| if counts[cell] > 0 { value } else { NO_VALUE };

        let log_cells = |cell: usize| on_land(cell, (counts[cell] as f32).ln());
        // HydroModPy's codes: powers of two, clockwise from the north-east, and 0 at an outlet.
        let pointer = |cell: usize| match directions[cell] {
            direction @ ..OUTLET => 1 << direction,
            OUTLET => 0,
            _ => u8::MAX,
        };
        let save = |path: &str, bytes: Vec<u8>| cx.save(Part::<FlowFiles, Blob>::named(path), &bytes);
        if let Some(edges) = inputs.ground {
            let ground = RoutingSurface::load(cx, edges)?;
            let surface_m = self.0.surface_m(cx, &ground);
            let height_m = |cell: usize| on_land(cell, surface_m[cell]);
            save(&surface_path(&self.0), geotiff::encode(frame, NO_VALUE.into(), height_m)?)?;
        }
        save(DIRECTIONS_PATH, geotiff::encode(frame, u8::MAX.into(), pointer)?)?;
        save(LOG_CELLS_PATH, geotiff::encode(frame, NO_VALUE.into(), log_cells)?)?;
        save(CELLS_PATH, geotiff::encode(frame, 0.0, |cell| counts[cell])?)
    }
}
