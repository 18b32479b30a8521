//! The region in which outlets may lie.

use geo::{BooleanOps, BoundingRect, Buffer, Geometry, MultiPolygon, Polygon, Rect, Translate};
use sitesel_base::{Error, Result};
use sitesel_spatial::crs::{Crs, LAMBERT_93, Reprojection, looks_like_degrees};
use sitesel_spatial::frame::Frame;
use sitesel_spatial::france::{self, Department};
use sitesel_spatial::geometry::{common, densify, describe, enclosing, polygons};
use sitesel_spatial::study_area::{StudyArea, seam};

use crate::contract::part::{Json, Part, Shapes};
use crate::contract::{Context, Edge};

/// How far the simplified outlines of departments may fall short of the shore.
const SHORE_MARGIN_M: f64 = 1000.0;
/// A narrower territory near the origin is in degrees, and not in metres.
const MIN_PROJECTED_WIDTH: f64 = 30.0;

/// The polygons of a territory: the artifact of `territory`.
pub struct Region {
    shape: Geometry,
    /// `None` stands for the CRS of a local DEM. It is not looked up here, so that the territory does not
    /// depend on the DEM.
    crs: Option<Crs>,
    /// Set for a box that states no CRS, and whose numbers could be degrees. They are, unless the CRS that it would
    /// otherwise have can make sense of them.
    may_be_degrees: bool,
}

impl Region {
    const SHAPE: Part<Self, Shapes> = Part::new("shape");
    const CRS: Part<Self, Json<Option<Crs>>> = Part::new("crs");
    const MAY_BE_DEGREES: Part<Self, Json<bool>> = Part::new("may_be_degrees");

    pub fn new(shape: Geometry, crs: Option<Crs>) -> Self {
        Self { shape, crs, may_be_degrees: false }
    }

    pub fn of_box_or_degrees(shape: Geometry, default_crs: Option<Crs>) -> Self {
        Self { shape, crs: default_crs, may_be_degrees: true }
    }

    pub fn covered_by(grid: Frame) -> Self {
        Self::new(grid.bounds().to_polygon().into(), Some(grid.crs))
    }

    /// The departments, grown towards the sea but not into their neighbours. A coastal outlet is then kept,
    /// and an inland one belongs to one department only.
    pub fn of_departments(codes: &[String]) -> Result<Self> {
        let (chosen, others): (Vec<_>, Vec<_>) =
            france::departments().partition(|department| codes.iter().any(|code| code == department.code));
        let land = unite(chosen.iter());
        let grown = land.buffer(SHORE_MARGIN_M);
        let bounds = grown.bounding_rect().ok_or_else(|| Error::internal("no department"))?;
        let neighbours = unite(others.iter().filter(|other| other.meets(bounds)));
        // Simplification left slivers between departments. Growing the neighbours a little removes them.
        let fringe = grown.difference(&neighbours.buffer(SHORE_MARGIN_M / 4.0));
        Ok(Self::new(land.union(&fringe).into(), Some(Crs::lambert_93()?)))
    }

    pub fn save(self, cx: &Context<'_>) -> Result<()> {
        cx.save(Self::SHAPE, (&[Some(self.shape)], self.crs.as_ref()))?;
        if self.may_be_degrees {
            cx.save(Self::MAY_BE_DEGREES, &true)?;
        }
        cx.save(Self::CRS, &self.crs)
    }

    pub fn load(cx: &Context<'_>, edge: Edge<Self>) -> Result<Self> {
        let shape =
            cx.load(edge, Self::SHAPE)?.pop().flatten().ok_or_else(|| Error::internal("no territory"))?;
        let may_be_degrees = cx.try_load(edge, Self::MAY_BE_DEGREES)?.unwrap_or(false);
        Ok(Self { shape, crs: cx.load(edge, Self::CRS)?, may_be_degrees })
    }

    /// Whether its place on the Earth is known without a DEM.
    pub fn states_its_crs(&self) -> bool {
        self.crs.is_some() && !self.may_be_degrees
    }

    /// Takes the DEM's CRS if the territory has none of its own.
    pub fn or_in(self, dem_crs: Option<Crs>) -> Self {
        Self { crs: self.crs.or(dem_crs), ..self }
    }

    /// Whether its numbers are read as WGS 84, in place of the CRS that it would have in a campaign in `target`.
    fn falls_back_to_degrees(&self, target: &Crs) -> bool {
        let crs = self.crs.as_ref().unwrap_or(target);
        // A grid of a few hundred metres may well have its origin at 0, but no known CRS has land there.
        let is_too_small = self.bounds().is_ok_and(|bounds| bounds.width() < MIN_PROJECTED_WIDTH);
        self.may_be_degrees && !crs.is_geographic && (is_too_small || crs.name == LAMBERT_93)
    }

    /// Says so if the box is taken as degrees in a campaign in `target`.
    pub fn notice_of_degrees(&self, target: &Crs) -> Option<String> {
        self.falls_back_to_degrees(target).then(|| {
            "`territory.bbox` is taken as longitudes and latitudes; `territory.crs` sets its CRS".to_owned()
        })
    }

