//! Cuts a text into cells. Tables of sites and flow series are both read from this.

use std::borrow::Cow;

use csv::StringRecord;
use memchr::memchr;

/// The delimiter that stands for any run of spaces.
pub const SPACES: u8 = b' ';

/// The cells of a text, without their padding and their quotes. Blank lines make no row.
pub struct CellGrid<'a> {
    text: Cow<'a, str>,
    /// The start and the end of each cell in `text`.
    cells: Vec<[u32; 2]>,
    rows: Vec<RowEnd>,
}

#[derive(Clone, Copy)]
struct RowEnd {
    line: u32,
    /// How many cells this row and those above it have.
    cells: u32,
}

impl<'a> CellGrid<'a> {
    /// The text must be under 4 GB.
    pub fn split(text: &'a str, delimiter: u8) -> Self {
        if memchr(b'"', text.as_bytes()).is_some() {
            Self::with_quotes(text, delimiter)
        } else {
            Self::in_place(text, delimiter)
        }
    }

    fn with_quotes(text: &str, delimiter: u8) -> Self {
        let text = without_padding(text, delimiter);
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(delimiter)
            .has_headers(false)
            .flexible(true)
            .buffer_capacity(text.len().clamp(1, 1 << 16))
            .from_reader(text.as_bytes());
        let mut grid = Self { text: Cow::Owned(String::new()), cells: Vec::new(), rows: Vec::new() };
        let mut record = StringRecord::new();
        // Text in memory that is valid UTF-8 cannot fail to be read.
        while reader.read_record(&mut record).unwrap_or(false) {
            for cell in record.iter().map(unwrapped) {
                let start = grid.text.len();
                grid.text.to_mut().push_str(cell);
                grid.cells.push([start as u32, grid.text.len() as u32]);
            }
            // The reader places a record where the one before it ended, ahead of any blank lines.
            let (line, byte) = record.position().map_or((0, 0), |at| (at.line(), at.byte() as usize));
            let line_ends = text.as_bytes()[byte..].iter().take_while(|letter| b"\r\n".contains(letter));
            grid.end_row(
                line as u32 + line_ends.filter(|&&letter| letter == b'\n').count() as u32,
                delimiter,
            );
        }
        grid
    }

    /// Without quotes no cell has to be copied, and series of millions of rows are read twice as fast.
    fn in_place(text: &'a str, delimiter: u8) -> Self {
        let mut grid =
            Self { text: Cow::Borrowed(text), cells: Vec::with_capacity(text.len() / 8), rows: Vec::new() };
        let mut start = 0;
        let mut line = 1;
        let other_delimiter = if delimiter == SPACES { b'\t' } else { delimiter };
        for (at, &letter) in text.as_bytes().iter().enumerate() {
            if letter == delimiter || letter == b'\n' || letter == other_delimiter {
                grid.push_in_place(text, start, at, delimiter);
                start = at + 1;
                if letter == b'\n' {
                    grid.end_row(line, delimiter);
                    line += 1;
                }
            }
        }
        grid.push_in_place(text, start, text.len(), delimiter);
        grid.end_row(line, delimiter);
        grid
    }

    #[inline(always)]
    fn push_in_place(&mut self, text: &str, start: usize, end: usize, delimiter: u8) {
        let is_bare = |letter: Option<&u8>| letter.is_some_and(u8::is_ascii_alphanumeric);
        let bytes = &text.as_bytes()[start..end];
        if is_bare(bytes.first()) && is_bare(bytes.last()) {
            self.cells.push([start as u32, end as u32]);
        } else {
            self.push_unwrapped(text, start, end, delimiter);
        }
    }

    fn push_unwrapped(&mut self, text: &str, start: usize, end: usize, delimiter: u8) {
        let cell = unwrapped(&text[start..end]);
        if delimiter != SPACES || !cell.is_empty() {
            let start = cell.as_ptr().addr() - text.as_ptr().addr();
            self.cells.push([start as u32, (start + cell.len()) as u32]);
        }
    }

