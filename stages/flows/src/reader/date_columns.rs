//! Which columns of a table of series hold its dates.

use sitesel_base::dates;
use sitesel_base::text::{canonical_code, folded, key};
use sitesel_tables::columns;
use sitesel_tables::table::ColumnId;

use super::clock;
use super::vocabulary::year_of;

const YEARS: [&str; 11] = ["year", "yr", "yyyy", "annee", "ano", "anio", "anno", "jahr", "ar", "rok", "jaar"];
const MONTHS: [&str; 11] =
    ["month", "mnth", "mm", "mo", "mon", "mois", "mes", "mese", "monat", "maned", "manad"];
const DAYS: [&str; 8] = ["day", "dy", "dd", "jour", "dia", "giorno", "tag", "dag"];
const DAYS_OF_YEAR: [&str; 6] = ["doy", "yday", "jday", "day_of_year", "julian_day", "dayofyear"];
/// Only an agency's habits give a column this name, with the month in which its year starts.
const WATER_YEAR: &str = "water_year";

/// The columns that date a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateColumns {
    Whole(ColumnId),
    /// Without a year, that is in a caption. Without a month or a day, those may be across the row.
    Parts {
        year: Option<ColumnId>,
        month: Option<ColumnId>,
        day: Option<ColumnId>,
    },
    DayOfYear {
        year: ColumnId,
        day: ColumnId,
    },
    /// A day and a month in either order from this column on, and then the year.
    YearLast(ColumnId),
}

/// The first of `names` that is among `keys`.
pub fn position<'a>(keys: &[String], names: impl IntoIterator<Item = &'a str>) -> Option<ColumnId> {
    names.into_iter().find_map(|name| keys.iter().position(|key| key == name))
}

/// Whether a name is that of a part of a date.
pub fn names_a_part(key: &str) -> bool {
    [&YEARS[..], &MONTHS, &DAYS, &DAYS_OF_YEAR, &[WATER_YEAR, "week"]]
        .iter()
        .any(|names| names.contains(&key))
}

/// Whether all of a cell is a date, with or without a time. A number is one only if it has the digits of a whole day.
pub fn is_date(cell: &str) -> bool {
    let (date, _) = clock::split(cell);
    if date.len() > 24 || !date.contains(|letter: char| letter.is_ascii_digit()) {
        return false;
    }
    if date.bytes().all(|digit| digit.is_ascii_digit()) {
        let day = date.get(..8).filter(|day| year_of(&day[..4]).is_some()).and_then(dates::parse);
        return day.is_some() && (date.len() == 8 || clock::of_digits(&date[8..]).is_some());
    }
    let has_name = date.contains(char::is_alphabetic);
    if date.parse::<f64>().is_ok()
        || date.contains([':', ';', '\t', '|'])
        || !has_name && date.contains([' ', ','])
    {
        return false;
    }
    dates::parse(date).is_some()
        || with_short_year(date).is_some_and(|(start, _)| dates::parse(&format!("{start}2000")).is_some())
}

/// The start and the year of a date such as `1/2/94` or `3-Feb-01`.
pub fn with_short_year(date: &str) -> Option<(&str, i16)> {
    let [first, _, year] = date.split(['/', '.', '-']).collect::<Vec<_>>()[..] else { return None };
    if year.len() != 2 || first.len() > 2 {
        return None;
    }
    Some((&date[..date.len() - 2], year.parse().ok()?))
}

/// The number that starts a cell such as `7`, `7.0` or `7月`.
pub fn part_number(cell: &str) -> Option<i16> {
    canonical_code(cell).trim_end_matches(|letter: char| !letter.is_ascii() || letter == '.').parse().ok()
}

pub fn month_of(cell: &str) -> Option<i8> {
    match part_number(cell) {
        Some(number) => (1..=12).contains(&number).then_some(number as i8),
        None if cell.len() <= 12 && !cell.contains(' ') => dates::month_named(&folded(cell)),
        None => None,
    }
}

