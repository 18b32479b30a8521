//! GeoParquet, which GDAL as packaged cannot read.

use std::error::Error;
use std::io;
use std::path::Path;

use arrow::array::RecordBatch;
use arrow::util::display::{ArrayFormatter, FormatOptions};
use bytes::Bytes;
use geo::Geometry;
use geo_traits::to_geo::ToGeoGeometry;
use geoarrow_array::{GeoArrowArrayAccessor, array::LargeWkbArray, cast::to_wkb};
use geoparquet::reader::{GeoParquetReaderBuilder, GeoParquetRecordBatchReader};
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::ogr::{Contents, to_valid_shape};
use super::table::{Table, check_row_count};
use crate::spatial::crs::Crs;
use crate::spatial::gdal_env;

type AnyResult<T> = Result<T, Box<dyn Error + Send + Sync>>;

struct Opened {
    batches: GeoParquetRecordBatchReader,
    geometry_column: String,
    /// Absent for longitude and latitude; null if unknown.
    crs: Option<serde_json::Value>,
    rows: usize,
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
    let rows = file.num_rows() as usize;
    Ok(Opened {
        batches: GeoParquetRecordBatchReader::try_new(builder.build()?, schema)?,
        geometry_column: metadata.primary_column,
        crs,
        rows,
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

/// Reads a user's file: its attributes, geometries and CRS.
pub fn read_layer(path: &Path) -> AnyResult<Contents> {
    gdal_env::init();
    let Opened { batches, geometry_column, crs, rows } = open(std::fs::read(path)?.into())?;
    check_row_count(path, rows)?;
    let schema = arrow::array::RecordBatchReader::schema(&batches);
    let attributes: Vec<usize> =
        (0..schema.fields().len()).filter(|&index| *schema.field(index).name() != geometry_column).collect();
    let mut table =
        Table::new(path, attributes.iter().map(|&index| schema.field(index).name().clone()).collect());
    let mut shapes = Vec::new();
    let options = FormatOptions::default();
    for batch in batches {
        let batch = batch?;
        for wkb in geometries(&batch, &geometry_column)?.inner() {
            let geometry = wkb.map(gdal::vector::Geometry::from_wkb).transpose()?;
            shapes.push(geometry.as_ref().map_or(Ok(None), to_valid_shape)?);
        }
        let columns: Vec<_> = attributes
            .iter()
            .map(|&index| ArrayFormatter::try_new(batch.column(index), &options).ok())
            .collect();
        for row in 0..batch.num_rows() {
            table.push(
                columns
                    .iter()
                    .map(|column| {
                        column.as_ref().map(|column| column.value(row).to_string()).unwrap_or_default()
                    })
                    .collect(),
            )?;
        }
    }
    // GDAL reports each invalid polygon as a failure.
    gdal_env::take_failure();
    let crs = match crs {
        None => Some(Crs::wgs84()?),
        Some(serde_json::Value::Null) => None,
        Some(serde_json::Value::String(definition)) => Some(Crs::parse(&definition)?),
        Some(projjson) => Some(Crs::parse(&projjson.to_string())?),
    };
    Ok((table, shapes, crs))
}
