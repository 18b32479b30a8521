//! The typed parts of an artifact, and how each is stored: Arrow IPC for grids and tables,
//! GeoParquet for geometry, JSON for small headers.

use std::borrow::Cow;
use std::io::{self, Write};
use std::marker::PhantomData;
use std::sync::Arc;

use arrow::array::{AsArray, LargeStringArray, PrimitiveArray, RecordBatch};
use arrow::buffer::{Buffer, ScalarBuffer};
use arrow::datatypes::{ArrowPrimitiveType, DataType, Field, FieldRef, Schema};
use arrow::ipc::reader::StreamDecoder;
use arrow::ipc::writer::StreamWriter;
use bytes::Bytes;
use geo::Geometry;
use rayon::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_arrow::schema::{SchemaLike, TracingOptions};
use sitesel_base::{Error, Result};
use sitesel_cache::{Artifact, Cache};
use sitesel_spatial::crs::Crs;
use sitesel_spatial::geoparquet;

/// A way to store a value in one object.
pub trait Format {
    type Saved<'a>;
    type Loaded;

    fn write(value: Self::Saved<'_>, out: &mut (dyn Write + Send)) -> io::Result<()>;
    fn read(bytes: Bytes) -> io::Result<Self::Loaded>;
}

/// A part, in the format `F`, of an artifact of the kind `K`. Parts load one by one, so a stage pays only
/// for what it reads.
pub struct Part<K, F> {
    name: Cow<'static, str>,
    types: PhantomData<(K, F)>,
}

impl<K, F: Format> Part<K, F> {
    pub const fn new(name: &'static str) -> Self {
        Self { name: Cow::Borrowed(name), types: PhantomData }
    }

    /// A part whose name depends on the campaign.
    pub fn named(name: impl Into<String>) -> Self {
        Self { name: Cow::Owned(name.into()), types: PhantomData }
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    /// Returns `None` if the artifact has no such part.
    pub fn load_from(&self, cache: &Cache, artifact: &Artifact) -> Result<Option<F::Loaded>> {
        let Some(&object) = artifact.0.get(self.name()) else { return Ok(None) };
        let loaded = F::read(Bytes::from_owner(cache.get_shared(object)?));
        loaded.map(Some).map_err(|cause| Error::internal(format!("cannot decode {}: {cause}", self.name)))
    }
}

/// A small value.
pub struct Json<T>(PhantomData<T>);

impl<T: Serialize + DeserializeOwned + 'static> Format for Json<T> {
    type Saved<'a> = &'a T;
    type Loaded = T;

    fn write(value: &T, out: &mut (dyn Write + Send)) -> io::Result<()> {
        Ok(serde_json::to_writer(out, value)?)
    }

    fn read(bytes: Bytes) -> io::Result<T> {
        Ok(serde_json::from_slice(&bytes)?)
    }
}

/// A file that is ready for the output folder.
pub struct Blob;

impl Format for Blob {
    type Saved<'a> = &'a [u8];
    type Loaded = Bytes;

    fn write(value: &[u8], out: &mut (dyn Write + Send)) -> io::Result<()> {
        out.write_all(value)
    }

    fn read(bytes: Bytes) -> io::Result<Bytes> {
        Ok(bytes)
    }
}

/// The bytes of a file, which may be too large to hold in memory.
pub struct FileContent;

impl Format for FileContent {
    type Saved<'a> = &'a std::path::Path;
    type Loaded = Bytes;

    fn write(path: Self::Saved<'_>, out: &mut (dyn Write + Send)) -> io::Result<()> {
        io::copy(&mut std::fs::File::open(path)?, out).map(drop)
    }

    fn read(bytes: Bytes) -> io::Result<Bytes> {
        Ok(bytes)
    }
}

/// One number for each cell, written and mapped without a copy.
pub struct Cells<T>(PhantomData<T>);

impl<T: ArrowPrimitiveType> Format for Cells<T> {
    type Saved<'a> = ScalarBuffer<T::Native>;
    type Loaded = ScalarBuffer<T::Native>;

    fn write(values: Self::Loaded, out: &mut (dyn Write + Send)) -> io::Result<()> {
        let column = Arc::new(PrimitiveArray::<T>::new(values, None));
        let batch = RecordBatch::try_from_iter([("value", column as _)]).map_err(io::Error::other)?;
        write_batches(&batch.schema(), &[batch], out)
    }

