//! Removes depressions and gives each cell a flow direction.
//!
//! Only the directions are kept: no stage downstream needs the conditioned heights.

mod other_method;
mod realizations;

pub use other_method::{OtherConditioning, OtherConditioningInputs};
pub use realizations::Realizations;
use serde::Serialize;
use sitesel_base::text::count;
use sitesel_base::{Error, Result};
use sitesel_config::HydrologyKeys;
use sitesel_model::contract::part::cells;
use sitesel_model::contract::{Context, Stage};
use sitesel_model::router::{FlowDirections, Router, RoutingSurface, SurfaceEdges};
use sitesel_model::routing::{DepressionSummary, Directions};
use sitesel_terrain::Burnt;

#[derive(Serialize)]
pub struct Conditioning(Router);

impl Conditioning {
    pub fn new(keys: &HydrologyKeys) -> Self {
        Self(Router::new(keys))
    }
}

impl Stage for Conditioning {
    const NAME: &str = "conditioning";
    const VERSION: u32 = 6;
    const USES_GDAL: bool = false;
    type Inputs = SurfaceEdges;
    type Output = Directions;

    fn run(&self, &inputs: &SurfaceEdges, cx: &Context<'_>) -> Result<()> {
        let Self(router) = self;
        let ground = RoutingSurface::load(cx, inputs)?;
        let FlowDirections { directions, depressions, burnt } =
            router.route(cx, &ground, &ground.elevation_m);
        if let Some(burnt) = burnt {
            cx.notice(burning_notice(burnt)?);
        }

        let summary = DepressionSummary {
            flooded_cells: depressions.flooded_cells,
            deepest_m: (f64::from(depressions.deepest_m) * 100.0).round() / 100.0,
            kept_closed: depressions.closed.len(),
        };
        if let Some(depth_m) = router.max_depth_m {
            cx.notice(format!(
                "kept {} deeper than {depth_m} m closed (`hydrology.max_depression_depth_m`)",
                count(summary.kept_closed, "depression")
            ));
        }
        cx.save(Directions::FRAME, &ground.frame)?;
        cx.save(Directions::DEPRESSIONS, &summary)?;
        cx.save(Directions::CODES, cells(directions))
    }
}

fn burning_notice(Burnt { mapped_cells, followed_cells }: Burnt) -> Result<String> {
    if mapped_cells == 0 {
        return Err(Error::input(
            "no mapped river lies on the land of the DEM, so there is nothing to burn",
            "check `hydrology.rivers_path` and `hydrology.rivers_crs`, or remove `hydrology.method`",
        ));
    }
    if followed_cells == mapped_cells {
        return Ok(format!("burnt {} of mapped rivers", count(mapped_cells, "cell")));
    }
    Ok(format!(
        "burnt {followed_cells} of the {mapped_cells} cells of mapped rivers; the rest are on canals, side channels \
         or lines that cross a divide"
    ))
}
