//! Layers as GeoParquet.

use std::io;

use arrow::datatypes::Field;
use sitesel_spatial::crs::Crs;
use sitesel_spatial::geoparquet::{Out, encode};

use super::table::OutputLayer;

/// Writes a layer for users: compressed, with a bounding box for each row.
pub fn write(layer: &OutputLayer<'_>, crs: &Crs, out: Out<'_>) -> io::Result<()> {
    let named = layer.table.schema_ref().fields().iter().zip(layer.table.columns());
    let columns = named
        .map(|(field, array)| (Field::new(field.name(), array.data_type().clone(), true), array.clone()));
    let shapes = layer.features.iter().map(|(_, shape)| Some(shape.as_ref()));
    encode(columns.collect(), shapes, Some(crs), true, out).map_err(io::Error::other)
}
