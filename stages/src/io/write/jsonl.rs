//! JSON Lines: one object for each row.

use std::io::{self, Write};

use rayon::prelude::*;

use super::table::{Cell, Column, OutputTable};

/// Few enough that a block stays in the processor's cache.
const BLOCK_ROWS: usize = 32;

/// Writes the table that `tabulate` makes of `records`. Blocks of rows are made in parallel and written in
/// order, so the whole table is never in memory.
pub fn write_by_blocks<'a, R: Sync>(
    records: &[R],
    tabulate: impl Fn(&[R]) -> OutputTable<'a> + Sync,
    out: &mut dyn Write,
) -> io::Result<()> {
    for batch in records.chunks(32 * BLOCK_ROWS) {
        let blocks: Vec<Vec<u8>> =
            batch.par_chunks(BLOCK_ROWS).map(|block| lines(&tabulate(block))).collect();
        blocks.iter().try_for_each(|block| out.write_all(block))?;
    }
    Ok(())
}

pub fn lines(table: &OutputTable<'_>) -> Vec<u8> {
    // Column names are identifiers, which need no escaping.
    let openers = std::iter::once('{').chain(std::iter::repeat(','));
    let labels: Vec<String> =
        openers.zip(&table.columns).map(|(opener, (name, _))| format!("{opener}\"{name}\":")).collect();
    let is_plain = |text: &str| {
        text.bytes().fold(true, |plain, byte| plain & (byte >= b' ') & (byte != b'"') & (byte != b'\\'))
    };
    let mut text = Vec::with_capacity(table.rows * 48 * table.columns.len());
    for row in 0..table.rows {
        for (label, (_, column)) in labels.iter().zip(&table.columns) {
            text.extend_from_slice(label.as_bytes());
            match (column, column.cell(row)) {
                (Column::Json(_), Some(Cell::Text(json))) => text.extend_from_slice(json.as_bytes()),
                (_, Some(Cell::Text(plain))) if is_plain(plain) => {
                    text.push(b'"');
                    text.extend_from_slice(plain.as_bytes());
                    text.push(b'"');
                }
                (_, cell) => serde_json::to_writer(&mut text, &cell).expect("a cell has no keys"),
            }
        }
        text.extend_from_slice(b"}\n");
    }
    text
}
