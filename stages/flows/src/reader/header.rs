//! Finds where the table of a text starts, how its cells are separated, and what its columns are called.

use sitesel_base::text::key;
use sitesel_base::{dates, missing};
use sitesel_tables::layout::{MAX_TITLE_ROWS, unwrapped};

use super::date_columns::DateColumns;
use super::{SeriesKeys, Unread, UnreadKind, names};

/// In the order in which they are tried. A comma may be a decimal mark, and a space a part of a name.
const DELIMITERS: [u8; 5] = *b"\t;,| ";

/// The names of the columns of CAMELS-US, which has no header.
pub const CAMELS_US: [&str; 6] = ["station", "year", "month", "day", "flow", "flag"];

pub struct Header<'a> {
    /// The lines above it.
    pub preamble: Vec<&'a str>,
    pub delimiter: u8,
    pub names: Vec<&'a str>,
    /// False if the file has no header, and the names are those of its layout.
    pub is_written: bool,
    /// The line of units below it, if there is one.
    pub units: Vec<&'a str>,
    /// The index of the first line of data.
    pub body: usize,
}

/// Puts the cells of a line into `cells`, without their padding and their quotes.
pub fn split<'a>(line: &'a str, delimiter: u8, cells: &mut Vec<&'a str>) {
    cells.clear();
    let mut push = |cell: &'a str| {
        let cell = cell.trim_ascii();
        let is_plain = |letter: &u8| letter.is_ascii() && !b"\"='".contains(letter);
        if cell.as_bytes().first().is_none_or(is_plain) && cell.as_bytes().last().is_none_or(is_plain) {
            if delimiter != b' ' || !cell.is_empty() {
                cells.push(cell);
            }
        } else {
            cells.push(unwrapped(unwrapped(cell).trim_matches('"')));
        }
    };
    let mut start = 0;
    let mut in_quotes = false;
    for (at, &letter) in line.as_bytes().iter().enumerate() {
        in_quotes ^= letter == b'"';
        if letter == delimiter && !in_quotes {
            push(&line[start..at]);
            start = at + 1;
        }
    }
    push(&line[start..]);
}

fn cells_of(line: &str, delimiter: u8) -> Vec<&str> {
    let mut cells = Vec::new();
    split(line, delimiter, &mut cells);
    cells
}

pub fn is_comment_or_blank(line: &str) -> bool {
    let line = line.trim_ascii_start();
    line.is_empty() || line.starts_with('#')
}

/// Whether a cell can only be a date. A number may also be an id.
fn is_plainly_date(cell: &str) -> bool {
    cell.len() >= 6 && cell.parse::<f64>().is_err() && dates::parse(cell).is_some()
}

fn has_digit(cell: &str) -> bool {
    cell.bytes().any(|letter| letter.is_ascii_digit())
}

/// The header of the first table in `lines`.
pub fn find<'a>(lines: &[&'a str], keys: &SeriesKeys) -> Result<Header<'a>, Unread> {
    let mut tried = 0;
    for (index, line) in lines.iter().enumerate().filter(|(_, line)| !line.trim().is_empty()) {
        // The last of the comments may be the header, as numpy writes it.
        let is_comment = is_comment_or_blank(line);
        if is_comment && lines.get(index + 1).is_none_or(|next| is_comment_or_blank(next)) {
            continue;
        }
        let mut delimiters = DELIMITERS.into_iter().filter(|&delimiter| line.contains(delimiter as char));
        let named = delimiters.clone().find_map(|delimiter| written_at(lines, index, delimiter, keys));
        let unnamed =
            || delimiters.find_map(|delimiter| above_data(lines, index, delimiter).filter(|_| !is_comment));
        if let Some(header) = named.or_else(unnamed) {
            return Ok(header);
        }
        tried += 1;
        if tried > MAX_TITLE_ROWS {
            break;
        }
    }
    let problem = match &keys.date.name {
        Some(name) => format!("has no column {name}"),
        None => "has no column of dates beside a column of flows".to_owned(),
    };
    let remedy = format!("give it a header such as `date,flow`, or name the column with `{}`", keys.date.key);
    Err(Unread::new(UnreadKind::NoSeries, problem, remedy))
}

