//! The outlines as GeoJSON in WGS 84, so that an edit of the criteria reprojects none of them again.

use serde::Serialize;
use sitesel_base::Result;
use sitesel_model::basin::Basins;
use sitesel_model::contract::{Context, Edge, Stage, edges};
use sitesel_model::products::{BasinOutlines, OutlineTexts};
use sitesel_tables::write::geojson;

#[derive(Serialize)]
pub struct GeoJsonOutlines;

edges! {
    pub struct Inputs {
        pub basins: Edge<Basins>,
        pub outlines: Edge<BasinOutlines>,
    }
}

impl Stage for GeoJsonOutlines {
    const NAME: &str = "geojson_outlines";
    const VERSION: u32 = 1;
    type Inputs = Inputs;
    type Output = OutlineTexts;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let crs = cx.load(inputs.basins, Basins::FRAME)?.crs;
        let outlines = cx.load(inputs.outlines, BasinOutlines::SHAPES)?;
        cx.save(OutlineTexts::TEXTS, &geojson::encode_in_wgs_84(&outlines, &crs)?)
    }
}
