//! Tables of text, from a CSV file in any dialect or from a layer's attributes.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::fmt::Display;
use std::path::{Path, PathBuf};

use csv::StringRecord;

use super::numbers;
use crate::io::paths::file_name;
use crate::text::{nearest, words};
use crate::{Error, Result};

/// The most rows in a table, or features in a layer.
pub const MOST_ROWS: usize = 5_000_000;
const MOST_TITLE_LINES: usize = 50;
const BLANKS: [&str; 7] = ["", "na", "nan", "n/a", "#n/a", "null", "none"];

/// Columns are found without regard to case, accents or spacing.
pub struct Table {
    path: PathBuf,
    columns: Vec<String>,
    by_key: HashMap<String, usize>,
    /// Each with its line, or its number in a layer.
    rows: Vec<(u64, StringRecord)>,
    /// `None` for a layer.
    delimiter: Option<u8>,
    /// The first unreadable value of each optional column.
    unread: RefCell<BTreeMap<usize, String>>,
    /// The encoding, if it had to be assumed.
    assumption: Option<String>,
}

fn key(name: &str) -> String {
    words(name).replace(' ', "_")
}

impl Table {
    /// Reads a CSV file whose header has one of the columns `landmarks`. Lines above it are a title.
    pub fn read_csv(path: &Path, landmarks: &[&str]) -> Result<Self> {
        let (text, assumption) = super::text::read_noting(path, super::text::MOST_BYTES)?;
        Ok(Self { assumption, ..Self::parse_csv(path, &text, landmarks)? })
    }

    pub fn parse_csv(path: &Path, text: &str, landmarks: &[&str]) -> Result<Self> {
        let (skipped, delimiter) = find_header(text, landmarks).ok_or_else(|| {
            let first: String =
                text.trim_start().lines().next().unwrap_or_default().chars().take(200).collect();
            Error::in_file(
                path,
                format!("has no column {}; it begins with {first:?}", landmarks.join(" or ")),
                "name the columns in a header row",
            )
        })?;
        let body = &text[text.split_inclusive('\n').take(skipped).map(str::len).sum()..];
        check_row_count(path, body.lines().skip(1).filter(|line| !line.is_empty()).count())?;
        let mut records = reader(body, delimiter).into_records();
        let header = records.next().transpose().map_err(Error::reading(path))?.unwrap_or_default();
        let mut table = Self::new(path, header.iter().map(str::to_owned).collect());
        table.delimiter = Some(delimiter);
        let named = table.columns.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
        if let Some((_, name)) = table
            .columns
            .iter()
            .enumerate()
            .find(|(index, name)| table.by_key.get(&key(name)).is_some_and(|first| first != index))
        {
            return Err(Error::in_file(
                path,
                format!("has two columns named {name:?}"),
                "rename or remove one",
            ));
        }
        for record in records {
            let record = record.map_err(Error::reading(path))?;
            // The reader places a record where the one before it ended, ahead of any blank lines.
            let (line, byte) = record.position().map_or((0, 0), |at| (at.line(), at.byte() as usize));
            let line = skipped as u64
                + line
                + body.as_bytes()[byte..].iter().take_while(|&&letter| letter == b'\n').count() as u64;
            if record.iter().all(str::is_empty) || (record.len() < named && record[0].starts_with('#')) {
                continue;
            }
            let unclosed = record.iter().any(|cell| {
                cell.lines().skip(1).any(|rest| {
                    rest.bytes().filter(|&letter| letter == delimiter).count() + 1 >= named.max(3)
                })
            });
            if unclosed
                || record.len() < named
                || record.iter().skip(header.len()).any(|cell| !cell.is_empty())
            {
                let problem = if unclosed {
                    "a quote is never closed".to_owned()
                } else {
                    format!("has {} cells where the header has {named}", record.len())
                };
                let remedy = format!(
                    "give every row all its cells, and put quotes around a value that holds {:?}",
                    delimiter as char
                );
                return Err(Error::in_file(path, format!("line {line}: {problem}"), remedy));
            }
            table.push_at(line, record)?;
        }
        Ok(table)
    }

