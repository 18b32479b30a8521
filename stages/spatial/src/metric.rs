//! Metres on the ground, from the coordinates of any CRS, without calling PROJ.

use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use geo::{Closest, ClosestPoint, Coord, Geometry, LineString, MapCoords, Point, Polygon};
use serde::{Deserialize, Serialize};

use crate::surface::{Surface, Vector, add_scaled, cross, dot, length};

/// How a CRS's coordinates relate to the ground.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Metric {
    /// A projection whose distortion is too small to matter.
    Planar { unit_m: f64 },
    /// Longitude and latitude, or a multiple of them.
    Angular { unit_rad: f64, earth: Ellipsoid },
    /// A Mercator projection, which stretches areas fourfold at 60°.
    Mercator { unit_rad: f64, false_northing: f64, spherical: bool, earth: Ellipsoid },
    /// Any other projection, where it distorts.
    Fitted(Arc<Surface>),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ellipsoid {
    pub semi_major_m: f64,
    pub eccentricity_squared: f64,
}

impl Ellipsoid {
    pub const WGS_84: Self = Self { semi_major_m: 6_378_137.0, eccentricity_squared: 0.006_694_379_990_14 };

    /// The radii of curvature across and along the meridian.
    fn radii_m(self, latitude_rad: f64) -> (f64, f64) {
        let w2 = 1.0 - self.eccentricity_squared * latitude_rad.sin().powi(2);
        let across_m = self.semi_major_m / w2.sqrt();
        (across_m, across_m * (1.0 - self.eccentricity_squared) / w2)
    }

    /// The Earth-centred coordinates of a point on the ellipsoid.
    pub(super) fn position(self, longitude_rad: f64, latitude_rad: f64) -> Vector {
        let (across_m, _) = self.radii_m(latitude_rad);
        let radius_m = across_m * latitude_rad.cos();
        [
            radius_m * longitude_rad.cos(),
            radius_m * longitude_rad.sin(),
            across_m * (1.0 - self.eccentricity_squared) * latitude_rad.sin(),
        ]
    }
}

/// The ground that one unit of `x` and one unit of `y` span.
#[derive(Clone, Copy)]
pub struct Scale {
    pub east_m: f64,
    pub north_m: f64,
    /// The cosine of the angle between the two axes on the ground. It is 0 in most CRSs.
    pub skew: f64,
}

impl Scale {
    pub fn sine(self) -> f64 {
        (1.0 - self.skew * self.skew).sqrt()
    }
}

/// A place in a CRS whose `x` is a multiple of longitude.
struct OnParallel {
    latitude_rad: f64,
    earth: Ellipsoid,
    /// The radians of longitude in one unit of `x`.
    unit_rad: f64,
}

impl Metric {
    fn parallel_at(&self, y: f64) -> Option<OnParallel> {
        match *self {
            Self::Planar { .. } | Self::Fitted(_) => None,
            Self::Angular { unit_rad, earth } => {
                Some(OnParallel { latitude_rad: y * unit_rad, earth, unit_rad })
            }
            Self::Mercator { unit_rad, false_northing, spherical, earth } => {
                let e = if spherical { 0.0 } else { earth.eccentricity_squared.sqrt() };
                let isometric = (y - false_northing) * unit_rad;
                let improve = |guess: f64, _| (isometric + e * (e * guess.sin()).atanh()).tanh().asin();
                Some(OnParallel { latitude_rad: (0..5).fold(0.0, improve), earth, unit_rad })
            }
        }
    }

    pub fn scale(&self, point: Coord) -> Scale {
        if let Self::Fitted(surface) = self {
            let [east, north] = surface.tangents(point);
            let east_m = length(east);
            let north_m = length(north);
            return Scale { east_m, north_m, skew: dot(east, north) / (east_m * north_m) };
        }
        let Some(OnParallel { latitude_rad, earth, unit_rad }) = self.parallel_at(point.y) else {
            let unit_m = if let Self::Planar { unit_m } = *self { unit_m } else { 1.0 };
            return Scale { east_m: unit_m, north_m: unit_m, skew: 0.0 };
        };
        let (across_m, along_m) = earth.radii_m(latitude_rad);
        let east_m = across_m * latitude_rad.cos().max(1e-9) * unit_rad;
        let north_m = match self {
            Self::Mercator { spherical: true, .. } => east_m * along_m / across_m,
            Self::Mercator { .. } => east_m,
            _ => along_m * unit_rad,
        };
        Scale { east_m, north_m, skew: 0.0 }
    }

    /// Metres per unit of `x` and of `y`, at a point.
    pub fn scale_m(&self, point: Coord) -> (f64, f64) {
        let scale = self.scale(point);
        (scale.east_m, scale.north_m)
    }

    /// Cartesian coordinates in metres. The straight line between two points is their distance on the ground
    /// to within 0.01 %, up to 300 km.
    pub fn embed(&self, point: Coord) -> Vector {
        if let Self::Fitted(surface) = self {
            return surface.position(point);
        }
        match self.parallel_at(point.y) {
            Some(OnParallel { latitude_rad, earth, unit_rad }) => {
                earth.position(point.x * unit_rad, latitude_rad)
            }
            None => {
                let (unit_m, _) = self.scale_m(point);
                [point.x * unit_m, point.y * unit_m, 0.0]
            }
        }
    }

    pub fn distance_m(&self, a: Coord, b: Coord) -> f64 {
        length(add_scaled(self.embed(a), -1.0, self.embed(b)))
    }

