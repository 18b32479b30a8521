//! Series in Parquet.

use std::fmt::Display;

use arrow::util::display::{ArrayFormatter, FormatOptions};
use bytes::Bytes;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::page::Page;
use crate::reader::outcome::{Reading, SkipKind, SkippedFile};

/// Parquet is several times smaller than its text, so this is above the limit of a file.
const MAX_TEXT_BYTES: usize = 2_000_000_000;

fn damaged(cause: impl Display) -> SkippedFile {
    SkippedFile::new(SkipKind::NoSeries, format!("cannot be read: {cause}"), "check that the file is whole")
}

pub fn page(bytes: Vec<u8>) -> Reading<Page<'static>> {
    let builder = ParquetRecordBatchReaderBuilder::try_new(Bytes::from(bytes)).map_err(damaged)?;
    let mut page = Page::with_tabs();
    page.push_row(builder.schema().fields().iter().map(|field| field.name()));
    let options = FormatOptions::default();
    let mut cells = vec![String::new(); builder.schema().fields().len()];
    for batch in builder.build().map_err(damaged)? {
        let batch = batch.map_err(damaged)?;
        let columns: Vec<Option<ArrayFormatter<'_>>> =
            batch.columns().iter().map(|column| ArrayFormatter::try_new(column, &options).ok()).collect();
        for row in 0..batch.num_rows() {
            for (cell, column) in cells.iter_mut().zip(&columns) {
                cell.clear();
                if let Some(column) = column {
                    column.value(row).write(cell).map_err(damaged)?;
                }
            }
            page.push_row(&cells);
        }
        if page.text.len() > MAX_TEXT_BYTES {
            return Err(SkippedFile::new(
                SkipKind::NoSeries,
                "has too many rows to read at once",
                "split it by station",
            ));
        }
    }
    Ok(page)
}
