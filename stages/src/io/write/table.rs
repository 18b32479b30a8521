//! Typed, nullable columns.

use std::borrow::Cow;

use geo::Geometry;
use serde::Serialize;
use serde_json::value::RawValue;

/// The JSON text of a value.
pub fn json_text(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("keys are strings")
}

/// The same, in a form that nests in another value.
pub fn raw_json(value: &impl Serialize) -> Box<RawValue> {
    serde_json::value::to_raw_value(value).expect("keys are strings")
}

/// The values of one column.
pub enum Column<'a> {
    Text(Vec<Option<Cow<'a, str>>>),
    /// JSON text, which JSON Lines nests and other formats keep as text.
    Json(Vec<Option<Cow<'a, str>>>),
    Real(Vec<Option<f64>>),
    Integer(Vec<Option<i64>>),
    Flag(Vec<Option<bool>>),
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
    /// Adds rows. If they are of another type, the whole column becomes text.
    fn append(&mut self, more: Self) {
        match (&mut *self, more) {
            (Self::Text(values), Self::Text(more)) | (Self::Json(values), Self::Json(more)) => {
                values.extend(more)
            }
            (Self::Real(values), Self::Real(more)) => values.extend(more),
            (Self::Integer(values), Self::Integer(more)) => values.extend(more),
            (Self::Flag(values), Self::Flag(more)) => values.extend(more),
            (_, more) => *self = Self::Text(self.texts().chain(more.texts()).collect()),
        }
    }

    fn texts(&self) -> impl Iterator<Item = Option<Cow<'a, str>>> {
        let rows = match self {
            Self::Text(values) | Self::Json(values) => values.len(),
            Self::Real(values) => values.len(),
            Self::Integer(values) => values.len(),
            Self::Flag(values) => values.len(),
        };
        (0..rows).map(|row| match self.cell(row)? {
            Cell::Text(text) => Some(text.to_owned().into()),
            other => Some(json_text(&other).into()),
        })
    }

    /// An empty column of the same type.
    fn blank(&self, rows: usize) -> Self {
        match self {
            Self::Text(_) => Self::Text(vec![None; rows]),
            Self::Json(_) => Self::Json(vec![None; rows]),
            Self::Real(_) => Self::Real(vec![None; rows]),
            Self::Integer(_) => Self::Integer(vec![None; rows]),
            Self::Flag(_) => Self::Flag(vec![None; rows]),
        }
    }

    /// `None` if the cell is empty.
    pub fn cell(&self, row: usize) -> Option<Cell<'_>> {
        match self {
            Self::Text(values) | Self::Json(values) => values[row].as_deref().map(Cell::Text),
            Self::Real(values) => values[row].map(Cell::Real),
            Self::Integer(values) => values[row].map(Cell::Integer),
            Self::Flag(values) => values[row].map(Cell::Flag),
        }
    }
}

/// A type that a column can hold. It sets the column's type, so that an empty column has one too.
pub trait CellValue<'a>: Sized {
    fn column(values: impl Iterator<Item = Option<Self>>) -> Column<'a>;
}

macro_rules! values {
    ($($kind:ty => $variant:ident),*) => {$(
        impl<'a> CellValue<'a> for $kind {
            fn column(values: impl Iterator<Item = Option<Self>>) -> Column<'a> {
                Column::$variant(values.map(|value| value.map(Into::into)).collect())
            }
        }
    )*};
}
values!(&'a str => Text, &'a String => Text, String => Text);
values!(f64 => Real, f32 => Real, u32 => Integer, u8 => Integer, bool => Flag);

impl<'a, T: CellValue<'a>> CellValue<'a> for Option<T> {
    fn column(values: impl Iterator<Item = Option<Self>>) -> Column<'a> {
        T::column(values.map(Option::flatten))
    }
}

/// Named columns of equal length.
pub struct OutputTable<'a> {
    pub rows: usize,
    pub columns: Vec<(&'a str, Column<'a>)>,
}

impl<'a> OutputTable<'a> {
    /// Starts a table with one row for each of `records`.
    pub fn of<'r, R: Copy>(records: &'r [R]) -> TableBuilder<'r, 'a, R> {
        TableBuilder { records, table: Self { rows: records.len(), columns: Vec::new() } }
    }

    /// A copy of the rows that `kept` marks.
    pub fn only(&self, kept: &[bool]) -> Self {
        fn sift<T: Clone>(values: &[T], kept: &[bool]) -> Vec<T> {
            values.iter().zip(kept).filter(|(_, kept)| **kept).map(|(value, _)| value.clone()).collect()
        }
        let column = |column: &Column<'a>| match column {
            Column::Text(values) => Column::Text(sift(values, kept)),
            Column::Json(values) => Column::Json(sift(values, kept)),
            Column::Real(values) => Column::Real(sift(values, kept)),
            Column::Integer(values) => Column::Integer(sift(values, kept)),
            Column::Flag(values) => Column::Flag(sift(values, kept)),
        };
        Self {
            rows: sift(kept, kept).len(),
            columns: self.columns.iter().map(|(name, values)| (*name, column(values))).collect(),
        }
    }

    /// Adds the rows of another table. A column that only one of the two has is empty in the other's rows.
    pub fn followed_by(mut self, mut other: Self) -> Self {
        for (name, column) in &mut self.columns {
            match other.columns.iter().position(|(own, _)| own.eq_ignore_ascii_case(name)) {
                Some(index) => column.append(other.columns.remove(index).1),
                None => column.append(column.blank(other.rows)),
            }
        }
        for (name, more) in other.columns {
            let mut column = more.blank(self.rows);
            column.append(more);
            self.columns.push((name, column));
        }
        self.rows += other.rows;
        self
    }

    /// One row, as a JSON object.
    pub fn row(&self, index: usize) -> JsonRow<'_> {
        JsonRow(self, index)
    }
}

pub struct TableBuilder<'r, 'a, R> {
    records: &'r [R],
    table: OutputTable<'a>,
}

impl<'a, R: Copy> TableBuilder<'_, 'a, R> {
    pub fn column<T: CellValue<'a>>(mut self, name: &'a str, value: impl Fn(R) -> T) -> Self {
        self.table.columns.push((name, T::column(self.records.iter().map(|&record| Some(value(record))))));
        self
    }

    /// Adds a column of values of any shape, written as JSON.
    pub fn json<T: Serialize>(self, name: &'a str, value: impl Fn(R) -> T) -> Self {
        self.encoded_json(name, |record| json_text(&value(record)))
    }

    /// Adds a column whose values are JSON text already.
    pub fn encoded_json<T: Into<Cow<'a, str>>>(mut self, name: &'a str, text: impl Fn(R) -> T) -> Self {
        let values = self.records.iter().map(|&record| Some(text(record).into())).collect();
        self.table.columns.push((name, Column::Json(values)));
        self
    }

    /// Adds a group of columns.
    pub fn with(self, group: impl FnOnce(Self) -> Self) -> Self {
        group(self)
    }

    pub fn done(self) -> OutputTable<'a> {
        self.table
    }
}

#[derive(Clone, Copy)]
pub struct JsonRow<'a>(&'a OutputTable<'a>, usize);

impl Serialize for JsonRow<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.columns.iter().map(|(name, column)| (name, column.cell(self.1))))
    }
}

/// A table with an id and a geometry for each row.
pub struct OutputLayer<'a> {
    pub name: &'a str,
    pub table: OutputTable<'a>,
    pub features: Vec<(String, Cow<'a, Geometry>)>,
    /// More members for a GeoJSON file's top level.
    pub members: serde_json::Value,
}
