//! JSON Lines: one object a row.

use std::io::{self, Write};

use rayon::prelude::*;

use super::table::{Column, Table};

const BLOCK_ROWS: usize = 512;

/// Writes the table that `tabulate` makes of `records`, a block at a time and in parallel, so
/// that the whole of it is never in memory.
pub fn write_by_blocks<'a, R: Sync>(
    records: &[R],
    tabulate: impl Fn(&[R]) -> Table<'a> + Sync,
    out: &mut dyn Write,
) -> io::Result<()> {
    for batch in records.chunks(32 * BLOCK_ROWS) {
        let blocks: Vec<Vec<u8>> =
            batch.par_chunks(BLOCK_ROWS).map(|block| lines(&tabulate(block))).collect();
        blocks.iter().try_for_each(|block| out.write_all(block))?;
    }
    Ok(())
}

pub fn lines(table: &Table<'_>) -> Vec<u8> {
    let mut text = Vec::with_capacity(table.rows * 48 * table.columns.len());
    for row in 0..table.rows {
        for (index, (name, column)) in table.columns.iter().enumerate() {
            // Column names are identifiers, which need no escaping.
            [if index == 0 { "{\"" } else { ",\"" }, name, "\":"]
                .iter()
                .for_each(|part| text.extend_from_slice(part.as_bytes()));
            match column {
                Column::Json(values) => {
                    text.extend_from_slice(values[row].as_deref().unwrap_or("null").as_bytes())
                }
                _ => serde_json::to_writer(&mut text, &column.cell(row)).expect("a cell has no keys"),
            }
        }
        text.extend_from_slice(b"}\n");
    }
    text
}
