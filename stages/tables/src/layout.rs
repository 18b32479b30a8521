//! Finds the table on a page of cells: its header, and which rows are not data.

use std::cmp::Reverse;
use std::path::Path;

use csv::StringRecord;
use sitesel_base::numbers::Numeral;
use sitesel_base::text::{count, key, words};
use sitesel_base::{Result, missing};

use crate::columns;
use crate::table::{ColumnHeader, Table};

/// How many rows above the header are searched, not counting comments.
pub const MAX_TITLE_ROWS: usize = 200;
/// How many rows show what a column usually holds.
const SAMPLE_ROWS: usize = 20;
pub const SUMMARY_WORDS: [&str; 14] = [
    "total",
    "totals",
    "totaux",
    "subtotal",
    "sum",
    "somme",
    "summe",
    "suma",
    "gesamt",
    "mean",
    "average",
    "moyenne",
    "mittelwert",
    "count",
];

/// A row of cells, with its number in the file.
pub type NumberedRow = (u64, StringRecord);

/// How much a row looks like a header. The greater is the more likely.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct HeaderScore {
    /// Its cells that are usual names of columns, or that the campaign names.
    pub known_names: usize,
    pub words: usize,
}

impl HeaderScore {
    /// `named` holds the columns that the campaign names.
    pub fn of(cells: &StringRecord, named: &[&str]) -> Self {
        if cells.iter().filter(|cell| !cell.is_empty()).count() < 2 {
            return Self::default();
        }
        let is_known =
            |cell: &&str| columns::is_usual(cell) || named.iter().any(|name| key(name) == key(cell));
        Self {
            known_names: cells.iter().filter(is_known).count(),
            words: cells.iter().filter(|cell| !cell.is_empty() && !starts_like_a_number(cell)).count().max(1),
        }
    }
}

/// The first of the best candidates, unless none has two cells.
pub fn best_header<T>(candidates: impl Iterator<Item = (HeaderScore, T)>) -> Option<(HeaderScore, T)> {
    candidates.filter(|(score, _)| score.words > 0).min_by_key(|(score, _)| Reverse(*score))
}

fn starts_like_a_number(cell: &str) -> bool {
    cell.trim_start_matches(['-', '+', '.', '\u{2212}']).starts_with(|letter: char| letter.is_ascii_digit())
}

/// Such as `16s` or `10d`: the row below the header of an RDB file gives the width and type of each column.
pub fn is_rdb_format<'a>(mut cells: impl Iterator<Item = &'a str>) -> bool {
    let is_format = |cell: &str| {
        cell.strip_suffix(['s', 'd', 'n', 'S', 'D', 'N'])
            .is_some_and(|width| width.bytes().all(|digit| digit.is_ascii_digit()))
    };
    cells.all(is_format)
}

/// Whether a row has words, and never a number, in the columns where the rows below it have numbers.
fn is_units(cells: &StringRecord, below: &[NumberedRow]) -> bool {
    let holds_numbers = |column: usize| {
        let sample = below.iter().take(SAMPLE_ROWS).filter_map(|(_, row)| row.get(column));
        let mut filled = sample.filter(|cell| !missing::is_blank(cell)).peekable();
        filled.peek().is_some() && filled.all(|cell| Numeral::parse(cell).is_some())
    };
    let has_unit = |(column, cell): (usize, &str)| !missing::is_blank(cell) && holds_numbers(column);
    !cells.iter().any(starts_like_a_number) && cells.iter().enumerate().any(has_unit)
}

/// Whether one of the last rows is a total or a remark. `usual` is a row of data.
fn is_footer(cells: &StringRecord, usual: &StringRecord) -> bool {
    let mut filled = cells.iter().enumerate().filter(|(_, cell)| !cell.is_empty());
    let Some((column, first)) = filled.next() else { return true };
    if filled.next().is_none() && first.contains(' ') && !starts_like_a_number(first) {
        return true;
    }
    let is_summary = words(first).split(' ').take(2).any(|word| SUMMARY_WORDS.contains(&word));
    let gaps = usual
        .iter()
        .enumerate()
        .filter(|&(index, cell)| !cell.is_empty() && cells.get(index).is_none_or(str::is_empty));
    is_summary && (gaps.count() >= 2 || usual.get(column).is_some_and(starts_like_a_number))
}

