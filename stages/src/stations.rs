//! Gathers the gauges of mode `hydrometry`, from files and from Hub'Eau.

mod files;
mod from_hubeau;
pub(crate) mod mask;

use std::path::PathBuf;

use jiff::civil::Date;
use serde::Serialize;
use sitesel_cache::Cache;

use crate::config::{Config, StationProvider, StationSource};
use crate::input_file::InputFile;
use crate::site::{self, Facts, Failure, InfluenceNotes, Observer, Site, Xy};
use crate::text::distinct;
use crate::{Context, Error, InputFiles, Remote, Result, Stage};

#[derive(Serialize)]
pub struct Stations {
    hydrometry: Settings,
    #[serde(rename = "dem.margin_km")]
    margin_km: Option<f64>,
    #[serde(rename = "input.data_root")]
    download_root: Option<PathBuf>,
}

#[derive(Serialize)]
struct Settings {
    date_start: Option<Date>,
    date_end: Option<Date>,
    sources: Vec<Source>,
}

/// A source's keys, with its paths replaced by what they hold.
#[derive(Serialize)]
struct Source {
    #[serde(flatten)]
    keys: StationSource,
    path: Option<InputFile>,
    mask_path: Option<InputFile>,
    #[serde(skip)]
    refresh: bool,
}

/// A station as any source gives it.
#[derive(Default)]
struct Station {
    id: String,
    position: Xy,
    crs: String,
    lambert_93: Option<Xy>,
    area_km2: Option<f64>,
    observer: Observer,
    notes: InfluenceNotes,
    /// Set when it has no data to study.
    empty: Option<String>,
}

impl Stations {
    pub fn new(config: &Config, files: &mut InputFiles<'_>) -> Result<Self> {
        let hydrometry = config.hydrometry.clone().unwrap_or_default();
        let source = |keys: StationSource| {
            let path =
                keys.path.as_ref().filter(|_| keys.source == StationProvider::Custom).map(|path| match path
                    .is_dir()
                {
                    true => files.track_prefixed(path, files::PREFIX),
                    false => files.track(path, "hydrometry.sources.path"),
                });
            let mask_path = keys
                .mask_path
                .as_ref()
                .filter(|_| keys.station_ids.is_empty())
                .map(|path| files.track(path, "hydrometry.sources.mask_path"));
            let refresh = keys.force_refresh && keys.source == StationProvider::Hubeau;
            Ok(Source {
                path: path.transpose()?,
                mask_path: mask_path.transpose()?,
                refresh,
                keys: StationSource { path: None, mask_path: None, force_refresh: false, ..keys },
            })
        };
        let day = |text: Option<String>| crate::read::dates::parse(&text?);
        let sources = hydrometry.sources.into_iter().map(source).collect::<Result<_>>()?;
        let mut stage = Self {
            hydrometry: Settings {
                date_start: day(hydrometry.date_start),
                date_end: day(hydrometry.date_end),
                sources,
            },
            margin_km: None,
            download_root: None,
        };
        stage.margin_km = stage.searches_territory().then_some(config.site_selection.dem.margin_km);
        stage.download_root =
            config.site_selection.input.download_root().filter(|_| stage.remote() != Remote::No);
        Ok(stage)
    }

    fn remote_sources(&self) -> impl Iterator<Item = &Source> {
        self.hydrometry.sources.iter().filter(|source| source.keys.source == StationProvider::Hubeau)
    }

    /// Whether it needs `territory`.
    pub fn searches_territory(&self) -> bool {
        self.remote_sources().any(Source::searches_territory)
    }

    fn window(&self) -> Option<(Date, Date)> {
        self.hydrometry.date_start.zip(self.hydrometry.date_end)
    }
}

impl Source {
    fn searches_territory(&self) -> bool {
        self.keys.station_ids.is_empty() && (self.mask_path.is_none() || self.keys.extent.is_some())
    }
}

impl Stage for Stations {
    const NAME: &str = "stations";
    const VERSION: u32 = 2;
    const ROLE: &str = site::SUPPLIED;

    fn run(&self, cx: &Context<'_>) -> Result<()> {
        let mut stations = Vec::new();
        let mut downloads = Vec::new();
        for source in &self.hydrometry.sources {
            stations.extend(match source.keys.source {
                StationProvider::Custom => files::read(cx, source, self.window())?,
                StationProvider::Hubeau => from_hubeau::fetch(cx, self, source, &mut downloads)?,
            });
        }
        if stations.is_empty() {
            let remedy = "check the territory, `station_ids` and `mask_path`, or widen the search with \
                          `dem.margin_km` or `fallback_search_radius_km`";
            return Err(Error::input("the sources under [hydrometry] give no station here", remedy));
        }
        let ids = distinct(stations.iter().map(|station| site_id(&station.id)));
        let (sites, facts): (Vec<Site>, Vec<Facts>) =
            ids.into_iter().zip(stations).map(|(id, station)| station.into_site(id)).unzip();
        cx.save(site::SUPPLIED_DOWNLOADS, &downloads)?;
        cx.save(site::SUPPLIED_SITES, &sites)?;
        cx.save(site::SUPPLIED_FACTS, &facts)
    }

    fn remote(&self) -> Remote {
        match self.remote_sources().map(|source| source.refresh).max() {
            None => Remote::No,
            Some(false) => Remote::WhenMissing,
            Some(true) => Remote::Always,
        }
    }

    fn pending_downloads(&self, cache: &Cache) -> Vec<String> {
        self.remote_sources().flat_map(|source| from_hubeau::pending(cache, self, source)).collect()
    }
}

fn site_id(station_id: &str) -> String {
    let parts = station_id
        .split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_')
        .filter(|part| !part.is_empty());
    let joined = parts.collect::<Vec<_>>().join("_");
    format!(
        "station_{}",
        Some(joined.trim_matches('_')).filter(|name| !name.is_empty()).unwrap_or("candidate")
    )
}

impl Station {
    fn into_site(self, id: String) -> (Site, Facts) {
        let site = Site {
            id,
            label: self.observer.label.clone().or_else(|| Some(self.id.clone())),
            source: "station_outlets".to_owned(),
            outlet: self.position,
            priority: self.observer.record.values.unwrap_or(0.0),
            reported_area_km2: self.area_km2.filter(|&area_km2| area_km2 > 0.0),
            cell: None,
            failure: self.empty.map(|reason| Failure::new("rejected_no_record", reason)),
        };
        let facts = Facts {
            crs: Some(self.crs),
            lambert_93: self.lambert_93,
            source_feature_id: Some(self.id.clone()),
            station: Observer { id: Some(self.id), position: Some(self.position), ..self.observer },
            station_notes: self.notes,
            ..Facts::default()
        };
        (site, facts)
    }
}
