//! GeoJSON in the campaign's CRS or in WGS 84, tagged so that both GDAL and HydroModPy place it.

use std::io::{self, Write};

use geo::{Geometry, LineString, Polygon};
use serde::{Serialize, Serializer};
use serde_json::json;
use sitesel_spatial::crs::{Crs, Reprojection, WGS_84};
use sitesel_spatial::geometry::{SimpleShape, rings, visit};

use super::rfc7946;
use super::table::{self, JsonRow, OutputLayer};

/// The CRS of a layer's geometries, and whether they are written in WGS 84 instead.
#[derive(Clone, Copy)]
pub struct OutputCrs<'a> {
    pub crs: &'a Crs,
    pub follows_rfc_7946: bool,
}

pub fn write(
    layer: &OutputLayer<'_>,
    OutputCrs { crs, follows_rfc_7946 }: OutputCrs<'_>,
    out: &mut dyn Write,
) -> io::Result<()> {
    #[derive(Serialize)]
    #[serde(tag = "type", rename = "Feature")]
    struct GeoJsonFeature<'a> {
        id: &'a str,
        properties: JsonRow<'a>,
        geometry: GeoJsonGeometry<'a>,
    }
    let urn = match crs.name.split_once(':') {
        _ if crs.name == WGS_84 => "urn:ogc:def:crs:OGC:1.3:CRS84".to_owned(),
        Some((authority, code)) if !crs.name.contains('[') => format!("urn:ogc:def:crs:{authority}::{code}"),
        _ => crs.wkt.clone(),
    };
    let mut head = json!({
        "type": "FeatureCollection",
        "name": layer.name,
        "crs": {"type": "name", "properties": {"name": urn}},
        "hydromodpy_coordinate_crs": crs.name,
    });
    let mut into_wgs_84 = None;
    if follows_rfc_7946 {
        head = json!({"type": "FeatureCollection", "name": layer.name, "hydromodpy_coordinate_crs": WGS_84});
        into_wgs_84 =
            Some(Crs::wgs84().and_then(|wgs_84| Reprojection::new(crs, &wgs_84)).map_err(io::Error::other)?);
    }
    layer.members.as_object().into_iter().flatten().for_each(|(name, value)| head[name] = value.clone());
    let head = head.to_string();

    // Numbers come in small pieces, too many to pass one by one through `dyn Write`.
    let mut out = io::BufWriter::with_capacity(1 << 17, out);
    write!(out, "{},\"features\":[", &head[..head.len() - 1])?;
    let columns = table::columns(&layer.table);
    for (row, (id, geometry)) in layer.features.iter().enumerate() {
        out.write_all(if row == 0 { b"\n" } else { b",\n" })?;
        let unplaced =
            || io::Error::other(format!("{id} has no place in WGS 84; remove `output.geojson_crs`"));
        let moved = into_wgs_84
            .as_ref()
            .map(|way| rfc7946::conform(geometry, way).ok_or_else(unplaced))
            .transpose()?;
        let geometry = moved.as_ref().unwrap_or(geometry);
        serde_json::to_writer(
            &mut out,
            &GeoJsonFeature {
                id,
                properties: JsonRow { columns: &columns, row },
                geometry: GeoJsonGeometry(geometry),
            },
        )?;
    }
    out.write_all(b"\n]}\n")?;
    out.flush()
}

/// A geometry in GeoJSON form. Of a collection, only the members of the highest dimension are kept, because
/// HydroModPy refuses collections.
pub struct GeoJsonGeometry<'a>(pub &'a Geometry);

impl Serialize for GeoJsonGeometry<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        #[serde(tag = "type", content = "coordinates")]
        enum Tagged {
            Point([f64; 2]),
            MultiPoint(Vec<[f64; 2]>),
            LineString(Vec<[f64; 2]>),
            MultiLineString(Vec<Vec<[f64; 2]>>),
            Polygon(Vec<Vec<[f64; 2]>>),
            MultiPolygon(Vec<Vec<Vec<[f64; 2]>>>),
        }
        let path = |line: &LineString| line.coords().map(|point| [point.x, point.y]).collect();
        let area = |polygon: &Polygon| rings(polygon).map(path).collect();
        let mut points = Vec::new();
        let mut lines = Vec::new();
        let mut polygons = Vec::new();
        visit(self.0, &mut |member| match member {
            SimpleShape::Point(point) => points.push([point.x, point.y]),
            SimpleShape::Line(line) => lines.push(path(line)),
            SimpleShape::Polygon(polygon) => polygons.push(area(polygon)),
        });
        let tagged = match (polygons.len(), lines.len(), points.len()) {
            (0, 0, 1) => Tagged::Point(points[0]),
            (0, 0, _) => Tagged::MultiPoint(points),
            (0, 1, _) => Tagged::LineString(lines.remove(0)),
            (0, ..) => Tagged::MultiLineString(lines),
            (1, ..) => Tagged::Polygon(polygons.remove(0)),
            _ => Tagged::MultiPolygon(polygons),
        };
        tagged.serialize(serializer)
    }
}
