//! The stage that sums up each basin's forcing as the climate indices of CAMELS.

use std::ops::Range;

use rayon::prelude::*;
use serde::Serialize;
use sitesel_base::text::{count, listed};
use sitesel_base::{Error, Result};
use sitesel_config::{Config, Quantity};
use sitesel_flows::flow_columns::WaterYearKeys;
use sitesel_flows::site_flows::{FlowRecords, RecordEdges};
use sitesel_model::basin::BasinEdges;
use sitesel_model::contract::{ByLayer, Context, Stage, edges};
use sitesel_model::forcing::{
    BasinSeries, ClimateColumns, ClimateIndices, Forcing, day_count, describe_days,
};
use sitesel_model::site_table::{SiteRow, SiteTable};
use sitesel_signatures::{Climate, DAYS_PER_YEAR, Day, Seasons, Spells};

use crate::basin_series::days_asked;

/// CAMELS's papers say 0 °C. Its published table for the United States was made with 1 °C.
const SNOW_CELSIUS: f64 = 0.0;

#[derive(Serialize)]
pub struct ClimateOfBasins {
    #[serde(rename = "hydrometry.dates")]
    period: Option<Range<Day>>,
    #[serde(flatten)]
    water_years: WaterYearKeys,
}

edges! {
    pub struct Inputs {
        pub sites: BasinEdges,
        pub forcing: ByLayer<BasinSeries>,
        pub records: Option<RecordEdges>,
    }
}

impl ClimateOfBasins {
    pub fn new(config: &Config) -> Self {
        Self { period: days_asked(config), water_years: WaterYearKeys::new(&config.site_selection.records) }
    }

    /// The campaign's dates, or else the days that all the quantities share.
    fn days(&self, cx: &Context<'_>, forcing: &Forcing) -> Result<Range<Day>> {
        if let Some(period) = &self.period {
            return Ok(period.clone());
        }
        let days = forcing.shared_days();
        let each = forcing
            .0
            .iter()
            .map(|(name, series)| format!("the {name} runs {}", describe_days(&series.account.known_days)));
        let each = listed(&Vec::from_iter(each), "and");
        if days.is_empty() {
            return Err(Error::input(
                format!("the forcing has no day in common: {each}"),
                "give files that cover the same time",
            ));
        }
        if forcing.0.values().any(|series| series.account.known_days != days) {
            cx.notice(format!("{each}, so only the days {} count", describe_days(&days)));
        }
        Ok(days)
    }
}

impl Stage for ClimateOfBasins {
    const NAME: &str = "climate";
    const VERSION: u32 = 1;
    const USES_GDAL: bool = false;
    type Inputs = Inputs;
    type Output = ClimateColumns;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let table = SiteTable::of_basins(cx, inputs.sites.candidates, inputs.sites.basins)?;
        let forcing = Forcing::load(cx, &inputs.forcing)?;
        let records = inputs.records.as_ref().map(|edges| FlowRecords::load(cx, edges)).transpose()?;
        let days = self.days(cx, &forcing)?;
        let seasons = Seasons::new(days.start, day_count(&days));
        let has_single_days =
            forcing.get(Quantity::Precipitation).is_some_and(|rain| !rain.account.is_coarse);

        let measure = |site: SiteRow<'_>| {
            let index = site.index.get();
            let climate = Climate {
                seasons: &seasons,
                precipitation: &forcing.of_site(Quantity::Precipitation, index, &days),
                pet: &forcing.of_site(Quantity::Pet, index, &days),
                temperature: &forcing.temperature(index, &days),
            };
            let area_km2 = site.gauged_area_km2();
            let joined = records.as_ref().map(|records| records.join(index, area_km2)).transpose()?.flatten();
            let flows = joined.and_then(|joined| joined.depths_mm(&days, area_km2));
            let balance = flows
                .as_ref()
                .map(|flows| climate.water_balance(flows, self.water_years.rule()))
                .unwrap_or_default();
            let lacks_balance =
                flows.is_some() && balance.runoff_ratio.is_none() && climate.mean_precipitation().is_some();
            let indices = ClimateIndices {
                runoff_ratio: balance.runoff_ratio,
                stream_elas: balance.elasticity,
                ..indices(climate, has_single_days)
            };
            Ok((indices, lacks_balance))
        };
        let (rows, lacks_balance): (Vec<ClimateIndices>, Vec<bool>) =
            table.par_sites().map(measure).collect::<Result<_>>()?;
        let lacking: Vec<&str> =
            table.sites().filter(|site| lacks_balance[site.index.get()]).map(SiteRow::id).collect();
        if let Some(first) = lacking.first() {
            cx.notice(format!(
                "there is no `runoff_ratio` for {}, such as {first}: it takes daily flows on the days of the precipitation, with under 5 % of gaps",
                count(lacking.len(), "gauge")
            ));
        }
        cx.save(ClimateColumns::DAYS, &days)?;
        cx.save(ClimateColumns::ROWS, &rows)
    }
}

/// Without `has_single_days`, the indices that count days are unknown.
fn indices(climate: Climate<'_>, has_single_days: bool) -> ClimateIndices {
    let means = ClimateIndices {
        p_mean: climate.mean_precipitation(),
        pet_mean: climate.mean_pet(),
        aridity: climate.aridity(),
        p_seasonality: climate.precipitation_seasonality(),
        ..ClimateIndices::default()
    };
    if !has_single_days {
        return means;
    }
    let days_a_year = |spells: Spells| DAYS_PER_YEAR * spells.share;
    let (wet, dry) = (climate.wet_spells(), climate.dry_spells());
    ClimateIndices {
        frac_snow: climate.snow_fraction(SNOW_CELSIUS),
        high_prec_freq: wet.map(days_a_year),
        high_prec_dur: wet.and_then(|spells| spells.mean_days),
        low_prec_freq: dry.map(days_a_year),
        low_prec_dur: dry.and_then(|spells| spells.mean_days),
        ..means
    }
}
