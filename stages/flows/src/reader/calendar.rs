//! The date of each row of a series.

use jiff::civil::Date;
use sitesel_base::dates::{self, DateFault, Dates};
use sitesel_base::text::{canonical_code, folded};

use super::SeriesKeys;
use super::date_columns::DateColumns;
use super::steps::Step;

/// A year of two digits up to this is in the 2000s, unless it runs on into the years after it.
const LAST_SHORT_YEAR: i16 = 35;

/// The rows of a table that have a date.
pub struct Rows<'a> {
    /// The line of each, from 1.
    pub lines: Vec<u32>,
    /// The cells of each column that has a role. The others are empty.
    pub columns: Vec<Vec<&'a str>>,
}

pub struct RowDates {
    pub days: Vec<Date>,
    /// Set if the dates themselves show that each stands for a month or a year.
    pub step: Option<Step>,
    pub assumptions: Vec<String>,
}

pub fn read(rows: &Rows<'_>, columns: DateColumns, keys: &SeriesKeys) -> Result<RowDates, DateFault> {
    match columns {
        DateColumns::Whole(column) => of_whole(&rows.columns[column], rows, keys),
        DateColumns::Parts { year, month, day } => {
            let part = |column: Option<usize>| column.map(|column| rows.columns[column].as_slice());
            of_parts(&rows.columns[year], part(month), part(day))
        }
    }
}

fn of_whole(cells: &[&str], rows: &Rows<'_>, keys: &SeriesKeys) -> Result<RowDates, DateFault> {
    if let Some(days) = cells.iter().map(|cell| dates::read_iso(cell)).collect() {
        return Ok(RowDates { days, step: None, assumptions: Vec::new() });
    }
    let mut assumptions = Vec::new();
    let mut mended: Vec<String> = cells.iter().map(|cell| without_day_zero(cell).to_owned()).collect();
    if let Some([first, last]) = add_centuries(&mut mended) {
        assumptions.push(format!("its years have two digits, and are read as {first} to {last}"));
    }
    let mended: Vec<&str> = mended.iter().map(String::as_str).collect();
    let place = |row: usize| format!("line {}", rows.lines[row]);
    let Dates { days, assumption } = dates::of_cells(&mended, keys.date_order, keys.order_key, place)?;
    assumptions.extend(assumption);
    let is_month = |cell: &&str| cell.len() <= 7 && cell.split(['-', '/']).count() == 2;
    let step = if mended.iter().all(is_month) {
        Some(Step::Month)
    } else {
        mended.iter().zip(&days).all(|(cell, day)| cell.parse() == Ok(day.year())).then_some(Step::Year)
    };
    Ok(RowDates { days, step, assumptions })
}

/// GRDC dates a month as `2001-12-00`.
fn without_day_zero(cell: &str) -> &str {
    cell.strip_suffix("-00").filter(|month| month.len() == 7).unwrap_or(cell)
}

/// Rewrites a column of dates such as `1/2/94` or `3-Feb-01`. Returns its first and last year, or `None` if it is
/// not such a column.
fn add_centuries(cells: &mut [String]) -> Option<[i16; 2]> {
    let short_year = |cell: &String| {
        let date = cell.split(' ').next()?;
        let [first, _, year] = date.split(['/', '.', '-']).collect::<Vec<_>>()[..] else { return None };
        let short: i16 = year.parse().ok().filter(|_| year.len() == 2 && first.len() <= 2)?;
        Some((date.len(), short + if short <= LAST_SHORT_YEAR { 2000 } else { 1900 }))
    };
    let (ends, mut years): (Vec<usize>, Vec<i16>) = cells.iter().map(short_year).collect::<Option<_>>()?;
    // The first pass mends a series that starts with its oldest value, and the second one that starts with its newest.
    let backwards = (1..years.len()).rev().map(|row| (row - 1, row));
    for (row, neighbour) in backwards.chain((1..years.len()).map(|row| (row, row - 1))) {
        if years[row] - years[neighbour] >= 95 {
            years[row] -= 100;
        }
    }
    for ((cell, end), year) in cells.iter_mut().zip(ends).zip(&years) {
        cell.replace_range(end - 2..end, &year.to_string());
    }
    Some([*years.iter().min()?, *years.iter().max()?])
}

/// A row whose columns hold the months has its day set later, as not every month has every day.
fn of_parts(years: &[&str], months: Option<&[&str]>, days: Option<&[&str]>) -> Result<RowDates, DateFault> {
    let date = |row: usize| {
        let year = canonical_code(years[row]).parse().ok().filter(|&year| year >= 1000)?;
        let month =
            |cell: &str| canonical_code(cell).parse().ok().or_else(|| dates::month_named(&folded(cell)));
        let month = months.map_or(Some(1), |months| month(months[row]))?;
        let day = days.map_or(Some(1), |days| canonical_code(days[row]).parse().ok())?;
        Date::new(year, month, day).ok()
    };
    let no_date = |row: usize| DateFault {
        row,
        problem: "is not a date, with its month and its day".to_owned(),
        remedy: "correct it, and write all four digits of the year",
    };
    let dates =
        (0..years.len()).map(|row| date(row).ok_or_else(|| no_date(row))).collect::<Result<_, _>>()?;
    let step = match (months, days) {
        (_, Some(_)) => None,
        (Some(_), None) => Some(Step::Month),
        (None, None) => Some(Step::Year),
    };
    Ok(RowDates { days: dates, step, assumptions: Vec::new() })
}
