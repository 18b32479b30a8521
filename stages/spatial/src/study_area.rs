//! Brings shapes from anywhere on Earth into the CRS of a campaign.
//!
//! A projection is defined only near its own region, and longitudes repeat every 360°. So a shape is first cut
//! to the surroundings of the study area, in its own CRS, and only then projected.

use geo::{
    BooleanOps, BoundingRect, Contains, Coord, Geometry, Intersects, MultiLineString, MultiPoint, Rect,
    Translate,
};
use sitesel_base::Result;

use crate::crs::{Crs, Reprojection};
use crate::geometry::{self, SimpleShape};

/// What lies farther than this from the study area is left out.
const REACH_M: f64 = 500_000.0;
/// A straight side is curved in another CRS, so longer sides are split before they are projected.
const MAX_SIDE_M: f64 = 5000.0;

/// The box in which a campaign's basins lie.
#[derive(Clone)]
pub struct StudyArea {
    pub crs: Crs,
    pub bounds: Rect,
}

/// Moves shapes from one CRS into a study area.
pub struct Import<'a> {
    area: &'a StudyArea,
    reprojection: Reprojection,
    /// The study area and its surroundings, in the source CRS. `None` if it is not defined there.
    boxes: Option<(Rect, Rect)>,
    /// What is added to a longitude of the source to try each of its values.
    shifts: Vec<f64>,
    /// In units of the source. `None` if the two CRSs are the same.
    longest_side: Option<f64>,
    /// Whether shapes can stay as they are, however far they reach.
    keeps_all: bool,
}

impl StudyArea {
    pub fn import_from(&self, source: &Crs) -> Result<Import<'_>> {
        let boxes = self.bounds_in(source)?.map(|inner| (inner, inputs(inner, source)));
        let is_same = source.name == self.crs.name;
        let unit_m = source.metric.scale_m(boxes.map_or(Coord::zero(), |(inner, _)| inner.center())).1;
        Ok(Import {
            area: self,
            reprojection: Reprojection::new(source, &self.crs)?,
            boxes,
            shifts: source.full_turn().map_or(vec![0.0], |turn| vec![0.0, -turn, turn]),
            longest_side: (!is_same).then_some(MAX_SIDE_M / unit_m),
            keeps_all: is_same && !source.is_geographic,
        })
    }

    /// The box in another CRS, with longitudes that do not jump at the antimeridian.
    fn bounds_in(&self, other: &Crs) -> Result<Option<Rect>> {
        let reprojection = Reprojection::new(&self.crs, other)?;
        let points: Vec<Coord> =
            geometry::lattice(self.bounds, 9).filter_map(|point| reprojection.point(point)).collect();
        let Some(middle) = points.get(points.len() / 2) else { return Ok(None) };
        Ok(geometry::bounds_of(points.iter().map(|&point| other.wrap_near(point, middle.x))))
    }
}

fn inputs(inner: Rect, crs: &Crs) -> Rect {
    let grown = crs.grow(inner, REACH_M);
    let Some(turn) = crs.full_turn() else { return grown };
    let middle = grown.center().x;
    let half_width = grown.width().min(turn) / 2.0;
    Rect::new((middle - half_width, grown.min().y), (middle + half_width, grown.max().y))
}

impl Import<'_> {
    /// Whether the box of a shape of the source meets the surroundings of the study area.
    pub fn is_near(&self, shape: &Geometry) -> bool {
        self.boxes.is_none_or(|(_, outer)| self.meets(shape, outer))
    }

    /// Whether it meets the study area itself.
    pub fn is_inside(&self, shape: &Geometry) -> bool {
        self.boxes.is_some_and(|(inner, _)| self.meets(shape, inner))
    }

    fn meets(&self, shape: &Geometry, window: Rect) -> bool {
        let bounds = shape.bounding_rect();
        self.shifts
            .iter()
            .any(|&shift| bounds.is_some_and(|bounds| bounds.translate(shift, 0.0).intersects(&window)))
    }

    /// The part of a shape that is near the study area, in its CRS. `None` if there is no such part.
    pub fn shape(&self, shape: Geometry) -> Option<Geometry> {
        let near = match self.boxes {
            Some((_, outer)) if !self.keeps_all => self.cut(shape, outer)?,
            _ => shape,
        };
        let Some(longest_side) = self.longest_side else { return Some(near) };
        let moved = self.reprojection.geometry(geometry::densify(near, longest_side))?;
        Some(self.area.crs.wrap_shape_near(moved, self.area.bounds.center().x))
    }

    fn cut(&self, shape: Geometry, window: Rect) -> Option<Geometry> {
        let bounds = shape.bounding_rect()?;
        let is_within = |bounds: Rect| window.contains(&bounds.min()) && window.contains(&bounds.max());
        if let Some(&shift) = self.shifts.iter().find(|&&shift| is_within(bounds.translate(shift, 0.0))) {
            return Some(if shift == 0.0 { shape } else { shape.translate(shift, 0.0) });
        }

        let outline = window.to_polygon();
        let mut points = Vec::new();
        let mut lines = Vec::new();
        let mut polygons = Vec::new();
        for &shift in self.shifts.iter().filter(|&&shift| bounds.translate(shift, 0.0).intersects(&window)) {
            geometry::visit(&shape.translate(shift, 0.0), &mut |member| match member {
                SimpleShape::Point(point) => points.extend(window.intersects(&point).then_some(point)),
                SimpleShape::Line(line) => {
                    lines.extend(outline.clip(&MultiLineString(vec![line.clone()]), false))
                }
                SimpleShape::Polygon(polygon) => polygons.push(polygon.intersection(&outline).into()),
            });
        }
        let mut parts: Vec<Geometry> = Vec::from_iter(geometry::dissolve(&polygons));
        parts.extend((!lines.is_empty()).then(|| MultiLineString(lines).into()));
        parts.extend((!points.is_empty()).then(|| MultiPoint::from(points).into()));
        if parts.len() > 1 { Some(Geometry::GeometryCollection(parts.into())) } else { parts.pop() }
    }
}

/// For boxes that lie on both sides of the antimeridian: the longitude below which a box must be moved east by
/// `turn`, so that together they are as narrow as possible. `None` if they are already.
pub fn seam(boxes: impl Iterator<Item = Rect>, turn: f64) -> Option<f64> {
    let mut boxes: Vec<Rect> = boxes.collect();
    boxes.sort_by(|a, b| a.min().x.total_cmp(&b.min().x));
    let first = boxes.first()?;
    let mut east = first.max().x;
    let mut widest_gap = None;
    for next in &boxes[1..] {
        let gap = next.min().x - east;
        if widest_gap.is_none_or(|(widest, _)| gap > widest) {
            widest_gap = Some((gap, next.min().x));
        }
        east = east.max(next.max().x);
    }
    let gap_behind = first.min().x + turn - east;
    widest_gap.filter(|&(gap, _)| gap > gap_behind.max(0.0) + 1e-9).map(|(_, seam)| seam)
}