    fn read(bytes: Bytes) -> io::Result<Self::Loaded> {
        let batches = read_batches(bytes)?;
        let column =
            batches.first().and_then(|batch| batch.column(0).as_any().downcast_ref::<PrimitiveArray<T>>());
        Ok(column.ok_or_else(|| io::Error::other("wrong cell type"))?.values().clone())
    }
}

/// Hands a grid's memory to Arrow.
pub fn cells<T: arrow::datatypes::ArrowNativeType + bytemuck::Pod>(
    grid: sitesel_terrain::Buffer<T>,
) -> ScalarBuffer<T> {
    if grid.is_empty() { Vec::new().into() } else { Buffer::from(Bytes::from_owner(grid)).into() }
}

/// A small table that is loaded as one struct for each row.
pub struct Rows<T>(PhantomData<T>);

/// The rows of one batch. Batches are converted in parallel.
const BATCH_ROWS: usize = 4096;

impl<T: Serialize + DeserializeOwned + Send + Sync + 'static> Format for Rows<T> {
    type Saved<'a> = &'a [T];
    type Loaded = Vec<T>;

    fn write(rows: &[T], out: &mut (dyn Write + Send)) -> io::Result<()> {
        let options = TracingOptions::default().enums_without_data_as_strings(true).allow_null_fields(true);
        let fields = Vec::<FieldRef>::from_type::<T>(options).map_err(io::Error::other)?;
        let batches: Vec<RecordBatch> = (rows.par_chunks(BATCH_ROWS))
            .map(|rows| serde_arrow::to_record_batch(&fields, &rows).map_err(io::Error::other))
            .collect::<io::Result<_>>()?;
        write_batches(&Schema::new(fields), &batches, out)
    }

    fn read(bytes: Bytes) -> io::Result<Vec<T>> {
        let batches: Vec<Vec<T>> = (read_batches(bytes)?.par_iter())
            .map(|batch| serde_arrow::from_record_batch(batch).map_err(io::Error::other))
            .collect::<io::Result<_>>()?;
        let mut rows = Vec::with_capacity(batches.iter().map(Vec::len).sum());
        for mut batch in batches {
            rows.append(&mut batch);
        }
        Ok(rows)
    }
}

/// A table whose columns depend on the campaign.
pub struct Batch;

impl Format for Batch {
    type Saved<'a> = &'a RecordBatch;
    type Loaded = RecordBatch;

    fn write(batch: &RecordBatch, out: &mut (dyn Write + Send)) -> io::Result<()> {
        write_batches(&batch.schema(), std::slice::from_ref(batch), out)
    }

    fn read(bytes: Bytes) -> io::Result<RecordBatch> {
        read_batches(bytes)?.pop().ok_or_else(|| io::Error::other("no table"))
    }
}

/// Texts, some of which may be missing. They are read in place, and may add up to any length.
pub struct Texts;

impl Format for Texts {
    type Saved<'a> = &'a [Option<String>];
    type Loaded = Vec<LargeStringArray>;

    fn write(texts: Self::Saved<'_>, out: &mut (dyn Write + Send)) -> io::Result<()> {
        /// A text may be long, and each batch is a copy of its texts.
        const BATCH_TEXTS: usize = 64;
        let schema = Arc::new(Schema::new(vec![Field::new("text", DataType::LargeUtf8, true)]));
        let written = StreamWriter::try_new(out, &schema).and_then(|mut writer| {
            for texts in texts.chunks(BATCH_TEXTS) {
                let column = Arc::new(LargeStringArray::from_iter(texts));
                writer.write(&RecordBatch::try_new(schema.clone(), vec![column])?)?;
            }
            writer.finish()
        });
        written.map_err(io::Error::other)
    }

    fn read(bytes: Bytes) -> io::Result<Self::Loaded> {
        let texts_of = |batch: &RecordBatch| batch.column(0).as_string_opt().cloned();
        let batches: Option<Self::Loaded> = read_batches(bytes)?.iter().map(texts_of).collect();
        batches.ok_or_else(|| io::Error::other("not texts"))
    }
}

/// Geometries, some of which may be missing.
pub struct Shapes;

impl Format for Shapes {
    type Saved<'a> = (&'a [Option<Geometry>], Option<&'a Crs>);
    type Loaded = Vec<Option<Geometry>>;

    fn write((shapes, crs): Self::Saved<'_>, out: &mut (dyn Write + Send)) -> io::Result<()> {
        geoparquet::write_shapes(shapes, crs, out)
    }

    fn read(bytes: Bytes) -> io::Result<Self::Loaded> {
        geoparquet::read_shapes(bytes)
    }
}

pub(super) fn write_batches(
    schema: &Schema,
    batches: &[RecordBatch],
    out: &mut (dyn Write + Send),
) -> io::Result<()> {
    let written = StreamWriter::try_new(out, schema).and_then(|mut writer| {
        batches.iter().try_for_each(|batch| writer.write(batch))?;
        writer.finish()
    });
    written.map_err(io::Error::other)
}

pub(super) fn read_batches(bytes: Bytes) -> io::Result<Vec<RecordBatch>> {
    let mut decoder = StreamDecoder::new();
    let mut buffer = Buffer::from(bytes);
    std::iter::from_fn(|| decoder.decode(&mut buffer).map_err(io::Error::other).transpose()).collect()
}
