//! Finds the data of a text first, and only then its header.
//!
//! The data is the longest run of lines that are dated in the same columns. Whatever is above its header is a caption.

use jiff::fmt::strtime;
use sitesel_base::text::key;
use sitesel_base::units::Unit;
use sitesel_tables::cells::{CellGrid, SPACES};
use sitesel_tables::layout::{MAX_TITLE_ROWS, is_rdb_format};

use super::agencies::Agency;
use super::clock;
use super::date_columns::{DateColumns, is_date, month_of};
use super::folds::{Fold, Place};
use super::keys::SeriesKeys;
use super::marks::looks_like_number;
use super::outcome::{Reading, SkipKind, SkippedFile};
use super::vocabulary::{only_year, year_of};

/// In the order in which they are tried. A comma may be a decimal mark, and a space a part of a name.
const DELIMITERS: [u8; 5] = [b'\t', b';', b',', b'|', SPACES];
/// No caption has this many dated lines in a row, so the search ends with such a run.
const SURE_RUN: usize = 60;
const MIN_EARLIER_RUN: usize = 12;
/// Units, formats or a year may stand between a header and its rows.
const MAX_LINES_BELOW_HEADER: usize = 3;

/// How the rows of a table are laid out.
#[derive(Clone)]
pub struct Layout {
    /// Empty if the table has no header.
    pub names: Vec<String>,
    pub date: DateColumns,
    /// The row of the header, or else the first row of data.
    pub top: usize,
    pub first_row: usize,
}

pub struct LayoutFinder<'a> {
    keys: &'a SeriesKeys,
    /// The names that the campaign, or the habits of an agency, give to the columns.
    given_names: &'a [String],
}

pub fn is_comment(grid: &CellGrid<'_>, row: usize) -> bool {
    let first = grid.cell(row, 0);
    first.starts_with('#') || first.starts_with("//")
}

fn starts_with_digit(cell: &str) -> bool {
    cell.as_bytes().first().is_some_and(u8::is_ascii_digit)
}

impl Layout {
    /// Whether a line is meant as a row of this table. Its date may still be wrong, which is then an error.
    #[inline]
    pub fn has_row(&self, grid: &CellGrid<'_>, row: usize) -> bool {
        let column = self.date.first();
        let cell = grid.cell(row, column);
        if starts_with_digit(cell) && !grid.cell(row, usize::from(column == 0)).is_empty() {
            return column == 0 || !is_comment(grid, row);
        }
        self.has_unusual_row(grid, row, cell)
    }

    fn has_unusual_row(&self, grid: &CellGrid<'_>, row: usize, cell: &str) -> bool {
        // Unix times before 1970 are negative.
        let is_number = cell.strip_prefix('-').is_some_and(starts_with_digit);
        let has_values = grid.cells(row).filter(|cell| !cell.is_empty()).count() > 1;
        !is_comment(grid, row)
            && ((starts_with_digit(cell) || is_number)
                && (has_values || grid.width(row) > 1 && only_year(cell).is_none())
                || self.date.fits(&Vec::from_iter(grid.cells(row))))
    }
}

impl<'a> LayoutFinder<'a> {
    pub fn new(file: &str, keys: &'a SeriesKeys) -> Self {
        let of_agency = Agency::of_file(file).map_or(&[][..], |agency| &agency.names);
        Self { keys, given_names: if keys.columns.is_empty() { of_agency } else { &keys.columns } }
    }

    /// The delimiter that gives the longest run, by the start of a text.
    pub fn delimiter(&self, text: &str, known: Option<u8>) -> Reading<u8> {
        if let Some(delimiter) = known {
            return Ok(delimiter);
        }
        let mut uncommented = 0;
        let lines = text.split_inclusive('\n').take_while(|line| {
            uncommented += usize::from(!line.starts_with('#'));
            uncommented <= MAX_TITLE_ROWS + SURE_RUN
        });
        let start = &text[..lines.map(str::len).sum()];
        let mut best = None;
        for delimiter in DELIMITERS.into_iter().filter(|&delimiter| start.contains(delimiter as char)) {
            let longest = self
                .runs(&CellGrid::split(start, delimiter), delimiter)
                .into_iter()
                .map(|(_, length)| length)
                .max();
            if longest > best.map(|(length, _)| length) {
                best = longest.map(|length| (length, delimiter));
            }
            if longest == Some(SURE_RUN) {
                break;
            }
        }
        best.map(|(_, delimiter)| delimiter).ok_or_else(|| self.no_table())
    }

