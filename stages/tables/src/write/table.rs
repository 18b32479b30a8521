//! The tables that the writers take. They are Arrow batches of text, reals, integers and flags.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::{self, Write};
use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, AsArray, BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray,
    new_null_array,
};
use arrow::compute::{concat, filter_record_batch};
use arrow::datatypes::{DataType, Field, Schema};
use geo::Geometry;
use rayon::prelude::*;
use serde::Serialize;
use serde_json::value::RawValue;
use sitesel_base::text::json_text;

/// The metadata by which Arrow marks a column of text as JSON. JSON Lines nests it, and other formats keep the text.
const JSON_EXTENSION: (&str, &str) = ("ARROW:extension:name", "arrow.json");
/// The rows of one block: few enough that it stays in the processor's cache.
const BLOCK_ROWS: usize = 256;
/// The blocks that are encoded at once, and then written.
const BLOCKS_AT_ONCE: usize = 16;

/// The JSON text of a value, in a form that nests in another value.
pub fn raw_json(value: &impl Serialize) -> Box<RawValue> {
    serde_json::value::to_raw_value(value).expect("keys are strings")
}

/// A column of a table, with its type known.
#[derive(Clone, Copy)]
pub enum Column<'a> {
    Text(&'a StringArray),
    Json(&'a StringArray),
    Real(&'a Float64Array),
    Integer(&'a Int64Array),
    Flag(&'a BooleanArray),
}

/// The value in one cell.
#[derive(Clone, Copy, Serialize)]
#[serde(untagged)]
pub enum Cell<'a> {
    Text(&'a str),
    Real(f64),
    Integer(i64),
    Flag(bool),
}

impl<'a> Column<'a> {
    fn of(field: &Field, array: &'a ArrayRef) -> Self {
        match array.data_type() {
            DataType::Float64 => Self::Real(array.as_primitive()),
            DataType::Int64 => Self::Integer(array.as_primitive()),
            DataType::Boolean => Self::Flag(array.as_boolean()),
            _ if field.metadata().contains_key(JSON_EXTENSION.0) => Self::Json(array.as_string()),
            _ => Self::Text(array.as_string()),
        }
    }

    /// `None` if the cell is empty.
    pub fn cell(self, row: usize) -> Option<Cell<'a>> {
        match self {
            Self::Text(texts) | Self::Json(texts) => {
                texts.is_valid(row).then(|| Cell::Text(texts.value(row)))
            }
            Self::Real(reals) => reals.is_valid(row).then(|| Cell::Real(reals.value(row))),
            Self::Integer(integers) => integers.is_valid(row).then(|| Cell::Integer(integers.value(row))),
            Self::Flag(flags) => flags.is_valid(row).then(|| Cell::Flag(flags.value(row))),
        }
    }
}

/// The columns of a table, each with its name.
pub fn columns(table: &RecordBatch) -> Vec<(&str, Column<'_>)> {
    let named = table.schema_ref().fields().iter().zip(table.columns());
    named.map(|(field, array)| (field.name().as_str(), Column::of(field, array))).collect()
}

/// A table of named arrays, which have the same length.
pub fn from_arrays<N: Into<String>>(arrays: impl IntoIterator<Item = (N, ArrayRef)>) -> RecordBatch {
    let field_of = |(name, array): (N, ArrayRef)| (Field::new(name, array.data_type().clone(), true), array);
    from_fields(arrays.into_iter().map(field_of).collect())
}

fn from_fields(columns: Vec<(Field, ArrayRef)>) -> RecordBatch {
    let (fields, arrays): (Vec<Field>, Vec<ArrayRef>) = columns.into_iter().unzip();
    RecordBatch::try_new(Arc::new(Schema::new(fields)), arrays).expect("the columns have the same length")
}

/// The rows that `kept` marks.
pub fn only_rows(table: &RecordBatch, kept: impl Iterator<Item = bool>) -> RecordBatch {
    filter_record_batch(table, &BooleanArray::from(Vec::from_iter(kept)))
        .expect("there is a flag for each row")
}

/// The rows of several tables. A column that one lacks is empty in its rows, and a column whose type differs
/// between them becomes text.
pub fn stacked(tables: &[RecordBatch]) -> RecordBatch {
    let mut names: Vec<&str> = Vec::new();
    for (name, _) in tables.iter().flat_map(columns) {
        if !names.iter().any(|known| known.eq_ignore_ascii_case(name)) {
            names.push(name);
        }
    }
    from_arrays(names.into_iter().map(|name| (name, stacked_column(tables, name))))
}

fn stacked_column(tables: &[RecordBatch], name: &str) -> ArrayRef {
    let position = |table: &RecordBatch| {
        table.schema_ref().fields().iter().position(|field| field.name().eq_ignore_ascii_case(name))
    };
    let mut types = tables.iter().filter_map(|table| Some(table.column(position(table)?).data_type()));
    let first_type = types.next().unwrap_or(&DataType::Utf8);
    let common_type = if types.all(|other| other == first_type) { first_type } else { &DataType::Utf8 };

    let part_of = |table: &RecordBatch| match position(table) {
        None => new_null_array(common_type, table.num_rows()),
        Some(index) if table.column(index).data_type() == common_type => table.column(index).clone(),
        Some(index) => {
            let (_, column) = columns(table)[index];
            String::array((0..table.num_rows()).map(|row| Some(json_text(&column.cell(row)?))))
        }
    };
    let parts: Vec<ArrayRef> = tables.iter().map(part_of).collect();
    concat(&Vec::from_iter(parts.iter().map(AsRef::as_ref))).expect("the parts have one type")
}

/// Writes what `encode` makes of `records`. Blocks of them are encoded in parallel and written in order, so a long
/// table is never whole in memory.
pub(super) fn write_blocks<R: Sync>(
    records: &[R],
    encode: impl Fn(&[R]) -> Vec<u8> + Sync,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut write = |blocks: Vec<Vec<u8>>| blocks.iter().try_for_each(|block| out.write_all(block));
    let mut encoded = Vec::new();
    for records in records.chunks(BLOCKS_AT_ONCE * BLOCK_ROWS) {
        // The blocks before these are written meanwhile.
        let earlier = std::mem::take(&mut encoded);
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| encoded = records.par_chunks(BLOCK_ROWS).map(&encode).collect());
            write(earlier)
        })?;
    }
    write(encoded)
}

