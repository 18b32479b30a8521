//! Cuts a page into its tables. It has one, or one for each station or year, each below its own captions.

use std::ops::Range;

use sitesel_base::missing;
use sitesel_base::text::key;
use sitesel_tables::cells::CellGrid;
use sitesel_tables::table::ColumnId;

use super::agencies::Agency;
use super::captions::Captions;
use super::date_columns::DateColumns;
use super::evidence::Evidence;
use super::layout::{Layout, LayoutFinder, is_comment, is_format_line};
use super::marks::looks_like_number;
use super::outcome::{Reading, SkipKind, SkippedFile};
use super::vocabulary::{Meaning, only_year};

/// How many rows show what a column holds.
const SAMPLE_ROWS: usize = 200;

/// Where a page comes from.
pub struct Origin<'a> {
    pub file: &'a str,
    pub sheet: Option<&'a str>,
    pub captions: &'a [String],
    pub lines_before: u32,
    pub part_lines: Option<&'a [u32]>,
    pub delimiter: u8,
}

pub struct Table<'a> {
    pub origin: &'a Origin<'a>,
    pub grid: &'a CellGrid<'a>,
    /// Its rows of data in the grid.
    pub rows: Vec<usize>,
    /// The lines among them that have no date.
    pub undated: Vec<usize>,
    /// A table without a header has names too, by what its columns hold.
    pub names: Vec<String>,
    pub keys: Vec<String>,
    /// In the grid. The names may also come from the campaign.
    pub header_row: Option<usize>,
    pub has_header: bool,
    pub date: DateColumns,
    pub captions: Captions,
    pub agency: &'static Agency,
}

impl<'a> Table<'a> {
    /// `row` counts the rows of data.
    #[inline]
    pub fn cell(&self, row: usize, column: ColumnId) -> &'a str {
        self.grid.cell(self.rows[row], column)
    }

    pub fn column(&self, column: ColumnId) -> impl Iterator<Item = &'a str> + Clone {
        self.rows.iter().map(move |&row| self.grid.cell(row, column))
    }

    /// The line in the file of a row of the grid.
    #[inline]
    pub fn line(&self, grid_row: usize) -> u32 {
        let line = self.grid.line(grid_row);
        self.origin.part_lines.map_or(self.origin.lines_before + line, |lines| lines[line as usize - 1])
    }

    pub fn holds_numbers(&self, column: ColumnId) -> bool {
        let with_digits =
            self.column(column).filter(|cell| cell.bytes().take(2).any(|letter| letter.is_ascii_digit()));
        with_digits.take(SAMPLE_ROWS).any(looks_like_number)
    }

    pub fn is_blank(&self, column: ColumnId) -> bool {
        self.column(column).all(missing::is_blank)
    }

    /// A fault in the flows that it holds.
    pub fn fault(&self, grid_row: usize, problem: &str, remedy: &str) -> SkippedFile {
        SkippedFile::new(SkipKind::Faulty, format!("line {}: {problem}", self.line(grid_row)), remedy)
    }

    fn name_by_content(&mut self) {
        let width = self.rows.iter().take(SAMPLE_ROWS).map(|&row| self.grid.width(row)).max().unwrap_or(0);
        self.names = vec![String::new(); width];
        let dates = self.date.all();
        for (&column, name) in dates.iter().zip(self.date.names()) {
            self.names[column] = (*name).to_owned();
        }
        let after_dates = dates.iter().max().map_or(0, |last| last + 1);
        let values: Vec<ColumnId> =
            (after_dates..width).filter(|&column| self.holds_numbers(column)).collect();
        for &column in &values {
            self.names[column] =
                if values.len() == 1 { "value".to_owned() } else { format!("column {}", column + 1) };
        }
        if let [only] = values[..]
            && only + 1 < width
        {
            self.names[only + 1] = "flag".to_owned();
        }
        if dates.iter().min() == Some(&1) {
            self.names[0] = "station".to_owned();
        }
    }

    /// A name that has no cells below it, or that promises flows and has only words, is a caption.
    fn take_spare_names(&mut self) -> Vec<String> {
        let Some(width) = self.rows.iter().map(|&row| self.grid.width(row)).max() else { return Vec::new() };
        if self.names.len() <= width {
            return Vec::new();
        }
        let is_misplaced = |&column: &ColumnId| {
            Evidence::of_label(&self.names[column], "").unit.is_some()
                && !self.holds_numbers(column)
                && !self.is_blank(column)
        };
        match (0..width).find(is_misplaced) {
            Some(column) => vec![self.names.remove(column)],
            None => self.names.split_off(width),
        }
    }
}

struct Cutter<'a> {
    grid: &'a CellGrid<'a>,
    finder: &'a LayoutFinder<'a>,
    origin: &'a Origin<'a>,
}

/// What follows some lines that are no rows of a table.
enum Sequel {
    MoreRows(usize),
    Table(Layout),
}

