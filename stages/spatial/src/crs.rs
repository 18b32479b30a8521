//! Coordinate reference systems, and moving between them.

use gdal::spatial_ref::{AxisMappingStrategy, CoordTransform, SpatialRef};
use geo::{Coord, Geometry, MapCoords, Rect, Translate};
use serde::{Deserialize, Serialize};
use sitesel_base::Problem;
use sitesel_base::text::{canonical_code, words};
use sitesel_base::{Error, Result};

use crate::geometry;
use crate::metric::{Ellipsoid, Metric};
use crate::plumbing::gdal_env;
use crate::surface::Surface;

pub const LAMBERT_93: &str = "EPSG:2154";
pub const WGS_84: &str = "EPSG:4326";

/// Names that people write for a CRS, in the form that [`words`] gives.
const USUAL_NAMES: [(&str, &[&str]); 6] = [
    (WGS_84, &["wgs84", "wgs 84", "wgs 1984"]),
    (LAMBERT_93, &["lambert 93", "lambert93", "l93"]),
    ("EPSG:4269", &["nad83", "nad 83"]),
    ("EPSG:4267", &["nad27", "nad 27"]),
    ("EPSG:4258", &["etrs89", "etrs 89"]),
    ("EPSG:27700", &["british national grid", "bng"]),
];

/// A projection is measured as flat where its lengths and areas are this close to those on the ground.
const FLAT_TOLERANCE: f64 = 0.004;

/// All that writers and measurements need of a CRS, so that a rerun does not start PROJ.
/// Coordinates are always east first.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Crs {
    /// Such as `EPSG:2154`; the WKT if there is no code.
    pub name: String,
    pub wkt: String,
    pub projjson: serde_json::Value,
    pub metric: Metric,
    pub is_geographic: bool,
}

impl Crs {
    /// Reads a code, a URN, a PROJ string, WKT or PROJJSON.
    pub fn parse(text: &str) -> Result<Self> {
        gdal_env::init();
        let text = text.trim();
        let spoken = words(canonical_code(text));
        let code = spoken.trim_start_matches("epsg").trim_start();
        let definition = match USUAL_NAMES.iter().find(|(_, names)| names.contains(&spoken.as_str())) {
            Some((name, _)) => (*name).to_owned(),
            None if code.bytes().all(|digit| digit.is_ascii_digit()) => format!("EPSG:{code}"),
            None => text.to_owned(),
        };
        // GDAL would open anything else as a file or an address.
        let is_definition = definition.starts_with(['{', '+'])
            || definition.split_once('[').is_some_and(|(keyword, _)| {
                keyword.bytes().all(|letter| letter.is_ascii_alphabetic() || letter == b'_')
            })
            || definition.bytes().all(|letter| letter.is_ascii_alphanumeric() || b":+_.".contains(&letter))
                && definition.contains(':');
        let srs = is_definition.then(|| SpatialRef::from_definition(&definition).ok()).flatten();
        srs.and_then(Self::from_srs).ok_or_else(|| {
            Error::of_problem(Problem::UnknownCrs { name: text.to_owned() }, "give a code such as EPSG:2154")
        })
    }

    pub fn lambert_93() -> Result<Self> {
        Self::parse(LAMBERT_93)
    }

    pub fn wgs84() -> Result<Self> {
        Self::parse(WGS_84)
    }

    /// `None` for a CRS that is not tied to the Earth's surface.
    pub fn from_srs(mut srs: SpatialRef) -> Option<Self> {
        let is_geographic = srs.is_geographic();
        if !is_geographic && !srs.is_projected() {
            return None;
        }
        let mut projjson: serde_json::Value = serde_json::from_str(&srs.to_projjson().ok()?).ok()?;
        if let Some(horizontal) = projjson.pointer("/components/0") {
            return Self::parse(&horizontal.to_string()).ok();
        }
        let mut name = srs.authority().ok();
        if name.as_deref() == Some("OGC:CRS84") {
            return Self::wgs84().ok();
        }
        if name.is_none()
            && let Some(known) = gdal_env::identify(&srs)
        {
            name = known.authority().ok();
            projjson = serde_json::from_str(&known.to_projjson().ok()?).ok()?;
            srs = known;
        }
        let wkt = srs.to_wkt().ok()?;
        Some(Self {
            name: name.unwrap_or_else(|| wkt.clone()),
            wkt,
            projjson,
            metric: metric(&srs)?,
            is_geographic,
        })
    }

    pub fn to_srs(&self) -> Result<SpatialRef> {
        gdal_env::init();
        let mut srs = SpatialRef::from_definition(&self.name)
            .or_else(|_| SpatialRef::from_wkt(&self.wkt))
            .map_err(Error::internal)?;
        srs.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
        Ok(srs)
    }

    /// The code, or the CRS's title if it has none.
    pub fn label(&self) -> &str {
        if self.name.contains('[') {
            self.projjson["name"].as_str().unwrap_or("a CRS without a code")
        } else {
            &self.name
        }
    }

