//! JSON Lines: one object for each row.

use std::io::{self, Write};

use arrow::array::RecordBatch;

use super::table::{self, Cell, Column};

/// Writes the table that `tabulate` makes of `records`, a block at a time.
pub fn write_by_blocks<R: Sync>(
    records: &[R],
    tabulate: impl Fn(&[R]) -> RecordBatch + Sync,
    out: &mut dyn Write,
) -> io::Result<()> {
    table::write_blocks(records, |block| lines(&tabulate(block)), out)
}

pub fn lines(table: &RecordBatch) -> Vec<u8> {
    let columns = table::columns(table);
    // Column names are identifiers, which need no escaping.
    let openers = std::iter::once('{').chain(std::iter::repeat(','));
    let labels: Vec<String> =
        openers.zip(&columns).map(|(opener, (name, _))| format!("{opener}\"{name}\":")).collect();
    let is_plain = |text: &str| {
        text.bytes().fold(true, |plain, byte| plain & (byte >= b' ') & (byte != b'"') & (byte != b'\\'))
    };
    let mut text = Vec::with_capacity(table.num_rows() * 48 * columns.len());
    for row in 0..table.num_rows() {
        for (label, (_, column)) in labels.iter().zip(&columns) {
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
