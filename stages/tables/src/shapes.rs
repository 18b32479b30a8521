//! Turns GDAL's geometries into valid, flat ones with straight sides.

use gdal::cpl::CslStringList;
use geo::{CoordsIter, Geometry, LineString, Point, Polygon};
use geo_traits::to_geo::{ToGeoCoord, ToGeoLineString};
use geo_traits::{
    GeometryCollectionTrait, GeometryTrait, GeometryType, MultiLineStringTrait, MultiPointTrait,
    MultiPolygonTrait, PointTrait, PolygonTrait,
};
use sitesel_base::text::count;
use sitesel_spatial::crs::Crs;
use sitesel_spatial::plumbing::gdal_ffi;

use crate::table::Table;

/// The rows of a file, with their geometries if it has any.
pub struct Dataset {
    pub table: Table,
    /// One for each row. It is `None` where the geometry is null or empty.
    pub shapes: Option<Vec<Option<Geometry>>>,
    pub crs: Option<Crs>,
}

impl Dataset {
    /// Keeps the rows whose flag is set.
    pub fn keep_rows(&mut self, is_kept: &[bool]) {
        self.table.keep_rows(is_kept);
        if let Some(shapes) = &mut self.shapes {
            let mut flags = is_kept.iter();
            shapes.retain(|_| flags.next() == Some(&true));
        }
    }
}

impl From<Table> for Dataset {
    fn from(table: Table) -> Self {
        Self { table, shapes: None, crs: None }
    }
}

/// Collects the geometry of each feature of a layer.
#[derive(Default)]
pub struct ShapeList {
    shapes: Vec<Option<Geometry>>,
    repaired: usize,
}

impl ShapeList {
    /// Fails with the cause if the geometry cannot be converted.
    pub fn push(&mut self, geometry: Option<&gdal::vector::Geometry>) -> Result<(), String> {
        let shape = match geometry.filter(|geometry| !geometry.is_empty()) {
            Some(geometry) => self.convert(geometry)?,
            None => None,
        };
        self.shapes.push(shape);
        Ok(())
    }

    fn convert(&mut self, geometry: &gdal::vector::Geometry) -> Result<Option<Geometry>, String> {
        let unsupported = || format!("its geometry, a {}, cannot be read", geometry.geometry_name());
        let mut flat = gdal_ffi::linearised(geometry).ok_or_else(unsupported)?;
        flat.flatten_to_2d();
        if flat.geometry_name().contains("POLYGON") && !flat.is_valid() {
            // The first method keeps the ground where two parts overlap. It needs GEOS 3.10.
            let by_structure =
                "METHOD=STRUCTURE".parse::<CslStringList>().and_then(|options| flat.make_valid(&options));
            flat = by_structure.or_else(|_| flat.make_valid(&CslStringList::new())).unwrap_or(flat);
            self.repaired += 1;
        }
        let bytes = flat.wkb().map_err(|_| unsupported())?;
        let shape = without_empty_members(&wkb::reader::read_wkb(&bytes).map_err(|_| unsupported())?);
        // Some formats write the largest number for "no position".
        Ok(shape
            .filter(|shape| shape.coords_iter().all(|point| point.x.abs() < 1e15 && point.y.abs() < 1e15)))
    }

    pub fn into_dataset(self, table: Table, mut crs: Option<Crs>) -> Dataset {
        if self.repaired > 0 {
            table.note("repair", None, format!("repaired {}", count(self.repaired, "invalid polygon")));
        }
        // GeoJSON without a `crs` member is reported as degrees, whatever it holds.
        let mut first_points =
            self.shapes.iter().flatten().filter_map(|shape| shape.coords_iter().next()).peekable();
        let is_projected = first_points.peek().is_some()
            && first_points.all(|point| point.x.abs().max(point.y.abs()) > 360.0);
        crs.take_if(|crs| crs.is_geographic && is_projected);
        Dataset { table, shapes: Some(self.shapes), crs }
    }
}

fn without_empty_members(shape: &impl GeometryTrait<T = f64>) -> Option<Geometry> {
    let converted: Geometry = match shape.as_type() {
        GeometryType::Point(member) => point(member)?.into(),
        GeometryType::LineString(member) => member.to_line_string().into(),
        GeometryType::Polygon(member) => polygon(member)?.into(),
        GeometryType::MultiPoint(members) => {
            Geometry::MultiPoint(members.points().filter_map(|member| point(&member)).collect())
        }
        GeometryType::MultiLineString(members) => {
            let lines = members.line_strings().map(|member| member.to_line_string());
            Geometry::MultiLineString(lines.filter(|line| !line.0.is_empty()).collect())
        }
        GeometryType::MultiPolygon(members) => {
            Geometry::MultiPolygon(members.polygons().filter_map(|member| polygon(&member)).collect())
        }
        GeometryType::GeometryCollection(members) => Geometry::GeometryCollection(
            members.geometries().filter_map(|member| without_empty_members(&member)).collect(),
        ),
        // WKB has none of these.
        GeometryType::Rect(_) | GeometryType::Triangle(_) | GeometryType::Line(_) => return None,
    };
    (converted.coords_count() > 0).then_some(converted)
}

fn point(point: &impl PointTrait<T = f64>) -> Option<Point> {
    Some(Point(point.coord()?.to_coord()))
}

fn polygon(polygon: &impl PolygonTrait<T = f64>) -> Option<Polygon> {
    let is_filled = |ring: &LineString| !ring.0.is_empty();
    let exterior = Some(polygon.exterior()?.to_line_string()).filter(is_filled)?;
    Some(Polygon::new(
        exterior,
        polygon.interiors().map(|ring| ring.to_line_string()).filter(is_filled).collect(),
    ))
}
