//! Geometries as RFC 7946 asks: in WGS 84, with outer rings anticlockwise, and cut at the antimeridian.

use geo::orient::Direction;
use geo::{
    BooleanOps, BoundingRect, Coord, Geometry, MapCoords, MultiLineString, MultiPolygon, Orient, Rect,
    Translate,
};
use sitesel_spatial::crs::Reprojection;
use sitesel_spatial::geometry::{self, SimpleShape};

/// Seven decimals of a degree are about a centimetre.
const STEPS_PER_DEGREE: f64 = 1e7;

/// `None` if the geometry has no place in WGS 84.
pub fn conform(shape: &Geometry, into_wgs_84: &Reprojection) -> Option<Geometry> {
    let moved = into_wgs_84.geometry(shape.clone())?;
    let Some(first) = geo::CoordsIter::coords_iter(&moved).next() else { return Some(moved) };
    // Longitudes are made continuous from the first point, so that a shape across 180° keeps its form.
    let anchor = (first.x + 180.0).rem_euclid(360.0) - 180.0;
    let round = |degrees: f64| (degrees * STEPS_PER_DEGREE).round() / STEPS_PER_DEGREE;
    let whole = moved.map_coords(|Coord { x, y }| Coord {
        x: round(x + 360.0 * ((anchor - x) / 360.0).round()),
        y: round(y),
    });
    let bounds = whole.bounding_rect()?;
    let crosses = bounds.min().x < -180.0 || bounds.max().x > 180.0;

    let polygons = geometry::multi_polygon(&whole);
    if !polygons.0.is_empty() {
        let polygons = if crosses { cut_polygons(&polygons) } else { polygons };
        return Some(polygons.orient(Direction::Default).into());
    }
    Some(if crosses { cut_lines(&whole) } else { whole })
}

/// The Earth and its copies to the west and the east, each with the shift that brings it back.
fn turns() -> [(geo::Polygon, f64); 3] {
    [-360.0, 0.0, 360.0]
        .map(|east| (Rect::new((east - 180.0, -90.0), (east + 180.0, 90.0)).to_polygon(), -east))
}

fn cut_polygons(polygons: &MultiPolygon) -> MultiPolygon {
    turns()
        .into_iter()
        .flat_map(|(earth, shift)| polygons.intersection(&earth).translate(shift, 0.0))
        .collect()
}

fn cut_lines(shape: &Geometry) -> Geometry {
    let mut lines = MultiLineString::new(Vec::new());
    geometry::visit(shape, &mut |member| {
        if let SimpleShape::Line(line) = member {
            lines.0.push(line.clone());
        }
    });
    if lines.0.is_empty() {
        return shape.map_coords(|Coord { x, y }| Coord { x: (x + 180.0).rem_euclid(360.0) - 180.0, y });
    }
    let parts =
        turns().into_iter().flat_map(|(earth, shift)| earth.clip(&lines, false).translate(shift, 0.0));
    parts.collect::<MultiLineString>().into()
}