/// A type that a column can hold. It sets the column's type, so that an empty column has one too.
pub trait CellValue: Sized {
    fn array(values: impl Iterator<Item = Option<Self>>) -> ArrayRef;
}

macro_rules! cell_values {
    ($array:ty: $($kind:ty),* => $convert:expr) => {$(
        impl CellValue for $kind {
            fn array(values: impl Iterator<Item = Option<Self>>) -> ArrayRef {
                Arc::new(values.map(|value| value.map($convert)).collect::<$array>())
            }
        }
    )*};
}

cell_values!(StringArray: &str, &String, String, Cow<'_, str> => std::convert::identity);
cell_values!(Float64Array: f64, f32 => f64::from);
cell_values!(Int64Array: u32, u8 => i64::from);
cell_values!(BooleanArray: bool => std::convert::identity);

impl<T: CellValue> CellValue for Option<T> {
    fn array(values: impl Iterator<Item = Option<Self>>) -> ArrayRef {
        T::array(values.map(Option::flatten))
    }
}

/// Builds a table with one row for each record.
pub struct TableBuilder<'r, R> {
    records: &'r [R],
    columns: Vec<(Field, ArrayRef)>,
}

impl<'r, R: Copy> TableBuilder<'r, R> {
    pub fn of(records: &'r [R]) -> Self {
        Self { records, columns: Vec::new() }
    }

    pub fn column<T: CellValue>(mut self, name: &str, value: impl Fn(R) -> T) -> Self {
        let array = T::array(self.records.iter().map(|&record| Some(value(record))));
        self.columns.push((Field::new(name, array.data_type().clone(), true), array));
        self
    }

    /// Adds a column of values of any shape, written as JSON.
    pub fn json<T: Serialize>(self, name: &str, value: impl Fn(R) -> T) -> Self {
        self.encoded_json(name, |record| json_text(&value(record)))
    }

    /// Adds a column whose values are JSON text already.
    pub fn encoded_json<T: AsRef<str>>(mut self, name: &str, text: impl Fn(R) -> T) -> Self {
        let array = StringArray::from_iter_values(self.records.iter().map(|&record| text(record)));
        let metadata = HashMap::from([(JSON_EXTENSION.0.to_owned(), JSON_EXTENSION.1.to_owned())]);
        self.columns.push((Field::new(name, DataType::Utf8, true).with_metadata(metadata), Arc::new(array)));
        self
    }

    /// Adds a group of columns.
    pub fn with(self, group: impl FnOnce(Self) -> Self) -> Self {
        group(self)
    }

    pub fn done(self) -> RecordBatch {
        from_fields(self.columns)
    }
}

/// One row, as a JSON object.
pub struct JsonRow<'a> {
    pub columns: &'a [(&'a str, Column<'a>)],
    pub row: usize,
}

impl Serialize for JsonRow<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.columns.iter().map(|(name, column)| (name, column.cell(self.row))))
    }
}

/// A table with an id and a geometry for each row.
pub struct OutputLayer<'a> {
    pub name: &'a str,
    pub table: RecordBatch,
    pub features: Vec<(String, Cow<'a, Geometry>)>,
    /// More members for a GeoJSON file's top level.
    pub members: serde_json::Value,
}