    /// `bounds` grown by a distance on the ground.
    pub fn grow(&self, bounds: Rect, margin_m: f64) -> Rect {
        let low = self.metric.scale(bounds.min());
        let high = self.metric.scale(bounds.max());
        let across_m = margin_m / low.sine().min(high.sine());
        let margin =
            Coord { x: across_m / low.east_m.min(high.east_m), y: across_m / low.north_m.min(high.north_m) };
        Rect::new(bounds.min() - margin, bounds.max() + margin)
    }

    /// The difference between two longitudes of one place: 360 in degrees. `None` for a projected CRS.
    pub fn full_turn(&self) -> Option<f64> {
        match self.metric {
            Metric::Angular { unit_rad, .. } if self.is_geographic => {
                Some((std::f64::consts::TAU / unit_rad).round())
            }
            _ => None,
        }
    }

    /// A point, rewritten with the longitude that is nearest to `middle_x`.
    pub fn wrap_near(&self, point: Coord, middle_x: f64) -> Coord {
        match self.full_turn() {
            Some(turn) if (point.x - middle_x).abs() > turn / 2.0 => {
                Coord { x: point.x - turn * ((point.x - middle_x) / turn).round(), y: point.y }
            }
            _ => point,
        }
    }

    /// The box around points that lie together. Across the antimeridian, its east is above 180°.
    pub fn bounds_unbroken(&self, points: impl IntoIterator<Item = Coord>) -> Option<Rect> {
        let mut points = points.into_iter().peekable();
        let first_x = points.peek()?.x;
        let bounds = geometry::bounds_of(points.map(|point| self.wrap_near(point, first_x)))?;
        Some(match self.full_turn() {
            Some(turn) if bounds.min().x < -turn / 2.0 => bounds.translate(turn, 0.0),
            _ => bounds,
        })
    }

    pub fn wrap_shape_near(&self, shape: Geometry, middle_x: f64) -> Geometry {
        if self.is_geographic { shape.map_coords(|point| self.wrap_near(point, middle_x)) } else { shape }
    }

    /// A copy of the CRS, with a metric that is true within `bounds`. `None` if its projection does not cover them.
    pub fn measured_over(&self, bounds: Rect) -> Option<Self> {
        let Metric::Planar { unit_m } = self.metric else { return Some(self.clone()) };
        let projected = self.to_srs().ok()?;
        let mut geographic = projected.geog_cs().ok()?;
        geographic.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
        let unit_rad = geographic.angular_units();
        // Data on a sphere, such as MODIS's, has the latitudes of WGS 84.
        let earth = ellipsoid(&projected)
            .filter(|earth| earth.eccentricity_squared > 0.0)
            .unwrap_or(Ellipsoid::WGS_84);
        let inverse = Reprojection(Some(CoordTransform::new(&projected, &geographic).ok()?));
        let on_earth = |point: Coord| {
            inverse.point(point).map(|angles| earth.position(angles.x * unit_rad, angles.y * unit_rad))
        };
        let surface = [20_000.0, 100.0]
            .into_iter()
            .find_map(|margin_m| Surface::fit(self.grow(bounds, margin_m), on_earth))?;

        let fitted = Metric::Fitted(surface.into());
        let is_flat = |point: Coord| {
            let scale = fitted.scale(point);
            let east = scale.east_m / unit_m;
            let north = scale.north_m / unit_m;
            [east - 1.0, north - 1.0, east * north - 1.0, scale.skew]
                .iter()
                .all(|error| error.abs() < FLAT_TOLERANCE)
        };
        Some(if geometry::lattice(bounds, 9).all(is_flat) {
            self.clone()
        } else {
            Self { metric: fitted, ..self.clone() }
        })
    }

    /// Like [`Crs::measured_over`], but if that fails, it calls `warn` and measures as on a flat map.
    pub fn measured_over_or_flat(self, bounds: Rect, warn: impl FnOnce(String)) -> Self {
        self.measured_over(bounds).unwrap_or_else(|| {
warn(format!(
                "the data reaches beyond the valid area of {}, so lengths and areas are measured as on a flat \
                 map; crop it, or convert it to longitude and latitude",
self.label()
));
self
})
    }
}

fn ellipsoid(srs: &SpatialRef) -> Option<Ellipsoid> {
    let semi_major_m = srs.semi_major().ok()?;
    Some(Ellipsoid {
        semi_major_m,
        eccentricity_squared: 1.0 - (srs.semi_minor().ok()? / semi_major_m).powi(2),
    })
}

fn metric(srs: &SpatialRef) -> Option<Metric> {
    let earth = ellipsoid(srs)?;
    let semi_major_m = earth.semi_major_m;
    if srs.is_geographic() {
        return Some(Metric::Angular { unit_rad: srs.angular_units(), earth });
    }
    let unit_m = srs.linear_units();
    let parameter = |name: &str, default: f64| srs.get_proj_param(name).ok().flatten().unwrap_or(default);
    let parallel_rad = parameter("standard_parallel_1", 0.0).to_radians();
    let projection = srs.get_attr_value("PROJECTION", 0).ok().flatten().unwrap_or_default();
    Some(if projection.starts_with("Mercator") {
        let at_parallel =
            parallel_rad.cos() / (1.0 - earth.eccentricity_squared * parallel_rad.sin().powi(2)).sqrt();
        let spherical = srs.to_proj4().is_ok_and(|proj| proj.contains("+b=6378137"));
        let unit_rad = unit_m / (semi_major_m * parameter("scale_factor", 1.0) * at_parallel);
        Metric::Mercator { unit_rad, false_northing: parameter("false_northing", 0.0), spherical, earth }
    } else if projection == "Equirectangular" && parallel_rad == 0.0 {
        Metric::Angular { unit_rad: unit_m / semi_major_m, earth }
    } else {
        Metric::Planar { unit_m }
    })
}

