//! Measures the flow record of each site.

mod signatures;
mod upstream;

use rayon::prelude::*;
use serde::Serialize;
use sitesel_base::Result;
use sitesel_config::RecordKeys;
use sitesel_model::basin::Basins;
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::{Context, Edge, Stage, edges};
use sitesel_model::flow_measures::{FlowColumns, FlowMeasures};
use sitesel_model::site_table::{SiteRow, SiteTable};
use sitesel_signatures::WaterYearRule;

use crate::site_flows::{FlowRecords, RecordEdges};

#[derive(Serialize)]
pub struct FlowSignatures {
    #[serde(rename = "records.water_year_start_month")]
    start_month: u32,
    #[serde(rename = "records.max_missing_days")]
    max_missing_days: u32,
}

edges! {
    pub struct Inputs {
        pub records: RecordEdges,
        pub candidates: Edge<CandidateSites>,
        pub basins: Edge<Basins>,
    }
}

impl FlowSignatures {
    pub fn new(keys: &RecordKeys) -> Self {
        Self { start_month: keys.water_year_start_month, max_missing_days: keys.max_missing_days }
    }
}

impl Stage for FlowSignatures {
    const NAME: &str = "flow_columns";
    const VERSION: u32 = 1;
    const USES_GDAL: bool = false;
    type Inputs = Inputs;
    type Output = FlowColumns;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let table = SiteTable::of_basins(cx, inputs.candidates, inputs.basins)?;
        let records = FlowRecords::load(cx, &inputs.records)?;
        let upstream = upstream::nearest_gauges(&table, &table.tree(cx, inputs.basins)?, &records);
        let rule = WaterYearRule {
            start_month: self.start_month as i8,
            max_missing_days: self.max_missing_days as usize,
        };
        let measure = |site: SiteRow<'_>| {
            let area_km2 = site.gauged_area_km2();
            let Some(joined) = records.join(site.index.get(), area_km2)? else {
                return Ok(FlowMeasures::default());
            };
            let upstream_flow_ratio =
                upstream::flow_ratio(&joined, area_km2, &upstream[site.index.get()], &records)?;
            Ok(FlowMeasures { upstream_flow_ratio, ..signatures::measure(&joined, area_km2, rule) })
        };
        let rows: Vec<FlowMeasures> = table.par_sites().map(measure).collect::<Result<_>>()?;
        cx.save(FlowColumns::ROWS, &rows)
    }
}
