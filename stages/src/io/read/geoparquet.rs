//! GeoParquet, which GDAL as packaged cannot read.

use std::error::Error;
use std::io;
use std::path::Path;

use arrow::array::{AsArray, LargeBinaryArray, RecordBatch, RecordBatchReader};
use arrow::datatypes::DataType;
use arrow::util::display::{ArrayFormatter, FormatOptions};
use bytes::Bytes;
use geo::Geometry;
use geo_traits::to_geo::ToGeoGeometry;
use geoarrow_array::{GeoArrowArrayAccessor, array::LargeWkbArray, cast::to_wkb};
use geoparquet::reader::{GeoParquetReaderBuilder, GeoParquetRecordBatchReader};
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::shapes::{Dataset, ShapeList};
use super::table::{ColumnHeader, Table, check_row_count};
use crate::spatial::crs::Crs;
use crate::spatial::gdal_env;

type AnyResult<T> = Result<T, Box<dyn Error + Send + Sync>>;

struct Opened {
    batches: GeoParquetRecordBatchReader,
    geometry_column: String,
    /// Absent for longitude and latitude; null if unknown.
    crs: Option<serde_json::Value>,
}

fn open(bytes: Bytes) -> AnyResult<Opened> {
    let builder = ParquetRecordBatchReaderBuilder::try_new(bytes)?;
    let metadata = builder.geoparquet_metadata().ok_or("it is Parquet without a geometry column")??;
    let schema = builder.geoarrow_schema(&metadata, false, Default::default())?;
    let file = builder.metadata().file_metadata();
    let header = file
        .key_value_metadata()
        .into_iter()
        .flatten()
        .find(|entry| entry.key == "geo")
        .and_then(|entry| entry.value.as_deref());
    let header: serde_json::Value = serde_json::from_str(header.unwrap_or_default())?;
    let crs = header["columns"][&metadata.primary_column].get("crs").cloned();

    Ok(Opened {
        batches: GeoParquetRecordBatchReader::try_new(builder.build()?, schema)?,
        geometry_column: metadata.primary_column,
        crs,
    })
}

fn geometries(batch: &RecordBatch, column: &str) -> AnyResult<LargeWkbArray> {
    let index = batch.schema_ref().index_of(column)?;
    let array =
        geoarrow_array::array::from_arrow_array(batch.column(index), batch.schema_ref().field(index))?;
    Ok(to_wkb(array.as_ref())?)
}

/// Reads the geometry of an artifact.
pub fn read_shapes(bytes: Bytes) -> io::Result<Vec<Option<Geometry>>> {
    let read = || -> AnyResult<_> {
        let Opened { batches, geometry_column, .. } = open(bytes)?;
        let mut shapes = Vec::new();
        for batch in batches {
            for wkb in geometries(&batch?, &geometry_column)?.iter() {
                shapes.push(wkb.transpose()?.and_then(|wkb| wkb.try_to_geometry()));
            }
        }
        Ok(shapes)
    };
    read().map_err(io::Error::other)
}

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
