//! Routes the DEM once more, with the conditioning that the campaign does not use. A basin that both give is likelier
//! to be right.

use serde::Serialize;
use sitesel_base::Result;
use sitesel_config::HydrologyKeys;
use sitesel_model::confidence::PointsWithoutArea;
use sitesel_model::contract::part::cells;
use sitesel_model::contract::{Context, Edge, Stage, edges};
use sitesel_model::router::{Router, RoutingSurface, SurfaceEdges};
use sitesel_model::routing::Directions;

/// Its artifact is empty if every point has a reported area.
#[derive(Serialize)]
pub struct OtherConditioning(Router);

edges! {
    pub struct OtherConditioningInputs {
        pub ground: SurfaceEdges,
        pub points: Edge<PointsWithoutArea>,
    }
}

impl OtherConditioning {
    pub fn new(keys: &HydrologyKeys) -> Self {
        Self(Router::new(keys).with_other_method())
    }
}

impl Stage for OtherConditioning {
    const NAME: &str = "other_conditioning";
    const VERSION: u32 = 1;
    const USES_GDAL: bool = false;
    type Inputs = OtherConditioningInputs;
    type Output = Directions;

    fn run(&self, inputs: &OtherConditioningInputs, cx: &Context<'_>) -> Result<()> {
        if !cx.load(inputs.points, PointsWithoutArea::ANY)? {
            return Ok(());
        }
        let ground = RoutingSurface::load(cx, inputs.ground)?;
        let directions = self.0.route(cx, &ground, &ground.elevation_m).directions;
        cx.save(Directions::FRAME, &ground.frame)?;
        cx.save(Directions::CODES, cells(directions))
    }
}
