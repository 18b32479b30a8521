//! Expressions as in a SQL `WHERE`, evaluated on Arrow columns.
//!
//! They are typed, follow SQL's three-valued logic, and can reach nothing but columns. A result that is not a
//! finite number, as after a division by 0, is unknown. Evaluating on columns without rows checks an expression.
//!
//! ```
//! use std::sync::Arc;
//! use arrow::array::{ArrayRef, Float64Array, RecordBatch};
//! use sitesel_expression::{Kind, evaluate};
//!
//! let heights: ArrayRef = Arc::new(Float64Array::from(vec![Some(900.0), Some(640.0), None]));
//! let basins = RecordBatch::try_from_iter([("height_m", heights)]).unwrap();
//! let upland = evaluate("height_m > 800", &basins, &[Kind::Condition]).unwrap();
//! assert_eq!(upland.condition(0), Some(true));
//! assert_eq!(upland.explain(1, |number| number.to_string()), "height_m is 640, not > 800");
//! assert_eq!(upland.explain(2, |number| number.to_string()), "height_m is unknown");
//! ```

mod coercion;
mod dialect;
mod evaluation;
mod explanation;
mod functions;
mod syntax;
mod value;

use std::ops::Range;

use arrow::array::{ArrayRef, RecordBatch};

pub use coercion::{iso_date, iso_day_number};
pub use syntax::{DEEPEST, MAX_CHARACTERS, column_names, has_constant_factor};
pub use value::{Evaluated, Kind};

/// What an expression can see.
pub trait Columns {
    /// The length of every column.
    fn rows(&self) -> usize;

    /// A column of `Float64`, `Utf8`, `Boolean` or `Date32`, or of `Null` if it has no type. `None` if there is no such name.
    fn column(&self, name: &str) -> Option<ArrayRef>;

    /// The same column as another `kind`, if its cells can be read so: as dates (`Date32`), or as numbers with a
    /// few cells unknown. It is asked only when an expression needs that kind.
    fn reread(&self, _name: &str, _kind: Kind) -> Option<ArrayRef> {
        None
    }

    /// What to write instead of a name that is not a column.
    fn advice(&self, _unknown: &str) -> String {
        "correct the name".to_owned()
    }
}

impl Columns for RecordBatch {
    fn rows(&self) -> usize {
        self.num_rows()
    }

    fn column(&self, name: &str) -> Option<ArrayRef> {
        self.column_by_name(name).cloned()
    }
}

/// Why an expression has no value.
#[derive(Debug, thiserror::Error)]
#[error("{problem}")]
pub struct ExpressionError {
    /// The bytes of the expression that are at fault.
    pub span: Range<usize>,
    pub problem: String,
    pub remedy: String,
}

type Result<T> = std::result::Result<T, ExpressionError>;

impl ExpressionError {
    fn new(span: Range<usize>, problem: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { span, problem: problem.into(), remedy: remedy.into() }
    }
}

/// Evaluates `text` for every row. Its result must be of one of the `wanted` kinds.
pub fn evaluate(text: &str, columns: &dyn Columns, wanted: &[Kind]) -> Result<Evaluated> {
    let parsed = syntax::parse(text)?;
    let evaluator = evaluation::Evaluator { text, columns };
    evaluator.as_any_of(evaluator.evaluate(&parsed, 0)?, wanted)
}
