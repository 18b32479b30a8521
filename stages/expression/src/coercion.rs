//! Gives the parts of an expression the kind that they need. Text becomes dates or numbers only where it is needed so.

use std::iter::repeat_n;
use std::sync::Arc;

use arrow::array::{ArrayRef, Date32Array};
use arrow::compute::kernels::cast_utils::Parser;
use arrow::datatypes::Date32Type;

use crate::evaluation::Evaluator;
use crate::value::{Evaluated, Kind, Shape};
use crate::{ExpressionError, Result};

/// The days from 1970 to a date that is written as `2010-01-31`.
pub fn iso_day_number(text: &str) -> Option<i32> {
    let is_iso = matches!(text.as_bytes(), [_, _, _, _, b'-', _, _, b'-', _, _]);
    is_iso.then(|| Date32Type::parse(text)).flatten()
}

/// The inverse of [`iso_day_number`].
pub fn iso_date(day_number: i32) -> Option<String> {
    Some(arrow::temporal_conversions::date32_to_datetime(day_number)?.date().to_string())
}

impl Evaluator<'_> {
    /// The values of a part as another kind, if it can be read so.
    fn reread(&self, part: &Evaluated, kind: Kind) -> Option<ArrayRef> {
        match &part.shape {
            _ if part.kind().is_none_or(|found| found == kind) => Some(part.values.clone()),
            Shape::Column => self.columns.reread(&part.text, kind),
            Shape::Text(text) if kind == Kind::Date => {
                let day_number = iso_day_number(text)?;
                Some(Arc::new(Date32Array::from_iter_values(repeat_n(day_number, self.columns.rows()))))
            }
            _ => None,
        }
    }

    /// Fails unless the part is, or can be read as, one of the `wanted` kinds.
    pub fn as_any_of(&self, mut part: Evaluated, wanted: &[Kind]) -> Result<Evaluated> {
        if part.kind().is_some_and(|found| !wanted.contains(&found))
            && let Some(values) = wanted.iter().find_map(|&kind| self.reread(&part, kind))
        {
            part.values = values;
        }
        part.of_any(wanted)
    }

    /// Gives all the parts one kind: `wanted`, or else the first that they can all have.
    pub fn of_one_kind(&self, parts: Vec<Evaluated>, wanted: Option<Kind>) -> Result<Vec<Evaluated>> {
        let mut own_kinds = parts.iter().filter_map(Evaluated::kind);
        let first = own_kinds.clone().next().unwrap_or(Kind::Number);
        let kind = wanted.or_else(|| own_kinds.find(|&kind| self.can_all_be(&parts, kind))).unwrap_or(first);
        parts.into_iter().map(|part| self.as_any_of(part, &[kind])).collect()
    }

    fn can_all_be(&self, parts: &[Evaluated], kind: Kind) -> bool {
        // Asking a column for another kind may draw a notice, so the constants are asked first.
        let (columns, others): (Vec<&Evaluated>, Vec<&Evaluated>) =
            parts.iter().partition(|part| part.is_column());
        others.into_iter().chain(columns).all(|part| self.reread(part, kind).is_some())
    }

    /// Whether some part is a date, or is a column of dates, and all the others can be dates.
    pub fn are_dates(&self, parts: &[Evaluated]) -> bool {
        let is_dated =
            |part: &Evaluated| part.kind() == Some(Kind::Date) || (part.is_column() && part.kind().is_some());
        let are_numbers = parts.iter().filter_map(Evaluated::kind).all(|kind| kind == Kind::Number);
        !are_numbers && parts.iter().any(is_dated) && self.can_all_be(parts, Kind::Date)
    }

    /// Gives one kind to parts that are compared. Dates and numbers are never put in the order of their letters.
    pub fn comparable(&self, parts: Vec<Evaluated>, is_ordered: bool) -> Result<Vec<Evaluated>> {
        if self.are_dates(&parts) {
            return self.of_one_kind(parts, Some(Kind::Date));
        }
        if is_ordered && parts.iter().all(|part| part.kind() == Some(Kind::Text)) {
            if self.can_all_be(&parts, Kind::Number) {
                return self.of_one_kind(parts, Some(Kind::Number));
            }
            self.refuse_dates_as_text(&parts)?;
        }
        self.of_one_kind(parts, None)
    }

    /// Text has the order of dates only if both sides start with the year.
    fn refuse_dates_as_text(&self, parts: &[Evaluated]) -> Result<()> {
        let Some(dates) =
            parts.iter().find(|part| part.is_column() && self.reread(part, Kind::Date).is_some())
        else {
            return Ok(());
        };
        let starts_with_year = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count() == 4;
        let is_in_order = |part: &&Evaluated| match &part.shape {
            Shape::Text(text) => starts_with_year(text),
            _ => part.texts().iter().flatten().all(starts_with_year),
        };
        if parts.iter().all(|part| is_in_order(&part)) {
            return Ok(());
        }
        let other = parts.iter().find(|part| self.reread(part, Kind::Date).is_none()).unwrap_or(dates);
        let problem = format!("`{}` holds dates, and `{}` is not a date", dates.text, other.text);
        Err(ExpressionError::new(other.span.clone(), problem, "write a date like '2010-12-31'"))
    }
}