    fn no_table(&self) -> SkippedFile {
        let problem = match &self.keys.date.name {
            Some(name) => format!("has no column {name} with dates"),
            None => "has no column of dates beside a column of flows".to_owned(),
        };
        let remedy = format!(
            "name that column with `{}`, its format with `records.date_format`, or all the columns with `records.columns`",
            self.keys.date.key
        );
        SkippedFile::new(SkipKind::NoSeries, problem, remedy)
    }

    /// The first table that is laid out as the longest run is.
    pub fn first(&self, grid: &CellGrid<'_>, delimiter: u8) -> Reading<Layout> {
        let runs = self.runs(grid, delimiter);
        let (longest, _) = runs.iter().max_by_key(|(_, length)| *length).ok_or_else(|| self.no_table())?;
        let shape = |layout: &Layout| {
            let column = layout.date.first();
            let has_rows = layout.first_row < grid.row_count();
            let of_row =
                has_rows.then(|| (grid.cell(layout.first_row, column).len(), grid.width(layout.first_row)));
            (
                layout.date,
                layout.names.get(column).cloned(),
                if layout.names.is_empty() { of_row } else { None },
            )
        };
        let year_in = |row: usize| {
            let mut numbers =
                grid.cells(row).flat_map(|cell| cell.split(|letter: char| !letter.is_ascii_digit()));
            numbers.find_map(|number| year_of(number.get(..4)?))
        };
        // With no header to tell, a few lines of other years are a caption, such as the history of a gauge's zero.
        let is_caption = |layout: &Layout, length: usize| {
            let years = || year_in(layout.first_row).zip(year_in(longest.first_row));
            layout.names.is_empty()
                && length < MIN_EARLIER_RUN
                && years().is_some_and(|(one, other)| one.abs_diff(other) > 1)
        };
        let alike = runs
            .iter()
            .find(|(layout, length)| shape(layout) == shape(longest) && !is_caption(layout, *length));
        let alike = alike.map(|(layout, _)| layout);
        Ok(alike.unwrap_or(longest).clone())
    }

    /// The runs of dated lines, up to the first that is sure, each with its length.
    fn runs(&self, grid: &CellGrid<'_>, delimiter: u8) -> Vec<(Layout, usize)> {
        let mut runs = Vec::new();
        let (mut row, mut floor, mut tried) = (0, 0, 0);
        while row < grid.row_count() && tried <= MAX_TITLE_ROWS {
            let Some(layout) = self.at(grid, delimiter, floor, row) else {
                tried += usize::from(!is_comment(grid, row));
                row += 1;
                continue;
            };
            let rows = (row..grid.row_count()).filter(|&row| !is_comment(grid, row));
            let run: Vec<usize> = rows.take_while(|&row| layout.has_row(grid, row)).take(SURE_RUN).collect();
            row = run.last().unwrap_or(&row) + 1;
            floor = row;
            runs.push((layout, run.len()));
            if run.len() == SURE_RUN {
                return runs;
            }
        }
        // A station that has no data yet has a header alone.
        if runs.is_empty() && row == grid.row_count() && delimiter != SPACES {
            runs.extend(self.by_header(grid, delimiter, 0, row).map(|layout| (layout, 0)));
        }
        runs
    }

    /// The layout of a table whose first row of data is `row`. Its header is not above `floor`.
    fn at(&self, grid: &CellGrid<'_>, delimiter: u8, floor: usize, row: usize) -> Option<Layout> {
        if grid.width(row) < 2 || is_comment(grid, row) || !grid.cells(row).any(has_digit) {
            return None;
        }
        if self.given_names.is_empty() {
            return self
                .by_header(grid, delimiter, floor, row)
                .or_else(|| self.by_content(grid, delimiter, floor, row));
        }
        let cells = Vec::from_iter(grid.cells(row));
        let name_keys: Vec<String> = self.given_names.iter().map(|name| key(name)).collect();
        let date = DateColumns::by_name(&name_keys, self.keys.date.name.as_deref(), &cells)
            .or_else(|| self.dated_columns(&cells).first().copied())?;
        let is_count = matches!(date, DateColumns::Whole(column) if cells.get(column).is_some_and(|cell| cell.len() >= 4 && cell.parse::<i64>().is_ok()));
        let layout = Layout { names: self.given_names.to_vec(), date, top: row, first_row: row };
        (date.fits(&cells) || is_count || self.dated_columns(&cells).contains(&date)).then_some(layout)
    }

