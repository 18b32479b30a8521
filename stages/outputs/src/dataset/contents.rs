//! What a data set holds: its gauges, its days and its variables.

use std::ops::Range;

use sitesel_base::Result;
use sitesel_base::text::{distinct, slug};
use sitesel_config::{Config, Quantity, SiteSelection};
use sitesel_flows::site_flows::{FlowRecords, RecordEdges};
use sitesel_forcing::basin_series::days_asked;
use sitesel_model::contract::{ByLayer, Context, Edge};
use sitesel_model::forcing::{BasinSeries, ClimateColumns, Forcing, day_count};
use sitesel_model::site_table::{SiteRow, SiteTable};
use sitesel_signatures::Day;

pub struct Dataset<'a> {
    pub campaign: &'a SiteSelection,
    pub table: &'a SiteTable,
    pub prefix: String,
    /// The selected sites, in the order of their ids.
    pub gauges: Vec<Gauge<'a>>,
    pub days: Range<Day>,
    /// Each of those days in ISO 8601.
    pub dates: Vec<String>,
    pub forcing: Forcing,
    /// The forcing in the order of the campaign, and then the flows.
    pub variables: Vec<Variable>,
    records: Option<FlowRecords<'a>>,
}

pub struct Gauge<'a> {
    /// Such as `drome_V421401001`.
    pub id: String,
    pub site: SiteRow<'a>,
}

pub struct Variable {
    pub column: String,
    pub unit: Option<String>,
    /// It follows "was", in Markdown.
    pub method: String,
}

impl<'a> Dataset<'a> {
    /// `None` if the campaign has neither forcing nor flows.
    pub fn load(
        cx: &'a Context<'a>,
        config: &'a Config,
        table: &'a SiteTable,
        (forcing, climate): (&ByLayer<BasinSeries>, Option<Edge<ClimateColumns>>),
        records: Option<&'a RecordEdges>,
    ) -> Result<Option<Self>> {
        let campaign = &config.site_selection;
        let records = records.map(|edges| FlowRecords::load(cx, edges)).transpose()?;
        let selected: Vec<SiteRow<'a>> =
            table.by_id().into_iter().filter(|site| site.is_selected()).collect();
        let days_of_flows = || {
            let records = records.as_ref()?;
            let series = selected.iter().flat_map(|site| records.series_of(site.index.get()));
            let ends = series.filter_map(|series| series.extent).flatten();
            days_asked(config).or(Some(Day(ends.clone().min()?)..Day(ends.max()?) + 1))
        };
        let Some(days) = cx.try_load(climate, ClimateColumns::DAYS)?.or_else(days_of_flows) else {
            return Ok(None);
        };

        let of_selection =
            || Some(slug(&campaign.selection_id).replace('_', "")).filter(|prefix| !prefix.is_empty());
        let prefix = campaign
            .output
            .dataset_prefix
            .clone()
            .or_else(of_selection)
            .unwrap_or_else(|| "sitesel".to_owned());
        let id = |site: &SiteRow<'_>| {
            format!("{prefix}_{}", slug(site.facts().station().id().unwrap_or(site.id())))
        };
        let gauges = distinct(selected.iter().map(id))
            .into_iter()
            .zip(selected)
            .map(|(id, site)| Gauge { id, site })
            .collect();

        let forcing = Forcing::load(cx, forcing)?;
        let of_forcing = campaign.forcing.iter().map(|keys| {
            let account = forcing.0[&keys.quantity].account.clone();
            Variable {
                column: Quantity::column_of(&keys.quantity).to_owned(),
                unit: account.unit,
                method: account.method,
            }
        });
        let streamflow = Variable {
            column: "streamflow".to_owned(),
            unit: Some("mm/day".to_owned()),
            method: "the daily flow of each gauge over its `area`, with monthly flows left out".to_owned(),
        };
        let variables = of_forcing.chain([streamflow]).collect();
        let dates = (days.start.0..days.end.0).map(|day| Day(day).to_string()).collect();
        Ok(Some(Self { campaign, table, prefix, gauges, days, dates, forcing, variables, records }))
    }

    /// For each variable, a value for each day.
    pub fn values(&self, gauge: &Gauge<'_>) -> Result<Vec<Vec<f32>>> {
        let site = gauge.site.index.get();
        let area_km2 = gauge.site.gauged_area_km2();
        let joined = self.records.as_ref().map(|records| records.join(site, area_km2)).transpose()?.flatten();
        let flows = joined.and_then(|joined| joined.depths_mm(&self.days, area_km2));
        let of_forcing =
            self.campaign.forcing.iter().map(|keys| self.forcing.0[&keys.quantity].of_site(site, &self.days));
        let all = of_forcing.chain([flows.unwrap_or_else(|| vec![f64::NAN; day_count(&self.days)])]);
        Ok(all.map(|values| values.into_iter().map(|value| value as f32).collect()).collect())
    }

    /// When its days start.
    pub fn time_zone(&self) -> String {
        let offset = self.campaign.forcing.iter().find_map(|keys| keys.utc_offset_hours);
        offset.map_or("as in the sources".to_owned(), |hours| {
            format!("UTC{hours:+} for sources with steps under a day")
        })
    }
}
