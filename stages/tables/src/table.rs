//! Named columns of text, from any kind of file. Numbers are read with the help of their whole column.

use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeMap, HashMap};
use std::fmt::Display;
use std::path::{Path, PathBuf};

use csv::StringRecord;
use sitesel_base::numbers::{DecimalMark, MarksSeen, Numeral};
use sitesel_base::paths::file_name;
use sitesel_base::text::{canonical_code, key, nearest};
use sitesel_base::{Error, Result, missing};

/// The most rows in a table, or features in a layer.
pub const MAX_ROWS: usize = 5_000_000;

/// A column's index in its table.
pub type ColumnId = usize;

#[derive(Default)]
pub struct ColumnHeader {
    pub name: String,
    /// The column's unit, if a row of units lies below the header.
    pub unit: Option<String>,
    /// Whether the file stores it as numbers and not as text.
    pub is_typed: bool,
    marks: OnceCell<MarksSeen>,
    missing_codes: OnceCell<Vec<f64>>,
}

impl ColumnHeader {
    pub fn new(name: impl Into<String>, is_typed: bool) -> Self {
        Self { name: name.into(), is_typed, ..Self::default() }
    }
}

pub struct Table {
    pub(super) path: PathBuf,
    pub columns: Vec<ColumnHeader>,
    /// The columns that have each [`key`].
    by_key: HashMap<String, Vec<ColumnId>>,
    /// The rows, each with its number in the file.
    rows: Vec<(u64, StringRecord)>,
    /// What those numbers count: `line`, `row` or `feature`.
    row_noun: &'static str,
    marks: OnceCell<MarksSeen>,
    /// The first notice on each subject.
    notices: RefCell<BTreeMap<(&'static str, Option<ColumnId>), String>>,
    /// A column that was read although another has the same name.
    read_namesake: OnceCell<ColumnId>,
}

impl Table {
    pub fn new(path: &Path, columns: Vec<ColumnHeader>, row_noun: &'static str) -> Self {
        let mut by_key = HashMap::<String, Vec<ColumnId>>::new();
        for (index, column) in columns.iter().enumerate() {
            by_key.entry(key(&column.name)).or_default().push(index);
        }
        by_key.remove("");
        Self {
            path: path.to_owned(),
            columns,
            by_key,
            rows: Vec::new(),
            row_noun,
            marks: OnceCell::new(),
            notices: RefCell::default(),
            read_namesake: OnceCell::new(),
        }
    }

    /// Adds a row that is numbered by its position.
    pub fn push(&mut self, cells: StringRecord) -> Result<()> {
        self.push_numbered(self.rows.len() as u64 + 1, cells)
    }

    pub fn push_numbered(&mut self, number: u64, cells: StringRecord) -> Result<()> {
        check_row_count(&self.path, self.rows.len() + 1)?;
        self.rows.push((number, cells));
        Ok(())
    }

    /// Keeps the rows whose flag is set.
    pub fn keep_rows(&mut self, is_kept: &[bool]) {
        let mut flags = is_kept.iter();
        self.rows.retain(|_| flags.next() == Some(&true));
    }

    pub fn row(&self, index: usize) -> Row<'_> {
        let (number, cells) = &self.rows[index];
        Row { table: self, number: *number, cells }
    }

    /// Finds a column without regard to case, accents or spacing. Of several that fit, the exact name wins.
    pub fn find(&self, name: &str) -> Option<ColumnId> {
        // The readers' own names are keys already, and are looked up for every row.
        let is_key = name.split('_').all(|word| {
            !word.is_empty()
                && word.bytes().all(|letter| letter.is_ascii_lowercase() || letter.is_ascii_digit())
        });
        let fitting = if is_key { self.by_key.get(name) } else { self.by_key.get(&key(name)) }?;
        let exact: Vec<ColumnId> = match fitting[..] {
            [only] => return Some(only),
            _ => fitting.iter().copied().filter(|&column| self.columns[column].name == name).collect(),
        };
        if exact.len() != 1 {
            self.read_namesake.get_or_init(|| fitting[0]);
        }
        Some(*exact.first().unwrap_or(&fitting[0]))
    }

    pub fn column_names(&self) -> Vec<String> {
        self.columns.iter().map(|column| column.name.clone()).collect()
    }

    /// The first of `names` that is a column.
    pub fn find_any(&self, names: &[impl AsRef<str>]) -> Option<ColumnId> {
        names.iter().find_map(|name| self.find(name.as_ref()))
    }

    /// Finds the column that the configuration key `setting` names.
    pub fn require(&self, name: &str, setting: &str) -> Result<ColumnId> {
        self.find(name).ok_or_else(|| {
            let guess = nearest(name, self.columns.iter().map(|column| column.name.as_str()));
            let hint = guess.map(|guess| format!("did you mean {guess:?}? ")).unwrap_or_default();
            self.lacks(name, format!("{hint}set `{setting}` to one of them"))
        })
    }