    pub fn new(path: &Path, columns: Vec<String>) -> Self {
        let by_key = columns
            .iter()
            .enumerate()
            .rev()
            .map(|(index, name)| (key(name), index))
            .filter(|(key, _)| !key.is_empty())
            .collect();
        Self {
            path: path.to_owned(),
            columns,
            by_key,
            rows: Vec::new(),
            delimiter: None,
            unread: RefCell::default(),
            assumption: None,
        }
    }

    /// Adds a feature's attributes.
    pub fn push(&mut self, cells: StringRecord) -> Result<()> {
        self.push_at(self.rows.len() as u64 + 1, cells)
    }

    fn push_at(&mut self, place: u64, cells: StringRecord) -> Result<()> {
        check_row_count(&self.path, self.rows.len() + 1)?;
        self.rows.push((place, cells));
        Ok(())
    }

    fn find(&self, name: &str) -> Option<usize> {
        // The readers' own names are keys already, and are looked up for every row.
        let is_key = name
            .bytes()
            .all(|letter| letter.is_ascii_lowercase() || letter.is_ascii_digit() || letter == b'_')
            && !name.starts_with('_')
            && !name.ends_with('_');
        let exact = || self.columns.iter().position(|column| column == name);
        if is_key {
            self.by_key.get(name).copied()
        } else {
            exact().or_else(|| self.by_key.get(&key(name)).copied())
        }
        .or_else(exact)
    }

    pub fn has(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    /// Checks that one of `names` is a column. `setting` is the configuration key that names it, if any.
    pub fn require(&self, names: &[&str], setting: Option<&str>) -> Result<()> {
        if names.iter().any(|name| self.has(name)) {
            return Ok(());
        }
        let guess = nearest(names[0], self.columns.iter().map(String::as_str))
            .map(|name| format!("did you mean {name:?}? "))
            .unwrap_or_default();
        let remedy = setting.map_or_else(
            || "add or rename the column".to_owned(),
            |setting| format!("set `{setting}` to one of them"),
        );
        let problem =
            format!("has no column {}; its columns are {}", names.join(" or "), self.columns.join(", "));
        Err(Error::in_file(&self.path, problem, format!("{guess}{remedy}")))
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> {
        self.rows.iter().map(|(place, cells)| Row { table: self, place: *place, cells })
    }

    /// What was assumed of the file, and what [`Row::flag`] and [`Row::optional_number`] took as unknown.
    pub fn notices(&self) -> Vec<String> {
        self.unread.borrow().values().chain(&self.assumption).cloned().collect()
    }
}

pub fn check_row_count(path: &Path, rows: usize) -> Result<()> {
    if rows > MOST_ROWS {
        return Err(Error::in_file(
            path,
            format!("has more than the limit of {MOST_ROWS} rows"),
            "keep only the rows near the territory",
        ));
    }
    Ok(())
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .trim(csv::Trim::All)
        .from_reader(text.as_bytes())
}

/// The first line that has a landmark among several cells, and the delimiter that gives it the most.
fn find_header(text: &str, landmarks: &[&str]) -> Option<(usize, u8)> {
    let landmarks: Vec<String> = landmarks.iter().map(|name| key(name)).collect();
    text.lines().take(MOST_TITLE_LINES).enumerate().find_map(|(index, line)| {
        let cells = |delimiter: u8| {
            let header = reader(line, delimiter).into_records().next()?.ok()?;
            let cells = header.iter().filter(|cell| !cell.is_empty()).count();
            (cells > 1 && header.iter().any(|cell| landmarks.contains(&key(cell))))
                .then_some((cells, delimiter))
        };
        Some((index, b",;\t|".iter().copied().filter_map(cells).max()?.1))
    })
}

/// One row. Where several names are given, the first column that holds a value wins.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    table: &'a Table,
    place: u64,
    cells: &'a StringRecord,
}

impl<'a> Row<'a> {
    fn values(self, names: &[impl AsRef<str>]) -> impl Iterator<Item = (usize, &'a str)> {
        let columns = names.iter().filter_map(move |name| self.table.find(name.as_ref()));
        columns
            .filter_map(move |column| Some((column, self.cells.get(column)?.trim())))
            .filter(|(_, text)| !text.is_empty())
    }

