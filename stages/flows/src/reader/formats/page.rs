//! A text with tables of series. Every format but NetCDF is written out as such pages, so that all take one path.

use std::borrow::Cow;

use sitesel_tables::cells::{CellGrid, SPACES};

use crate::reader::keys::SeriesKeys;
use crate::reader::layout::LayoutFinder;
use crate::reader::outcome::{Found, Reading};
use crate::reader::{aligned, table_series, tables};

#[derive(Default)]
pub struct Page<'a> {
    pub text: Cow<'a, str>,
    /// Unless it is known, it is searched for.
    pub delimiter: Option<u8>,
    /// How many lines of the file come before the text.
    pub lines_before: u32,
    /// If the text has only some stations of a table: the line in the file of each of its lines.
    pub part_lines: Option<Vec<u32>>,
    /// What the format says of the text, as lines such as `unit: m3/s`.
    pub captions: Vec<String>,
    pub sheet: Option<String>,
}

impl Page<'_> {
    /// A page to which rows are added.
    pub fn with_tabs() -> Self {
        Self { delimiter: Some(b'\t'), ..Self::default() }
    }

    pub fn push_row(&mut self, cells: impl IntoIterator<Item = impl AsRef<str>>) {
        let text = self.text.to_mut();
        for (index, cell) in cells.into_iter().enumerate() {
            if index > 0 {
                text.push('\t');
            }
            text.extend(
                cell.as_ref().chars().map(|letter| if "\t\n\r\"".contains(letter) { ' ' } else { letter }),
            );
        }
        text.push('\n');
    }

    pub fn read(&self, file: &str, keys: &SeriesKeys) -> Reading<Found> {
        let finder = LayoutFinder::new(file, keys);
        let delimiter = finder.delimiter(&self.text, self.delimiter)?;
        let grid = CellGrid::split(&self.text, delimiter);
        let origin = tables::Origin {
            file,
            sheet: self.sheet.as_deref(),
            captions: &self.captions,
            lines_before: self.lines_before,
            part_lines: self.part_lines.as_deref(),
            delimiter,
        };
        let (mut tables, mut notes) = tables::cut(&grid, &finder, &origin)?;
        let explicit =
            if delimiter == SPACES { aligned::with_explicit_cells(&self.text, &tables) } else { None };
        let explicit_grid = explicit.as_ref().map(|text| CellGrid::split(text, SPACES));
        if let Some(grid) = &explicit_grid {
            (tables, notes) = tables::cut(grid, &finder, &origin)?;
        }
        let each =
            tables.into_iter().map(|table| ("a part of it".to_owned(), table_series::read(table, keys)));
        let mut found = Found::of_parts(each)?;
        found.notes.extend(notes);
        Ok(found)
    }
}
