//! The territory as a campaign defines it: a box, a file, departments, or all of a grid.

use serde::Serialize;
use sitesel_base::Result;
use sitesel_files::input_file::InputFile;
use sitesel_grids::mosaic::Mosaic;
use sitesel_grids::raster_options::{Content, RasterOptions};
use sitesel_model::territory::Region;
use sitesel_spatial::crs::Crs;
use sitesel_spatial::france;
use sitesel_spatial::geometry::from_corners;
use sitesel_tables::layer_file::LayerFile;

use crate::direction_file::DirectionFile;

/// `plan` builds the shape of the territory from this, without opening an artifact.
#[derive(Clone, Serialize)]
#[serde(untagged)]
pub enum TerritoryDefinition {
    Box { bbox: [f64; 4], crs: Option<String> },
    File { polygon_file: LayerFile, default_crs: Option<String> },
    Regions { regions: Vec<String> },
    Departments { departments: Vec<String> },
    WholeDem { dem: InputFile, dem_crs: Option<String>, in_france: bool },
    WholeDirections(DirectionFile),
}

impl TerritoryDefinition {
    /// Whether the territory may be in the CRS of a local DEM.
    pub fn may_follow_dem(&self) -> bool {
        matches!(
            self,
            Self::Box { crs: None, .. } | Self::File { default_crs: None, .. } | Self::WholeDem { .. }
        )
    }

    /// Returns the region, and the notices of its file.
    pub fn build(&self) -> Result<(Region, Vec<String>)> {
        let parse = |name: &Option<String>| name.as_deref().map(Crs::parse).transpose();
        let region = match self {
            Self::Box { bbox: [west, south, east, north], crs } => {
                // Only a box across the antimeridian may have its west beyond its east.
                let east = if west > east { east + 360.0 } else { *east };
                Region::new(from_corners([*west, *south, east, *north]).to_polygon().into(), parse(crs)?)
            }
            Self::File { polygon_file, default_crs } => {
                let mut layer = polygon_file.read()?;
                let shape = layer.dissolve()?;
                if layer.crs.is_none() {
                    let assumed = default_crs.as_deref().unwrap_or("the DEM's CRS");
                    let text = format!(
                        "it declares no CRS, and is taken to be in {assumed}; `territory.crs` sets another"
                    );
                    layer.table.note("crs", None, text);
                }
                let crs = if layer.crs.is_some() { layer.crs } else { parse(default_crs)? };
                return Ok((Region::new(shape, crs), layer.table.finish()?));
            }
            Self::Regions { regions } => Region::of_departments(&france::departments_of(regions))?,
            Self::Departments { departments } => Region::of_departments(departments)?,
            Self::WholeDem { dem, dem_crs, in_france } => {
                let options = RasterOptions {
                    crs: parse(dem_crs)?,
                    crs_key: Some("dem.crs".to_owned()),
                    content: Content::Heights,
                    in_france: *in_france,
                    ..RasterOptions::default()
                };
                Region::covered_by(Mosaic::open(dem, &options)?.frame)
            }
            Self::WholeDirections(directions) => Region::covered_by(directions.open()?.frame),
        };
        Ok((region, Vec::new()))
    }
}
