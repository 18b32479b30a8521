//! The region in which outlets may lie.

use geo::{BooleanOps, BoundingRect, Buffer, Coord, Geometry, LineString, MultiPolygon, Polygon, Rect};
use serde::Serialize;

use crate::artifact::{Json, Part, Shapes};
use crate::config::{Config, DemOrigin, TerritoryMode};
use crate::crs::{Crs, LAMBERT_93, Reprojection, WGS_84, looks_like_degrees};
use crate::frame::Frame;
use crate::geometry::{describe, from_corners};
use crate::read::layer::LayerFile;
use crate::{Context, Error, InputFiles, Result, Stage, france};

const SHAPE: Part<Shapes> = Part::new(Territory::NAME, "shape");
/// `None` for the CRS of a local DEM, which is not read here so that editing one reruns nothing of the other.
const CRS: Part<Json<Option<Crs>>> = Part::new(Territory::NAME, "crs");

/// How far the simplified outlines may fall short of the shore.
const SHORE_MARGIN_M: f64 = 1000.0;

#[derive(Clone, Serialize)]
pub struct Territory {
    territory: Definition,
}

#[derive(Clone, Serialize)]
#[serde(untagged)]
enum Definition {
    Box { bbox: [f64; 4], crs: Option<String> },
    File { polygon_file: LayerFile, default_crs: Option<String> },
    Regions { regions: Vec<String> },
    Departments { departments: Vec<String> },
}

impl Territory {
    pub fn new(config: &Config, files: &mut InputFiles<'_>) -> Result<Self> {
        let table = &config.site_selection.territory;
        let default_crs = match config.dem_origin() {
            Some(DemOrigin::Local(_)) => None,
            Some(DemOrigin::Copernicus) => Some(WGS_84.to_owned()),
            Some(DemOrigin::Ign(_)) | None => Some(LAMBERT_93.to_owned()),
        };
        let territory = match table.mode {
            TerritoryMode::Bbox => Definition::Box {
                bbox: table.bbox.unwrap_or_default(),
                crs: table.crs.clone().or(default_crs),
            },
            TerritoryMode::AdminRegions => Definition::Regions { regions: table.regions.clone() },
            TerritoryMode::AdminDepartments => {
                Definition::Departments { departments: table.departments.clone() }
            }
            TerritoryMode::PolygonFile => {
                let path =
                    files.track(&table.polygon_file.clone().unwrap_or_default(), "territory.polygon_file")?;
                Definition::File {
                    polygon_file: LayerFile { path, layer: table.layer.clone(), crs: table.crs.clone() },
                    default_crs,
                }
            }
        };
        Ok(Self { territory })
    }

    /// Whether it may be in the CRS of a local DEM.
    pub fn may_follow_dem(&self) -> bool {
        matches!(
            self.territory,
            Definition::Box { crs: None, .. } | Definition::File { default_crs: None, .. }
        )
    }

    pub(crate) fn build(&self) -> Result<Region> {
        let parse = |name: &Option<String>| name.as_deref().map(Crs::parse).transpose();
        match &self.territory {
            Definition::Box { bbox, crs } => {
                Ok(Region { shape: from_corners(*bbox).to_polygon().into(), crs: parse(crs)? })
            }
            Definition::File { polygon_file, default_crs } => {
                let layer = polygon_file.read()?;
                Ok(Region {
                    shape: layer.dissolve()?,
                    crs: layer.crs.map_or_else(|| parse(default_crs), |crs| Ok(Some(crs)))?,
                })
            }
            Definition::Regions { regions } => administrative(&france::departments_of(regions)),
            Definition::Departments { departments } => administrative(departments),
        }
    }
}

impl Stage for Territory {
    const NAME: &str = "territory";
    const VERSION: u32 = 2;

    fn run(&self, cx: &Context<'_>) -> Result<()> {
        let Region { shape, crs } = self.build()?;
        cx.save(SHAPE, (&[Some(shape)], crs.as_ref()))?;
        cx.save(CRS, &crs)
    }
}