/// Also gives a note if lines below the tables are left out.
pub fn cut<'a>(
    grid: &'a CellGrid<'a>,
    finder: &'a LayoutFinder<'a>,
    origin: &'a Origin<'a>,
) -> Reading<(Vec<Table<'a>>, Option<String>)> {
    let cutter = Cutter { grid, finder, origin };
    let mut layout = finder.first(grid, origin.delimiter)?;
    let mut tables: Vec<Table<'a>> = Vec::new();
    let mut captions_from = 0;
    loop {
        let mut rows = Vec::new();
        let mut undated = Vec::new();
        let mut row = layout.first_row;
        let next = loop {
            while row < grid.row_count() && layout.has_row(grid, row) {
                rows.push(row);
                row += 1;
            }
            match cutter.sequel(&layout, row) {
                Some(Sequel::MoreRows(resumed)) => {
                    undated.extend(row..resumed);
                    row = resumed;
                }
                Some(Sequel::Table(next)) => break Some(next),
                None => break None,
            }
        };
        if next.is_none() {
            // Only the first of the last lines can be a row that lost its date. The others may be another table.
            undated.extend((row < grid.row_count()).then_some(row));
        }
        let table = cutter.table(&layout, captions_from, rows, undated, tables.last());
        tables.push(table);
        captions_from = row;
        match next {
            Some(next) => layout = next,
            None => {
                let left_out = tables
                    .iter()
                    .flat_map(|table| table.undated.iter().copied())
                    .chain(row..grid.row_count());
                let mut remarks =
                    left_out.filter(|&row| !is_comment(grid, row) && !grid.cells(row).all(missing::is_blank));
                let note = remarks.next().map(|row| {
                    format!("lines without a date are left out, such as line {}", tables[0].line(row))
                });
                return Ok((tables, note));
            }
        }
    }
}

impl<'a> Cutter<'a> {
    fn lines(&self, rows: Range<usize>) -> Vec<String> {
        let delimiter = (self.origin.delimiter as char).to_string();
        rows.map(|row| Vec::from_iter(self.grid.cells(row)).join(&delimiter)).collect()
    }

    /// `end` is the first line after some rows of `layout`. `None` if no more of the series follows.
    fn sequel(&self, layout: &Layout, end: usize) -> Option<Sequel> {
        let Self { grid, finder, origin } = *self;
        let mut floor = end;
        let mut is_in_other_table = false;
        let has_content = |&row: &usize| !is_comment(grid, row) && !is_format_line(grid, row);
        for row in (end..grid.row_count()).filter(has_content) {
            let is_row = layout.has_row(grid, row);
            if !grid.cells(row).any(|cell| cell.bytes().any(|letter| letter.is_ascii_digit())) {
                is_in_other_table = false;
                continue;
            }
            if let Some(next) = finder.by_header(grid, origin.delimiter, floor, row) {
                if std::mem::discriminant(&next.date) == std::mem::discriminant(&layout.date) {
                    return Some(Sequel::Table(next));
                }
                is_in_other_table = true;
            }
            if !is_row {
                continue;
            }
            let names: Vec<String> =
                if row > floor { grid.cells(row - 1).map(str::to_owned).collect() } else { Vec::new() };
            let has_header = names.iter().filter(|name| !name.is_empty()).count() > 1
                && !layout.date.fits(&Vec::from_iter(grid.cells(row - 1)));
            // A count of days or of seconds fits no form, so it is held against the rows before it.
            let date = grid.cell(row, layout.date.first());
            let is_dated = layout.date.fits(&Vec::from_iter(grid.cells(row)))
                || date.len() == grid.cell(layout.first_row, layout.date.first()).len();
            if is_in_other_table || has_header && !is_dated {
                (is_in_other_table, floor) = (true, row + 1);
                continue;
            }
            let says_what = |name: &String| {
                Meaning::of(name) != Meaning::default() || Evidence::of_label(name, "").unit.is_some()
            };
            if has_header
                && names.len() >= grid.width(row)
                && names.iter().any(says_what)
                && !names.iter().any(|name| looks_like_number(name))
            {
                return Some(Sequel::Table(Layout { names, top: row - 1, first_row: row, ..*layout }));
            }
            let between = Captions::read(&self.lines(floor..row));
            let starts_a_table =
                floor > end || between.start_a_table() || layout.date.lacks_year() && between.year.is_some();
            let is_summary = grid.cells(end).any(looks_like_number)
                && !layout.date.lacks_year()
                && between.stations.is_empty();
            return Some(match starts_a_table && !is_summary {
                true => Sequel::Table(Layout { top: row, first_row: row, ..layout.clone() }),
                false => Sequel::MoreRows(row),
            });
        }
        None
    }

    fn table(
        &self,
        layout: &Layout,
        captions_from: usize,
        rows: Vec<usize>,
        undated: Vec<usize>,
        earlier: Option<&Table<'a>>,
    ) -> Table<'a> {
        let Self { grid, origin, .. } = *self;
        let mut table = Table {
            origin,
            grid,
            rows,
            undated,
            names: layout.names.clone(),
            keys: Vec::new(),
            header_row: (layout.top < layout.first_row).then_some(layout.top),
            has_header: !layout.names.is_empty(),
            date: layout.date,
            captions: Captions::default(),
            agency: Agency::of_table(&[], true, origin.file),
        };
        let mut lines = [origin.captions.to_vec(), self.lines(captions_from..layout.top)].concat();
        if table.has_header {
            lines.extend(table.take_spare_names());
        } else {
            table.name_by_content();
        }
        table.keys = table.names.iter().map(|name| key(name)).collect();
        table.agency = Agency::of_table(&table.keys, table.has_header, origin.file);
        table.captions = Captions::read(&lines);
        if let Some(earlier) = earlier {
            table.captions = table.captions.after(&earlier.captions);
        }
        let below_header = self.lines((layout.top + 1).min(layout.first_row)..layout.first_row);
        let of_names = || {
            origin
                .sheet
                .and_then(only_year)
                .or_else(|| only_year(origin.file.rsplit(['_', '-', ' ']).next()?))
        };
        table.captions.year =
            below_header.iter().find_map(|line| only_year(line)).or(table.captions.year).or_else(of_names);
        table
    }
}
