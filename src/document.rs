//! TOML as a tree in which every key remembers where it was written.

mod backslashes;
pub mod conform;
pub mod inherit;
pub mod schema;
pub mod source;

use std::fmt::{self, Display};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use indexmap::IndexMap;
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Problem, Result};
use crate::place::{Place, SourceText};

pub type Members = IndexMap<String, Item>;

#[derive(Clone, Debug)]
pub enum Value {
    Text(String),
    Integer(i128),
    Float(f64),
    Flag(bool),
    List(Vec<Item>),
    Table(Members),
}

/// A value, with the place of its key.
#[derive(Clone, Debug)]
pub struct Item {
    pub value: Value,
    pub place: Place,
}

/// What mends the line that holds the byte at `offset`. Text pasted from a document brings faults that cannot be
/// seen.
fn syntax_advice(text: &str, offset: usize) -> &'static str {
    let start = text.get(..offset).and_then(|before| before.rfind('\n')).map_or(0, |end| end + 1);
    let line = text[start..].lines().next().unwrap_or_default();
    if line.starts_with("```") {
        "remove the lines of backticks round the text"
    } else if line.contains(['\u{a0}', '\u{202f}', '\u{200b}']) {
        "the line holds a no-break or invisible space; type its spaces again"
    } else if line.contains(['“', '”', '«', '»', '‘']) {
        "replace the typographic quotes with straight ones: \""
    } else {
        "write `key = value` once per table, with text in quotes and a point in decimals"
    }
}

/// The text of a file, with the backslashes of its paths turned so that it is valid TOML.
pub fn read_text(path: &Path) -> Result<String> {
    Ok(backslashes::to_slashes(&source::read(path)?))
}

impl Item {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&source::name(path), &read_text(path)?)
    }

    pub fn parse(name: &str, text: &str) -> Result<Self> {
        let source = Arc::new(SourceText { name: name.to_owned(), text: backslashes::to_slashes(text) });
        let place = |span: Range<usize>| Place { source: Arc::clone(&source), span };
        let table = DeTable::parse(&source.text).map_err(|cause| {
            let span = cause.span().unwrap_or(0..0);
            let advice = syntax_advice(&source.text, span.start);
            Error::from(Problem::at(&place(span), format!("not valid TOML: {}", cause.message()), advice))
        })?;
        Ok(Self::from_toml(&DeValue::Table(table.into_inner()), 0..0, &place))
    }

    /// The value of a `--set`. What is not TOML is text, so that words need no quotes.
    pub fn of_argument(text: &str, place: &Place) -> Self {
        DeValue::parse(text.trim()).map_or_else(
            |_| Self { value: Value::Text(text.to_owned()), place: place.clone() },
            |value| Self::from_toml(value.get_ref(), 0..0, &|_| place.clone()),
        )
    }

    fn from_toml(value: &DeValue<'_>, span: Range<usize>, place: &impl Fn(Range<usize>) -> Place) -> Self {
        let value = match value {
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Integer(number) => i128::from_str_radix(number.as_str(), number.radix())
                .map_or(Value::Float(f64::INFINITY), Value::Integer),
            DeValue::Float(number) => Value::Float(number.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::Boolean(flag) => Value::Flag(*flag),
            DeValue::Datetime(moment) => Value::Text(moment.to_string()),
            DeValue::Array(items) => Value::List(
                items.iter().map(|item| Self::from_toml(item.get_ref(), item.span(), place)).collect(),
            ),
            DeValue::Table(members) => Value::Table(
                members
                    .iter()
                    .map(|(key, member)| {
                        (key.get_ref().to_string(), Self::from_toml(member.get_ref(), key.span(), place))
                    })
                    .collect(),
            ),
        };
        Self { value, place: place(span) }
    }

    /// Wraps it in a table for each key of a path.
    pub fn under<'k>(self, keys: impl DoubleEndedIterator<Item = &'k str>) -> Self {
        keys.rfold(self, |item, key| Self {
            place: item.place.clone(),
            value: Value::Table(Members::from([(key.to_owned(), item)])),
        })
    }

    pub fn table(&mut self) -> Option<&mut Members> {
        if let Value::Table(members) = &mut self.value { Some(members) } else { None }
    }

    /// The item at a dotted path.
    pub fn find(&mut self, path: &str) -> Option<&mut Self> {
        path.split('.').filter(|key| !key.is_empty()).try_fold(self, |item, key| item.table()?.get_mut(key))
    }

    pub fn take(&mut self, key: &str) -> Option<Self> {
        self.table()?.shift_remove(key)
    }

    /// `""` stands for a key that is not written.
    pub fn is_blank(&self) -> bool {
        matches!(&self.value, Value::Text(text) if text.trim().is_empty())
    }
}

/// Much as it was written, but without quotes.
impl Display for Item {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.value {
            Value::Text(text) => write!(formatter, "{text}"),
            Value::Integer(number) => write!(formatter, "{number}"),
            Value::Float(number) => write!(formatter, "{number}"),
            Value::Flag(flag) => write!(formatter, "{flag}"),
            Value::List(items) => {
                write!(formatter, "[{}]", items.iter().map(Self::to_string).collect::<Vec<_>>().join(", "))
            }
            Value::Table(members) => write!(
                formatter,
                "{{{}}}",
                members.iter().map(|(key, item)| format!("{key} = {item}")).collect::<Vec<_>>().join(", ")
            ),
        }
    }
}
