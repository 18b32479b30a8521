//! Measures the flow record of each site.

mod faults;
mod region;
mod upstream;

use arrow::array::RecordBatch;
use rayon::prelude::*;
use serde::Serialize;
use sitesel_base::Error;
use sitesel_base::Result;
use sitesel_config::RecordKeys;
use sitesel_model::attributes::numbers;
use sitesel_model::basin::Basins;
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::{Context, Edge, Stage, edges};
use sitesel_model::flow_measures::{FlowColumns, FlowMeasures};
use sitesel_model::signatures::{GaugedFlows, SIGNATURES};
use sitesel_model::site_table::{SiteRow, SiteTable};
use sitesel_signatures::{DailyRecord, WaterYearRule};

use crate::reader::steps::DOUBTFUL;
use crate::site_flows::{FlowRecords, RecordEdges};

#[derive(Serialize)]
pub struct FlowSignatures {
    #[serde(flatten)]
    water_years: WaterYearKeys,
    /// Their names are in the key, so a new signature needs no new version.
    signatures: Vec<&'static str>,
}

#[derive(Serialize)]
pub struct WaterYearKeys {
    #[serde(rename = "records.water_year_start_month")]
    start_month: u32,
    #[serde(rename = "records.max_missing_days")]
    max_missing_days: u32,
}

impl WaterYearKeys {
    pub fn new(keys: &RecordKeys) -> Self {
        Self { start_month: keys.water_year_start_month, max_missing_days: keys.max_missing_days }
    }

    pub fn rule(&self) -> WaterYearRule {
        WaterYearRule {
            start_month: self.start_month as i8,
            max_missing_days: self.max_missing_days as usize,
        }
    }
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
        Self {
            water_years: WaterYearKeys::new(keys),
            signatures: SIGNATURES.iter().map(|signature| signature.name).collect(),
        }
    }
}

impl Stage for FlowSignatures {
    const NAME: &str = "flow_columns";
    const VERSION: u32 = 4;
    type Inputs = Inputs;
    type Output = FlowColumns;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let table = SiteTable::of_basins(cx, inputs.candidates, inputs.basins)?;
        let records = FlowRecords::load(cx, &inputs.records)?;
        let upstream = upstream::nearest_gauges(&table, &table.nesting(cx, inputs.basins)?, &records);
        let rule = self.water_years.rule();
        let measure = |site: SiteRow<'_>| {
            let area_km2 = site.gauged_area_km2();
            let Some(joined) = records.join(site.index.get(), area_km2)? else {
                return Ok((FlowMeasures::default(), vec![None; SIGNATURES.len()], None));
            };
            let daily_flows = joined.daily_flows();
            let upstream_m3s = upstream::summed_m3s(&joined, &upstream[site.index.get()], &records)?;
            let mut gauged = GaugedFlows::new(joined.record(), rule);
            gauged.daily = DailyRecord { flows: &daily_flows, ..gauged.record };
            gauged.doubtful_days = joined.flags.iter().filter(|&flag| flag & DOUBTFUL != 0).count();
            gauged.unit_m3s = joined.unit.m3s(area_km2);
            gauged.unit_mm_per_day = joined.unit.mm_per_day(area_km2);
            gauged.upstream_m3s = upstream_m3s.as_deref();
            let measures = FlowMeasures {
                years: Some(gauged.record.years()),
                only_value: faults::only_value(gauged.record),
                stuck: faults::stuck_run(gauged.daily),
                ..FlowMeasures::default()
            };
            Ok((
                measures,
                SIGNATURES.iter().map(|signature| signature.measure(&gauged)).collect(),
                gauged.annual_means().map(<[_]>::to_vec),
            ))
        };
        let measured: Vec<_> = table.par_sites().map(measure).collect::<Result<_>>()?;
        let (mut rows, values, annual_means): (Vec<FlowMeasures>, Vec<Vec<Option<f64>>>, Vec<_>) =
            measured.into_iter().collect();
        region::add_measures(&table, &annual_means, &mut rows);
        let columns = (self.signatures.iter().enumerate())
            .map(|(index, name)| (name, numbers(values.iter().map(|of_site| of_site[index]))));
        cx.save(FlowColumns::SIGNATURES, &RecordBatch::try_from_iter(columns).map_err(Error::internal)?)?;
        cx.save(FlowColumns::ROWS, &rows)
    }
}
