//! The campaign behind `delineate`, which runs in a folder of its own.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::json;
use sitesel_base::Error as StageError;
use sitesel_spatial::crs::WGS_84;
use tempfile::TempDir;

use super::basins::{self, Basin, Failed};
use super::format::{BasinFormat, free_name};
use crate::campaign::{Draft, KeyOverride};
use crate::commands::run::StageRun;
use crate::engine::Options;
use crate::error::Result;

/// What a request says besides its points.
pub struct Settings {
    /// The CRS of the points. Unset, WGS 84.
    pub crs: Option<String>,
    /// If both of these are unset, the DEM is Copernicus.
    pub dem: Option<PathBuf>,
    pub flow_directions: Option<PathBuf>,
    pub output: Option<PathBuf>,
}

impl Settings {
    pub(super) fn crs(&self) -> &str {
        self.crs.as_deref().unwrap_or(WGS_84)
    }

    pub(super) fn downloads(&self) -> bool {
        self.dem.is_none() && self.flow_directions.is_none()
    }
}

/// About sixteen tiles of one degree, which take 2.5 GB of memory at 30 m.
const MAX_GROWTH_KM2: u32 = 200_000;
const MARGIN_KM: u32 = 25;

/// The ground that is downloaded at first, if no grid is given.
#[derive(Clone, Copy)]
pub enum Extent {
    Tiles([f64; 4]),
    AroundPoints,
}

pub struct Job<'a> {
    settings: &'a Settings,
    overrides: &'a [KeyOverride],
    options: &'a Options,
    format: BasinFormat,
    pub output: PathBuf,
    pub folder: TempDir,
}

pub struct Outcome {
    pub basins: Vec<Basin>,
    pub failed: Vec<Failed>,
    pub notices: Vec<String>,
    pub stages: Vec<StageRun>,
    /// The file of basins, in the job's folder.
    pub written: PathBuf,
}

impl<'a> Job<'a> {
    /// `stem` names the output, unless the settings do.
    pub fn new(
        settings: &'a Settings,
        stem: &str,
        overrides: &'a [KeyOverride],
        options: &'a Options,
    ) -> Result<Self> {
        let output = settings.output.clone().unwrap_or_else(|| free_name(stem));
        let folder = tempfile::tempdir().map_err(StageError::writing(&std::env::temp_dir()))?;
        Ok(Self { settings, overrides, options, format: BasinFormat::of(&output)?, output, folder })
    }

    pub fn run(&self, points: &Path, extent: Extent) -> Result<Outcome> {
        let draft = Draft::of_text("the point's campaign", &self.campaign(points, extent))?;
        let campaign = draft.validate(self.overrides)?;
        self.format.check_written(&campaign.config.site_selection.output)?;
        let run = campaign.run(self.options)?;
        let folder = campaign.output_root();
        Ok(Outcome {
            basins: basins::read(folder)?,
            failed: basins::read_failed(folder)?,
            notices: run.notices,
            stages: run.stages,
            written: folder.join(self.format.file),
        })
    }

    /// Copies a file of basins out of the job's folder.
    pub fn deliver(&self, written: &Path) -> Result<()> {
        fs::copy(written, &self.output).map_err(StageError::writing(&self.output))?;
        Ok(())
    }

    fn campaign(&self, points: &Path, extent: Extent) -> String {
        // A JSON string is a TOML string too.
        let quoted = |path: &Path| json!(path.to_string_lossy());
        let mut lines = vec![
            "[site_selection]".to_owned(),
            "selection_id = 'basin'".to_owned(),
            format!("output_root = {}", quoted(&self.folder.path().join("out"))),
            "input.mode = 'delineated_catchments'".to_owned(),
            "input.delineate_from_outlets = true".to_owned(),
            format!("input.catchments_csv = {}", quoted(points)),
            format!("input.default_crs = {}", json!(self.settings.crs())),
            "territory.clip_to_territory = false".to_owned(),
            "criteria.snapping.mode = 'warning'".to_owned(),
            "spatial_selection.allow_nested_basins = true".to_owned(),
            format!("output = {{ geojson_crs = '{WGS_84}', {} = true }}", self.format.switch),
        ];
        if let Some(path) = &self.settings.dem {
            lines.push(format!("dem.path = {}", quoted(path)));
        }
        if let Some(path) = &self.settings.flow_directions {
            lines.push("hydrology.method = 'flow_directions'".to_owned());
            lines.push(format!("hydrology.flow_direction_path = {}", quoted(path)));
        }
        if self.settings.downloads() {
            lines.push("dem.source = 'copernicus'".to_owned());
            lines.push("dem.grow_until_whole = true".to_owned());
            lines.push(format!("dem.max_growth_km2 = {MAX_GROWTH_KM2}"));
            lines.push(format!("territory.crs = '{WGS_84}'"));
            match extent {
                Extent::Tiles(bbox) => lines.push(format!("territory.bbox = {bbox:?}")),
                Extent::AroundPoints => lines.extend([
                    "territory.bbox = [-180, -90, 180, 90]".to_owned(),
                    "dem.request_extent = 'outlets'".to_owned(),
                    format!("dem.margin_km = {MARGIN_KM}"),
                ]),
            }
        }
        lines.join("\n")
    }
}