    /// By a header that names its dates, or that is a fold.
    pub fn by_header(&self, grid: &CellGrid<'_>, delimiter: u8, floor: usize, row: usize) -> Option<Layout> {
        let has_rows = row < grid.row_count();
        let cells = if has_rows { Vec::from_iter(grid.cells(row)) } else { Vec::new() };
        if !self.given_names.is_empty()
            || has_rows && is_rdb_format(cells.iter().copied().filter(|cell| !cell.is_empty()))
        {
            return None;
        }
        // The last of the comments may be the header, as numpy writes it.
        let above = (floor..row).rev().filter(|&line| line + 1 == row || !is_comment(grid, line));
        let mut below_header = Vec::new();
        for top in above.take(MAX_LINES_BELOW_HEADER + 1) {
            if grid.cells(top).take(4).any(|cell| is_date(cell) && cell.parse::<f64>().is_err()) {
                return None;
            }
            if let Some((mut names, date)) =
                self.named_dates(header_names(grid, top, delimiter, &cells), &cells)
            {
                add_lower_lines(grid, &below_header, &mut names, date);
                let layout = Layout { names, date, top, first_row: row };
                let is_aligned = delimiter != SPACES
                    || cells.len() <= layout.names.len() + 1 && layout.names.len() <= cells.len() + 2;
                let is_clean = below_header
                    .iter()
                    .all(|&line| is_format_line(grid, line) || !layout.has_row(grid, line));
                let has_date =
                    !has_rows || layout.has_row(grid, row) && (!date.lacks_year() || date.fits(&cells));
                return (is_aligned && is_clean && has_date).then_some(layout);
            }
            below_header.insert(0, top);
        }
        None
    }

    fn named_dates(&self, mut names: Vec<String>, first_row: &[&str]) -> Option<(Vec<String>, DateColumns)> {
        if names.iter().filter(|name| !name.is_empty()).count() < 2 {
            return None;
        }
        let name_keys: Vec<String> = names.iter().map(|name| key(name)).collect();
        let named = DateColumns::by_name(&name_keys, self.keys.date.name.as_deref(), first_row);
        let Some(date) = named else {
            return if self.keys.date.name.is_none() {
                dates_of_fold(&names, first_row).map(|date| (names, date))
            } else {
                None
            };
        };
        // R writes no name for its column of row numbers.
        if let DateColumns::Whole(column) = date
            && first_row.len() == names.len() + 1
            && !date.fits(first_row)
            && DateColumns::Whole(column + 1).fits(first_row)
        {
            names.insert(0, String::new());
            return Some((names, DateColumns::Whole(column + 1)));
        }
        Some((names, date))
    }

    fn dated_columns(&self, cells: &[&str]) -> Vec<DateColumns> {
        match &self.keys.date_format {
            Some(format) => Vec::from_iter(
                cells.iter().position(|cell| strtime::parse(format, cell).is_ok()).map(DateColumns::Whole),
            ),
            None => DateColumns::by_content(cells),
        }
    }

    /// By the dates themselves. The line above them is their header, if it is as wide and has no data.
    fn by_content(&self, grid: &CellGrid<'_>, delimiter: u8, floor: usize, row: usize) -> Option<Layout> {
        if self.keys.date.name.is_some() {
            return None;
        }
        let cells = Vec::from_iter(grid.cells(row));
        let date =
            self.dated_columns(&cells).into_iter().find(|&date| self.dates_a_series(grid, row, date))?;
        let mut layout = Layout { names: Vec::new(), date, top: row, first_row: row };
        // A first row whose date is mistyped must not pass for a caption.
        while layout.top > floor
            && grid.width(layout.top - 1) == cells.len()
            && layout.has_row(grid, layout.top - 1)
            && !is_format_line(grid, layout.top - 1)
        {
            layout.top -= 1;
        }
        layout.first_row = layout.top;
        let mut above = (floor..layout.top).rev().filter(|&line| !is_format_line(grid, line));
        let names_in = |line: usize| {
            let names = header_names(grid, line, delimiter, &cells);
            let is_wide_enough = if delimiter == SPACES {
                names.len() == cells.len()
            } else {
                names.len() >= filled_width(&cells)
            };
            let has_values = names.iter().skip(1).any(|name| !name.is_empty())
                && !names.iter().any(|name| is_date(name) && name.parse::<f64>().is_err());
            (is_wide_enough && has_values).then_some((line, names))
        };
        if let Some((top, names)) = above.next().and_then(names_in) {
            let is_of_units = names.iter().any(|name| Unit::parse(name).is_some());
            (layout.top, layout.names) = (top, names);
            if let Some((upper, mut names)) = above.next().and_then(names_in)
                && is_of_units
                && names.len() == layout.names.len()
            {
                add_lower_lines(grid, &[top], &mut names, date);
                (layout.top, layout.names) = (upper, names);
            }
        }
        Some(layout)
    }

