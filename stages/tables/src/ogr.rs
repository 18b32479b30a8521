//! The vector formats that GDAL reads.

use std::path::Path;

use gdal::Metadata;
use gdal::vector::{LayerAccess, OGRFieldType};
use sitesel_base::text::count;
use sitesel_base::{Error, Result};
use sitesel_files::open;
use sitesel_spatial::crs::Crs;
use sitesel_spatial::plumbing::gdal_env;

use crate::shapes::{Dataset, ShapeList};
use crate::table::{ColumnHeader, Table, check_row_count};

/// The index of the wanted layer, or else of the only one with geometries, or else of the only one.
fn choose_layer(
    path: &Path,
    dataset: &gdal::Dataset,
    wanted: Option<&str>,
    how_to_choose: &str,
) -> Result<usize> {
    let mut layers: Vec<_> = dataset.layers().enumerate().collect();
    let is_spatial = |layer: &gdal::vector::Layer<'_>| layer.defn().geom_fields().next().is_some();
    if wanted.is_none() && layers.iter().any(|(_, layer)| is_spatial(layer)) {
        layers.retain(|(_, layer)| is_spatial(layer));
    }
    // A GPX file always has five layers, and most of them are empty.
    if wanted.is_none() && dataset.driver().short_name() == "GPX" {
        layers.retain(|(_, layer)| layer.feature_count() > 0);
    }
    let found = match wanted {
        Some(wanted) => layers.iter().find(|(_, layer)| layer.name().eq_ignore_ascii_case(wanted)),
        None => layers.first().filter(|_| layers.len() == 1),
    };
    if layers.is_empty() {
        return Err(Error::in_file(path, "holds no layer", "check that it is the right file"));
    }
    found.map(|(index, _)| *index).ok_or_else(|| {
        let listed = layers.iter().map(|(_, layer)| layer.name()).collect::<Vec<_>>().join(", ");
        let missing = wanted.map(|wanted| format!("has no layer {wanted:?}; it ")).unwrap_or_default();
        Error::in_file(
            path,
            format!("{missing}has {}: {listed}", count(layers.len(), "layer")),
            how_to_choose,
        )
    })
}

/// Reads one layer of `name`, which is the user's file `path` or a member of it.
pub fn read_layer(path: &Path, name: &Path, wanted: Option<&str>, how_to_choose: &str) -> Result<Dataset> {
    let mut dataset = open::vector(path, name)?;
    let index = choose_layer(path, &dataset, wanted, how_to_choose)?;
    // Without a .cpg, what a .dbf says of its encoding is as often wrong as right. Latin-1 keeps the bytes,
    // so that they can be tried as UTF-8 first.
    let is_undeclared = dataset.driver().short_name() == "ESRI Shapefile"
        && dataset
            .layer(index)
            .is_ok_and(|layer| layer.metadata_item("ENCODING_FROM_CPG", "SHAPEFILE").is_none());
    if is_undeclared {
        dataset = open::vector_with(path, name, &["ENCODING=ISO-8859-1"])?;
    }
    let decode = |text: String| {
        if !is_undeclared || text.is_ascii() {
            return text;
        }
        sitesel_base::text_file::decode(&text.chars().map(|letter| letter as u8).collect::<Vec<_>>())
            .unwrap_or(text)
    };

    let mut layer = dataset.layer(index).map_err(Error::reading(path))?;
    check_row_count(path, layer.try_feature_count().unwrap_or(0) as usize)?;
    let is_spatial = layer.defn().geom_fields().next().is_some();
    // A GeoPackage spells "no CRS" as one of two placeholders.
    let srs = layer.spatial_ref().filter(|srs| !srs.name().unwrap_or_default().starts_with("Undefined"));
    let is_real: Vec<bool> =
        layer.defn().fields().map(|field| field.field_type() == OGRFieldType::OFTReal).collect();
    let names = layer.defn().fields().map(|field| decode(field.name()));
    let mut columns: Vec<ColumnHeader> =
        names.zip(&is_real).map(|(name, &is_real)| ColumnHeader::new(name, is_real)).collect();
    // GDAL lifts a GeoPackage's key column out of the fields.
    if !columns.iter().any(|column| column.name.eq_ignore_ascii_case("fid")) {
        columns.push(ColumnHeader::new("fid", true));
    }

    let mut table = Table::new(path, columns, "feature");
    let mut shapes = ShapeList::default();
    gdal_env::take_failure();
    for feature in layer.features() {
        let cell = |(field, &is_real): (usize, &bool)| {
            let text = feature.field_as_string(field).ok().flatten().unwrap_or_default();
            match text.trim().parse::<f64>() {
                // GDAL pads a real number to its field's precision.
                Ok(number) if is_real => number.to_string(),
                _ => decode(text),
            }
        };
        table.push(
            is_real.iter().enumerate().map(cell).chain(feature.fid().map(|id| id.to_string())).collect(),
        )?;
        if let Some(cause) = gdal_env::take_failure() {
            return Err(Error::reading(path)(cause));
        }
        shapes.push(feature.geometry()).map_err(|cause| {
            Error::in_file(
                path,
                format!("feature {}: {cause}", table.rows().len()),
                "redraw or remove that feature",
            )
        })?;
        // GDAL reports each invalid polygon as a failure.
        gdal_env::take_failure();
    }
    if let Some(cause) = gdal_env::take_failure() {
        return Err(Error::reading(path)(cause));
    }
    for (index, warning) in gdal_env::take_warnings(name).into_iter().enumerate() {
        table.note("warning", Some(index), format!("it {warning}"));
    }
    Ok(if is_spatial { shapes.into_dataset(table, srs.and_then(Crs::from_srs)) } else { table.into() })
}