/// The header on this line, if one of its names is that of dates and data follows.
fn written_at<'a>(lines: &[&'a str], index: usize, delimiter: u8, keys: &SeriesKeys) -> Option<Header<'a>> {
    let names = cells_of(lines[index].trim_start_matches('#'), delimiter);
    let name_keys: Vec<String> = names.iter().map(|name| key(name)).collect();
    let date = DateColumns::find(&name_keys, keys.date.name.as_deref())?.first();
    if names.len() < 2 || names.iter().take(4).any(|name| is_plainly_date(name)) {
        return None;
    }
    let mut header = Header {
        preamble: lines[..index].to_vec(),
        delimiter,
        names,
        is_written: true,
        units: Vec::new(),
        body: lines.len(),
    };
    // Up to two lines of units or formats may come before the data.
    for (below, line) in
        lines.iter().enumerate().skip(index + 1).filter(|(_, line)| !is_comment_or_blank(line)).take(3)
    {
        let cells = cells_of(line, delimiter);
        let is_format = cells.iter().all(|cell| cell.len() <= 4 && cell.ends_with(['s', 'd', 'n']));
        if cells
            .get(date)
            .is_some_and(|cell| has_digit(cell) || cell.is_empty() && has_digit(line) && below > index + 1)
            && !is_format
        {
            let is_aligned = if delimiter == b' ' {
                cells.len().abs_diff(header.names.len()) <= 1
            } else {
                cells.len() > 1
            };
            return is_aligned.then_some(Header { body: below, ..header });
        }
        // A title may hold the word "date", but the true header is then below it.
        let below_keys: Vec<String> = cells.iter().map(|name| key(name)).collect();
        if header.names.len() != cells.len()
            || DateColumns::find(&below_keys, None)
                .is_some_and(|_| below_keys.iter().any(|key| names::flows().any(|flow| flow == key)))
        {
            return None;
        }
        if !is_format {
            header.units = cells;
        }
    }
    // A station that has no data yet has a header alone.
    let is_last = lines[index + 1..].iter().filter(|line| !is_comment_or_blank(line)).count() <= 1;
    (is_last && delimiter != b' ').then_some(header)
}

/// If this line is data, the line above it is a header of unknown names, or else there is none.
fn above_data<'a>(lines: &[&'a str], index: usize, delimiter: u8) -> Option<Header<'a>> {
    let cells = cells_of(lines[index], delimiter);
    let is_value = |cell: &str| has_digit(cell) && !is_plainly_date(cell) || missing::is_blank(cell);
    let is_day = |parts: &[&str]| dates::parse(&parts.join("-")).is_some() && parts[0].len() == 4;
    let names: &[&str] = match cells[..] {
        [date, value, ..] if is_plainly_date(date) && is_value(value) => &["date", "flow", "flag"],
        [_, date, value, ..] if is_plainly_date(date) && is_value(value) => {
            &["station", "date", "flow", "flag"]
        }
        [_, year, month, day, _] | [_, year, month, day, _, _] if is_day(&[year, month, day]) => &CAMELS_US,
        [year, month, day, _] | [year, month, day, _, _] if is_day(&[year, month, day]) => &CAMELS_US[1..],
        _ => return None,
    };
    let mut header = Header {
        preamble: lines[..index].to_vec(),
        delimiter,
        names: names.to_vec(),
        is_written: false,
        units: Vec::new(),
        body: index,
    };
    let mut above = index.checked_sub(1).map(|above| cells_of(lines[above], delimiter)).unwrap_or_default();
    let date = names.iter().position(|&name| name == "date");
    if let Some(date) =
        date.filter(|_| above.len() == cells.len() && !above.iter().any(|name| is_plainly_date(name)))
    {
        above[date] = "date";
        header.names = above;
        header.is_written = true;
        header.preamble.pop();
        return Some(header);
    }
    // Without names, a second column of numbers could be the flow as well as the first.
    let has_one_value = cells.len() < names.len()
        || cells.len() == names.len() && cells[names.len() - 1].parse::<f64>().is_err();
    has_one_value.then_some(header)
}
