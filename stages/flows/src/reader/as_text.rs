//! Writes a spreadsheet or a Parquet file out as text with tabs.

use std::path::Path;

use arrow::util::display::{ArrayFormatter, FormatOptions};
use bytes::Bytes;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use sitesel_base::{Error, Result};
use sitesel_tables::workbook;

use super::SeriesKeys;

/// Parquet is several times smaller than its text, so this is above the limit of a file.
const MAX_TEXT_BYTES: usize = 2_000_000_000;

fn push_row<'a>(text: &mut String, cells: impl Iterator<Item = &'a str>) {
    for (index, cell) in cells.enumerate() {
        if index > 0 {
            text.push('\t');
        }
        text.extend(cell.chars().map(|letter| if "\t\n\r\"".contains(letter) { ' ' } else { letter }));
    }
    text.push('\n');
}

/// Each row is on the line of its number in the sheet.
pub fn of_workbook(path: &Path, bytes: &[u8], keys: &SeriesKeys) -> Result<String> {
    let named: Vec<&str> =
        [&keys.station, &keys.date, &keys.value].iter().filter_map(|key| key.name.as_deref()).collect();
    let table =
        workbook::parse(path, bytes, None, &named, "save the one with the flows as a file of its own")?;
    let with_unit = |(name, unit): (&String, &Option<String>)| match unit {
        Some(unit) if !unit.is_empty() => format!("{name} ({unit})"),
        _ => name.clone(),
    };
    let names: Vec<String> =
        table.columns.iter().map(|column| with_unit((&column.name, &column.unit))).collect();
    let mut text = String::new();
    push_row(&mut text, names.iter().map(String::as_str));
    let mut lines = 1;
    for row in table.rows() {
        text.extend((lines + 1..row.number()).map(|_| '\n'));
        lines = row.number();
        push_row(&mut text, (0..names.len()).map(|column| row.cell(column).unwrap_or_default()));
    }
    Ok(text)
}

pub fn of_parquet(path: &Path, bytes: Vec<u8>) -> Result<String> {
    let builder =
        ParquetRecordBatchReaderBuilder::try_new(Bytes::from(bytes)).map_err(Error::reading(path))?;
    let mut text = String::new();
    push_row(&mut text, builder.schema().fields().iter().map(|field| field.name().as_str()));
    let options = FormatOptions::default();
    let mut cells = vec![String::new(); builder.schema().fields().len()];
    for batch in builder.build().map_err(Error::reading(path))? {
        let batch = batch.map_err(Error::reading(path))?;
        let columns: Vec<Option<ArrayFormatter<'_>>> =
            batch.columns().iter().map(|column| ArrayFormatter::try_new(column, &options).ok()).collect();
        for row in 0..batch.num_rows() {
            for (cell, column) in cells.iter_mut().zip(&columns) {
                cell.clear();
                if let Some(column) = column {
                    column.value(row).write(cell).map_err(Error::reading(path))?;
                }
            }
            push_row(&mut text, cells.iter().map(String::as_str));
        }
        if text.len() > MAX_TEXT_BYTES {
            return Err(Error::in_file(path, "has too many rows to read at once", "split it by station"));
        }
    }
    Ok(text)
}
