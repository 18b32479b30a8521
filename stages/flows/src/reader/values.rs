//! The flows in columns of text, and the codes among them that stand for a gap.

use sitesel_base::missing;
use sitesel_base::numbers::{DecimalMark, MarksSeen, Numeral};
use sitesel_tables::table::ColumnId;

use super::day_mean::Observation;
use super::marks::{looks_like_number, split_mark};
use super::tables::Table;
use super::vocabulary::Words;

/// A river that flows backwards has more different negative values than this.
const MAX_NEGATIVE_CODES: usize = 3;
/// No code lies from 0 to this, unless the campaign or the file says so.
const MIN_POSITIVE_CODE: f64 = 999.0;

/// The flows of some columns, with NaN for a cell that has none. The decimal mark is decided for them all together.
pub fn read(table: &Table<'_>, columns: &[ColumnId], notes: &mut Vec<String>) -> Vec<Vec<f64>> {
    let plain: Option<Vec<Vec<f64>>> = columns.iter().map(|&column| read_plain(table, column)).collect();
    plain.unwrap_or_else(|| read_local(table, columns, notes))
}

/// `None` if a number has a decimal comma, grouped digits or a mark.
fn read_plain(table: &Table<'_>, column: ColumnId) -> Option<Vec<f64>> {
    let mut numbers = Vec::with_capacity(table.rows.len());
    for cell in table.column(column) {
        numbers.push(match cell.parse::<f64>() {
            Ok(number) if number.is_finite() => number,
            Err(_) if looks_like_number(cell) => return None,
            _ => f64::NAN,
        });
    }
    Some(numbers)
}

fn read_local(table: &Table<'_>, columns: &[ColumnId], notes: &mut Vec<String>) -> Vec<Vec<f64>> {
    let numerals = |column: ColumnId| table.column(column).map(|cell| split_mark(cell).0);
    let cells = || columns.iter().flat_map(|&column| numerals(column));
    let delimiter = table.origin.delimiter;
    let decimal_mark = match MarksSeen::among(cells()) {
        MarksSeen::One(mark) => mark,
        MarksSeen::Both => {
            notes.push("it has both decimal points and decimal commas, and 1,234 is read as 1234".to_owned());
            DecimalMark::Point
        }
        MarksSeen::None if !cells().any(|cell| cell.contains(',')) => DecimalMark::Point,
        // With fixed decimals, no number of several digits is without its mark.
        MarksSeen::None
            if delimiter != b',' && !cells().any(|cell| cell.len() > 1 && cell.parse::<u64>().is_ok()) =>
        {
            DecimalMark::Comma
        }
        MarksSeen::None if delimiter == b';' => {
            notes.push("its commas are read as decimal marks".to_owned());
            DecimalMark::Comma
        }
        MarksSeen::None => {
            notes.push("its commas are read as separators of thousands".to_owned());
            DecimalMark::Point
        }
    };
    let number = |cell: &str| match Numeral::parse(cell) {
        Some(Numeral::Ambiguous { mark, whole, .. }) if mark != decimal_mark => whole,
        Some(numeral) => numeral.as_decimal(),
        None => f64::NAN,
    };
    columns.iter().map(|&column| numerals(column).map(number).collect()).collect()
}

/// The codes and words for a gap that the campaign, the file or its agency gives.
pub struct GapCodes<'a> {
    words: Vec<&'a str>,
    numbers: Vec<f64>,
}

impl<'a> GapCodes<'a> {
    pub fn new(given: impl IntoIterator<Item = &'a String>) -> Self {
        let words: Vec<&str> = given.into_iter().map(String::as_str).collect();
        Self {
            numbers: words.iter().filter_map(|word| Numeral::parse(word)).map(Numeral::as_decimal).collect(),
            words,
        }
    }

    /// Whether a cell that is no number is known to mean a gap.
    pub fn explains(&self, cell: &str) -> bool {
        missing::is_blank(cell)
            || self.words.iter().any(|word| word.eq_ignore_ascii_case(cell))
            || Words::of(cell).says_gap()
    }

    /// Replaces these codes with NaN, and those that the series itself shows, such as -999. Returns the first of those.
    pub fn remove(&self, series: &mut [Observation], allows_negative_values: bool) -> Option<Observation> {
        if !self.numbers.is_empty() {
            for row in series.iter_mut().filter(|row| self.numbers.contains(&row.flow)) {
                row.flow = f64::NAN;
            }
        }
        if series.iter().all(|row| row.flow.is_nan() || (0.0..MIN_POSITIVE_CODE).contains(&row.flow)) {
            return None;
        }
        let values = Vec::from_iter(series.iter().map(|row| row.flow));
        let codes = if allows_negative_values { missing::codes(&values) } else { shown_codes(&values) };
        // Among tidal flows, -999 does not stand apart. Even there it is a code.
        let is_code = |flow: f64| {
            codes.contains(&flow)
                || flow.abs() >= missing::HUGE
                || flow <= -999.0 && missing::is_usual_code(flow)
        };
        let first = *series.iter().find(|row| is_code(row.flow))?;
        for row in series.iter_mut().filter(|row| is_code(row.flow)) {
            row.flow = f64::NAN;
        }
        Some(first)
    }
}

/// A few negative values are codes if each is whole, or is beyond any flow, as -999 is once its unit was converted.
fn shown_codes(flows: &[f64]) -> Vec<f64> {
    let mut codes = missing::codes(flows);
    let mut negative: Vec<f64> =
        flows.iter().copied().filter(|flow| *flow < 0.0 && !codes.contains(flow)).collect();
    negative.sort_by(f64::total_cmp);
    let peak = flows.iter().copied().fold(0.0, f64::max);
    let is_code = |repeats: &[f64]| {
        repeats[0].fract() == 0.0 || -repeats[0] > peak || repeats.len() > 2 && repeats[0] <= -1.0
    };
    let distinct: Vec<&[f64]> = negative.chunk_by(|one, other| one == other).collect();
    if distinct.len() <= MAX_NEGATIVE_CODES && distinct.iter().all(|repeats| is_code(repeats)) {
        codes.extend(distinct.iter().map(|repeats| repeats[0]));
    }
    codes
}
