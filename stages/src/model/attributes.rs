//! The columns that a campaign adds: those of its attributes, and those of the user's own table.

use arrow::array::{Array, ArrayRef, AsArray, RecordBatch};
use arrow::datatypes::Float64Type;

use crate::contract::part::{Batch, Json, Part};
use crate::io::read::table::key;
use crate::text::canonical_code;

/// The artifact of an `attribute` stage, and of `attributes`, which joins them.
pub struct AttributeColumns;

impl AttributeColumns {
    /// One row for each site. A column of text holds a dominant class, and all others hold numbers.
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

/// The artifact of `own_columns`.
pub struct UserColumns;

impl UserColumns {
    /// One row for each row of the user's files.
    pub const TABLE: Part<Self, Batch> = Part::new("table");
    /// The station of each row. A table of catchments has no such part, as its rows are the sites.
    pub const STATION_IDS: Part<Self, Json<Vec<String>>> = Part::new("station_ids");
    /// What was assumed, each with the name of its column. It is told if a rule reads that column.
    pub const ASSUMPTIONS: Part<Self, Json<Vec<(String, String)>>> = Part::new("assumptions");
}

/// The column of exactly this name, or else the only one that differs by case, accents or spacing.
pub fn find_column(table: &RecordBatch, name: &str) -> Option<ArrayRef> {
    if let Some(exact) = table.column_by_name(name) {
        return Some(exact.clone());
    }
    let wanted = key(name);
    let mut fitting = named_columns(table).filter(|(own, _)| key(own) == wanted);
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
