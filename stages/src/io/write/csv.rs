//! CSV in which a spreadsheet runs no text as a formula.

use std::borrow::Cow;
use std::io::{self, Write};

use super::table::{Cell, OutputTable};

pub fn write(table: &OutputTable<'_>, out: &mut dyn Write) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(table.columns.iter().map(|(name, _)| name))?;
    let mut number = Vec::new();
    for row in 0..table.rows {
        for (_, column) in &table.columns {
            match column.cell(row) {
                None => writer.write_field(""),
                Some(Cell::Text(text)) => writer.write_field(inert(text).as_bytes()),
                Some(Cell::Flag(flag)) => writer.write_field(if flag { "True" } else { "False" }),
                Some(value) => {
                    number.clear();
                    serde_json::to_writer(&mut number, &value)?;
                    writer.write_field(&number)
                }
            }?;
        }
        writer.write_record(None::<&[u8]>)?;
    }
    writer.flush()
}

/// Puts an apostrophe before text that a spreadsheet would run as a formula.
pub fn inert(text: &str) -> Cow<'_, str> {
    let is_formula = text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r'])
        && !text.parse().is_ok_and(f64::is_finite);
    if is_formula { format!("'{text}").into() } else { text.into() }
}
