//! The file of ready flow directions. `flow_directions` reads its cells, and `territory` may need its extent.

use serde::Serialize;
use sitesel_base::Location;
use sitesel_base::Result;
use sitesel_config::HydrologyKeys;
use sitesel_files::input_file::{InputFile, InputFiles};
use sitesel_grids::mosaic::Mosaic;
use sitesel_grids::raster_options::{Content, RasterOptions};
use sitesel_spatial::crs::Crs;

#[derive(Clone, Serialize)]
pub struct DirectionFile {
    #[serde(rename = "hydrology.flow_direction_path")]
    pub file: InputFile,
    #[serde(rename = "hydrology.flow_direction_variable")]
    pub variable: Option<String>,
    #[serde(rename = "hydrology.flow_direction_crs")]
    crs: Option<String>,
}

impl DirectionFile {
    pub fn new(keys: &HydrologyKeys, path: &Location, files: &mut InputFiles<'_>) -> Result<Self> {
        Ok(Self {
            file: files.track(path, "hydrology.flow_direction_path")?,
            variable: keys.flow_direction_variable.clone(),
            crs: keys.flow_direction_crs.clone(),
        })
    }

    pub fn open(&self) -> Result<Mosaic> {
        let options = RasterOptions {
            content: Content::Directions,
            variable: self.variable.clone(),
            crs: self.crs.as_deref().map(Crs::parse).transpose()?,
            crs_key: Some("hydrology.flow_direction_crs".to_owned()),
            ..RasterOptions::default()
        };
        Mosaic::open(&self.file, &options)
    }
}
