//! CSV in which a spreadsheet runs no text as a formula.

use std::borrow::Cow;
use std::io::{self, Write};

use arrow::array::RecordBatch;

use super::table::{self, Cell};

pub fn write(table: &RecordBatch, out: &mut dyn Write) -> io::Result<()> {
    out.write_all(&header(table))?;
    let rows = Vec::from_iter(0..table.num_rows());
    table::write_blocks(&rows, |block| lines(&table.slice(block[0], block.len())), out)
}

/// Writes the table that `tabulate` makes of `records`, a block at a time.
pub fn write_by_blocks<R: Sync>(
    records: &[R],
    tabulate: impl Fn(&[R]) -> RecordBatch + Sync,
    out: &mut dyn Write,
) -> io::Result<()> {
    out.write_all(&header(&tabulate(&[])))?;
    table::write_blocks(records, |block| lines(&tabulate(block)), out)
}

fn header(table: &RecordBatch) -> Vec<u8> {
    let mut line = Vec::new();
    for field in table.schema_ref().fields() {
        push_cell(&mut line, field.name());
        line.push(b',');
    }
    end_line(&mut line);
    line
}

fn lines(table: &RecordBatch) -> Vec<u8> {
    let columns = table::columns(table);
    let mut text = Vec::with_capacity(16 * table.num_rows() * columns.len());
    for row in 0..table.num_rows() {
        for (_, column) in &columns {
            match column.cell(row) {
                None => {}
                Some(Cell::Text(cell)) => push_cell(&mut text, &inert(cell)),
                Some(Cell::Flag(flag)) => text.extend_from_slice(if flag { b"True" } else { b"False" }),
                Some(number) => serde_json::to_writer(&mut text, &number).expect("a cell has no keys"),
            }
            text.push(b',');
        }
        end_line(&mut text);
    }
    text
}

/// Replaces the comma after the last cell.
fn end_line(text: &mut Vec<u8>) {
    text.pop();
    text.push(b'\n');
}

/// Quotes a cell only if RFC 4180 requires it.
pub fn push_cell(text: &mut Vec<u8>, cell: &str) {
    let is_special = |byte: u8| (byte == b',') | (byte == b'"') | (byte == b'\n') | (byte == b'\r');
    if !cell.bytes().fold(false, |any, byte| any | is_special(byte)) {
        return text.extend_from_slice(cell.as_bytes());
    }
    text.push(b'"');
    for part in cell.split_inclusive('"') {
        text.extend_from_slice(part.as_bytes());
        if part.ends_with('"') {
            text.push(b'"');
        }
    }
    text.push(b'"');
}

/// Puts an apostrophe before text that a spreadsheet would run as a formula.
pub fn inert(text: &str) -> Cow<'_, str> {
    let is_formula = text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r'])
        && !text.parse().is_ok_and(f64::is_finite);
    if is_formula { format!("'{text}").into() } else { text.into() }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::write::table::TableBuilder;

    proptest! {
        #[test]
        fn the_bytes_are_those_of_the_csv_crate(cells in prop::collection::vec("[a,\"\r\n é]{0,4}", 0..9)) {
            let rows: Vec<&String> = cells.iter().collect();
            let table = TableBuilder::of(&rows).column("a,b", |cell| cell).column("one", |_| 1_u8).done();
            let mut written = Vec::new();
            write(&table, &mut written).unwrap();

            let mut reference = csv::Writer::from_writer(Vec::new());
            reference.write_record(["a,b", "one"]).unwrap();
            for cell in &cells {
                reference.write_record([&*inert(cell), "1"]).unwrap();
            }
            prop_assert_eq!(written, reference.into_inner().unwrap());
        }
    }
}