impl DateColumns {
    /// By the keys of the names. `first_row` tells a column of dates that is called `month` from one of months.
    pub fn by_name(keys: &[String], named: Option<&str>, first_row: &[&str]) -> Option<Self> {
        let year = position(keys, YEARS).or_else(|| {
            position(keys, [WATER_YEAR]).filter(|&column| keys.get(column + 1).is_some_and(String::is_empty))
        });
        let month = position(keys, MONTHS);
        let day = position(keys, DAYS);
        let holds_dates = |column: &ColumnId| first_row.get(*column).is_some_and(|cell| is_date(cell));
        let parts = match (year, position(keys, DAYS_OF_YEAR)) {
            (Some(year), Some(of_year)) if month.and(day).is_none() => {
                Some(Self::DayOfYear { year, day: of_year })
            }
            (Some(_), _) => Some(Self::Parts { year, month, day }),
            (None, _) => None,
        };
        if let Some(name) = named {
            let column = position(keys, [key(name).as_str()])?;
            return if year == Some(column) { parts } else { Some(Self::Whole(column)) };
        }
        let has_date_word = |key: &String| {
            key.len() <= 30
                && key.split('_').any(|word| ["date", "datetime", "datum", "fecha"].contains(&word))
        };
        let whole = position(keys, columns::DATES.into_iter().filter(|&name| name != "time"))
            .or_else(|| keys.iter().position(has_date_word))
            .or_else(|| [day, month, position(keys, ["time"])].into_iter().flatten().find(holds_dates));
        whole.map(Self::Whole).or(parts).or_else(|| {
            let is_number = |column: &ColumnId| {
                first_row.get(*column).and_then(|cell| part_number(cell)).is_some_and(|number| number <= 31)
            };
            position(keys, ["time", "index_level_0"])
                .or(day)
                .or(month)
                .filter(|column| !is_number(column))
                .map(Self::Whole)
        })
    }

    /// The ways in which the cells of a row could be a date, the likeliest first.
    pub fn by_content(row: &[&str]) -> Vec<Self> {
        const SEARCHED_COLUMNS: usize = 16;
        let columns = 0..row.len().min(SEARCHED_COLUMNS);
        let mut whole: Vec<ColumnId> = columns.clone().filter(|&column| is_date(row[column])).collect();
        // An id may happen to have the digits of a date.
        whole.sort_by_key(|&column| row[column].bytes().all(|digit| digit.is_ascii_digit()));
        let year_first = columns.clone().map(|year| Self::Parts {
            year: Some(year),
            month: Some(year + 1),
            day: Some(year + 2),
        });
        let in_parts = year_first.chain(columns.map(Self::YearLast)).filter(|parts| parts.fits(row));
        whole.into_iter().map(Self::Whole).chain(in_parts).collect()
    }

    /// Whether these cells of a row are a date.
    pub fn fits(self, row: &[&str]) -> bool {
        let cell = |column: ColumnId| row.get(column).copied().unwrap_or_default();
        let is_year = |column: ColumnId| year_of(canonical_code(cell(column))).is_some();
        let is_day = |column: ColumnId| part_number(cell(column)).is_some_and(|day| (1..=31).contains(&day));
        match self {
            Self::Whole(column) => is_date(cell(column)),
            Self::Parts { year, month, day } => {
                year.is_none_or(is_year)
                    && month.is_none_or(|month| month_of(cell(month)).is_some())
                    && day.is_none_or(is_day)
            }
            Self::DayOfYear { year, day } => is_year(year) && part_number(cell(day)).is_some(),
            Self::YearLast(first) => is_day(first) && is_day(first + 1) && is_year(first + 2),
        }
    }

    pub fn first(self) -> ColumnId {
        match self {
            Self::Whole(column) | Self::YearLast(column) | Self::DayOfYear { year: column, .. } => column,
            Self::Parts { year, month, day } => year.or(month).or(day).unwrap_or(0),
        }
    }

    pub fn all(self) -> Vec<ColumnId> {
        match self {
            Self::Whole(column) => vec![column],
            Self::Parts { year, month, day } => [year, month, day].into_iter().flatten().collect(),
            Self::DayOfYear { year, day } => vec![year, day],
            Self::YearLast(first) => (first..first + 3).collect(),
        }
    }

    /// Names for these columns, in the order of [`DateColumns::all`].
    pub fn names(self) -> &'static [&'static str] {
        match self {
            Self::Whole(_) => &["date"],
            Self::YearLast(_) => &["day", "month", "year"],
            Self::Parts { .. } | Self::DayOfYear { .. } => &["year", "month", "day"],
        }
    }

    pub fn lacks_year(self) -> bool {
        matches!(self, Self::Parts { year: None, .. })
    }
}
