//! The flat sheet of whole numbers on which the map is laid out.

use geo::{BoundingRect, Centroid, Coord, Geometry, InteriorPoint, Intersects, LineString, Rect, Simplify};
use schemars::JsonSchema;
use serde::{Serialize, Serializer};
use sitesel_base::Result;
use sitesel_spatial::crs::{Crs, Reprojection};
use sitesel_spatial::geometry::{self, SimpleShape, visit};
use sitesel_spatial::metric::Metric;

/// The longer side of the first view, in units of the sheet.
pub const SHEET_SIDE: f64 = 100_000.0;
const MAX_FEATURES: usize = 20_000;

/// A point of the sheet: east and south of the first view's top left corner.
pub type SheetPoint = [i32; 2];

#[derive(Clone, Copy, Debug, PartialEq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Marker {
    Circle,
    Diamond,
    Square,
    Down,
    Up,
    Cross,
    Ring,
    Star,
}

/// It is serialized as the steps from point to point, which need fewer digits than the points.
#[derive(JsonSchema)]
pub struct Polyline(#[schemars(with = "Vec<i32>")] pub Vec<SheetPoint>);

impl Serialize for Polyline {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let previous = std::iter::once(&[0, 0]).chain(&self.0);
        let step = |(to, from): (&SheetPoint, &SheetPoint)| [to[0] - from[0], to[1] - from[1]];
        serializer.collect_seq(self.0.iter().zip(previous).flat_map(step))
    }
}

/// Geometries on the sheet.
#[derive(Default, Serialize, JsonSchema)]
pub struct Figure {
    pub points: Vec<SheetPoint>,
    pub lines: Vec<Polyline>,
    pub rings: Vec<Polyline>,
    pub labels: Vec<(SheetPoint, String)>,
}

impl Figure {
    pub fn is_empty(&self) -> bool {
        self.points.is_empty() && self.lines.is_empty() && self.rings.is_empty()
    }
}

/// The points on each side of an [`Atlas`].
const ATLAS_SIDE: usize = 25;

/// Where the sheet lies, in the campaign's CRS and on the Earth.
#[derive(Serialize, JsonSchema)]
pub struct Atlas {
    /// The top left corner of the first view, and the units of the sheet for each unit of the CRS.
    origin: [f64; 2],
    scale: [f64; 2],
    /// The longitude and latitude of a square lattice, row by row. It starts one side of the sheet above and left
    /// of the first view, and is three sides wide. It is empty if the CRS is not defined there.
    degrees: Vec<[f64; 2]>,
}

impl Atlas {
    /// The longitude and latitude of a point of the first view.
    pub fn degrees_at(&self, point: [f64; 2]) -> Option<[f64; 2]> {
        let [col, row] = point.map(|units| (units / SHEET_SIDE + 1.0) / 3.0 * (ATLAS_SIDE - 1) as f64);
        let first = row as usize * ATLAS_SIDE + col as usize;
        let mix = |from: [f64; 2], to: [f64; 2], share: f64| {
            [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * share)
        };
        let along =
            |knot: usize| Some(mix(*self.degrees.get(knot)?, *self.degrees.get(knot + 1)?, col.fract()));
        Some(mix(along(first)?, along(first + ATLAS_SIDE)?, row.fract()))
    }
}

/// Converts from the campaign's CRS to the sheet, with the scale of the middle of the view.
#[derive(Clone, Copy)]
pub struct MapSheet {
    pub view: Rect,
    /// The ground length of one unit of the sheet.
    pub unit_m: f64,
    /// Units of the sheet for each unit of the CRS.
    pub scale: Coord,
}

impl MapSheet {
    pub fn new(view: Rect, metric: &Metric) -> Self {
        let (east_m, north_m) = metric.scale_m(view.center());
        let unit_m = (view.width() * east_m).max(view.height() * north_m) / SHEET_SIDE;
        Self { view, unit_m, scale: Coord { x: east_m / unit_m, y: north_m / unit_m } }
    }

    pub fn point(self, point: Coord) -> SheetPoint {
        let east = (point.x - self.view.min().x) * self.scale.x;
        let south = (self.view.max().y - point.y) * self.scale.y;
        [east, south].map(|units| units.round().clamp(-1e8, 1e8) as i32)
    }

    /// The inverse of [`MapSheet::point`].
    pub fn coord(self, [east, south]: [f64; 2]) -> Coord {
        Coord { x: self.view.min().x + east / self.scale.x, y: self.view.max().y - south / self.scale.y }
    }

    pub fn atlas(self, crs: &Crs) -> Result<Atlas> {
        let wgs84 = Crs::wgs84()?;
        let reprojection = Reprojection::new(crs, &wgs84).ok();
        let in_degrees = |point: Coord| reprojection.as_ref()?.point(point);
        let middle_x = in_degrees(self.view.center()).map_or(0.0, |middle| middle.x);
        let units = |step: usize| SHEET_SIDE * (3.0 * step as f64 / (ATLAS_SIDE - 1) as f64 - 1.0);
        let knot = |index: usize| {
            let point = in_degrees(self.coord([units(index % ATLAS_SIDE), units(index / ATLAS_SIDE)]))?;
            Some(<[f64; 2]>::from(wgs84.wrap_near(point, middle_x)).map(|angle| (angle * 1e6).round() / 1e6))
        };
        Ok(Atlas {
            origin: self.coord([0.0, 0.0]).into(),
            scale: self.scale.into(),
            degrees: (0..ATLAS_SIDE * ATLAS_SIDE).map(knot).collect::<Option<_>>().unwrap_or_default(),
        })
    }

    /// The top left and bottom right corners.
    pub fn corners(self, bounds: Rect) -> [SheetPoint; 2] {
        [
            self.point(Coord { x: bounds.min().x, y: bounds.max().y }),
            self.point(Coord { x: bounds.max().x, y: bounds.min().y }),
        ]
    }

    /// `tolerance` is in units of the sheet.
    fn polyline(self, line: &LineString, tolerance: f64) -> Polyline {
        let simplified = line.simplify(tolerance / self.scale.y);
        let mut points: Vec<SheetPoint> = simplified.coords().map(|&point| self.point(point)).collect();
        points.dedup();
        Polyline(points)
    }

    pub fn add(self, figure: &mut Figure, shape: &Geometry, tolerance: f64) {
        visit(shape, &mut |member| match member {
            SimpleShape::Point(point) => figure.points.push(self.point(point)),
            SimpleShape::Line(line) => figure.lines.push(self.polyline(line, tolerance)),
            SimpleShape::Polygon(polygon) => {
                figure.rings.extend(geometry::rings(polygon).map(|ring| self.polyline(ring, tolerance)));
            }
        });
    }

    pub fn rings(self, shape: &Geometry, tolerance: f64) -> Vec<Polyline> {
        let mut figure = Figure::default();
        self.add(&mut figure, shape, tolerance);
        figure.rings
    }

    /// The features that are in view, with their labels.
    pub fn figure<'a>(self, features: impl Iterator<Item = (&'a Geometry, Option<&'a String>)>) -> Figure {
        let is_in_view =
            |shape: &Geometry| shape.bounding_rect().is_some_and(|bounds| bounds.intersects(&self.view));
        let mut figure = Figure::default();
        for (shape, label) in features.filter(|(shape, _)| is_in_view(shape)).take(MAX_FEATURES) {
            self.add(&mut figure, shape, 20.0);
            if let Some(label) = label
                && let Some(centroid) = shape.centroid()
            {
                let anchor = shape.interior_point().unwrap_or(centroid);
                figure.labels.push((self.point(anchor.0), label.clone()));
            }
        }
        figure
    }
}