    /// The shape, ready to be projected, with its CRS. A territory without one is taken to be in `target`.
    fn checked(&self, target: &Crs) -> Result<(Geometry, Crs)> {
        let source_crs = if self.falls_back_to_degrees(target) {
            Crs::wgs84()?
        } else {
            self.crs.as_ref().unwrap_or(target).clone()
        };
        let bounds = self.bounds()?;
        let in_degrees = looks_like_degrees(bounds.min()) && looks_like_degrees(bounds.max());
        if source_crs.is_geographic != in_degrees
            && (source_crs.is_geographic || bounds.width() < MIN_PROJECTED_WIDTH)
        {
            return Err(Error::input(
                format!("the territory {} does not fit its CRS, {}", describe(bounds), source_crs.label()),
                "set `territory.crs`: \"EPSG:4326\" for longitude and latitude, \"EPSG:2154\" for Lambert-93",
            ));
        }
        if source_crs.name == target.name {
            return Ok((self.shape.clone(), source_crs));
        }
        let outline = densify(self.shape.clone(), bounds.width().max(bounds.height()) / 64.0);
        Ok((outline, source_crs))
    }

    fn bounds(&self) -> Result<Rect> {
        self.shape.bounding_rect().ok_or_else(|| Error::internal("empty territory"))
    }

    /// The whole shape in `target`.
    pub fn shape_in(&self, target: &Crs) -> Result<Geometry> {
        let (shape, source_crs) = self.checked(target)?;
        let bounds = self.bounds()?;
        Reprojection::new(&source_crs, target)?.geometry(shape).ok_or_else(|| {
            Error::input(
                format!("the territory {} reaches where {} is not defined", describe(bounds), target.label()),
                "check `territory.crs`, or keep only the part of the territory that you study",
            )
        })
    }

    /// The parts of the shape that are near a study area, in its CRS. `None` if there are none.
    pub fn shape_near(&self, area: &StudyArea) -> Result<Option<Geometry>> {
        let (shape, source_crs) = self.checked(&area.crs)?;
        Ok(area.import_from(&source_crs)?.shape(shape))
    }

    /// The parts that are near a DEM, in its CRS. If there are none, the whole shape.
    pub fn shape_on(&self, dem: &Frame) -> Result<Geometry> {
        match self.shape_near(&dem.study_area())? {
            Some(shape) => Ok(shape),
            None => self.shape_in(&dem.crs).map_err(|_| self.missed_by(dem)),
        }
    }

    pub fn bounds_near(&self, dem: &Frame) -> Result<Rect> {
        self.shape_on(dem)?.bounding_rect().ok_or_else(|| Error::internal("empty territory"))
    }

    /// The part of a raster that lies within a margin of the territory's box.
    pub fn window_on(&self, raster: &Frame, margin_km: f64) -> Result<Rect> {
        let wanted = raster.crs.grow(self.bounds_near(raster)?, 1000.0 * margin_km);
        common(wanted, raster.bounds()).ok_or_else(|| self.missed_by(raster))
    }

    /// The bounding box in `target`, grown by a margin. Across the antimeridian, its east is above 180°.
    pub fn bounds_in(&self, target: &Crs, margin_km: f64) -> Result<Rect> {
        let shape = self.shape_in(target)?;
        let was_projected = self.crs.as_ref().is_some_and(|source_crs| !source_crs.is_geographic)
            && !self.falls_back_to_degrees(target);
        let bounds_of = |part: &Polygon| {
            if was_projected {
                target.bounds_unbroken(part.exterior().coords().copied())
            } else {
                part.bounding_rect()
            }
        };
        let mut boxes: Vec<Rect> = polygons(&shape).into_iter().filter_map(bounds_of).collect();
        if let Some(turn) = target.full_turn()
            && let Some(seam) = seam(boxes.iter().copied(), turn)
        {
            for part in boxes.iter_mut().filter(|part| part.min().x < seam) {
                part.translate_mut(turn, 0.0);
            }
        }
        let bounds = enclosing(boxes).ok_or_else(|| Error::internal("empty territory"))?;
        Ok(target.grow(bounds, margin_km * 1000.0))
    }

    /// The error for a DEM that does not reach the territory.
    pub fn missed_by(&self, frame: &Frame) -> Error {
        let territory = match (self.bounds_in(&frame.crs, 0.0), self.bounds()) {
            (Ok(bounds), _) => describe(bounds),
            (Err(_), Ok(source_bounds)) => {
                format!("is far away, at {} in its own CRS", describe(source_bounds))
            }
            (Err(error), _) => return error,
        };
        Error::input(
            format!(
                "the DEM does not cover the territory: in {}, the DEM spans {} and the territory {territory}",
                frame.crs.label(),
                describe(frame.bounds())
            ),
            "correct `territory.bbox` (west, south, east, north), set `territory.crs` if it is in another CRS, \
             or choose another `dem.path`",
        )
    }
}

fn unite<'a>(departments: impl Iterator<Item = &'a Department>) -> MultiPolygon {
    departments.fold(MultiPolygon::empty(), |all, department| all.union(&department.outline()))
}
