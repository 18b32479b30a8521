//! GeoParquet, which GDAL as packaged cannot read.

use std::path::Path;

use arrow::array::{AsArray, LargeBinaryArray, RecordBatch, RecordBatchReader};
use arrow::datatypes::DataType;
use arrow::util::display::{ArrayFormatter, FormatOptions};
use bytes::Bytes;
use geoparquet::reader::GeoParquetReaderBuilder;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use sitesel_spatial::crs::Crs;
use sitesel_spatial::geoparquet::{AnyResult, Opened, geometries, open};
use sitesel_spatial::plumbing::gdal_env;

use crate::shapes::{Dataset, ShapeList};
use crate::table::{ColumnHeader, Table, check_row_count};

/// WKB is passed on unparsed, because it may hold curves, which only GDAL reads.
fn wkb_bytes(batch: &RecordBatch, column: &str) -> AnyResult<LargeBinaryArray> {
    let array = batch.column(batch.schema_ref().index_of(column)?);
    if matches!(array.data_type(), DataType::Binary | DataType::LargeBinary | DataType::BinaryView) {
        return Ok(arrow::compute::cast(array, &DataType::LargeBinary)?.as_binary().clone());
    }
    Ok(geometries(batch, column)?.inner().clone())
}

/// Reads a user's file: GeoParquet, or a plain Parquet table.
pub fn read_layer(path: &Path) -> AnyResult<Dataset> {
    gdal_env::init();
    let bytes = Bytes::from(std::fs::read(path)?);
    let builder = ParquetRecordBatchReaderBuilder::try_new(bytes.clone())?;
    check_row_count(path, builder.metadata().file_metadata().num_rows() as usize)?;
    if builder.geoparquet_metadata().is_none() {
        return Ok(read_batches(path, builder.build()?, None)?.0.into());
    }
    let Opened { batches, geometry_column, crs } = open(bytes)?;
    let (table, shapes) = read_batches(path, batches, Some(&geometry_column))?;
    // GDAL reports each invalid polygon as a failure.
    gdal_env::take_failure();
    let crs = match crs {
        None => Some(Crs::wgs84()?),
        Some(serde_json::Value::Null) => None,
        Some(serde_json::Value::String(definition)) => Some(Crs::parse(&definition)?),
        Some(projjson) => Some(Crs::parse(&projjson.to_string())?),
    };
    Ok(shapes.into_dataset(table, crs))
}

fn read_batches(
    path: &Path,
    batches: impl RecordBatchReader,
    geometry_column: Option<&str>,
) -> AnyResult<(Table, ShapeList)> {
    let schema = batches.schema();
    let attributes: Vec<usize> = (0..schema.fields().len())
        .filter(|&index| Some(schema.field(index).name().as_str()) != geometry_column)
        .collect();
    let header = |&index: &usize| {
        ColumnHeader::new(schema.field(index).name(), schema.field(index).data_type().is_numeric())
    };
    let mut table = Table::new(path, attributes.iter().map(header).collect(), "feature");
    let mut shapes = ShapeList::default();
    let options = FormatOptions::default();
    for batch in batches {
        let batch = batch?;
        if let Some(column) = geometry_column {
            for wkb in &wkb_bytes(&batch, column)? {
                shapes.push(wkb.map(gdal::vector::Geometry::from_wkb).transpose()?.as_ref())?;
            }
        }
        let columns: Vec<Option<ArrayFormatter<'_>>> = attributes
            .iter()
            .map(|&index| ArrayFormatter::try_new(batch.column(index), &options).ok())
            .collect();
        for row in 0..batch.num_rows() {
            let cell = |column: &Option<ArrayFormatter<'_>>| {
                column.as_ref().map(|column| column.value(row).to_string())
            };
            table.push(columns.iter().map(|column| cell(column).unwrap_or_default()).collect())?;
        }
    }
    Ok((table, shapes))
}