/// Whether coordinates are small enough to be degrees.
pub fn looks_like_degrees(point: Coord) -> bool {
    point.x.abs() <= 360.0 && point.y.abs() <= 90.0
}

/// A change of CRS; none at all when both are the same.
pub struct Reprojection(Option<CoordTransform>);

impl Reprojection {
    pub fn new(from: &Crs, to: &Crs) -> Result<Self> {
        if from.name == to.name {
            return Ok(Self(None));
        }
        let transform = CoordTransform::new(&from.to_srs()?, &to.to_srs()?).map_err(|_| {
            Error::input(
                format!("{} cannot be converted to {}", from.label(), to.label()),
                "check the CRS of each file",
            )
        })?;
        Ok(Self(Some(transform)))
    }

    /// `None` where the target CRS is not defined.
    pub fn point(&self, point: Coord) -> Option<Coord> {
        let Some(transform) = &self.0 else { return Some(point) };
        let mut x = [point.x];
        let mut y = [point.y];
        transform.transform_coords(&mut x, &mut y, &mut []).ok()?;
        (x[0].is_finite() && y[0].is_finite()).then_some(Coord { x: x[0], y: y[0] })
    }

    pub fn geometry(&self, geometry: Geometry) -> Option<Geometry> {
        if self.0.is_none() {
            return Some(geometry);
        }
        geometry.try_map_coords(|point| self.point(point).ok_or(())).ok()
    }

    pub fn bounds(&self, bounds: Rect) -> Result<Rect> {
        let Some(transform) = &self.0 else { return Ok(bounds) };
        let moved = transform
            .transform_bounds(&[bounds.min().x, bounds.min().y, bounds.max().x, bounds.max().y], 21)
            .ok();
        let [west, south, east, north] =
            moved.filter(|corners| corners.iter().all(|value| value.is_finite())).ok_or_else(|| {
                Error::input(
                    format!(
                        "the box {} cannot be converted to the data's CRS",
                        crate::geometry::describe(bounds)
                    ),
                    "check `territory.bbox` and `territory.crs`",
                )
            })?;
        // GDAL gives a box across the antimeridian with its west beyond its east.
        let east = if west > east { east + 360.0 } else { east };
        Ok(Rect::new((west, south), (east, north)))
    }
}

/// Moves points that each name their own CRS into one.
pub struct PointMover<'a> {
    target: &'a Crs,
    /// The longitude near which points are put, if the target has longitudes.
    middle_x: Option<f64>,
    known: std::collections::HashMap<String, (bool, Reprojection)>,
}

impl<'a> PointMover<'a> {
    pub fn new(target: &'a Crs) -> Self {
        Self { target, middle_x: None, known: Default::default() }
    }

    /// Gives each point the longitude that is nearest to `bounds`, which may run from 0 to 360.
    pub fn near(target: &'a Crs, bounds: Rect) -> Self {
        Self { middle_x: Some(bounds.center().x), ..Self::new(target) }
    }

    /// Whether `from` is in degrees, and the way out of it.
    fn source(&mut self, from: &str) -> Result<&(bool, Reprojection)> {
        if !self.known.contains_key(from) {
            let crs = Crs::parse(from)?;
            self.known.insert(from.to_owned(), (crs.is_geographic, Reprojection::new(&crs, self.target)?));
        }
        Ok(&self.known[from])
    }

    pub fn geometry(&mut self, from: &str, geometry: Geometry) -> Result<Option<Geometry>> {
        let moved = self.source(from)?.1.geometry(geometry);
        Ok(match self.middle_x {
            Some(middle_x) => moved.map(|shape| self.target.wrap_shape_near(shape, middle_x)),
            None => moved,
        })
    }

    /// `None` where the target is not defined; an error if the point cannot be in `from`.
    pub fn point(&mut self, from: &str, point: Coord) -> Result<Option<Coord>> {
        let (is_geographic, reprojection) = self.source(from)?;
        if *is_geographic && !looks_like_degrees(point) {
            let problem = format!(
                "({}, {}) is not a longitude and a latitude, so it cannot be in {from}",
                point.x, point.y
            );
            return Err(Error::input(
                problem,
                "give the right CRS in a `crs` column, and check that x and y are not swapped",
            ));
        }
        let moved = reprojection.point(point);
        Ok(moved.map(|moved| self.middle_x.map_or(moved, |middle_x| self.target.wrap_near(moved, middle_x))))
    }
}