    /// Whether the lines from `row` on have dates in these columns that change, and a number beside them.
    fn dates_a_series(&self, grid: &CellGrid<'_>, row: usize, date: DateColumns) -> bool {
        let columns = date.all();
        let rows = (row..grid.row_count()).take(SURE_RUN).map(|row| Vec::from_iter(grid.cells(row)));
        let run: Vec<Vec<&str>> =
            rows.take_while(|cells| date.fits(cells) || self.dated_columns(cells).contains(&date)).collect();
        let is_value = |(column, cell): (usize, &&str)| {
            !columns.contains(&column) && (cell.is_empty() || looks_like_number(cell))
        };
        let is_of_numbers = looks_like_number(run[0][date.first()]);
        let changes = run.iter().any(|cells| columns.iter().any(|&column| cells[column] != run[0][column]));
        run.iter().any(|cells| cells.iter().enumerate().any(is_value)) && (!is_of_numbers || changes)
    }
}

fn has_digit(cell: &str) -> bool {
    cell.bytes().any(|letter| letter.is_ascii_digit())
}

fn filled_width(cells: &[&str]) -> usize {
    cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}

/// A rule of dashes, or the widths of the columns of an RDB file.
pub fn is_format_line(grid: &CellGrid<'_>, row: usize) -> bool {
    grid.cells(row).all(|cell| cell.bytes().all(|letter| b"-=+".contains(&letter)))
        || is_rdb_format(grid.cells(row))
}

/// Between spaces, a unit in brackets belongs to the name before it, and one name may stand for a date and its time.
fn header_names(grid: &CellGrid<'_>, row: usize, delimiter: u8, first_row: &[&str]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for (column, cell) in grid.cells(row).enumerate() {
        let cell = if column == 0 { cell.trim_start_matches('#').trim_start() } else { cell };
        match names.last_mut() {
            _ if delimiter == SPACES && cell.is_empty() && is_comment(grid, row) => {}
            Some(name) if delimiter == SPACES && cell.starts_with(['(', '[']) => {
                *name = format!("{name} {cell}")
            }
            _ => names.push(cell.to_owned()),
        }
    }
    if delimiter == SPACES
        && names.len() < first_row.len()
        && let Some(column) = first_row.iter().position(|cell| clock::parse(cell).is_some())
    {
        names.insert(column.min(names.len()), String::new());
    }
    names
}

/// Adds to each name what the lines between the header and the data say of its column.
fn add_lower_lines(grid: &CellGrid<'_>, lines: &[usize], names: &mut [String], date: DateColumns) {
    let dates = date.all();
    for &line in lines.iter().filter(|&&line| !is_format_line(grid, line) && !is_comment(grid, line)) {
        // Between spaces, the units stand at the end, as the dates have none.
        let first = names.len().saturating_sub(grid.width(line));
        let shift = if grid.width(line) > 1 || Unit::parse(grid.cell(line, 0)).is_some() { first } else { 0 };
        for (column, cell) in (shift..names.len()).zip(grid.cells(line)).filter(|(_, cell)| !cell.is_empty())
        {
            if !dates.contains(&column) && cell != "-" {
                let is_unit = Unit::parse(cell).is_some() && !cell.starts_with(['(', '[']);
                names[column] = if is_unit {
                    format!("{} ({cell})", names[column])
                } else {
                    format!("{} {cell}", names[column])
                };
            }
        }
    }
}

/// The first column dates the rows of a fold whose header names no date.
fn dates_of_fold(names: &[String], first_row: &[&str]) -> Option<DateColumns> {
    let first = *first_row.first()?;
    match Fold::all(names).first()?.place()? {
        _ if is_date(first) => Some(DateColumns::Whole(0)),
        Place::Day(_) if month_of(first).is_some() => {
            Some(DateColumns::Parts { year: None, month: Some(0), day: None })
        }
        Place::Month(_) if year_of(first).is_some() => {
            Some(DateColumns::Parts { year: Some(0), month: None, day: None })
        }
        Place::Month(_) => Some(DateColumns::Parts { year: None, month: None, day: Some(0) }),
        Place::Day(_) | Place::Hour(_) => None,
    }
}
