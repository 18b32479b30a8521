//! Which rows of a table count, and which are faults.

use std::collections::HashSet;

use jiff::civil::Date;
use sitesel_base::missing;
use sitesel_base::text::{canonical_code, key, words};
use sitesel_tables::columns;
use sitesel_tables::layout::SUMMARY_WORDS;

use super::date_columns::{DateColumns, is_date, month_of, part_number};
use super::keys::SeriesKeys;
use super::marks::looks_like_number;
use super::outcome::{Reading, SkipKind, SkippedFile};
use super::roles::{self, ColumnRoles};
use super::tables::Table;

/// A table of stations or of dams may have dates too. But nearly each of its rows has another place.
pub fn refuse_list_of_places(table: &Table<'_>, keys: &SeriesKeys) -> Reading<()> {
    let is_position = |name: &String| {
        let axes = [&columns::LATITUDE_WORDS[..], &columns::NORTHING_WORDS];
        name.split('_').any(|word| axes.iter().any(|words| words.contains(&word))) && name.len() <= 24
    };
    let Some(column) = table.keys.iter().take(100).position(is_position) else { return Ok(()) };
    let has_other_axis = table.names.iter().any(|name| {
        columns::has_word(name, &columns::LONGITUDE_WORDS) || columns::has_word(name, &columns::EASTING_WORDS)
    });
    let places: HashSet<&str> = table.column(column).collect();
    if keys.value.name.is_none() && has_other_axis && places.len() > 1 && 2 * places.len() > table.rows.len()
    {
        let remedy = format!("if it has flows, name their column with `{}`", keys.value.key);
        return Err(SkippedFile::new(SkipKind::NoSeries, "is a list of places, and no series", remedy));
    }
    Ok(())
}

/// Applies `records.where`.
pub fn keep_wanted_rows(table: &mut Table<'_>, keys: &SeriesKeys) -> Reading<()> {
    // A spreadsheet drops the zeros of a code such as 00003.
    let plain = |text: &str| key(canonical_code(text).trim_start_matches('0'));
    for (name, wanted) in &keys.r#where {
        let column =
            roles::find_column(table, name).ok_or_else(|| roles::lacks(table, name, "records.where"))?;
        let first = table.column(column).next();
        let (grid, wanted_plain) = (table.grid, plain(wanted));
        let mut last = ("", wanted_plain.is_empty());
        table.rows.retain(|&row| {
            let cell = grid.cell(row, column);
            if cell != last.0 {
                last = (cell, plain(cell) == wanted_plain);
            }
            last.1
        });
        if let (Some(first), []) = (first, &table.rows[..]) {
            let problem = format!("has no row with {wanted:?} in column {name}, which starts with {first:?}");
            return Err(SkippedFile::new(SkipKind::OtherQuantity, problem, "correct `records.where`"));
        }
    }
    Ok(())
}

/// A spare or a missing cell at the end of a row does not matter, unless it shows that a value is in the wrong place.
pub fn check_cells(table: &Table<'_>, roles: &ColumnRoles) -> Reading<()> {
    let grid = table.grid;
    let has_flow =
        |row: usize| roles.flow_columns().any(|flows| looks_like_number(grid.cell(row, flows.values)));
    let is_summary = |cell: &str| words(cell).split(' ').any(|word| SUMMARY_WORDS.contains(&word));
    let lost_its_date = |&&row: &&usize| {
        missing::is_blank(grid.cell(row, table.date.first()))
            && has_flow(row)
            && !grid.cells(row).any(is_summary)
    };
    if let Some(&row) = table.undated.iter().find(lost_its_date) {
        return Err(table.fault(row, "has a flow but no date", "give it its date, or remove it"));
    }
    let named = table.names.len();
    let delimiter = table.origin.delimiter as char;
    for &row in &table.rows {
        if grid.width(row) > named
            && looks_like_number(grid.cell(row, named))
            && [',', ' '].contains(&delimiter)
        {
            let problem = format!("has {} cells where the header has {named}", grid.width(row));
            let remedy = format!(
                "put quotes around a value that holds {delimiter:?}, or name every column with `records.columns`"
            );
            return Err(table.fault(row, &problem, &remedy));
        }
        let spans_lines = row + 1 == grid.row_count() || grid.line(row + 1) > grid.line(row) + 1;
        let holds_rows = |cell: &str| {
            cell.lines().skip(1).any(|line| line.contains(delimiter) && line.split(delimiter).any(is_date))
        };
        if spans_lines && grid.cells(row).any(holds_rows) {
            return Err(table.fault(row, "a quote is never closed", "close it, or remove it"));
        }
    }
    Ok(())
}

/// Some agencies give every month 31 rows. Such a row is no fault as long as it has no flow.
pub fn drop_days_that_do_not_exist(table: &mut Table<'_>, roles: &ColumnRoles) {
    let (grid, date) = (table.grid, table.date);
    let exists = |row: usize| match date {
        DateColumns::Whole(column) => is_date(grid.cell(row, column)),
        DateColumns::Parts { year: Some(year), month: Some(month), day: Some(day) } => {
            let parts = part_number(grid.cell(row, year))
                .zip(month_of(grid.cell(row, month)))
                .zip(part_number(grid.cell(row, day)));
            parts.is_some_and(|((year, month), day)| Date::new(year, month, day as i8).is_ok())
        }
        DateColumns::DayOfYear { day, .. } => part_number(grid.cell(row, day)) != Some(366),
        DateColumns::Parts { .. } | DateColumns::YearLast(_) => false,
    };
    let has_flow = |row: usize| {
        roles
            .flow_columns()
            .map(|flows| grid.cell(row, flows.values))
            .any(|cell| looks_like_number(cell) && !cell.starts_with('-'))
    };
    table.rows.retain(|&row| has_flow(row) || exists(row));
}