    fn end_row(&mut self, line: u32, delimiter: u8) {
        let first = self.rows.last().map_or(0, |row| row.cells as usize);
        let ends_empty = self.cells[first..].last().is_some_and(|[start, end]| start == end);
        if ends_empty && (delimiter == SPACES || self.cells.len() == first + 1) {
            self.cells.pop();
        }
        if self.cells.len() > first {
            self.rows.push(RowEnd { line, cells: self.cells.len() as u32 });
        }
    }

    pub fn row_count(&self) -> usize {
        self.rows.len()
    }

    /// The line on which a row starts, counted from 1.
    pub fn line(&self, row: usize) -> u32 {
        self.rows[row].line
    }

    #[inline]
    fn spans(&self, row: usize) -> &[[u32; 2]] {
        let first = row.checked_sub(1).map_or(0, |above| self.rows[above].cells);
        &self.cells[first as usize..self.rows[row].cells as usize]
    }

    #[inline]
    pub fn width(&self, row: usize) -> usize {
        self.spans(row).len()
    }

    /// A cell beyond the end of its row is empty.
    #[inline]
    pub fn cell(&self, row: usize, column: usize) -> &str {
        self.spans(row).get(column).map_or("", |&[start, end]| &self.text[start as usize..end as usize])
    }

    pub fn cells(&self, row: usize) -> impl Iterator<Item = &str> + Clone {
        self.spans(row).iter().map(|&[start, end]| &self.text[start as usize..end as usize])
    }
}

/// A cell without the wrapping that makes a spreadsheet keep it as text, and without invisible characters.
pub fn unwrapped(cell: &str) -> &str {
    let cell = cell
        .trim_matches(|letter: char| letter.is_whitespace() || "\u{200b}\u{feff}\u{200e}".contains(letter));
    let in_formula = cell.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"'));
    let is_guarded =
        |rest: &&str| rest.starts_with(|letter: char| letter.is_ascii_digit() || "=+-@".contains(letter));
    in_formula.or(cell.strip_prefix('\'').filter(is_guarded)).unwrap_or(cell)
}

/// Removes the spaces at the start of each cell, so that a quote after them opens the cell. It also empties
/// each comment of quotes, which need not be in pairs there.
fn without_padding(text: &str, delimiter: u8) -> String {
    let mut clean = String::with_capacity(text.len());
    let mut at_cell_start = true;
    let mut in_quotes = false;
    let mut is_quoted_cell = false;
    let mut in_comment = false;
    for letter in text.chars() {
        in_comment |= letter == '#' && !in_quotes && (clean.is_empty() || clean.ends_with('\n'));
        let letter = if letter == '\t' && delimiter == SPACES && !in_quotes { ' ' } else { letter };
        if (letter == ' ' && at_cell_start) || (letter == '"' && in_comment) {
            continue;
        }
        if at_cell_start {
            is_quoted_cell = letter == '"';
        }
        in_quotes ^= is_quoted_cell && letter == '"';
        at_cell_start = !in_quotes && (letter == delimiter as char || letter == '\n');
        in_comment &= letter != '\n';
        clean.push(letter);
    }
    clean
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn rows(grid: &CellGrid<'_>) -> Vec<(u32, Vec<String>)> {
        (0..grid.row_count())
            .map(|row| (grid.line(row), grid.cells(row).map(str::to_owned).collect()))
            .collect()
    }

    #[test]
    fn a_quoted_cell_may_hold_a_line_end() {
        let grid = CellGrid::split("a, \"b\r\nc\"\r\n\r\nd,e\r\n", b',');
        let expected = [(1, ["a", "b\r\nc"]), (4, ["d", "e"])];
        assert_eq!(rows(&grid), expected.map(|(line, cells)| (line, cells.map(String::from).to_vec())));
    }

    proptest! {
        #[test]
        fn a_text_without_quotes_is_cut_as_the_csv_crate_cuts_it(
            text in "([a1é,; \t#'-]{0,8}(\n|\r\n)){0,6}[a1, ]{0,3}",
            delimiter in prop::sample::select(b",;\t ".to_vec()),
        ) {
            prop_assert_eq!(rows(&CellGrid::in_place(&text, delimiter)), rows(&CellGrid::with_quotes(&text, delimiter)));
        }
    }
}
