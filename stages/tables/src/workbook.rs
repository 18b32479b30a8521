//! Tables in spreadsheets: Excel and OpenDocument.

use std::io::Cursor;
use std::path::Path;

use calamine::{Data, Range, Reader, SheetVisible};
use csv::StringRecord;
use sitesel_base::{Error, Result};

use crate::cells;
use crate::layout::{self, Body, HeaderScore, MAX_TITLE_ROWS};
use crate::table::Table;

/// Whether some bytes start as a zip archive or as an old Office file, which is what workbooks are.
pub fn has_signature(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

/// Whether a file that has the signature of a workbook is one, and not some other zip archive.
pub fn is_workbook(bytes: &[u8]) -> bool {
    // A zip archive ends with the names of its members.
    let end = &bytes[bytes.len().saturating_sub(1 << 18)..];
    let has_member = |name: &[u8]| end.windows(name.len()).any(|window| window == name);
    has_signature(bytes)
        && (!bytes.starts_with(b"PK")
            || has_member(b"[Content_Types].xml")
            || has_member(b"META-INF/manifest.xml"))
}

/// A sheet as it stands, with no search for its table.
pub struct Sheet {
    pub name: String,
    /// The number of its first row.
    pub first_row: u32,
    pub rows: Vec<Vec<String>>,
}

/// The sheet called `wanted`, or else all that are visible. A date keeps its time.
pub fn sheets(path: &Path, bytes: &[u8], wanted: Option<&str>, how_to_choose: &str) -> Result<Vec<Sheet>> {
    let (read, all_names) = read_sheets(path, bytes, wanted)?;
    if let (Some(wanted), []) = (wanted, &read[..]) {
        return Err(Error::in_file(
            path,
            format!("has no sheet called {wanted:?}; its sheets are {all_names}"),
            how_to_choose,
        ));
    }
    let with_time = |cell: &Data| match cell {
        Data::DateTime(moment) if moment.is_datetime() && moment.as_f64().fract() != 0.0 => {
            let (year, month, day, hour, minute, second, _) = moment.to_ymd_hms_milli();
            let time = format!("{hour:02}:{minute:02}:{second:02}");
            if moment.as_f64() < 1.0 { time } else { format!("{year:04}-{month:02}-{day:02} {time}") }
        }
        other => cell_text(other),
    };
    let sheet = |(name, cells): NamedRange| Sheet {
        name,
        first_row: cells.start().map_or(0, |(row, _)| row) + 1,
        rows: cells.rows().map(|row| row.iter().map(with_time).collect()).collect(),
    };
    Ok(read.into_iter().map(sheet).collect())
}

type NamedRange = (String, Range<Data>);

/// Also gives the names of all the sheets, as a list.
fn read_sheets(path: &Path, bytes: &[u8], wanted: Option<&str>) -> Result<(Vec<NamedRange>, String)> {
    let unreadable = |cause: calamine::Error| {
        let remedy = "check that it is whole and has no password, or save the sheet as CSV";
        Error::in_file(path, format!("is not a readable spreadsheet: {cause}"), remedy)
    };
    let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(unreadable)?;
    let mut sheets = Vec::new();
    for sheet in workbook.sheets_metadata().to_vec() {
        let is_candidate = wanted
            .map_or(sheet.visible == SheetVisible::Visible, |name| name.eq_ignore_ascii_case(&sheet.name));
        if is_candidate && sheet.typ == calamine::SheetType::WorkSheet {
            let cells = workbook.worksheet_range(&sheet.name).map_err(unreadable)?;
            sheets.push((sheet.name, cells));
        }
    }
    Ok((sheets, workbook.sheet_names().join(", ")))
}

struct Worksheet {
    name: String,
    cells: Range<Data>,
    /// The index of its header among its rows.
    header: usize,
    score: HeaderScore,
}

/// Reads the sheet called `wanted`, or else the only one that holds a table of the expected kind.
/// `how_to_choose` is the advice for a workbook in which that is not clear.
pub fn parse(
    path: &Path,
    bytes: &[u8],
    wanted: Option<&str>,
    named: &[&str],
    how_to_choose: &str,
) -> Result<Table> {
    let (read, all_names) = read_sheets(path, bytes, wanted)?;
    let mut sheets = Vec::new();
    for (name, cells) in read {
        let scores = cells.rows().take(MAX_TITLE_ROWS).map(|row| HeaderScore::of(&as_text(row), named));
        if let Some((score, header)) = layout::best_header(scores.zip(0..)) {
            sheets.push(Worksheet { name, cells, header, score });
        }
    }
    let with_tables = sheets.len();
    if with_tables > 1 {
        sheets.retain(|sheet| sheet.score.known_names >= 2);
    }
    let [sheet] = &sheets[..] else {
        let problem = match wanted {
            Some(wanted) => format!("has no table in a sheet called {wanted:?}; its sheets are {all_names}"),
            None if with_tables == 0 => {
                return Err(Error::in_file(path, "holds no table", "add a header and rows"));
            }
            None => format!("has several sheets: {all_names}"),
        };
        return Err(Error::in_file(path, problem, how_to_choose));
    };
    let table = sheet.table(path)?;
    if with_tables > 1 {
        table.note(
            "sheet",
            None,
            format!("read the sheet {:?}, as the others do not have the usual columns", sheet.name),
        );
    }
    Ok(table)
}

impl Worksheet {
    fn table(&self, path: &Path) -> Result<Table> {
        let first_number = u64::from(self.cells.start().map_or(0, |(row, _)| row)) + 1;
        let mut rows = (first_number..).zip(self.cells.rows().map(as_text)).skip(self.header);
        let header = rows.next().unwrap_or_default().1;
        let body = Body::new(header, rows.collect());
        let is_text = |number: u64, column: usize| {
            matches!(self.cells.get(((number - first_number) as usize, column)), Some(Data::String(_)))
        };
        let is_typed: Vec<bool> = (0..self.cells.width())
            .map(|column| !body.rows.iter().any(|(number, _)| is_text(*number, column)))
            .collect();
        body.into_table(path, "row", |column| is_typed[column])
    }
}

fn as_text(row: &[Data]) -> StringRecord {
    row.iter().map(cell_text).collect()
}

fn cell_text(cell: &Data) -> String {
    match cell {
        Data::DateTime(moment) if moment.is_datetime() => {
            let (year, month, day, ..) = moment.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02}")
        }
        Data::String(text) => cells::unwrapped(text).to_owned(),
        other => other.to_string(),
    }
}
