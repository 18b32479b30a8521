//! Gathers the gauges of mode `hydrometry`, from files and from services.

pub mod files;
pub mod folder;
mod from_agency;
mod from_hubeau;
pub mod source;

use std::path::PathBuf;

use geo::Rect;
use jiff::civil::Date;
use serde::Serialize;
use sitesel_base::download::DownloadAccess;
use sitesel_base::text::distinct;
use sitesel_base::{Error, Result, dates};
use sitesel_cache::Cache;
use sitesel_config::{Config, StationProvider};
use sitesel_files::input_file::InputFiles;
use sitesel_model::contract::{Context, Edge, Remote, Stage, edges};
use sitesel_model::routing::RoutedGrid;
use sitesel_model::site::{Facts, Site, StationOrigins, SuppliedSites};
use sitesel_model::territory::Region;
use sitesel_spatial::crs::Crs;
use sitesel_web::gauge_services::GaugeService;
use sitesel_web::store::{FetchPolicy, Store};

use crate::listed_sites::{IdsFile, ListedSites};
use source::{Period, Source};

#[derive(Serialize)]
pub struct Stations {
    hydrometry: HydrometrySettings,
    #[serde(rename = "dem.margin_km")]
    margin_km: Option<f64>,
    #[serde(rename = "input.data_root")]
    download_root: Option<PathBuf>,
    #[serde(rename = "input.ids_path", skip_serializing_if = "Option::is_none")]
    listed: Option<IdsFile>,
    #[serde(rename = "input.col_river", skip_serializing_if = "Option::is_none")]
    col_river: Option<String>,
}

#[derive(Serialize)]
struct HydrometrySettings {
    date_start: Option<Date>,
    date_end: Option<Date>,
    sources: Vec<Source>,
}

edges! {
    /// Where a service is searched. A stage that searches no territory has no inputs.
    pub struct SearchArea {
        pub territory: Edge<Region>,
        /// Set if the territory may be in the CRS of a local raster.
        pub grid: Option<RoutedGrid>,
    }
}

impl Stations {
    pub fn new(config: &Config, files: &mut InputFiles<'_>) -> Result<Self> {
        let keys = config.hydrometry.clone().unwrap_or_default();
        let hydrometry = HydrometrySettings {
            date_start: keys.date_start.as_deref().and_then(dates::parse),
            date_end: keys.date_end.as_deref().and_then(dates::parse),
            sources: keys.sources.into_iter().map(|keys| Source::new(keys, files)).collect::<Result<_>>()?,
        };
        let listed = IdsFile::new(&config.site_selection.input, files)?;
        let mut stage = Self {
            hydrometry,
            margin_km: None,
            download_root: None,
            listed,
            col_river: config.site_selection.input.col_river.clone(),
        };
        if stage.searches_territory() {
            stage.margin_km = Some(config.site_selection.dem.margin_km);
        }
        if stage.remote() != Remote::No {
            stage.download_root = config.site_selection.input.download_root();
        }
        Ok(stage)
    }

    /// Whether it needs a [`SearchArea`].
    pub fn searches_territory(&self) -> bool {
        self.remote_sources().any(Source::searches_territory)
    }

    fn remote_sources(&self) -> impl Iterator<Item = &Source> {
        self.hydrometry.sources.iter().filter(|source| source.keys.source != StationProvider::Custom)
    }

    fn period(&self) -> Period {
        self.hydrometry.date_start.zip(self.hydrometry.date_end)
    }

    fn store(&self, access: &DownloadAccess<'_>, source: &Source) -> Store {
        Store::new(access, self.download_root.as_deref(), FetchPolicy::refreshing_if(source.refresh))
    }

    /// The box to search, in longitude and latitude.
    fn search_box(&self, cx: &Context<'_>, area: &SearchArea) -> Result<Rect> {
        let dem_crs = area.grid.map(|grid| grid.frame(cx)).transpose()?.map(|frame| frame.crs);
        let region = Region::load(cx, area.territory)?.or_in(dem_crs);
        region.bounds_in(&Crs::wgs84()?, self.margin_km.unwrap_or(0.0))
    }
}

impl Stage for Stations {
    const NAME: &str = "stations";
    const VERSION: u32 = 13;
    type Inputs = Option<SearchArea>;
    type Output = SuppliedSites;

    fn run(&self, area: &Self::Inputs, cx: &Context<'_>) -> Result<()> {
        let search_box = area.as_ref().map(|area| self.search_box(cx, area)).transpose()?;
        let mut stations = Vec::new();
        let mut downloads = Vec::new();
        let mut origins = StationOrigins::default();
        for (index, source) in self.hydrometry.sources.iter().enumerate() {
            let store = &self.store(&cx.downloads, source);
            let search_box = if source.searches_territory() { search_box } else { None };
            let period = self.period();
            stations.extend(match (source.keys.source, GaugeService::named(source.keys.source.as_str())) {
                (StationProvider::Custom, _) => {
                    files::read(cx, source, self.col_river.as_deref(), &mut origins.left_out)?
                }
                (_, Some(service)) => from_agency::fetch(
                    cx,
                    &service.client(store),
                    source,
                    search_box,
                    period,
                    &mut downloads,
                )?,
                (_, None) => from_hubeau::fetch(cx, store, source, search_box, period, &mut downloads)?,
            });
            origins.sources.resize(stations.len(), index);
        }
        if stations.is_empty() {
            let remedy = "check the territory, `station_ids` and `mask_path`, or widen the search with \
                          `dem.margin_km` or `fallback_search_radius_km`";
            return Err(Error::input("the sources under [hydrometry] give no station here", remedy));
        }
        if let Some(file) = &self.listed {
            let ListedSites { is_listed, notices } =
                file.among(&Vec::from_iter(stations.iter().map(|station| station.id.clone())))?;
            cx.notice_all(notices);
            let all = std::mem::take(&mut stations).into_iter().zip(std::mem::take(&mut origins.sources));
            for ((station, source), is_listed) in all.zip(is_listed) {
                if is_listed {
                    stations.push(station);
                    origins.sources.push(source);
                } else {
                    origins.left_out.push(station.id);
                }
            }
        }
        let ids = distinct(stations.iter().map(|station| site_id(&station.id)));
        let (sites, facts): (Vec<Site>, Vec<Facts>) =
            ids.into_iter().zip(stations).map(|(id, station)| station.into_site(id)).unzip();
        cx.save(SuppliedSites::ORIGINS, &origins)?;
        cx.save(SuppliedSites::DOWNLOADS, &downloads)?;
        cx.save(SuppliedSites::SITES, &sites)?;
        cx.save(SuppliedSites::FACTS, &facts)
    }

    fn remote(&self) -> Remote {
        match self.remote_sources().map(|source| source.refresh).max() {
            None => Remote::No,
            Some(false) => Remote::WhenMissing,
            Some(true) => Remote::Always,
        }
    }

    fn pending_downloads(&self, cache: &Cache) -> Vec<String> {
        let pending = |source: &Source| match GaugeService::named(source.keys.source.as_str()) {
            Some(service) => from_agency::pending(service),
            None => from_hubeau::pending(&self.store(&DownloadAccess::for_planning(cache), source)),
        };
        self.remote_sources().flat_map(pending).collect()
    }
}

/// A site id holds only ASCII letters, digits and underscores.
fn site_id(station_id: &str) -> String {
    let words = station_id.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
    let joined = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_");
    match joined.trim_matches('_') {
        "" => "station_candidate".to_owned(),
        name => format!("station_{name}"),
    }
}
