//! Tables whose columns are aligned with spaces. A blank cell, or a name of several words, shows only by its place.

use std::ops::Range;

use super::tables::Table;

/// The text with each blank cell as `""`, and each name of several words in quotes, so that spaces cut it rightly.
///
/// `None` if it needs neither, or if its columns are not aligned.
pub fn with_explicit_cells(text: &str, tables: &[Table<'_>]) -> Option<String> {
    let mut lines: Option<Vec<String>> = None;
    for table in tables {
        let grid = table.grid;
        let Some(width) = table.rows.iter().map(|&row| grid.width(row)).max() else { continue };
        let has_short_rows = table.rows.iter().any(|&row| grid.width(row) < width);
        let long_header = table.header_row.filter(|&row| grid.width(row) > width);
        if !has_short_rows && long_header.is_none() {
            continue;
        }
        let lines = lines.get_or_insert_with(|| text.lines().map(str::to_owned).collect());
        let index = |row: usize| grid.line(row) as usize - 1;
        if let Some(row) = long_header
            && let Some(quoted) = with_quoted_names(&lines[index(row)], width)
        {
            lines[index(row)] = quoted;
        }
        let columns = columns_of(table.rows.iter().map(|&row| lines[index(row)].as_str()));
        if columns.len() == width {
            for &row in table.rows.iter().filter(|&&row| grid.width(row) < width) {
                lines[index(row)] = with_quoted_blanks(&lines[index(row)], &columns);
            }
        }
    }
    lines.map(|lines| lines.join("\n"))
}

/// Each stretch of bytes in which some line has something else than a space.
fn columns_of<'a>(lines: impl Iterator<Item = &'a str>) -> Vec<Range<usize>> {
    let mut is_filled = Vec::new();
    for line in lines {
        is_filled.resize(is_filled.len().max(line.len()), false);
        for (is_filled, letter) in is_filled.iter_mut().zip(line.bytes()) {
            *is_filled |= !letter.is_ascii_whitespace();
        }
    }
    let filled: Vec<usize> = (0..is_filled.len()).filter(|&at| is_filled[at]).collect();
    filled.chunk_by(|left, right| left + 1 == *right).map(|run| run[0]..run[0] + run.len()).collect()
}

fn with_quoted_blanks(line: &str, columns: &[Range<usize>]) -> String {
    let cell =
        |column: &Range<usize>| line.get(column.start..column.end.min(line.len())).map_or("", str::trim);
    let cells: Vec<&str> =
        columns.iter().map(cell).map(|cell| if cell.is_empty() { "\"\"" } else { cell }).collect();
    cells.join(" ")
}

/// `None` unless wider spaces cut the header into one name for each column.
fn with_quoted_names(header: &str, width: usize) -> Option<String> {
    let names = header.split("  ").map(str::trim).filter(|name| !name.is_empty());
    let quoted: Vec<String> = names.map(|name| format!("\"{name}\"")).collect();
    (quoted.len() == width && !header.contains(['"', '#'])).then(|| quoted.join(" "))
}
