//! Fetches the whole series of the stations that come from a service.

use std::path::PathBuf;

use jiff::civil::{Date, date};
use serde::Serialize;
use sitesel_base::download::Download;
use sitesel_base::units::Unit;
use sitesel_base::{Result, dates};
use sitesel_cache::Cache;
use sitesel_config::{Config, InputMode, SiteSelection, StationProvider};
use sitesel_expression::column_names;
use sitesel_model::columns;
use sitesel_model::contract::arrow_table::RowView;
use sitesel_model::contract::{Context, Edge, Remote, Stage};
use sitesel_model::site::{MonitoringPoint, SuppliedSites};
use sitesel_signatures::Day;
use sitesel_sources::stations::source::{Period, period_of};
use sitesel_web::gauge_services::GaugeService;
use sitesel_web::hubeau::{self, FlowRow, Hubeau};
use sitesel_web::ogc::{DailyFlow, GaugeSeries};
use sitesel_web::store::{FetchPolicy, Store};

use crate::reader::steps::{DailyFlows, Observation, Step};
use crate::reader::{Series, SeriesFile, SeriesHeader, SeriesUnit};
use crate::series_tables::{SeriesTables, TableContents, to_table};

/// No French record is older.
const EARLIEST: Date = date(1800, 1, 1);

#[derive(PartialEq, Serialize)]
pub struct SeriesDownload {
    #[serde(rename = "hydrometry.dates")]
    period: Period,
    #[serde(rename = "input.data_root")]
    download_root: Option<PathBuf>,
    /// The services whose series are wanted.
    providers: Vec<StationProvider>,
    /// Only for Hub'Eau. The other services' series were fetched with their stations.
    #[serde(skip)]
    refresh: bool,
}

impl SeriesDownload {
    /// Returns `None` if the campaign has no station of a service, or needs no flow of them.
    /// `is_needed` says whether a criterion or an output needs the series, whatever the expressions read.
    pub fn new(config: &Config, is_needed: bool) -> Option<Self> {
        let campaign = &config.site_selection;
        let sources = || config.hydrometry.iter().flat_map(|keys| &keys.sources);
        let is_wanted = |&provider: &StationProvider| {
            let by_default =
                GaugeService::named(provider.as_str()).is_some() || is_needed || uses_flows(campaign);
            provider != StationProvider::Custom
                && sources().any(|source| source.source == provider)
                && campaign.records.download.unwrap_or(by_default)
        };
        let providers: Vec<StationProvider> =
            StationProvider::VALUES.iter().copied().filter(is_wanted).collect();
        (!providers.is_empty() && campaign.input.mode == InputMode::Hydrometry).then(|| Self {
            period: period_of(config),
            download_root: campaign.input.download_root(),
            providers,
            refresh: sources().any(|source| source.source == StationProvider::Hubeau && source.force_refresh),
        })
    }

    fn fetch(
        &self,
        cx: &Context<'_>,
        provider: StationProvider,
        station: RowView<'_, MonitoringPoint>,
    ) -> Result<(Vec<Series>, Download)> {
        let policy = FetchPolicy::refreshing_if(self.refresh && provider == StationProvider::Hubeau);
        let store = &Store::new(&cx.downloads, self.download_root.as_deref(), policy);
        let id = station.id().unwrap_or_default();
        if let Some(service) = GaugeService::named(provider.as_str()) {
            let (all, download) = service.client(store).series(id, self.period)?;
            return Ok((all.iter().map(|series| of_agency(service, id, series)).collect(), download));
        }
        let product =
            if station.variable() == Some(hubeau::MONTHLY) { hubeau::MONTHLY } else { hubeau::DAILY };
        // The record that was counted may be of levels, which start on another day.
        let counted_from = if station.variable() == Some(product) { station.record().start() } else { None };
        let first = counted_from.and_then(dates::parse).unwrap_or(EARLIEST);
        let (rows, download) =
            Hubeau { store, progress: cx.progress }.series(id, product, first, self.period)?;
        Ok((vec![of_hubeau(id, product, &rows)], download))
    }
}