/// Whether a row has a position, and an id or a name that is more than a word for a total. A river may be called Somme.
fn is_located_site(cells: &StringRecord, header: &StringRecord) -> bool {
    let filled = || header.iter().zip(cells).filter(|(_, cell)| !missing::is_blank(cell));
    let has = |words: &[&str]| {
        filled().any(|(name, cell)| columns::has_word(name, words) && starts_like_a_number(cell))
    };
    let has_position = (has(&columns::LONGITUDE_WORDS) && has(&columns::LATITUDE_WORDS))
        || (has(&columns::EASTING_WORDS) && has(&columns::NORTHING_WORDS));
    let is_identity = |name: &str| {
        [&columns::IDS[..], &columns::LABELS].iter().any(|names| names.contains(&key(name).as_str()))
    };
    has_position
        && filled().any(|(name, cell)| is_identity(name) && !SUMMARY_WORDS.contains(&words(cell).as_str()))
}

/// Whether the last row is named like a total, and holds the sum of one of the columns above it.
fn is_sum_of(cells: &StringRecord, above: &[NumberedRow]) -> bool {
    let value = |cells: &StringRecord, column: usize| Some(Numeral::parse(cells.get(column)?)?.as_decimal());
    let holds_sum = |column: usize| {
        let sum: f64 = above.iter().filter_map(|(_, row)| value(row, column)).sum();
        value(cells, column).is_some_and(|total| sum != 0.0 && (total / sum - 1.0).abs() < 1e-3)
    };
    above.len() > 1
        && cells.iter().any(|cell| SUMMARY_WORDS.contains(&words(cell).as_str()))
        && (0..cells.len()).any(holds_sum)
}

/// The rows of a table, told from those around them.
pub struct Body {
    header: StringRecord,
    pub rows: Vec<NumberedRow>,
    units: Option<NumberedRow>,
    footer: Vec<u64>,
}

impl Body {
    /// `rows` are all those below the header.
    pub fn new(header: StringRecord, mut rows: Vec<NumberedRow>) -> Self {
        let is_comment = |cells: &StringRecord| {
            let first = cells.get(0).unwrap_or_default();
            // A row whose id is `#12` is data.
            first
                .strip_prefix('#')
                .is_some_and(|rest| cells.len() < header.len() || !starts_like_a_number(rest))
        };
        let first_name = key(header.get(0).unwrap_or_default());
        let repeats_header = |cells: &StringRecord| {
            cells.iter().skip(1).eq(header.iter().skip(1))
                && key(cells.get(0).unwrap_or_default()) == first_name
        };
        rows.retain(|(_, cells)| {
            !(cells.iter().all(|cell| cell.chars().all(|letter| "-=`".contains(letter)))
                || is_comment(cells)
                || repeats_header(cells)
                || is_rdb_format(cells.iter()))
        });

        let has_units = rows.split_first().is_some_and(|((_, first), below)| is_units(first, below));
        let units = has_units.then(|| rows.remove(0));
        let mut footer = Vec::new();
        while let [(_, usual), .., (number, last)] = &rows[..]
            && (is_footer(last, usual) && !is_located_site(last, &header)
                || is_sum_of(last, &rows[..rows.len() - 1]))
        {
            footer.push(*number);
            rows.pop();
        }
        Self { header, rows, units, footer }
    }

    /// `is_typed` says whether the file stores a column as numbers.
    pub fn into_table(
        self,
        path: &Path,
        row_noun: &'static str,
        is_typed: impl Fn(usize) -> bool,
    ) -> Result<Table> {
        let column = |(index, name): (usize, &str)| {
            let mut column = ColumnHeader::new(name, is_typed(index));
            column.unit = self.units.as_ref().and_then(|(_, units)| units.get(index)).map(str::to_owned);
            column
        };
        let mut table = Table::new(path, self.header.iter().enumerate().map(column).collect(), row_noun);
        if let Some((number, _)) = self.units {
            table.note("units", None, format!("{row_noun} {number} is taken as a row of units"));
        }
        if let Some(first) = self.footer.last() {
            let left_out = count(self.footer.len(), row_noun);
            table.note(
                "footer",
                None,
                format!("left out {left_out} of totals or remarks, from {row_noun} {first}"),
            );
        }
        for (number, cells) in self.rows {
            table.push_numbered(number, cells)?;
        }
        Ok(table)
    }
}
