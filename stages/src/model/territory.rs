//! The region in which outlets may lie.

use geo::{BooleanOps, BoundingRect, Buffer, Coord, Geometry, LineString, MultiPolygon, Polygon, Rect};
use serde::Serialize;

use crate::contract::part::{Json, Part, Shapes};
use crate::contract::{Context, Edge, LayerFile};
use crate::spatial::crs::{Crs, Reprojection, looks_like_degrees};
use crate::spatial::frame::Frame;
use crate::spatial::france::{self, Department};
use crate::spatial::geometry::{describe, from_corners, polygons};
use crate::{Error, Result};

/// How far the simplified outlines of departments may fall short of the shore.
const SHORE_MARGIN_M: f64 = 1000.0;

/// A territory as the campaign defines it. `plan` builds its shape from this, without opening an artifact.
#[derive(Clone, Serialize)]
#[serde(untagged)]
pub enum TerritoryDefinition {
    Box { bbox: [f64; 4], crs: Option<String> },
    File { polygon_file: LayerFile, default_crs: Option<String> },
    Regions { regions: Vec<String> },
    Departments { departments: Vec<String> },
}

impl TerritoryDefinition {
    /// Whether the territory may be in the CRS of a local DEM.
    pub fn may_follow_dem(&self) -> bool {
        matches!(self, Self::Box { crs: None, .. } | Self::File { default_crs: None, .. })
    }

    pub(crate) fn build(&self) -> Result<Region> {
        let parse = |name: &Option<String>| name.as_deref().map(Crs::parse).transpose();
        match self {
            Self::Box { bbox, crs } => {
                Ok(Region { shape: from_corners(*bbox).to_polygon().into(), crs: parse(crs)? })
            }
            Self::File { polygon_file, default_crs } => {
                let layer = polygon_file.read()?;
                let shape = layer.dissolve()?;
                let crs = if layer.crs.is_some() { layer.crs } else { parse(default_crs)? };
                Ok(Region { shape, crs })
            }
            Self::Regions { regions } => Region::of_departments(&france::departments_of(regions)),
            Self::Departments { departments } => Region::of_departments(departments),
        }
    }
}

/// The polygons of a territory: the artifact of `territory`.
pub struct Region {
    shape: Geometry,
    /// `None` stands for the CRS of a local DEM. It is not looked up here, so that the territory does not
    /// depend on the DEM.
    crs: Option<Crs>,
}

impl Region {
    const SHAPE: Part<Self, Shapes> = Part::new("shape");
    const CRS: Part<Self, Json<Option<Crs>>> = Part::new("crs");

    /// The departments, grown towards the sea but not into their neighbours. A coastal outlet is then kept,
    /// and an inland one belongs to one department only.
    fn of_departments(codes: &[String]) -> Result<Self> {
        let (chosen, others): (Vec<_>, Vec<_>) =
            france::departments().partition(|department| codes.iter().any(|code| code == department.code));
        let land = unite(chosen.iter());
        let grown = land.buffer(SHORE_MARGIN_M);
        let bounds = grown.bounding_rect().ok_or_else(|| Error::internal("no department"))?;
        let neighbours = unite(others.iter().filter(|other| other.meets(bounds)));
        // Simplification left slivers between departments. Growing the neighbours a little removes them.
        let fringe = grown.difference(&neighbours.buffer(SHORE_MARGIN_M / 4.0));
        Ok(Self { shape: land.union(&fringe).into(), crs: Some(Crs::lambert_93()?) })
    }

    pub(crate) fn save(self, cx: &Context<'_>) -> Result<()> {
        cx.save(Self::SHAPE, (&[Some(self.shape)], self.crs.as_ref()))?;
        cx.save(Self::CRS, &self.crs)
    }

    pub(crate) fn load(cx: &Context<'_>, edge: Edge<Self>) -> Result<Self> {
        let shape =
            cx.load(edge, Self::SHAPE)?.pop().flatten().ok_or_else(|| Error::internal("no territory"))?;
        Ok(Self { shape, crs: cx.load(edge, Self::CRS)? })
    }

    /// Takes the DEM's CRS if the territory has none of its own.
    pub fn or_in(self, dem_crs: Option<Crs>) -> Self {
        Self { crs: self.crs.or(dem_crs), ..self }
    }

    /// The shape in `target`. A territory without a CRS is taken to be in `target` already.
    pub fn shape_in(&self, target: &Crs) -> Result<Geometry> {
        let own = self.crs.as_ref().unwrap_or(target);
        let bounds = self.shape.bounding_rect().ok_or_else(|| Error::internal("empty territory"))?;
        let misfit = || {
            Error::input(
                format!("the territory {} does not fit its CRS, {}", describe(bounds), own.label()),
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
        let longest_side = bounds.width().max(bounds.height()) / 64.0;
        Reprojection::new(own, target)?.geometry(densify(&self.shape, longest_side)).ok_or_else(misfit)
    }

    /// The bounding box in `target`, grown by a margin.
    pub fn bounds_in(&self, target: &Crs, margin_km: f64) -> Result<Rect> {
        let bounds =
            self.shape_in(target)?.bounding_rect().ok_or_else(|| Error::internal("empty territory"))?;
        Ok(target.grow(bounds, margin_km * 1000.0))
    }

    /// The error for a DEM that does not reach the territory.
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

fn unite<'a>(departments: impl Iterator<Item = &'a Department>) -> MultiPolygon {
    departments.fold(MultiPolygon::empty(), |all, department| all.union(&department.outline()))
}

/// Adds vertices along long sides, because a straight side is curved in another projection.
fn densify(shape: &Geometry, longest: f64) -> Geometry {
    let side = |side: geo::Line| {
        let steps = (side.dx().hypot(side.dy()) / longest).ceil().max(1.0);
        (0..steps as usize).map(move |step| -> Coord { side.start + side.delta() * (step as f64 / steps) })
    };
    let ring = |ring: &LineString| -> LineString { ring.lines().flat_map(side).collect() };
    let polygon = |polygon: &Polygon| {
        Polygon::new(ring(polygon.exterior()), polygon.interiors().iter().map(ring).collect())
    };
    polygons(shape).into_iter().map(polygon).collect::<MultiPolygon>().into()
}
