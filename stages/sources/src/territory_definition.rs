//! The territory as a campaign defines it: a box, a file, departments, all of a grid, or none.

use geo::{BoundingRect, Geometry};
use serde::Serialize;
use sitesel_base::{Error, Result};
use sitesel_files::input_file::InputFile;
use sitesel_grids::mosaic::Mosaic;
use sitesel_grids::raster_options::{Content, RasterOptions};
use sitesel_model::territory::Region;
use sitesel_spatial::crs::{Crs, LAMBERT_93, PointMover, looks_like_degrees};
use sitesel_spatial::france;
use sitesel_spatial::geometry::from_corners;
use sitesel_tables::layer_file::LayerFile;

use crate::catchment_table::{CatchmentTable, TableSites};
use crate::direction_file::DirectionFile;

/// `plan` builds the shape of the territory from this, without opening an artifact.
#[derive(Clone, Serialize)]
#[serde(untagged)]
pub enum TerritoryDefinition {
    Box {
        bbox: [f64; 4],
        crs: Option<String>,
    },
    /// A box whose numbers could be degrees, with no CRS of its own.
    BoxOrDegrees {
        bbox: [f64; 4],
        default_crs: Option<String>,
    },
    /// The box round a table's sites, which limits nothing.
    AroundSites(Box<CatchmentTable>),
    File {
        polygon_file: LayerFile,
        default_crs: Option<String>,
    },
    Regions {
        regions: Vec<String>,
    },
    Departments {
        departments: Vec<String>,
    },
    WholeDem {
        dem: InputFile,
        dem_crs: Option<String>,
        in_france: bool,
    },
    WholeDirections(DirectionFile),
}

impl TerritoryDefinition {
    /// Whether the territory may be in the CRS of a local DEM.
    pub fn may_follow_dem(&self) -> bool {
        matches!(
            self,
            Self::Box { crs: None, .. }
                | Self::BoxOrDegrees { default_crs: None, .. }
                | Self::File { default_crs: None, .. }
                | Self::WholeDem { .. }
        )
    }

    /// Returns the region, and the notices of its file.
    pub fn build(&self) -> Result<(Region, Vec<String>)> {
        let parse = |name: &Option<String>| name.as_deref().map(Crs::parse).transpose();
        let region = match self {
            Self::Box { bbox, crs } => Region::new(polygon_of(*bbox), parse(crs)?),
            Self::BoxOrDegrees { bbox, default_crs } => {
                Region::of_box_or_degrees(polygon_of(*bbox), parse(default_crs)?)
            }
            Self::AroundSites(table) => around_sites(table)?,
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

fn polygon_of([west, south, east, north]: [f64; 4]) -> Geometry {
    // Only a box across the antimeridian may have its west beyond its east.
    let east = if west > east { east + 360.0 } else { east };
    from_corners([west, south, east, north]).to_polygon().into()
}

/// The box is in the CRS of the first site.
fn around_sites(table: &CatchmentTable) -> Result<Region> {
    const MARGIN_M: f64 = 1000.0;
    let TableSites { sites, facts, polygons, .. } = table.read()?;
    let crs_names: Vec<&str> = facts.iter().map(|facts| facts.crs.as_deref().unwrap_or(LAMBERT_93)).collect();
    if facts.iter().all(|facts| facts.crs.is_none())
        && sites.iter().all(|site| looks_like_degrees(site.outlet.coord()))
    {
        return Err(Error::input(
            "the table of sites gives no CRS, and its coordinates look like degrees",
            "set `input.default_crs = \"EPSG:4326\"`",
        ));
    }
    let crs = Crs::parse(crs_names[0])?;
    let mut mover = PointMover::new(&crs);
    let mut points = Vec::new();
    for ((site, from), polygon) in sites.iter().zip(crs_names).zip(&polygons) {
        let corners = polygon
            .iter()
            .filter_map(BoundingRect::bounding_rect)
            .flat_map(|bounds| [bounds.min(), bounds.max()]);
        for point in corners.chain([site.outlet.coord()]) {
            points.extend(mover.point(from, point)?);
        }
    }
    let bounds = crs.bounds_unbroken(points).ok_or_else(|| Error::internal("no site has a position"))?;
    Ok(Region::new(crs.grow(bounds, MARGIN_M).to_polygon().into(), Some(crs)))
}
