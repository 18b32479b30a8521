//! Metres on the ground, from the coordinates of any CRS, without calling PROJ.

use geo::{Closest, ClosestPoint, Coord, Geometry, LineString, MapCoords, Point, Polygon};
use serde::{Deserialize, Serialize};

/// How a CRS's coordinates relate to the ground.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Metric {
    /// A projection whose distortion is ignored.
    Planar { unit_m: f64 },
    /// Longitude and latitude, or a multiple of them.
    Angular { unit_rad: f64, earth: Ellipsoid },
    /// A Mercator projection, which stretches areas fourfold at 60°.
    Mercator { unit_rad: f64, false_northing: f64, spherical: bool, earth: Ellipsoid },
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ellipsoid {
    pub semi_major_m: f64,
    pub eccentricity_squared: f64,
}

impl Ellipsoid {
    /// The radii of curvature across and along the meridian.
    fn radii_m(self, latitude_rad: f64) -> (f64, f64) {
        let w2 = 1.0 - self.eccentricity_squared * latitude_rad.sin().powi(2);
        let across_m = self.semi_major_m / w2.sqrt();
        (across_m, across_m * (1.0 - self.eccentricity_squared) / w2)
    }
}

impl Metric {
    /// The latitude at ordinate `y`, with the ellipsoid and the radians in a unit of `x`.
    fn sphere_at(self, y: f64) -> Option<(f64, Ellipsoid, f64)> {
        match self {
            Self::Planar { .. } => None,
            Self::Angular { unit_rad, earth } => Some((y * unit_rad, earth, unit_rad)),
            Self::Mercator { unit_rad, false_northing, spherical, earth } => {
                let e = if spherical { 0.0 } else { earth.eccentricity_squared.sqrt() };
                let isometric = (y - false_northing) * unit_rad;
                let latitude_rad = (0..5)
                    .fold(0.0, |guess: f64, _| (isometric + e * (e * guess.sin()).atanh()).tanh().asin());
                Some((latitude_rad, earth, unit_rad))
            }
        }
    }

    /// Metres per unit of `x` and of `y`, at ordinate `y`.
    pub fn scale_m(self, y: f64) -> (f64, f64) {
        let Some((latitude_rad, earth, unit_rad)) = self.sphere_at(y) else {
            let unit_m = if let Self::Planar { unit_m } = self { unit_m } else { 1.0 };
            return (unit_m, unit_m);
        };
        let (across_m, along_m) = earth.radii_m(latitude_rad);
        let east_m = across_m * latitude_rad.cos().max(1e-9) * unit_rad;
        match self {
            Self::Mercator { spherical: true, .. } => (east_m, east_m * along_m / across_m),
            Self::Mercator { .. } => (east_m, east_m),
            _ => (east_m, along_m * unit_rad),
        }
    }

    /// Cartesian coordinates in metres. The straight line between two points is their distance on the ground
    /// to within 0.01 %, up to 300 km.
    pub fn embed(self, point: Coord) -> [f64; 3] {
        let Some((latitude_rad, earth, unit_rad)) = self.sphere_at(point.y) else {
            let (unit_m, _) = self.scale_m(0.0);
            return [point.x * unit_m, point.y * unit_m, 0.0];
        };
        let (across_m, _) = earth.radii_m(latitude_rad);
        let radius_m = across_m * latitude_rad.cos();
        let longitude_rad = point.x * unit_rad;
        [
            radius_m * longitude_rad.cos(),
            radius_m * longitude_rad.sin(),
            across_m * (1.0 - earth.eccentricity_squared) * latitude_rad.sin(),
        ]
    }

    pub fn distance_m(self, a: Coord, b: Coord) -> f64 {
        self.embed(a).iter().zip(self.embed(b)).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
    }

    /// The point of `geometry` that is nearest to `from` on the ground.
    pub fn nearest_point(self, geometry: &Geometry, from: Coord) -> Option<Coord> {
        let (east_m, north_m) = self.scale_m(from.y);
        let in_metres =
            |point: Coord| Coord { x: (point.x - from.x) * east_m, y: (point.y - from.y) * north_m };
        match geometry.map_coords(in_metres).closest_point(&Point::new(0.0, 0.0)) {
            Closest::Intersection(point) | Closest::SinglePoint(point) => {
                Some(Coord { x: from.x + point.x() / east_m, y: from.y + point.y() / north_m })
            }
            Closest::Indeterminate => None,
        }
    }

    /// The area of the polygons in a geometry.
    pub fn area_km2(self, geometry: &Geometry) -> f64 {
        let polygon_m2 = |polygon: &Polygon| {
            self.ring_m2(polygon.exterior())
                - polygon.interiors().iter().map(|ring| self.ring_m2(ring)).sum::<f64>()
        };
        crate::spatial::geometry::polygons(geometry).iter().map(|polygon| polygon_m2(polygon)).sum::<f64>()
            / 1e6
    }

    /// Green's theorem, with Simpson's rule along each side.
    fn ring_m2(self, ring: &LineString) -> f64 {
        let origin = ring.0.first().map_or(0.0, |point| point.x);
        let width = |point: Coord| {
            let (east_m, north_m) = self.scale_m(point.y);
            (point.x - origin) * east_m * north_m
        };
        let sides = ring.lines().map(|side| {
            side.dy() * (width(side.start) + 4.0 * width((side.start + side.end) / 2.0) + width(side.end))
                / 6.0
        });
        sides.sum::<f64>().abs()
    }
}

#[cfg(test)]
mod tests {
    use geo::{GeodesicArea, Rect};

    use crate::spatial::crs::{Crs, Reprojection};

    #[test]
    fn areas_in_degrees_and_mercator_are_those_of_the_ellipsoid() {
        let square = Rect::new((5.0, 59.9), (5.1, 60.0)).to_polygon();
        for name in ["EPSG:4326", "EPSG:3857", "EPSG:3395", "EPSG:4087"] {
            let crs = Crs::parse(name).unwrap();
            let moved = Reprojection::new(&Crs::wgs84().unwrap(), &crs)
                .unwrap()
                .geometry(square.clone().into())
                .unwrap();
            let ratio = crs.metric.area_km2(&moved) * 1e6 / square.geodesic_area_unsigned();
            assert!((ratio - 1.0).abs() < 1e-5, "{name}: {ratio}");
        }
    }
}
