//! The basin of one point, or of each point of a table. It is a campaign, so it shares the graph and the cache of any
//! other.

mod basins;
mod format;
mod job;
mod tiles;

use std::fs;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::json;
use sitesel_base::Error as StageError;
use sitesel_spatial::crs::{Crs, Reprojection, looks_like_degrees};
use sitesel_system::paths::real_path;

use super::run::StageRun;
use crate::campaign::KeyOverride;
use crate::engine::Options;
use crate::error::{Error, Result};
pub use basins::Basin;
use basins::Failed;
pub use job::Settings;
use job::{Extent, Job};

pub struct Point {
    /// East, then north.
    pub position: [f64; 2],
    pub area_km2: Option<f64>,
}

#[derive(Serialize)]
pub struct Delineated {
    #[serde(flatten)]
    pub basin: Basin,
    pub path: PathBuf,
    pub notices: Vec<String>,
    stages: Vec<StageRun>,
}

#[derive(Serialize)]
pub struct DelineatedTable {
    pub basins: Vec<Basin>,
    pub failed: Vec<Failed>,
    pub path: PathBuf,
    pub notices: Vec<String>,
    stages: Vec<StageRun>,
}

pub fn of_point(
    point: &Point,
    settings: &Settings,
    overrides: &[KeyOverride],
    options: &Options,
) -> Result<Delineated> {
    let job = Job::new(settings, "basin", overrides, options)?;
    let [lon, lat] = point.in_degrees(settings.crs())?;
    let table = point.write_table(job.folder.path())?;

    let mut outcome = job.run(&table, Extent::Tiles(tiles::round(lon, lat)))?;
    let Some(basin) = outcome.basins.pop() else {
        let reason = outcome.failed.first().map_or("it was rejected", |failed| &failed.reason);
        let remedy =
            point.order_hint(settings.crs()).unwrap_or_else(|| "check the point and the DEM".to_owned());
        return Err(Error::input(format!("the point has no basin: {reason}"), remedy));
    };
    job.deliver(&outcome.written)?;
    Ok(Delineated { basin, path: job.output, notices: outcome.notices, stages: outcome.stages })
}

pub fn of_table(
    table: &Path,
    settings: &Settings,
    overrides: &[KeyOverride],
    options: &Options,
) -> Result<DelineatedTable> {
    let job = Job::new(settings, "basins", overrides, options)?;
    if real_path(table).is_ok_and(|table| real_path(&job.output).is_ok_and(|output| output == table)) {
        return Err(Error::input("--output would replace the table of points", "choose another name"));
    }
    let outcome = job.run(table, Extent::AroundPoints)?;
    if let (None, Some(failed)) = (outcome.basins.first(), outcome.failed.first()) {
        let problem =
            format!("no point of {} has a basin: for {}, {}", table.display(), failed.site_id, failed.reason);
        return Err(Error::input(problem, "check the points and the DEM"));
    }
    job.deliver(&outcome.written)?;
    Ok(DelineatedTable {
        basins: outcome.basins,
        failed: outcome.failed,
        path: job.output,
        notices: outcome.notices,
        stages: outcome.stages,
    })
}

impl Point {
    fn in_degrees(&self, crs: &str) -> Result<[f64; 2]> {
        let point = Reprojection::new(&Crs::parse(crs)?, &Crs::wgs84()?)?.point(self.position.into());
        point.filter(|&point| looks_like_degrees(point)).map(Into::into).ok_or_else(|| {
            let usual = "give the longitude and then the latitude, or name their CRS with --crs";
            Error::input(
                format!("{} {} is not a position in {crs}", self.position[0], self.position[1]),
                self.order_hint(crs).unwrap_or_else(|| usual.to_owned()),
            )
        })
    }

    /// Set if the point would also be a longitude and a latitude the other way round.
    fn order_hint(&self, crs: &str) -> Option<String> {
        let [first, second] = self.position;
        let could_be_swapped =
            Crs::parse(crs).ok()?.is_geographic && looks_like_degrees((second, first).into());
        could_be_swapped
            .then(|| format!("the longitude comes first; if the two are swapped, write {second} {first}"))
    }

    fn write_table(&self, folder: &Path) -> Result<PathBuf> {
        let [x, y] = self.position;
        let site = json!({"site_id": "basin", "x": x, "y": y, "area_km2": self.area_km2});
        let table = json!({
            "type": "FeatureCollection",
            "features": [{"type": "Feature", "properties": site, "geometry": null}],
        });
        let path = folder.join("point.geojson");
        fs::write(&path, table.to_string()).map_err(StageError::writing(&path))?;
        Ok(path)
    }
}