    pub fn text(self, names: &[impl AsRef<str>]) -> Option<String> {
        self.values(names).next().map(|(_, text)| text.to_owned())
    }

    fn measures(self, names: &[impl AsRef<str>]) -> impl Iterator<Item = (usize, &'a str)> {
        self.values(names).filter(|(_, text)| !BLANKS.iter().any(|blank| text.eq_ignore_ascii_case(blank)))
    }

    /// A number that must be readable if it is there.
    pub fn number(self, names: &[impl AsRef<str>]) -> Result<Option<f64>> {
        let read = |(column, text): (usize, &str)| {
            numbers::parse(text, self.table.delimiter).ok_or_else(|| {
                self.error(
                    format!("{text:?} in column {} is not a plain number", self.table.columns[column]),
                    "write it like 1234.5, with no unit or thousands separator",
                )
            })
        };
        self.measures(names).next().map(read).transpose()
    }

    /// A number that is unknown, with a notice, if it is unreadable.
    pub fn optional_number(self, names: &[impl AsRef<str>]) -> Option<f64> {
        self.first_readable(names, "a number", |text| numbers::parse(text, self.table.delimiter))
    }

    /// Yes or no, in English or French; unknown, with a notice, if it is neither.
    pub fn flag(self, names: &[impl AsRef<str>]) -> Option<bool> {
        self.first_readable(names, "yes or no", |text| match text.to_lowercase().as_str() {
            "1" | "1.0" | "true" | "t" | "yes" | "y" | "oui" | "o" | "vrai" => Some(true),
            "0" | "0.0" | "false" | "f" | "no" | "n" | "non" | "faux" => Some(false),
            _ => None,
        })
    }

    fn first_readable<T>(
        self,
        names: &[impl AsRef<str>],
        expected: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Option<T> {
        self.measures(names).find_map(|(column, text)| {
            parse(text).or_else(|| {
                self.table.unread.borrow_mut().entry(column).or_insert_with(|| {
                    let file = file_name(&self.table.path);
                    let name = &self.table.columns[column];
                    format!(
                        "{file}: {}: {text:?} in column {name} is not {expected}; such values are taken as \
                         unknown",
                        self.place()
                    )
                });
                None
            })
        })
    }

    /// Such as `line 12`.
    pub fn place(self) -> String {
        format!("{} {}", if self.table.delimiter.is_some() { "line" } else { "feature" }, self.place)
    }

    pub fn error(self, problem: impl Display, remedy: impl Display) -> Error {
        Error::in_file(&self.table.path, format!("{}: {problem}", self.place()), remedy)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn an_error_gives_the_line_of_the_file() {
        let table =
            Table::parse_csv(Path::new("t.csv"), "Title\n\nSite ID;X\na;1\n\n\nb;two\n", &["site_id"])
                .unwrap();
        let error = table.rows().nth(1).unwrap().number(&["x"]).unwrap_err();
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
        fn any_bytes_give_a_table_or_an_error(head in "(id[,;]x\n)?[0-9a,;.\"\n\r é−#-]{0,40}", tail in prop::collection::vec(any::<u8>(), 0..6)) {
            let text = crate::io::read::text::decode(&[head.into_bytes(), tail].concat()).unwrap_or_default();
            match Table::parse_csv(Path::new("t.csv"), &text, &["id"]) {
                Ok(table) => for row in table.rows() {
                    prop_assert!(row.number(&["x"]).ok().flatten().is_none_or(f64::is_finite));
                    crate::io::read::dates::parse(&row.text(&["x"]).unwrap_or_default());
                },
                Err(error) => prop_assert!(error.to_string().starts_with("t.csv: ")),
            }
        }
    }
}