/// The departments, grown outward but not into their neighbours, so that a coastal outlet is kept
/// and an inland one belongs to one department only.
fn administrative(codes: &[String]) -> Result<Region> {
    let (chosen, others): (Vec<_>, Vec<_>) =
        france::departments().partition(|department| codes.iter().any(|code| code == department.code));
    let unite = |outlines: Vec<MultiPolygon>| {
        outlines.iter().fold(MultiPolygon(Vec::new()), |all, outline| all.union(outline))
    };
    let land = unite(chosen.iter().map(france::Department::outline).collect());
    let grown = land.buffer(SHORE_MARGIN_M);
    let bounds = grown.bounding_rect().ok_or_else(|| Error::internal("no department"))?;
    let neighbours =
        unite(others.iter().filter(|other| other.meets(bounds)).map(france::Department::outline).collect());
    // Simplification left slivers between departments; those beside a neighbour are dropped too.
    let fringe = grown.difference(&neighbours.buffer(SHORE_MARGIN_M / 4.0));
    Ok(Region { shape: land.union(&fringe).into(), crs: Some(Crs::lambert_93()?) })
}

/// A territory's polygons.
pub(crate) struct Region {
    shape: Geometry,
    crs: Option<Crs>,
}

impl Region {
    pub fn load(cx: &Context<'_>) -> Result<Self> {
        let shape = cx.load(SHAPE)?.pop().flatten().ok_or_else(|| Error::internal("no territory"))?;
        Ok(Self { shape, crs: cx.load(CRS)? })
    }

    /// Gives it the DEM's CRS if it has none of its own.
    pub fn or_in(self, dem_crs: Option<Crs>) -> Self {
        Self { crs: self.crs.or(dem_crs), ..self }
    }

    /// Its shape in `target`, which is its own CRS if it has none.
    pub fn shape_in(&self, target: &Crs) -> Result<Geometry> {
        let own = self.crs.as_ref().unwrap_or(target);
        let bounds = self.shape.bounding_rect().ok_or_else(|| Error::internal("empty territory"))?;
        let misfit = || {
            let problem = format!("the territory {} does not fit its CRS, {}", describe(bounds), own.label());
            Error::input(
                problem,
                "set `territory.crs`: \"EPSG:4326\" for longitude and latitude, \"EPSG:2154\" for Lambert-93",
            )
        };
        let in_degrees = looks_like_degrees(bounds.min()) && looks_like_degrees(bounds.max());
        if own.is_geographic != in_degrees && (own.is_geographic || bounds.width() < 30.0) {
            return Err(misfit());
        }
        if own.name == target.name {
            return Ok(self.shape.clone());
        }
        Reprojection::new(own, target)?
            .geometry(densify(&self.shape, bounds.width().max(bounds.height()) / 64.0))
            .ok_or_else(misfit)
    }

    /// Its box in `target`, grown by a margin.
    pub fn bounds_in(&self, target: &Crs, margin_km: f64) -> Result<Rect> {
        let bounds =
            self.shape_in(target)?.bounding_rect().ok_or_else(|| Error::internal("empty territory"))?;
        Ok(target.grow(bounds, margin_km * 1000.0))
    }

    /// The error for a DEM that does not reach it.
    pub fn missed_by(&self, frame: &Frame) -> Error {
        match self.bounds_in(&frame.crs, 0.0) {
            Ok(bounds) => Error::input(
                format!(
                    "the DEM does not cover the territory: in {}, the DEM spans {} and the territory {}",
                    frame.crs.label(),
                    describe(frame.bounds()),
                    describe(bounds)
                ),
                "correct `territory.bbox` (west, south, east, north), set `territory.crs` if it is in \
                 another CRS, or choose another `dem.path`",
            ),
            Err(error) => error,
        }
    }
}

/// Adds vertices to long sides, which another projection bends.
fn densify(shape: &Geometry, longest: f64) -> Geometry {
    let ring = |ring: &LineString| -> LineString {
        let side = |side: geo::Line| {
            let steps = (side.dx().hypot(side.dy()) / longest).ceil().max(1.0);
            (0..steps as usize)
                .map(move |step| -> Coord { side.start + side.delta() * (step as f64 / steps) })
        };
        ring.lines().flat_map(side).collect()
    };
    let polygons = crate::geometry::polygons(shape).into_iter();
    polygons
        .map(|polygon| Polygon::new(ring(polygon.exterior()), polygon.interiors().iter().map(ring).collect()))
        .collect::<MultiPolygon>()
        .into()
}