    /// The column and row of the square that holds a point, in a grid of squares with a side of `side_m`.
    ///
    /// Where a projection is true to scale, the squares follow its axes. Elsewhere the rows follow the
    /// parallels, and each is cut into squares of their true width.
    pub fn square(&self, point: Coord, side_m: f64) -> (i64, i64) {
        let [x, y, z] = self.embed(point);
        if matches!(self, Self::Planar { .. }) {
            return ((x / side_m).floor() as i64, (y / side_m).floor() as i64);
        }
        let earth = Ellipsoid::WGS_84;
        let latitude_rad = z.atan2((1.0 - earth.eccentricity_squared) * x.hypot(y));
        // Simpson's rule gives the distance from the equator to within 0.01 %.
        let from_equator_m = |latitude_rad: f64| {
            let along_m = |share: f64| earth.radii_m(share * latitude_rad).1;
            latitude_rad * (along_m(0.0) + 4.0 * along_m(0.5) + along_m(1.0)) / 6.0
        };
        let row = (from_equator_m(latitude_rad) / side_m).floor();
        // The middle of the row is found from the row alone, so that all its points get the same width.
        let improve =
            |guess: f64, _| guess + ((row + 0.5) * side_m - from_equator_m(guess)) / earth.semi_major_m;
        let middle_rad = (0..4).fold(0.0, improve).clamp(-FRAC_PI_2, FRAC_PI_2);
        let radius_m = earth.radii_m(middle_rad).0 * middle_rad.cos();
        ((y.atan2(x) * radius_m / side_m).floor() as i64, row as i64)
    }

    /// The point of `geometry` that is nearest to `from` on the ground.
    pub fn nearest_point(&self, geometry: &Geometry, from: Coord) -> Option<Coord> {
        let scale = self.scale(from);
        let east_m = scale.east_m;
        let north_m = scale.north_m * scale.sine();
        // How far east one unit of y leads, if the axes are not at a right angle on the ground.
        let lean_m = scale.north_m * scale.skew;
        let in_metres = |point: Coord| Coord {
            x: (point.x - from.x) * east_m + (point.y - from.y) * lean_m,
            y: (point.y - from.y) * north_m,
        };
        match geometry.map_coords(in_metres).closest_point(&Point::new(0.0, 0.0)) {
            Closest::Intersection(point) | Closest::SinglePoint(point) => {
                let rise = point.y() / north_m;
                Some(Coord { x: from.x + (point.x() - rise * lean_m) / east_m, y: from.y + rise })
            }
            Closest::Indeterminate => None,
        }
    }

    /// The area of the polygons in a geometry.
    pub fn area_km2(&self, geometry: &Geometry) -> f64 {
        let polygon_m2 = |polygon: &Polygon| {
            self.ring_m2(polygon.exterior())
                - polygon.interiors().iter().map(|ring| self.ring_m2(ring)).sum::<f64>()
        };
        crate::geometry::polygons(geometry).iter().map(|polygon| polygon_m2(polygon)).sum::<f64>() / 1e6
    }

    /// Green's theorem, with Simpson's rule along each side.
    fn ring_m2(&self, ring: &LineString) -> f64 {
        if let Self::Fitted(surface) = self {
            return fitted_ring_m2(surface, ring);
        }
        let origin = ring.0.first().map_or(0.0, |point| point.x);
        let width = |point: Coord| {
            let (east_m, north_m) = self.scale_m(point);
            (point.x - origin) * east_m * north_m
        };
        let sides = ring.lines().map(|side| {
            side.dy() * (width(side.start) + 4.0 * width((side.start + side.end) / 2.0) + width(side.end))
                / 6.0
        });
        sides.sum::<f64>().abs()
    }
}

/// The area of a ring in space, by Newell's method. It is within 0.15 % of the area on the ground, for a ring
/// up to 1,000 km across.
fn fitted_ring_m2(surface: &Surface, ring: &LineString) -> f64 {
    let positions: Vec<Vector> = ring.coords().map(|&point| surface.position(point)).collect();
    let Some(&origin) = positions.first() else { return 0.0 };
    let from_origin = |position: Vector| add_scaled(position, -1.0, origin);
    let triangles = positions.windows(2).map(|side| cross(from_origin(side[0]), from_origin(side[1])));
    length(triangles.fold([0.0; 3], |sum, triangle| add_scaled(sum, 0.5, triangle)))
}

#[cfg(test)]
mod tests {
    use geo::{BoundingRect, Distance, Geodesic, GeodesicArea, Point, Rect};

    use crate::crs::Crs;
    use crate::crs::Reprojection;
    use crate::geometry::densify;

    #[test]
    fn areas_and_distances_in_any_projection_are_those_of_the_ellipsoid() {
        let corners = [Point::new(25.0, 59.5), Point::new(26.0, 60.0)];
        let square = Rect::new(corners[0], corners[1]).to_polygon();
        let sinusoidal = "+proj=sinu +R=6371007.181";
        for name in [
            "EPSG:4326",
            "EPSG:3857",
            "EPSG:3395",
            "EPSG:4087",
            "EPSG:3413",
            "EPSG:32631",
            "EPSG:6933",
            sinusoidal,
        ] {
            let crs = Crs::parse(name).unwrap();
            let reprojection = Reprojection::new(&Crs::wgs84().unwrap(), &crs).unwrap();
            let outline = densify(square.clone().into(), 0.01);
            let moved = reprojection.geometry(outline.clone()).unwrap();
            let metric = crs.measured_over(moved.bounding_rect().unwrap()).unwrap().metric;
            let [from, to] = corners.map(|corner| reprojection.point(corner.0).unwrap());
            let ratios = [
                metric.area_km2(&moved) * 1e6 / outline.geodesic_area_unsigned(),
                metric.distance_m(from, to) / Geodesic.distance(corners[0], corners[1]),
            ];
            assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 1e-4), "{name}: {ratios:?}");
        }
    }
}
