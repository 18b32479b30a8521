//! Reads a large table of many stations in parts, so that it is never held whole.
//!
//! Its rows are first dealt out to temporary files, with all those of one station in the same. Each part is then read
//! below the table's own head, like any page.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};
use std::path::Path;

use sitesel_base::text_file;
use sitesel_tables::cells::{CellGrid, SPACES};
use sitesel_tables::table::ColumnId;

use super::page::Page;
use crate::reader::keys::SeriesKeys;
use crate::reader::layout::{Layout, LayoutFinder};
use crate::reader::outcome::{Found, Reading, SkipKind, SkippedFile};
use crate::reader::{roles, tables};

/// The size of a part, if the stations are alike. Reading it takes about five times as much memory.
const PART_BYTES: u64 = 4 << 20;
const MIN_PARTS: u64 = 4;
/// The lines that are dealt out at a time.
const BLOCK_BYTES: u64 = 1 << 20;

/// `None` for any file but a large one in UTF-8, with a header, a column of stations, and nothing but rows below.
pub fn read(path: &Path, name: &str, keys: &SeriesKeys) -> Option<Reading<Found>> {
    let file_bytes = path.metadata().ok().filter(|file| file.is_file())?.len();
    if !(MIN_PARTS * PART_BYTES..=text_file::MAX_BYTES).contains(&file_bytes) {
        return None;
    }
    let mut file = BufReader::new(File::open(path).ok()?);
    for _ in 0..keys.skip_lines {
        file.skip_until(b'\n').ok()?;
    }
    let start = next_block(&mut file)?;
    let head = TableHead::of(&start, name, keys)?;
    let mut splitter = StationSplitter::new(&head, file_bytes / PART_BYTES, keys.skip_lines as u32).ok()?;
    let mut block = start[head.text.len()..].to_owned();
    while !block.is_empty() {
        splitter.deal(&block)?;
        block = next_block(&mut file)?;
    }
    if splitter.part_of_station.len() < 2 {
        return None;
    }

    let read_part = |part: Part| {
        let page = part.into_page(&head, keys.skip_lines as u32).map_err(|cause| {
            let remedy = "check that the folder of temporary files has room, or split the table";
            SkippedFile::new(SkipKind::FaultyTable, format!("cannot be read in parts: {cause}"), remedy)
        })?;
        page.read(name, keys)
    };
    let filled = splitter.parts.into_iter().take(splitter.part_of_station.len());
    Some(Found::of_parts(filled.map(|part| ("a part of it".to_owned(), read_part(part)))))
}

/// The next whole lines, which are none at the end of the file. `None` if they are no plain text, or end in a quoted cell.
fn next_block(file: &mut BufReader<File>) -> Option<String> {
    let mut bytes = Vec::new();
    file.by_ref().take(BLOCK_BYTES).read_to_end(&mut bytes).ok()?;
    file.read_until(b'\n', &mut bytes).ok()?;
    let text = text_file::as_plain(&bytes)?;
    text.matches('"').count().is_multiple_of(2).then(|| text.to_owned())
}

/// The lines above the first row, and what they say of the rows.
struct TableHead {
    text: String,
    line_count: u32,
    delimiter: u8,
    layout: Layout,
    stations: Vec<ColumnId>,
}

impl TableHead {
    fn of(start: &str, name: &str, keys: &SeriesKeys) -> Option<Self> {
        let finder = LayoutFinder::new(name, keys);
        let delimiter = finder.delimiter(start, None).ok().filter(|&delimiter| delimiter != SPACES)?;
        let grid = CellGrid::split(start, delimiter);
        let origin = tables::Origin {
            file: name,
            sheet: None,
            captions: &[],
            lines_before: 0,
            part_lines: None,
            delimiter,
        };
        let (tables, _) = tables::cut(&grid, &finder, &origin).ok()?;
        let table = tables.first().filter(|table| table.has_header)?;
        let line_count = grid.line(*table.rows.first()?) - 1;
        Some(Self {
            text: start.split_inclusive('\n').take(line_count as usize).collect(),
            line_count,
            delimiter,
            layout: finder.first(&grid, delimiter).ok()?,
            stations: roles::station_columns(table, keys).ok().filter(|columns| !columns.is_empty())?,
        })
    }
}

/// Gives each new station to the next part in turn.
struct StationSplitter<'a> {
    head: &'a TableHead,
    parts: Vec<Part>,
    part_of_station: HashMap<Vec<String>, usize>,
    lines_dealt: u32,
}

impl<'a> StationSplitter<'a> {
    fn new(head: &'a TableHead, part_count: u64, skipped_lines: u32) -> io::Result<Self> {
        Ok(Self {
            head,
            parts: (0..part_count).map(|_| Part::new()).collect::<io::Result<_>>()?,
            part_of_station: HashMap::new(),
            lines_dealt: skipped_lines + head.line_count,
        })
    }

    /// `None` unless each line that is not blank is one row.
    fn deal(&mut self, block: &str) -> Option<()> {
        let head = self.head;
        let grid = CellGrid::split(block, head.delimiter);
        let lines: Vec<&str> = block.lines().collect();
        if lines.iter().filter(|line| !line.trim().is_empty()).count() != grid.row_count() {
            return None;
        }
        let grid = &grid;
        let station = |row: usize| head.stations.iter().map(move |&column| grid.cell(row, column));
        let mut part = 0;
        for row in 0..grid.row_count() {
            if !head.layout.has_row(grid, row) {
                return None;
            }
            if row == 0 || !station(row).eq(station(row - 1)) {
                let next_part = self.part_of_station.len() % self.parts.len();
                part = *self
                    .part_of_station
                    .entry(station(row).map(str::to_owned).collect())
                    .or_insert(next_part);
            }
            let line = grid.line(row);
            self.parts[part].push(self.lines_dealt + line, lines.get(line as usize - 1)?).ok()?;
        }
        self.lines_dealt += lines.len() as u32;
        Some(())
    }
}

/// The rows of some stations, each after the four bytes of its line in the table.
struct Part(BufWriter<File>);

impl Part {
    fn new() -> io::Result<Self> {
        Ok(Self(BufWriter::new(tempfile::tempfile()?)))
    }

    fn push(&mut self, line: u32, row: &str) -> io::Result<()> {
        self.0.write_all(&line.to_le_bytes())?;
        self.0.write_all(row.as_bytes())?;
        self.0.write_all(b"\n")
    }

    fn into_page(self, head: &TableHead, skipped_lines: u32) -> io::Result<Page<'static>> {
        let mut file = BufReader::new(self.0.into_inner()?);
        file.rewind()?;
        let mut text = head.text.clone();
        let mut lines: Vec<u32> = (1..=head.line_count).map(|line| skipped_lines + line).collect();
        while !file.fill_buf()?.is_empty() {
            let mut line = [0; 4];
            file.read_exact(&mut line)?;
            lines.push(u32::from_le_bytes(line));
            file.read_line(&mut text)?;
        }
        Ok(Page {
            text: text.into(),
            delimiter: Some(head.delimiter),
            part_lines: Some(lines),
            ..Page::default()
        })
    }
}
