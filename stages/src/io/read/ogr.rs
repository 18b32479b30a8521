//! The vector formats that GDAL reads.

use std::path::{Path, PathBuf};

use gdal::vector::LayerAccess;
use gdal::{Dataset, DatasetOptions, GdalOpenFlags, Metadata};
use geo::Geometry;

use super::table::{Table, check_row_count};
use crate::io::paths::{extension, file_name};
use crate::spatial::crs::Crs;
use crate::spatial::gdal_env;
use crate::text::count;
use crate::{Error, Result};

/// A layer's attributes, geometries and CRS.
pub(super) type Contents = (Table, Vec<Option<Geometry>>, Option<Crs>);

fn open(path: &Path, options: Option<&[&str]>) -> Result<Dataset> {
    let open = |name: &Path| {
        Dataset::open_ex(
            name,
            DatasetOptions {
                open_flags: GdalOpenFlags::GDAL_OF_VECTOR,
                open_options: options,
                ..DatasetOptions::default()
            },
        )
    };
    let opened = if extension(path) == "zip" {
        let archive = PathBuf::from(format!("/vsizip/{}", path.display()));
        let members = gdal::vsi::read_dir(&archive, true).unwrap_or_default();
        let mut datasets = members.iter().filter(|member| {
            ["shp", "gpkg", "geojson"].contains(&extension(member).as_str())
                && !file_name(member).starts_with('.')
        });
        match (datasets.next(), datasets.next()) {
            (Some(only), None) => open(&archive.join(only)),
            (first, _) => {
                open(&archive.join(first.and_then(|first| first.parent()).unwrap_or(Path::new(""))))
            }
        }
    } else if let Some(text) = recoded_json(path) {
        // An open file outlives its name.
        let name = PathBuf::from(gdal_env::memory_name("geojson"));
        gdal::vsi::create_mem_file(&name, text.into_bytes()).and_then(|()| {
            let dataset = open(&name);
            gdal::vsi::unlink_mem_file(&name).and(dataset)
        })
    } else {
        open(path)
    };
    opened.map_err(|_| {
        let cause = gdal_env::take_failure().map(|cause| format!(": {cause}")).unwrap_or_default();
        Error::in_file(
            path,
            format!("is not a readable vector file{cause}"),
            "check that it is whole; a shapefile needs its .shx and .dbf beside it",
        )
    })
}

/// The text of a GeoJSON file that is not UTF-8, which GDAL would garble.
fn recoded_json(path: &Path) -> Option<String> {
    let bytes = ["geojson", "json"].contains(&extension(path).as_str()).then(|| std::fs::read(path))?.ok()?;
    str::from_utf8(&bytes).is_err().then(|| super::text::decode(&bytes))?
}

/// The index of the wanted layer, or of the only one with geometries.
fn choose_layer(path: &Path, dataset: &Dataset, wanted: Option<&str>) -> Result<usize> {
    let spatial =
        dataset.layers().enumerate().filter(|(_, layer)| layer.defn().geom_fields().next().is_some());
    let names: Vec<(usize, String)> = spatial.map(|(index, layer)| (index, layer.name())).collect();
    let found = match wanted {
        Some(wanted) => names.iter().find(|(_, name)| name.eq_ignore_ascii_case(wanted)),
        None => names.first().filter(|_| names.len() == 1),
    };
    found.map(|(index, _)| *index).ok_or_else(|| {
        let listed = names.iter().map(|(_, name)| name.as_str()).collect::<Vec<_>>().join(", ");
        let missing = wanted.map(|wanted| format!("has no layer {wanted:?}; it ")).unwrap_or_default();
        Error::in_file(
            path,
            format!("{missing}has {}: {listed}", count(names.len(), "layer")),
            "name one with the `layer` key",
        )
    })
}

pub fn read_layer(path: &Path, wanted: Option<&str>) -> Result<Contents> {
    gdal_env::init();
    gdal_env::take_failure();
    let mut dataset = open(path, None)?;
    let index = choose_layer(path, &dataset, wanted)?;
    // Without a .cpg, what a .dbf says of its encoding is as often wrong as right. Latin-1 keeps
    // the bytes, so that they can be tried as UTF-8 first.
    let undeclared = dataset.driver().short_name() == "ESRI Shapefile"
        && dataset
            .layer(index)
            .is_ok_and(|layer| layer.metadata_item("ENCODING_FROM_CPG", "SHAPEFILE").is_none());
    if undeclared {
        dataset = open(path, Some(&["ENCODING=ISO-8859-1"]))?;
    }
    let decode = |text: String| {
        if !undeclared || text.is_ascii() {
            return text;
        }
        super::text::decode(&text.chars().map(|letter| letter as u8).collect::<Vec<_>>()).unwrap_or(text)
    };

    let mut layer = dataset.layer(index).map_err(Error::reading(path))?;
    check_row_count(path, layer.try_feature_count().unwrap_or(0) as usize)?;
    // A GeoPackage spells "no CRS" as one of two placeholders.
    let crs = layer
        .spatial_ref()
        .filter(|srs| !srs.name().unwrap_or_default().starts_with("Undefined"))
        .and_then(Crs::from_srs);
    let mut columns: Vec<String> = layer.defn().fields().map(|field| decode(field.name())).collect();
    let fields = columns.len();
    // GDAL lifts a GeoPackage's key column out of the fields. Of two namesakes, the first is found.
    columns.push("fid".to_owned());
    let mut table = Table::new(path, columns);
    let mut shapes = Vec::new();
    gdal_env::take_failure();
    for feature in layer.features() {
        let cells = (0..fields)
            .map(|field| decode(feature.field_as_string(field).ok().flatten().unwrap_or_default()));
        let own_id = feature.fid().map(|id| id.to_string());
        table.push(cells.chain(own_id).collect())?;
        if let Some(cause) = gdal_env::take_failure() {
            return Err(Error::reading(path)(cause));
        }
        let shape = feature.geometry().map_or(Ok(None), to_valid_shape);
        shapes.push(shape.map_err(|cause| {
            Error::in_file(
                path,
                format!("feature {}: {cause}", shapes.len() + 1),
                "convert the layer with `ogr2ogr -nlt CONVERT_TO_LINEAR`",
            )
        })?);
        gdal_env::take_failure();
    }
    gdal_env::take_failure().map_or(Ok((table, shapes, crs)), |cause| Err(Error::reading(path)(cause)))
}

/// Drops Z and M, and repairs a polygon that crosses itself. `None` if it is empty.
pub fn to_valid_shape(geometry: &gdal::vector::Geometry) -> std::result::Result<Option<Geometry>, String> {
    use geo_traits::to_geo::ToGeoGeometry;
    if geometry.is_empty() {
        return Ok(None);
    }
    let mut flat = geometry.clone();
    flat.flatten_to_2d();
    if flat.geometry_name().contains("POLYGON") && !flat.is_valid() {
        flat = flat.make_valid(&gdal::cpl::CslStringList::new()).unwrap_or(flat);
    }
    let unsupported = || format!("geometries of type {} are not supported", flat.geometry_name());
    let bytes = flat.wkb().map_err(|_| unsupported())?;
    let shape = wkb::reader::read_wkb(&bytes).ok().and_then(|wkb| wkb.try_to_geometry());
    shape.map(Some).ok_or_else(unsupported)
}