fn uses_flows(campaign: &SiteSelection) -> bool {
    let is_declared = |name: &str| {
        let of_attributes = campaign.attributes.iter().map(|keys| &keys.name);
        let mut declared = of_attributes.chain(campaign.columns.iter().map(|keys| &keys.name));
        declared.any(|declared| declared.eq_ignore_ascii_case(name))
    };
    let mut names = campaign.expressions().flat_map(|text| column_names(text));
    names.any(|name| columns::needs_series(&name) && !is_declared(&name))
}

impl Stage for SeriesDownload {
    const NAME: &str = "series_download";
    const VERSION: u32 = 2;
    const USES_GDAL: bool = false;
    type Inputs = Edge<SuppliedSites>;
    type Output = SeriesTables;

    fn run(&self, &stations: &Self::Inputs, cx: &Context<'_>) -> Result<()> {
        let facts = cx.load(stations, SuppliedSites::FACTS)?;
        let provider_of =
            |source: &str| self.providers.iter().copied().find(|provider| provider.as_str() == source);
        let with_data: Vec<_> = (facts.rows().map(|facts| facts.station()))
            .filter(|station| station.record().values() != Some(0.0))
            .filter_map(|station| Some((provider_of(station.source()?)?, station)))
            .collect();
        let mut tables = Vec::new();
        let mut downloads = Vec::new();
        for (index, &(provider, station)) in with_data.iter().enumerate() {
            (cx.progress)("series", index as u64, Some(with_data.len() as u64));
            let (series, download) = self.fetch(cx, provider, station)?;
            let file = SeriesFile { series, ..SeriesFile::default() };
            tables.push(TableContents::of(&file));
            cx.save(SeriesTables::table(index), &to_table(file.series)?)?;
            downloads.push(download);
        }
        cx.save(SeriesTables::DOWNLOADS, &downloads)?;
        cx.save(SeriesTables::CONTENTS, &tables)
    }

    fn remote(&self) -> Remote {
        if self.refresh { Remote::Always } else { Remote::WhenMissing }
    }

    fn pending_downloads(&self, _: &Cache) -> Vec<String> {
        let has_hubeau = self.providers.contains(&StationProvider::Hubeau);
        Vec::from_iter(has_hubeau.then(|| "Hub'Eau series of each station not fetched before".to_owned()))
    }
}

fn of_agency(service: GaugeService, station: &str, series: &GaugeSeries) -> Series {
    let observe = |row: &DailyFlow| Observation::of_day(Day::from(row.day), row.flow, row.is_doubtful);
    let header = SeriesHeader {
        file: format!("{} series {}", service.name(), series.id).trim_end().to_owned(),
        stations: vec![station.to_owned()],
        unit: Some(SeriesUnit::stated(service.unit(), service.name())),
        value_column: service.value_name().to_owned(),
        ..SeriesHeader::default()
    };
    Series {
        header,
        flows: DailyFlows::of(series.flows.iter().map(observe).collect(), Some(Step::Day), None, None),
    }
}

fn of_hubeau(station: &str, product: &str, rows: &[FlowRow]) -> Series {
    let observe = |row: &FlowRow| {
        Observation::of_day(Day::from(row.day), row.flow_ls.unwrap_or(f64::NAN), row.is_doubtful)
    };
    let step = if product == hubeau::MONTHLY { Step::Month } else { Step::Day };
    let header = SeriesHeader {
        file: "Hub'Eau".to_owned(),
        stations: vec![station.to_owned()],
        unit: Some(SeriesUnit::stated(Unit::LITRES_PER_SECOND, "Hub'Eau")),
        value_column: product.to_owned(),
        ..SeriesHeader::default()
    };
    Series { header, flows: DailyFlows::of(rows.iter().map(observe).collect(), Some(step), None, None) }
}