    /// The error for a column that is not there.
    pub fn lacks(&self, wanted: &str, remedy: impl Display) -> Error {
        let names: Vec<&str> = self.columns.iter().map(|column| column.name.as_str()).collect();
        let listed: String = names.join(", ").chars().take(600).collect();
        if names.iter().filter(|name| Numeral::parse(name).is_some()).count() >= 2 {
            return Error::in_file(
                &self.path,
                format!("has no header: it begins with {listed}"),
                "add a first row that names the columns",
            );
        }
        Error::in_file(&self.path, format!("has no column {wanted}; its columns are {listed}"), remedy)
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> {
        self.rows.iter().map(|(number, cells)| Row { table: self, number: *number, cells })
    }

    /// The cells of a column that are not blank.
    pub fn values(&self, column: ColumnId) -> impl Iterator<Item = &str> {
        self.rows().filter_map(move |row| row.filled(column))
    }

    /// Tells the user of an assumption about the file. Only the first text for a subject and column is kept.
    pub fn note(&self, subject: &'static str, column: Option<ColumnId>, text: impl Display) {
        let mut notices = self.notices.borrow_mut();
        notices.entry((subject, column)).or_insert_with(|| format!("{}: {text}", file_name(&self.path)));
    }

    /// An error about this table, as a notice would word it.
    pub fn without_folder(&self, error: Error) -> String {
        error.shown_from(self.path.parent().unwrap_or(&self.path))
    }

    /// Call it after the last row is read. It returns the notices, or fails if a column was ambiguous.
    pub fn finish(&self) -> Result<Vec<String>> {
        if let Some(&column) = self.read_namesake.get() {
            let problem = format!("has two columns named {:?}", self.columns[column].name);
            return Err(Error::in_file(&self.path, problem, "rename or remove one"));
        }
        Ok(self.take_notices())
    }

    /// The notices since the last call.
    pub fn take_notices(&self) -> Vec<String> {
        self.notices.take().into_values().collect()
    }

    /// The decimal mark that a column's own cells show, or else that of the rest of the file.
    fn marks(&self, column: ColumnId) -> MarksSeen {
        let of_column = |column: ColumnId| {
            *self.columns[column].marks.get_or_init(|| MarksSeen::among(self.values(column)))
        };
        if self.columns[column].is_typed {
            return MarksSeen::One(DecimalMark::Point);
        }
        if of_column(column) != MarksSeen::None {
            return of_column(column);
        }
        let text_columns = (0..self.columns.len()).filter(|&other| !self.columns[other].is_typed);
        *self.marks.get_or_init(|| MarksSeen::among(text_columns.flat_map(|other| self.values(other))))
    }

    fn missing_codes(&self, column: ColumnId) -> &[f64] {
        self.columns[column].missing_codes.get_or_init(|| {
            let numerals = self.values(column).filter_map(Numeral::parse);
            let value = |numeral: Numeral| self.value_of(numeral, column).unwrap_or(numeral.as_decimal());
            missing::codes(&numerals.map(value).collect::<Vec<_>>())
        })
    }

    /// `None` if neither the column nor the file settles an ambiguous numeral.
    fn value_of(&self, numeral: Numeral, column: ColumnId) -> Option<f64> {
        let Numeral::Ambiguous { mark, decimal, whole } = numeral else { return Some(numeral.as_decimal()) };
        match self.marks(column) {
            MarksSeen::One(seen) => Some(if seen == mark { decimal } else { whole }),
            MarksSeen::Both if self.columns[column].marks.get() == Some(&MarksSeen::Both) => None,
            MarksSeen::None | MarksSeen::Both => (mark == DecimalMark::Point).then_some(decimal),
        }
    }
}

pub fn check_row_count(path: &Path, rows: usize) -> Result<()> {
    if rows > MAX_ROWS {
        let problem = format!("has more than the limit of {MAX_ROWS} rows");
        return Err(Error::in_file(path, problem, "keep only the rows near the territory"));
    }
    Ok(())
}

/// One row. Where a method takes several names, the first column that holds a value wins.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub table: &'a Table,
    number: u64,
    cells: &'a StringRecord,
}

