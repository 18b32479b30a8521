//! The value that a check measures, and the threshold that it compares it with.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, Float64Array, UInt8Array};
use arrow::buffer::ScalarBuffer;
use smol_str::SmolStr;

use crate::contract::column_value::{ColumnValue, Labels, struct_array};

/// A measured value, or the threshold that it is compared with.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Measure {
    #[default]
    Unknown,
    Flag(bool),
    Count(u64),
    Number(f64),
    /// A class, or a threshold in words.
    Text(SmolStr),
}

impl Measure {
    /// Its value if it is a number or a count. A flag counts as 0 or 1.
    pub fn number(&self) -> Option<f64> {
        match *self {
            Self::Flag(flag) => Some(flag.into()),
            Self::Count(count) => Some(count as f64),
            Self::Number(number) => Some(number),
            Self::Unknown | Self::Text(_) => None,
        }
    }

    pub fn to_json(&self) -> serde_json::Value {
        match self {
            Self::Unknown => serde_json::Value::Null,
            Self::Flag(flag) => (*flag).into(),
            Self::Count(count) => (*count).into(),
            Self::Number(number) => (*number).into(),
            Self::Text(text) => text.as_str().into(),
        }
    }
}

impl From<bool> for Measure {
    fn from(flag: bool) -> Self {
        Self::Flag(flag)
    }
}

impl From<usize> for Measure {
    fn from(count: usize) -> Self {
        Self::Count(count as u64)
    }
}

impl From<f64> for Measure {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<String> for Measure {
    fn from(text: String) -> Self {
        Self::Text(text.into())
    }
}

impl From<&str> for Measure {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl<T: Into<Self>> From<Option<T>> for Measure {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Unknown, Into::into)
    }
}

const UNKNOWN: u8 = 0;
const FLAG: u8 = 1;
const COUNT: u8 = 2;
const NUMBER: u8 = 3;
const TEXT: u8 = 4;

/// A measure is stored as its kind, a number and a text.
impl ColumnValue for Measure {
    type Array = (ScalarBuffer<u8>, ScalarBuffer<f64>, Labels);
    type View<'a> = Self;

    fn to_array<'a>(measures: impl Iterator<Item = Option<&'a Self>> + Clone) -> ArrayRef {
        let kinds = measures.clone().map(|measure| match measure {
            None | Some(Self::Unknown) => UNKNOWN,
            Some(Self::Flag(_)) => FLAG,
            Some(Self::Count(_)) => COUNT,
            Some(Self::Number(_)) => NUMBER,
            Some(Self::Text(_)) => TEXT,
        });
        let numbers = measures.clone().map(|measure| measure.and_then(Self::number).unwrap_or(0.0));
        let texts = measures.clone().map(|measure| match measure? {
            Self::Text(text) => Some(text),
            _ => None,
        });
        let fields: Vec<(&str, ArrayRef)> = vec![
            ("kind", Arc::new(UInt8Array::from_iter_values(kinds))),
            ("number", Arc::new(Float64Array::from_iter_values(numbers))),
            ("text", SmolStr::to_array(texts)),
        ];
        struct_array(fields, measures)
    }

    fn downcast(array: &ArrayRef) -> Option<Self::Array> {
        let [kinds, numbers, texts] = array.as_struct_opt()?.columns() else { return None };
        Some((u8::downcast(kinds)?, f64::downcast(numbers)?, SmolStr::downcast(texts)?))
    }

    fn view((kinds, numbers, texts): &Self::Array, row: usize) -> Self {
        match kinds[row] {
            FLAG => Self::Flag(numbers[row] != 0.0),
            COUNT => Self::Count(numbers[row] as u64),
            NUMBER => Self::Number(numbers[row]),
            TEXT => Self::Text(SmolStr::view(texts, row).into()),
            _ => Self::Unknown,
        }
    }

    fn from_view(measure: Self) -> Self {
        measure
    }
}
