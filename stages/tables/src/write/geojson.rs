//! GeoJSON in the campaign's CRS or in WGS 84, tagged so that both GDAL and HydroModPy place it.

use std::io::{self, Write};

use geo::{Geometry, LineString, Polygon};
use rayon::prelude::*;
use serde::{Serialize, Serializer};
use serde_json::json;
use sitesel_base::Result;
use sitesel_base::text::json_text;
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

pub fn write(layer: &OutputLayer<'_>, placement: OutputCrs<'_>, out: &mut dyn Write) -> io::Result<()> {
    write_with_encoded(layer, &[], placement, out)
}

/// As [`write`]. `encoded` has the text of the geometry of each feature, as far as it is known already.
pub fn write_with_encoded(
    layer: &OutputLayer<'_>,
    encoded: &[Option<&str>],
    OutputCrs { crs, follows_rfc_7946 }: OutputCrs<'_>,
    out: &mut dyn Write,
) -> io::Result<()> {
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
        if layer.features.len() > encoded.iter().flatten().count() {
            into_wgs_84 = Some(way_into_wgs_84(crs).map_err(io::Error::other)?);
        }
    }
    layer.members.as_object().into_iter().flatten().for_each(|(name, value)| head[name] = value.clone());
    let head = head.to_string();

    // Numbers come in small pieces, too many to pass one by one through `dyn Write`.
    let mut out = io::BufWriter::with_capacity(1 << 17, out);
    write!(out, "{},\"features\":[", &head[..head.len() - 1])?;
    let columns = table::columns(&layer.table);
    for (row, (id, geometry)) in layer.features.iter().enumerate() {
        out.write_all(if row == 0 { b"\n" } else { b",\n" })?;
        out.write_all(br#"{"type":"Feature","id":"#)?;
        serde_json::to_writer(&mut out, id)?;
        out.write_all(br#","properties":"#)?;
        serde_json::to_writer(&mut out, &JsonRow { columns: &columns, row })?;
        out.write_all(br#","geometry":"#)?;
        match (encoded.get(row).copied().flatten(), &into_wgs_84) {
            (Some(text), _) => out.write_all(text.as_bytes())?,
            (None, Some(way)) => {
                let text = text_in_wgs_84(geometry, way).ok_or_else(|| {
                    io::Error::other(format!("{id} has no place in WGS 84; remove `output.geojson_crs`"))
                })?;
                out.write_all(text.as_bytes())?;
            }
            (None, None) => serde_json::to_writer(&mut out, &GeoJsonGeometry(geometry))?,
        }
        out.write_all(b"}")?;
    }
    out.write_all(b"\n]}\n")?;
    out.flush()
}

/// The text that each geometry has in a layer that follows RFC 7946. `None` where it has no place in WGS 84.
pub fn encode_in_wgs_84(shapes: &[Option<Geometry>], crs: &Crs) -> Result<Vec<Option<String>>> {
    // A reprojection cannot pass from one thread to another.
    let encode = |way: &mut Option<Reprojection>, shape: &Option<Geometry>| {
        let way = match way {
            Some(way) => way,
            None => way.insert(way_into_wgs_84(crs)?),
        };
        Ok(shape.as_ref().and_then(|shape| text_in_wgs_84(shape, way)))
    };
    shapes.par_iter().map_init(|| None, encode).collect()
}

fn way_into_wgs_84(crs: &Crs) -> Result<Reprojection> {
    Reprojection::new(crs, &Crs::wgs84()?)
}

fn text_in_wgs_84(shape: &Geometry, way: &Reprojection) -> Option<String> {
    Some(json_text(&GeoJsonGeometry(&rfc7946::conform(shape, way)?)))
}

/// A geometry in GeoJSON form. Of a collection, only the members of the highest dimension are kept, because
/// HydroModPy refuses collections.
pub struct GeoJsonGeometry<'a>(pub &'a Geometry);

impl Serialize for GeoJsonGeometry<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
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
