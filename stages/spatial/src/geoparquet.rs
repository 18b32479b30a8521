//! Geometries as GeoParquet 1.1, in WKB. The cache and the user's layers share this.

use std::error::Error;
use std::io::{self, Write};
use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch};
use arrow::datatypes::{Field, Schema};
use bytes::Bytes;
use geo::Geometry;
use geo_traits::to_geo::ToGeoGeometry;
use geoarrow_array::array::LargeWkbArray;
use geoarrow_array::builder::WkbBuilder;
use geoarrow_array::cast::to_wkb;
use geoarrow_array::{GeoArrowArray, GeoArrowArrayAccessor};
use geoarrow_schema::{Metadata, WkbType};
use geoparquet::reader::{GeoParquetReaderBuilder, GeoParquetRecordBatchReader};
use geoparquet::writer::{GeoParquetRecordBatchEncoder, GeoParquetWriterOptionsBuilder};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

use crate::crs::Crs;

pub type AnyResult<T> = Result<T, Box<dyn Error + Send + Sync>>;

pub type Out<'a> = &'a mut (dyn Write + Send);

pub struct Opened {
    pub batches: GeoParquetRecordBatchReader,
    pub geometry_column: String,
    /// Absent for longitude and latitude; null if unknown.
    pub crs: Option<serde_json::Value>,
}

pub fn open(bytes: Bytes) -> AnyResult<Opened> {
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

pub fn geometries(batch: &RecordBatch, column: &str) -> AnyResult<LargeWkbArray> {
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

/// Geometry alone, for the cache.
pub fn write_shapes(shapes: &[Option<Geometry>], crs: Option<&Crs>, out: Out<'_>) -> io::Result<()> {
    encode(Vec::new(), shapes.iter().map(Option::as_ref), crs, false, out).map_err(io::Error::other)
}

pub fn encode<'a>(
    mut columns: Vec<(Field, ArrayRef)>,
    shapes: impl Iterator<Item = Option<&'a Geometry>>,
    crs: Option<&Crs>,
    for_users: bool,
    out: Out<'_>,
) -> AnyResult<()> {
    let crs = crs.map(|crs| geoarrow_schema::Crs::from_projjson(crs.projjson.clone())).unwrap_or_default();
    let mut builder = WkbBuilder::<i64>::new(WkbType::new(Arc::new(Metadata::new(crs, None))));
    for shape in shapes {
        builder.push_geometry(shape)?;
    }
    let geometry = builder.finish();
    columns.push((geometry.data_type().to_field("geometry", true), geometry.into_array_ref()));
    let (fields, arrays): (Vec<Field>, Vec<ArrayRef>) = columns.into_iter().unzip();
    let batch = RecordBatch::try_new(Arc::new(Schema::new(fields)), arrays)?;

    let mut options = GeoParquetWriterOptionsBuilder::default().set_generate_covering(for_users);
    // The boxes have a column of their own, whose usual name an attribute may have too.
    if batch.schema_ref().fields().iter().any(|field| field.name().eq_ignore_ascii_case("bbox")) {
        options = options
            .set_column_generate_covering("geometry".to_owned(), for_users)
            .set_column_covering_name("geometry".to_owned(), "_bbox".to_owned());
    }
    let options = options.build();
    let mut encoder = GeoParquetRecordBatchEncoder::try_new(&batch.schema(), &options)?;
    let compression =
        if for_users { Compression::ZSTD(Default::default()) } else { Compression::UNCOMPRESSED };
    let properties =
        WriterProperties::builder().set_compression(compression).set_dictionary_enabled(for_users).build();
    let mut writer = ArrowWriter::try_new(out, encoder.target_schema(), Some(properties))?;
    writer.write(&encoder.encode_record_batch(&batch)?)?;
    let mut header = encoder.into_keyvalue()?;
    // The encoder lists geometry types in the order of a hash set, which differs from run to run.
    let mut geo: serde_json::Value = serde_json::from_str(header.value.as_deref().unwrap_or_default())?;
    if let Some(types) = geo["columns"]["geometry"]["geometry_types"].as_array_mut() {
        types.sort_by_key(ToString::to_string);
    }
    // With no geometry at all, it writes a box of nulls that no reader takes.
    if let Some(column) = geo["columns"]["geometry"].as_object_mut() {
        column.retain(|key, value| key != "bbox" || value[0].is_number());
    }
    header.value = Some(geo.to_string());
    writer.append_key_value_metadata(header);
    writer.close()?;
    Ok(())
}
