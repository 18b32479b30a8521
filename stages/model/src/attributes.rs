//! The columns that a campaign adds: those of its attributes, and those of the user's own table.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, Float64Array, RecordBatch, StringArray};
use arrow::datatypes::Float64Type;
use serde::{Deserialize, Serialize};
use sitesel_base::text::{canonical_code, key};

use crate::contract::part::{Batch, Json, Part};

/// The artifact of an `attribute` stage, of `attribute_table`, which joins them, and of `columns`, which adds
/// the computed ones.
pub struct AttributeColumns;

impl AttributeColumns {
    /// One row for each site. A column holds numbers, text, or true and false.
    pub const TABLE: Part<Self, Batch> = Part::new("table");
}

pub fn coverage_column(attribute: &str) -> String {
    format!("{attribute}_coverage")
}

/// The column of a class's share. Classes that differ only by case, accents or spacing have the same.
pub fn class_column(attribute: &str, class: &str) -> String {
    let class = canonical_code(class.trim());
    let suffix = match key(class).as_str() {
        "" => "unnamed".to_owned(),
        "coverage" => "coverage_class".to_owned(),
        digits if class.starts_with('-') => format!("minus_{digits}"),
        words => words.to_owned(),
    };
    format!("{attribute}_{suffix}")
}

/// The artifact of `own_columns`, and of `joined_columns`, whose rows are the sites.
pub struct UserColumns;

impl UserColumns {
    /// One row for each row of the user's files.
    pub const TABLE: Part<Self, Batch> = Part::new("table");
    /// The station of each row. A table of catchments has no such part, as its rows are the sites.
    pub const STATION_IDS: Part<Self, Json<Vec<String>>> = Part::new("station_ids");
    /// Where the rows of `input.existing_path` start. They are the last.
    pub const FIRST_EXISTING: Part<Self, Json<usize>> = Part::new("first_existing");
    /// The columns that can also be read as dates, or as numbers without their stray texts, in that kind.
    pub const REREADINGS: Part<Self, Batch> = Part::new("rereadings");
    pub const ASSUMPTIONS: Part<Self, Json<Vec<Assumption>>> = Part::new("assumptions");
}

/// What was assumed of one of the user's columns. It is told if an expression reads that column.
#[derive(Serialize, Deserialize)]
pub struct Assumption {
    pub column: String,
    pub text: String,
    /// Whether it is only about the column's rereading.
    pub only_if_reread: bool,
}

/// The artifact of `geology_classes`.
pub struct MappedGeology;

impl MappedGeology {
    /// For each site, the class that covers most of its basin on the maps, then the share that it covers.
    pub const TABLE: Part<Self, Batch> = Part::new("table");
}

/// The column of exactly this name, or else the only one that differs by case, accents or spacing.
pub fn find_column(table: &RecordBatch, name: &str) -> Option<ArrayRef> {
    if let Some(exact) = table.column_by_name(name) {
        return Some(exact.clone());
    }
    let wanted = key(name);
    let mut fitting = named_columns(table).filter(|(column_name, _)| key(column_name) == wanted);
    let (_, first) = fitting.next()?;
    fitting.next().is_none().then(|| first.clone())
}

pub fn named_columns(table: &RecordBatch) -> impl Iterator<Item = (&str, &ArrayRef)> {
    table.schema_ref().fields().iter().map(|field| field.name().as_str()).zip(table.columns())
}

pub fn number_at(column: &ArrayRef, row: usize) -> Option<f64> {
    column.as_primitive_opt::<Float64Type>().filter(|all| all.is_valid(row)).map(|all| all.value(row))
}

pub fn text_at(column: &ArrayRef, row: usize) -> Option<&str> {
    column.as_string_opt::<i32>().filter(|all| all.is_valid(row)).map(|all| all.value(row))
}

pub fn numbers(values: impl Iterator<Item = Option<f64>>) -> ArrayRef {
    Arc::new(values.collect::<Float64Array>())
}

pub fn texts(values: impl Iterator<Item = Option<impl AsRef<str>>>) -> ArrayRef {
    Arc::new(values.collect::<StringArray>())
}
