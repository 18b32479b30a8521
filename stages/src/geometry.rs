//! Small helpers over `geo`.

use geo::{
    BoundingRect, Closest, ClosestPoint, Coord, Geometry, LineString, MapCoords, MultiPolygon, Point,
    Polygon, Rect,
};

use crate::metric::Metric;

/// The simple members of a geometry, however it nests.
pub fn visit<'a>(geometry: &'a Geometry, each: &mut impl FnMut(Member<'a>)) {
    match geometry {
        Geometry::Point(point) => each(Member::Point(point.0)),
        Geometry::MultiPoint(points) => points.iter().for_each(|point| each(Member::Point(point.0))),
        Geometry::LineString(line) => each(Member::Line(line)),
        Geometry::MultiLineString(lines) => lines.iter().for_each(|line| each(Member::Line(line))),
        Geometry::Polygon(polygon) => each(Member::Polygon(polygon)),
        Geometry::MultiPolygon(polygons) => {
            polygons.iter().for_each(|polygon| each(Member::Polygon(polygon)))
        }
        Geometry::GeometryCollection(members) => members.iter().for_each(|member| visit(member, each)),
        // No reader or stage makes these.
        Geometry::Line(_) | Geometry::Rect(_) | Geometry::Triangle(_) => {}
    }
}

pub enum Member<'a> {
    Point(Coord),
    Line(&'a LineString),
    Polygon(&'a Polygon),
}

pub fn polygons(geometry: &Geometry) -> Vec<&Polygon> {
    let mut found = Vec::new();
    visit(geometry, &mut |member| {
        if let Member::Polygon(polygon) = member {
            found.push(polygon);
        }
    });
    found
}

pub fn multi_polygon(geometry: &Geometry) -> MultiPolygon {
    polygons(geometry).into_iter().cloned().collect()
}

pub fn rings(polygon: &Polygon) -> impl Iterator<Item = &LineString> {
    std::iter::once(polygon.exterior()).chain(polygon.interiors())
}

/// The union of the polygons in some geometries, or `None` if there are none.
pub fn dissolve<'a>(geometries: impl IntoIterator<Item = &'a Geometry>) -> Option<Geometry> {
    use geo::orient::{Direction, Orient};
    let parts: Vec<Polygon> =
        geometries.into_iter().flat_map(polygons).map(|polygon| polygon.orient(Direction::Default)).collect();
    let united = if parts.len() > 1 { geo::unary_union(&parts) } else { MultiPolygon(parts) };
    (!united.0.is_empty()).then_some(united.into())
}

/// Its GeoJSON type.
pub fn type_name(geometry: &Geometry) -> &'static str {
    match geometry {
        Geometry::Point(_) => "Point",
        Geometry::MultiPoint(_) => "MultiPoint",
        Geometry::Line(_) | Geometry::LineString(_) => "LineString",
        Geometry::MultiLineString(_) => "MultiLineString",
        Geometry::Polygon(_) | Geometry::Rect(_) | Geometry::Triangle(_) => "Polygon",
        Geometry::MultiPolygon(_) => "MultiPolygon",
        Geometry::GeometryCollection(_) => "GeometryCollection",
    }
}

pub fn bounds_of(points: impl IntoIterator<Item = Coord>) -> Option<Rect> {
    points.into_iter().collect::<LineString>().bounding_rect()
}

pub fn enclosing(boxes: impl IntoIterator<Item = Rect>) -> Option<Rect> {
    bounds_of(boxes.into_iter().flat_map(|bounds| [bounds.min(), bounds.max()]))
}

/// The part common to two boxes, if it has an area.
pub fn common(a: Rect, b: Rect) -> Option<Rect> {
    let low = (a.min().x.max(b.min().x), a.min().y.max(b.min().y));
    let high = (a.max().x.min(b.max().x), a.max().y.min(b.max().y));
    (low.0 < high.0 && low.1 < high.1).then(|| Rect::new(low, high))
}

pub fn corners(bounds: Rect) -> [f64; 4] {
    [bounds.min().x, bounds.min().y, bounds.max().x, bounds.max().y]
}

pub fn from_corners([west, south, east, north]: [f64; 4]) -> Rect {
    Rect::new((west, south), (east, north))
}

/// A box as it would be written in a campaign.
pub fn describe(bounds: Rect) -> String {
    format!("{:?}", corners(bounds).map(|value| (value * 1e4).round() / 1e4))
}

pub fn describe_point(point: Coord) -> String {
    format!("({}, {})", (point.x * 1e5).round() / 1e5, (point.y * 1e5).round() / 1e5)
}

/// The point of `geometry` nearest to `from` on the ground.
pub fn nearest_point(metric: Metric, geometry: &Geometry, from: Coord) -> Option<Coord> {
    let (east_m, north_m) = metric.scale_m(from.y);
    let local = geometry
        .map_coords(|point| Coord { x: (point.x - from.x) * east_m, y: (point.y - from.y) * north_m });
    match local.closest_point(&Point::new(0.0, 0.0)) {
        Closest::Intersection(point) | Closest::SinglePoint(point) => {
            Some(Coord { x: from.x + point.x() / east_m, y: from.y + point.y() / north_m })
        }
        Closest::Indeterminate => None,
    }
}
