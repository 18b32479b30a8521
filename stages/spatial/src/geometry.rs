//! Small helpers over `geo`.

use geo::{BoundingRect, Coord, Geometry, LineString, MultiPolygon, Polygon, Rect};

/// Calls `each` on every point, line and polygon of a geometry, at any depth of nesting.
pub fn visit<'a>(geometry: &'a Geometry, each: &mut impl FnMut(SimpleShape<'a>)) {
    match geometry {
        Geometry::Point(point) => each(SimpleShape::Point(point.0)),
        Geometry::MultiPoint(points) => points.iter().for_each(|point| each(SimpleShape::Point(point.0))),
        Geometry::LineString(line) => each(SimpleShape::Line(line)),
        Geometry::MultiLineString(lines) => lines.iter().for_each(|line| each(SimpleShape::Line(line))),
        Geometry::Polygon(polygon) => each(SimpleShape::Polygon(polygon)),
        Geometry::MultiPolygon(polygons) => {
            polygons.iter().for_each(|polygon| each(SimpleShape::Polygon(polygon)))
        }
        Geometry::GeometryCollection(members) => members.iter().for_each(|member| visit(member, each)),
        // No reader or stage makes these.
        Geometry::Line(_) | Geometry::Rect(_) | Geometry::Triangle(_) => {}
    }
}

pub enum SimpleShape<'a> {
    Point(Coord),
    Line(&'a LineString),
    Polygon(&'a Polygon),
}

pub fn polygons(geometry: &Geometry) -> Vec<&Polygon> {
    let mut found = Vec::new();
    visit(geometry, &mut |member| {
        if let SimpleShape::Polygon(polygon) = member {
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

/// The name of a geometry's type in GeoJSON.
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
    let west = a.min().x.max(b.min().x);
    let south = a.min().y.max(b.min().y);
    let east = a.max().x.min(b.max().x);
    let north = a.max().y.min(b.max().y);
    (west < east && south < north).then(|| Rect::new((west, south), (east, north)))
}

/// West, south, east, north.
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

/// `side` by `side` points, evenly spread over a box and its edges.
pub fn lattice(bounds: Rect, side: usize) -> impl Iterator<Item = Coord> {
    let share = move |step: usize| step as f64 / (side - 1) as f64;
    (0..side * side).map(move |index| {
        bounds.min()
            + Coord { x: bounds.width() * share(index % side), y: bounds.height() * share(index / side) }
    })
}

/// Adds vertices, so that no side of a line or of a ring is longer than `longest`.
pub fn densify(shape: Geometry, longest: f64) -> Geometry {
    let side = |side: geo::Line| {
        let steps = (side.dx().hypot(side.dy()) / longest).ceil().clamp(1.0, 10_000.0);
        (0..steps as usize).map(move |step| -> Coord { side.start + side.delta() * (step as f64 / steps) })
    };
    let line = |line: &LineString| -> LineString {
        line.lines().flat_map(side).chain(line.0.last().copied()).collect()
    };
    let polygon = |polygon: &Polygon| {
        Polygon::new(line(polygon.exterior()), polygon.interiors().iter().map(line).collect())
    };
    match shape {
        Geometry::LineString(only) => line(&only).into(),
        Geometry::MultiLineString(lines) => Geometry::MultiLineString(lines.iter().map(line).collect()),
        Geometry::Polygon(only) => polygon(&only).into(),
        Geometry::MultiPolygon(polygons) => Geometry::MultiPolygon(polygons.iter().map(polygon).collect()),
        Geometry::GeometryCollection(members) => {
            Geometry::GeometryCollection(members.into_iter().map(|member| densify(member, longest)).collect())
        }
        other => other,
    }
}