impl<'a> Row<'a> {
    /// A cell that is not empty.
    pub fn cell(self, column: ColumnId) -> Option<&'a str> {
        self.cells.get(column).map(str::trim).filter(|text| !text.is_empty())
    }

    /// A cell that is not empty, and is not a word for "unknown" such as `NA`.
    pub fn filled(self, column: ColumnId) -> Option<&'a str> {
        self.cell(column).filter(|text| !missing::is_blank(text))
    }

    fn first<T>(self, names: &[impl AsRef<str>], read: impl Fn(ColumnId) -> Option<T>) -> Option<T> {
        names.iter().filter_map(|name| self.table.find(name.as_ref())).find_map(read)
    }

    pub fn text(self, names: &[impl AsRef<str>]) -> Option<String> {
        self.first(names, |column| self.cell(column).map(str::to_owned))
    }

    /// An id or a class. `7.0` gives `7`.
    pub fn code(self, names: &[impl AsRef<str>]) -> Option<String> {
        self.first(names, |column| self.code_in(column))
    }

    pub fn code_in(self, column: ColumnId) -> Option<String> {
        let text = self.cell(column)?;
        if text.contains("E+") && Numeral::parse(text).is_some() {
            self.note(
                "exponent",
                column,
                "looks like a code that a spreadsheet has rounded; store that column as text",
            );
        }
        Some(canonical_code(text).to_owned())
    }

    /// A number that must be readable if it is there.
    pub fn number_in(self, column: ColumnId) -> Result<Option<f64>> {
        let Some(text) = self.filled(column) else { return Ok(None) };
        let numeral = Numeral::parse(text).ok_or_else(|| {
            self.refuse(column, "is not a number", "write it like 1234.5, with no unit, or leave it blank")
        })?;
        let Numeral::Ambiguous { decimal, whole, .. } = numeral else {
            return Ok(Some(numeral.as_decimal()));
        };
        let Some(value) = self.table.value_of(numeral, column) else {
            let remedy = format!("write it as {whole} or as {decimal:.4}");
            return Err(self.refuse(column, format!("may mean {whole} or {decimal}"), remedy));
        };
        if value == whole {
            self.note(
                "grouping",
                column,
                format!("is read as {whole}, as other numbers have another decimal mark"),
            );
        }
        Ok(Some(value))
    }

    /// Like [`Row::number_in`], for a quantity that cannot be negative. A code such as -999 is unknown.
    pub fn measure_in(self, column: ColumnId) -> Result<Option<f64>> {
        Ok(self.number_in(column)?.filter(|&value| {
            let is_unknown = value < 0.0 || self.table.missing_codes(column).contains(&value);
            if is_unknown {
                self.note_code(column);
            }
            !is_unknown
        }))
    }

    /// Like [`Row::measure_in`], for a quantity that may be negative. So only codes made of nines are unknown.
    pub fn signed_in(self, column: ColumnId) -> Result<Option<f64>> {
        Ok(self.number_in(column)?.filter(|&value| {
            let is_unknown =
                missing::is_usual_code(value) && self.table.missing_codes(column).contains(&value);
            if is_unknown {
                self.note_code(column);
            }
            !is_unknown
        }))
    }

    /// Whether a cell holds a number that is not a code for "unknown". Its exact value does not matter.
    pub fn has_observation(self, column: ColumnId) -> bool {
        let Some(text) = self.filled(column) else { return false };
        let Some(numeral) = Numeral::parse(text) else {
            self.note_unreadable(column, "a number");
            return false;
        };
        let value = self.table.value_of(numeral, column).unwrap_or(numeral.as_decimal());
        let is_code = self.table.missing_codes(column).contains(&value);
        if is_code {
            self.note_code(column);
        }
        !is_code
    }

    /// A measure that is unknown, with a notice, if it cannot be read.
    pub fn optional_measure(self, names: &[impl AsRef<str>]) -> Option<f64> {
        self.first(names, |column| {
            self.measure_in(column).unwrap_or_else(|_| {
                self.note_unreadable(column, "a plain number");
                None
            })
        })
    }

    /// Yes or no, in English, French, German or Spanish. It is unknown, with a notice, if it is neither.
    pub fn flag(self, names: &[impl AsRef<str>]) -> Option<bool> {
        self.first(names, |column| {
            match sitesel_base::text::folded(canonical_code(self.filled(column)?)).as_str() {
                "1" | "true" | "t" | "yes" | "y" | "oui" | "o" | "vrai" | "ja" | "wahr" | "si"
                | "verdadero" => Some(true),
                "0" | "false" | "f" | "no" | "n" | "non" | "faux" | "nein" | "falsch" | "falso" => {
                    Some(false)
                }
                _ => {
                    self.note_unreadable(column, "yes or no");
                    None
                }
            }
        })
    }

    pub fn note_code(self, column: ColumnId) {
        self.note("code", column, "is taken as a code for an unknown value");
    }

    pub fn note_unreadable(self, column: ColumnId, expected: &str) {
        self.note("unreadable", column, format!("is not {expected}; such values are taken as unknown"));
    }

    fn note(self, subject: &'static str, column: ColumnId, text: impl Display) {
        if !self.table.notices.borrow().contains_key(&(subject, Some(column))) {
            self.table.note(
                subject,
                Some(column),
                format!("{}: {} {text}", self.place(), self.quote(column)),
            );
        }
    }

    /// A cell as messages quote it: `"12 km" in column area`.
    fn quote(self, column: ColumnId) -> String {
        let text: String = self.cell(column).unwrap_or_default().chars().take(80).collect();
        format!("{text:?} in column {}", self.table.columns[column].name)
    }

    /// The row's number in its file.
    pub fn number(self) -> u64 {
        self.number
    }

    /// Where the row is in its file, such as `line 12`.
    pub fn place(self) -> String {
        format!("{} {}", self.table.row_noun, self.number)
    }

    /// An error about one cell.
    pub fn refuse(self, column: ColumnId, problem: impl Display, remedy: impl Display) -> Error {
        self.error(format!("{} {problem}", self.quote(column)), remedy)
    }

    pub fn error(self, problem: impl Display, remedy: impl Display) -> Error {
        Error::in_file(&self.table.path, problem, remedy).at(self.place())
    }
}
