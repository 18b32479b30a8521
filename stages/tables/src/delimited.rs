//! Tables in text files: CSV in any dialect, USGS RDB, and columns separated by spaces.

use std::path::Path;

use csv::StringRecord;
use sitesel_base::{Error, Result};

use crate::cells::CellGrid;
use crate::layout::{self, Body, HeaderScore, MAX_TITLE_ROWS, NumberedRow};
use crate::table::{Table, check_row_count};

const DELIMITERS: [u8; 4] = *b",;\t|";

/// `named` holds the columns that the campaign names.
pub fn parse(path: &Path, text: &str, named: &[&str]) -> Result<Table> {
    let (skipped, delimiter) = find_header(text, named).ok_or_else(|| {
        let first: String = text.trim_start().lines().next().unwrap_or_default().chars().take(200).collect();
        if first.is_empty() {
            return Error::in_file(path, "is empty", "add a header and one row for each item");
        }
        let problem = format!("has no header of several columns; it begins with {first:?}");
        Error::in_file(path, problem, "separate the columns with commas, semicolons or tabs")
    })?;
    let text = &text[text.split_inclusive('\n').take(skipped).map(str::len).sum()..];
    check_row_count(path, text.lines().skip(1).filter(|line| !line.is_empty()).count())?;

    let mut rows = records(text, delimiter).into_iter().map(|(line, cells)| (skipped as u64 + line, cells));
    let header = rows.next().unwrap_or_default().1;
    let body = Body::new(header.clone(), rows.collect());
    for row in &body.rows {
        check_cells(path, &header, row, delimiter)?;
    }
    body.into_table(path, "line", |_| false)
}

/// The index of the header's line, and its delimiter. Spaces count only if no other delimiter gives a known name.
fn find_header(text: &str, named: &[&str]) -> Option<(usize, u8)> {
    let mut uncommented = 0;
    let lines: Vec<&str> = text
        .lines()
        .take_while(|line| {
            uncommented += usize::from(!line.starts_with('#'));
            uncommented <= MAX_TITLE_ROWS
        })
        .collect();
    let best = |delimiters: &[u8]| {
        let candidates = lines.iter().enumerate().flat_map(|(index, line)| {
            delimiters.iter().filter(|&&delimiter| line.contains(delimiter as char)).filter_map(
                move |&delimiter| {
                    let (_, cells) = records(line, delimiter).into_iter().next()?;
                    Some((HeaderScore::of(&cells, named), (index, delimiter)))
                },
            )
        });
        layout::best_header(candidates)
    };
    let delimited = best(&DELIMITERS);
    if delimited.is_some_and(|(score, _)| score.known_names > 0) {
        return delimited.map(|(_, header)| header);
    }
    let spaced = best(b" ").filter(|(score, _)| score.known_names >= 2);
    spaced.or(delimited).map(|(_, header)| header)
}

/// With too few or too many cells, a value could land in the wrong column.
fn check_cells(path: &Path, header: &StringRecord, (line, cells): &NumberedRow, delimiter: u8) -> Result<()> {
    let names: Vec<&str> = header.iter().collect();
    let expected = names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
    let looks_like_a_row = |text: &str| text.split(delimiter as char).count() >= expected.max(3);
    let (problem, remedy) = if cells.iter().any(|cell| cell.lines().skip(1).any(looks_like_a_row)) {
        ("a quote is never closed".to_owned(), "close it, or remove it".to_owned())
    } else if cells.len() < expected {
        let remedy = format!(
            "give every row all its cells, with {:?} between them even if they are empty",
            delimiter as char
        );
        (format!("has {} cells where the header has {expected}", cells.len()), remedy)
    } else if cells.iter().skip(header.len()).any(|cell| !cell.is_empty()) {
        let remedy =
            format!("put quotes around a value that holds {:?}, or name every column", delimiter as char);
        (format!("has {} cells where the header has {expected}", cells.len()), remedy)
    } else {
        return Ok(());
    };
    Err(Error::in_file(path, problem, remedy).at(format!("line {line}")))
}

/// Every record, with its line counted from 1.
fn records(text: &str, delimiter: u8) -> Vec<NumberedRow> {
    let grid = CellGrid::split(text, delimiter);
    (0..grid.row_count()).map(|row| (u64::from(grid.line(row)), grid.cells(row).collect())).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use sitesel_base::degrees;
    use sitesel_base::text_file;

    #[test]
    fn an_error_gives_the_line_of_the_file() {
        let table = parse(Path::new("t.csv"), "Title\n\nSite ID;X\na;1\n\n\nb;two\n", &[]).unwrap();
        let error = table.rows().nth(1).unwrap().number_in(1).unwrap_err();
        assert!(error.to_string().starts_with("t.csv: line 7: \"two\""), "{error}");
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 2000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn any_bytes_give_a_table_or_an_error(head in "(id[,; ]x\n)?[0-9aN°,;./'\"\n\r é−#-]{0,40}", tail in prop::collection::vec(any::<u8>(), 0..6)) {
            let text = text_file::decode(&[head.into_bytes(), tail].concat()).unwrap_or_default();
            match parse(Path::new("t.csv"), &text, &[]) {
                Ok(table) => {
                    let _ = crate::date_column::read(&table, &Vec::from_iter(table.rows()), 1, None, "");
                    for row in table.rows() {
                        prop_assert!(row.measure_in(1).ok().flatten().is_none_or(f64::is_finite));
                        prop_assert!(row.cell(1).and_then(degrees::parse).is_none_or(|(angle, _)| angle.is_finite()));
                    }
                }
                Err(error) => prop_assert!(error.to_string().starts_with("t.csv: ")),
            }
        }
    }
}
