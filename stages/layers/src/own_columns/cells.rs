//! The kind of one of the user's columns, which is decided from all its cells.

use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, Date32Array, NullArray};
use sitesel_base::dates;
use sitesel_base::numbers::Numeral;
use sitesel_expression::iso_day_number;
use sitesel_model::attributes::{Assumption, numbers, texts};
use sitesel_tables::table::{ColumnId, Row, Table};

/// A cell, in each kind that its column can have.
#[derive(Clone)]
struct TypedCell {
    text: String,
    /// The outer `None` means that it is not a number, and the inner one that it is a code for "unknown".
    number: Option<Option<f64>>,
    flag: Option<bool>,
    day_number: Option<i32>,
}

impl TypedCell {
    /// The word is a class in a column of text, and "unknown" in any other.
    fn is_none(&self) -> bool {
        self.text.eq_ignore_ascii_case("none")
    }
}

/// The cells of a column in all the files, and what would be assumed in each kind.
#[derive(Default)]
pub struct ColumnCells {
    cells: Vec<Option<TypedCell>>,
    notes_on_numbers: Vec<String>,
    notes_on_dates: Vec<String>,
    /// Why a column of dates cannot be read as one.
    faults_of_dates: Vec<String>,
}

pub struct TypedColumn {
    pub values: ArrayRef,
    /// The column as dates, or as numbers without its stray texts.
    pub rereading: Option<ArrayRef>,
    pub assumptions: Vec<Assumption>,
}

fn is_padded_code(text: &str) -> bool {
    matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..]) && text.bytes().all(|letter| letter.is_ascii_digit())
}

/// A plain number is a date only if it has the eight digits of one.
fn looks_like_a_date(text: &str) -> bool {
    let is_plain_number = Numeral::parse(text).is_some() && text.matches('.').count() != 2;
    (!is_plain_number || (text.len() == 8 && !text.contains(['.', ',']))) && dates::parse(text).is_some()
}

impl ColumnCells {
    /// Adds the cells of one file, whose first row is the `first_row` of all.
    pub fn append(&mut self, table: &Table, column: ColumnId, first_row: usize) {
        self.cells.resize(first_row, None);
        let typed = |row: Row<'_>| {
            let text =
                row.filled(column).or(row.cell(column).filter(|text| text.eq_ignore_ascii_case("none")))?;
            let has_leading_zero = matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..]);
            let number = if !has_leading_zero { row.signed_in(column).ok() } else { None };
            if number.is_none() {
                row.note_unreadable(column, "a number");
            }
            Some(TypedCell {
                text: text.to_owned(),
                number,
                flag: text.to_lowercase().parse().ok(),
                day_number: None,
            })
        };
        self.cells.extend(table.rows().map(typed));
        self.notes_on_numbers.extend(table.take_notices());

        let filled = || table.rows().enumerate().filter(|(_, row)| row.filled(column).is_some());
        let (dated, others): (Vec<_>, Vec<_>) =
            filled().partition(|(_, row)| row.cell(column).is_some_and(looks_like_a_date));
        if dated.len() >= others.len().max(1) {
            others.iter().for_each(|(_, row)| row.note_unreadable(column, "a date"));
            let rows: Vec<Row<'_>> = dated.iter().map(|(_, row)| *row).collect();
            match sitesel_tables::date_column::read(table, &rows, column, None, "") {
                Ok(days) => {
                    for ((index, _), day) in dated.iter().zip(days) {
                        self.cells[first_row + index]
                            .iter_mut()
                            .for_each(|cell| cell.day_number = iso_day_number(&day.to_string()));
                    }
                }
                Err(error) => self
                    .faults_of_dates
                    .push(format!("{}, so it is read as text", table.without_folder(error))),
            }
            self.notes_on_dates.extend(table.take_notices());
        }
    }

    /// Numbers, or true and false, if every cell that is filled is one. Otherwise text.
    pub fn into_typed(mut self, name: &str, rows: usize) -> TypedColumn {
        self.cells.resize(rows, None);
        let all = || self.cells.iter().map(Option::as_ref);
        let filled = || all().flatten().filter(|cell| !cell.is_none());
        let share_of = |test: fn(&TypedCell) -> bool| {
            filled().filter(|cell| test(cell)).count() as f64 / filled().count() as f64
        };
        let as_numbers = || numbers(all().map(|cell| cell?.number?));
        let assumed = |texts: &[String], only_if_reread: bool| -> Vec<Assumption> {
            texts
                .iter()
                .map(|text| Assumption { column: name.to_owned(), text: text.clone(), only_if_reread })
                .collect()
        };

        let of_numbers = share_of(|cell| cell.number.is_some());
        let holds_dates = share_of(|cell| cell.day_number.is_some()) >= 0.5;
        let mut assumptions = assumed(&self.faults_of_dates, false);
        let values: ArrayRef = if all().flatten().next().is_none() {
            Arc::new(NullArray::new(rows))
        } else if of_numbers == 1.0 {
            assumptions = assumed(&self.notes_on_numbers, false);
            as_numbers()
        } else if share_of(|cell| cell.flag.is_some()) == 1.0 {
            Arc::new(all().map(|cell| cell?.flag).collect::<BooleanArray>())
        } else {
            let is_unknown = |cell: &&TypedCell| cell.is_none() && (holds_dates || of_numbers >= 0.5);
            texts(all().map(|cell| Some(&cell.filter(|cell| !is_unknown(cell))?.text)))
        };

        let mut rereading: Option<ArrayRef> = None;
        if holds_dates {
            assumptions.extend(assumed(&self.notes_on_dates, true));
            rereading = Some(Arc::new(all().map(|cell| cell?.day_number).collect::<Date32Array>()));
        } else if (0.5..1.0).contains(&of_numbers) && !filled().any(|cell| is_padded_code(&cell.text)) {
            assumptions.extend(assumed(&self.notes_on_numbers, true));
            rereading = Some(as_numbers());
        }
        TypedColumn { values, rereading, assumptions }
    }
}
