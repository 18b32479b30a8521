//! One entry of `hydrometry.sources`, and a station as any source gives it.

use std::path::Path;

use geo::{BoundingRect, Intersects, Rect};
use jiff::civil::Date;
use serde::Serialize;
use sitesel_base::paths::extension;
use sitesel_base::{Result, dates};
use sitesel_config::{Config, StationProvider, StationSource};
use sitesel_files::input_file::{InputFile, InputFiles};
use sitesel_files::user_file::{FileLister, UserFile};
use sitesel_grids::mask::{self, Mask};
use sitesel_model::contract::Context;
use sitesel_model::site::{Facts, Failure, InfluenceNotes, MonitoringPoint, Site, Xy};
use sitesel_spatial::crs::{Crs, PointMover, Reprojection};

use super::folder::{LOCATIONS_PREFIX, series_files};

/// The name of the file of locations in a folder of stations starts with this, in any case. Those of series may.
pub const FILE_PREFIX: &str = "hydrometry_custom_";

/// A geodatabase is a folder too, but it is one file of locations.
const GEODATABASE: &str = "gdb";

pub fn is_station_folder(file: &UserFile) -> bool {
    file.is_folder() && file.extension() != GEODATABASE
}

/// Lists the `path` of a custom source: a file of locations, or that file of a folder.
pub fn list_files(path: &Path) -> Result<UserFile> {
    if path.is_dir() && extension(path) != GEODATABASE {
        FileLister::default().prefixed_entries(path, LOCATIONS_PREFIX)
    } else {
        UserFile::at(path)
    }
}

/// The first and the last day that count in a record.
pub type Period = Option<(Date, Date)>;

pub fn period_of(config: &Config) -> Period {
    let keys = config.hydrometry.as_ref()?;
    dates::parse(keys.date_start.as_deref()?).zip(dates::parse(keys.date_end.as_deref()?))
}

/// The period for a message, with a leading space. Empty if there is none.
pub fn describe_period(period: Period) -> String {
    period.map(|(start, end)| format!(" from {start} to {end}")).unwrap_or_default()
}

/// A source's keys, with each path replaced by the digest of its content.
#[derive(Serialize)]
pub struct Source {
    #[serde(flatten)]
    pub keys: StationSource,
    pub path: Option<InputFile>,
    mask_path: Option<InputFile>,
    #[serde(skip)]
    pub refresh: bool,
}

impl Source {
    pub fn new(keys: StationSource, files: &mut InputFiles<'_>) -> Result<Self> {
        let path = match (&keys.path, keys.folder()) {
            _ if keys.source != StationProvider::Custom => None,
            // The stage of its series describes the folder.
            (_, Some(folder)) if !series_files(folder)?.is_empty() => {
                Some(files.track_listed(list_files(folder)?)?)
            }
            (_, Some(folder)) => Some(files.track_named(list_files(folder)?, "hydrometry.sources.path")?),
            (Some(file), None) => Some(files.track(file, "hydrometry.sources.path")?),
            (None, None) => None,
        };
        let mask_path = match keys.mask_path.as_ref().filter(|_| keys.station_ids.is_empty()) {
            Some(file) => Some(files.track(file, "hydrometry.sources.mask_path")?),
            None => None,
        };
        let refresh = keys.force_refresh && keys.source != StationProvider::Custom;
        let keys = StationSource { path: None, mask_path: None, force_refresh: false, ..keys };
        Ok(Self { keys, path, mask_path, refresh })
    }

    pub fn searches_territory(&self) -> bool {
        self.keys.station_ids.is_empty() && (self.mask_path.is_none() || self.keys.extent.is_some())
    }

    /// The box of its mask in degrees, if it has one.
    pub fn mask_bounds(&self) -> Result<Option<Rect>> {
        let Some(file) = &self.mask_path else { return Ok(None) };
        let Mask { shape, crs, .. } = mask::read(file)?;
        let to_degrees = Reprojection::new(&crs, &Crs::wgs84()?)?;
        shape.bounding_rect().map(|bounds| to_degrees.bounds(bounds)).transpose()
    }

    /// Keeps the stations that are inside the source's mask, if it has one.
    pub fn apply_mask(&self, cx: &Context<'_>, stations: Vec<Station>) -> Result<Vec<Station>> {
        let Some(file) = &self.mask_path else { return Ok(stations) };
        let Mask { shape, crs, notices } = mask::read(file)?;
        cx.notice_all(notices);
        let Some(bounds) = shape.bounding_rect() else { return Ok(Vec::new()) };
        let mut mover = PointMover::near(&crs, bounds);
        let mut inside = Vec::new();
        for station in stations {
            let point = mover.point(&station.crs, station.position.coord())?;
            if point.is_some_and(|point| shape.intersects(&point)) {
                inside.push(station);
            }
        }
        Ok(inside)
    }

    /// Measures the record of each station in turn, until `max_stations` of them have data. `measure` says whether
    /// a station has any. `service` and `task` name the work for the user.
    pub fn measure_records(
        &self,
        cx: &Context<'_>,
        stations: Vec<Station>,
        service: &str,
        task: &str,
        mut measure: impl FnMut(&mut Station) -> Result<bool>,
    ) -> Result<Vec<Station>> {
        let total = stations.len();
        let mut with_data = 0;
        let mut kept = Vec::new();
        for mut station in stations {
            if self.keys.max_stations.is_some_and(|max_stations| with_data >= max_stations) {
                let left_out = total - kept.len();
                cx.notice(format!("stopped at `max_stations`, leaving out {left_out} {service} stations"));
                break;
            }
            (cx.progress)(&format!("{service} {task}"), kept.len() as u64, Some(total as u64));
            with_data += u32::from(measure(&mut station)?);
            kept.push(station);
        }
        Ok(kept)
    }
}

#[derive(Default)]
pub struct Station {
    pub id: String,
    pub position: Xy,
    pub crs: String,
    pub lambert_93: Option<Xy>,
    pub area_km2: Option<f64>,
    pub river: Option<String>,
    pub observer: MonitoringPoint,
    pub notes: InfluenceNotes,
    /// Stations rank by this. It is 0 until a record is counted.
    pub days_with_value: usize,
    /// Why it has no record to study, if it has none.
    pub no_record: Option<String>,
}

impl Station {
    pub fn into_site(self, site_id: String) -> (Site, Facts) {
        let site = Site {
            id: site_id,
            label: self.observer.label.clone().or_else(|| Some(self.id.clone())),
            source: "station_outlets".into(),
            outlet: self.position,
            priority: self.days_with_value as f64,
            reported_area_km2: self.area_km2.filter(|&area_km2| area_km2 > 0.0),
            cell: None,
            failure: self.no_record.map(|reason| Failure::new(Failure::NO_RECORD, reason)),
        };
        let facts = Facts {
            crs: Some(self.crs),
            lambert_93: self.lambert_93,
            river: self.river,
            source_feature_id: Some(self.id.clone()),
            station: MonitoringPoint { id: Some(self.id), position: Some(self.position), ..self.observer },
            station_notes: self.notes,
            ..Facts::default()
        };
        (site, facts)
    }
}
