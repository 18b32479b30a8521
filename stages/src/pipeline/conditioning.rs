//! Removes depressions and gives each cell a flow direction.
//!
//! Only the directions are kept: no stage downstream needs the conditioned heights.

use serde::Serialize;
use sitesel_terrain::Routed;

use crate::Result;
use crate::config::HydrologyKeys;
use crate::contract::part::cells;
use crate::contract::{Context, Edge, Stage};
use crate::model::dem::Dem;
use crate::model::flow::{DepressionSummary, Directions};
use crate::model::router::Router;
use crate::text::count;

#[derive(Serialize)]
pub struct Conditioning(Router);

impl Conditioning {
    pub fn new(keys: &HydrologyKeys) -> Self {
        Self(Router::new(keys))
    }
}

impl Stage for Conditioning {
    const NAME: &str = "conditioning";
    const VERSION: u32 = 3;
    const USES_GDAL: bool = false;
    type Inputs = Edge<Dem>;
    type Output = Directions;

    fn run(&self, &dem: &Edge<Dem>, cx: &Context<'_>) -> Result<()> {
        let Self(router) = self;
        let frame = cx.load(dem, Dem::FRAME)?;
        let Routed { directions, surface_m, depressions } =
            router.route(cx, &frame, &cx.load(dem, Dem::ELEVATION_M)?);
        drop(surface_m);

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
        cx.save(Directions::FRAME, &frame)?;
        cx.save(Directions::DEPRESSIONS, &summary)?;
        cx.save(Directions::CODES, cells(directions))
    }
}
