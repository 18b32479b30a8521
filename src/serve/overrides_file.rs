//! Edits the table of overrides. Its other columns and its separator are kept.

use std::path::Path;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use sitesel_base::text::key;
use sitesel_base::text_file;
use sitesel_files::user_file::UserFile;
use sitesel_model::overrides::Action;
use sitesel_tables::dataset::{self, DatasetPart};
use sitesel_tables::table;
use sitesel_tables::write::csv::inert;

use crate::error::{Error, Result};

const COLUMNS: [[&str; 2]; 5] =
    [["action"; 2], ["site_id"; 2], ["lon", "longitude"], ["lat", "latitude"], ["note"; 2]];
const FROM_COLUMNS: [[&str; 2]; 2] = [["from_lon"; 2], ["from_lat"; 2]];
/// The page gives the position of a site to about a metre.
const SAME_POSITION_DEGREES: f64 = 3e-5;
/// The start of the id of a site that the page adds.
const ADDED: &str = "added_";
const MAX_BYTES: u64 = 10_000_000;

/// A row's action, site, longitude, latitude and note.
pub type OverrideCells = [String; 5];

/// A decision made on the page.
#[derive(Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewRow {
    action: Action,
    pub site_id: Option<String>,
    lon: Option<f64>,
    lat: Option<f64>,
    note: Option<String>,
    /// For the move of a generated site: where it was.
    from_lon: Option<f64>,
    from_lat: Option<f64>,
}

impl NewRow {
    /// The site gets an id that none of the `decisions` names.
    pub fn of_added_site(decisions: &[OverrideCells], [lon, lat]: [f64; 2], note: String) -> Self {
        let is_free = |id: &String| decisions.iter().all(|[_, site_id, ..]| site_id != id);
        Self {
            action: Action::Include,
            site_id: (1..).map(|number| format!("{ADDED}{number}")).find(is_free),
            lon: Some(lon),
            lat: Some(lat),
            note: Some(note),
            from_lon: None,
            from_lat: None,
        }
    }

    pub fn cells(&self) -> OverrideCells {
        let angle = |degrees: Option<f64>| degrees.map(|degrees| degrees.to_string());
        let note = self.note.as_deref().map(|text| inert(text).into_owned());
        [Some(self.action.as_str().to_owned()), self.site_id.clone(), angle(self.lon), angle(self.lat), note]
            .map(Option::unwrap_or_default)
    }
}

fn is_move([action, ..]: &OverrideCells) -> bool {
    action.eq_ignore_ascii_case(Action::Move.as_str())
}

fn is_at([_, _, lon, lat, _]: &OverrideCells, degrees: [f64; 2]) -> bool {
    let is_near = |text: &str, degrees: f64| {
        text.parse().is_ok_and(|written: f64| (written - degrees).abs() < SAME_POSITION_DEGREES)
    };
    is_near(lon, degrees[0]) && is_near(lat, degrees[1])
}

/// Whether a row is what puts its site on the map.
fn adds_site(cells @ [_, site_id, lon, ..]: &OverrideCells) -> bool {
    !is_move(cells) && site_id.starts_with(ADDED) && !lon.is_empty()
}

pub struct OverridesFile {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
    separator: u8,
    /// Spreadsheets need a byte order mark to read UTF-8.
    needs_mark: bool,
}

impl OverridesFile {
    /// A file that does not exist is empty.
    pub fn read(path: &Path) -> Result<Self> {
        let mut file = Self { header: Vec::new(), rows: Vec::new(), separator: b',', needs_mark: false };
        if path.exists() {
            let table = dataset::read(
                &UserFile::at(path)?,
                &DatasetPart { columns: &["action"], ..DatasetPart::default() },
            )?
            .table;
            file.header = table.columns.iter().map(|column| column.name.clone()).collect();
            let cells = |row: table::Row<'_>| {
                (0..file.header.len()).map(|column| row.cell(column).unwrap_or_default().to_owned()).collect()
            };
            file.rows = table.rows().map(cells).collect();
            let bytes = text_file::read_bytes(path, MAX_BYTES)?;
            let first_line = bytes.split(|&byte| byte == b'\n').next().unwrap_or_default();
            file.separator =
                [b';', b'\t'].into_iter().find(|candidate| first_line.contains(candidate)).unwrap_or(b',');
            file.needs_mark = std::str::from_utf8(&bytes).map_or(true, |text| text.starts_with('\u{feff}'));
        }
        for names in COLUMNS {
            file.column(names);
        }
        Ok(file)
    }

    /// The column with one of these names. It is added if there is none.
    fn column(&mut self, names: [&str; 2]) -> usize {
        column_of(&self.header, names).unwrap_or_else(|| {
            self.header.push(names[0].to_owned());
            self.rows.iter_mut().for_each(|row| row.push(String::new()));
            self.header.len() - 1
        })
    }

    /// Where a site was before any move. The row that has moved it to `from` is removed.
    fn take_first_position(&mut self, from: [f64; 2]) -> [String; 2] {
        let columns = FROM_COLUMNS.map(|names| self.column(names));
        let earlier = self
            .rows
            .iter()
            .position(|row| !row[columns[0]].is_empty() && is_at(&Self::cells(&self.header, row), from));
        match earlier.map(|index| self.rows.remove(index)) {
            Some(row) => columns.map(|column| row[column].clone()),
            None => from.map(|degrees| degrees.to_string()),
        }
    }

    fn cells(header: &[String], row: &[String]) -> OverrideCells {
        COLUMNS.map(|names| column_of(header, names).map(|column| row[column].clone()).unwrap_or_default())
    }

    /// The rows that have an action.
    pub fn decisions(&self) -> Vec<OverrideCells> {
        self.rows
            .iter()
            .map(|row| Self::cells(&self.header, row))
            .filter(|cells| !cells[0].is_empty())
            .collect()
    }

    /// The moves of a site go with the row that adds it.
    pub fn remove(&mut self, cells: &OverrideCells) {
        self.take(|other| other == cells || (adds_site(cells) && is_move(other) && other[1] == cells[1]));
    }

    /// Removes the rows that pass a test, and gives them.
    fn take(&mut self, test: impl Fn(&OverrideCells) -> bool) -> Vec<Vec<String>> {
        self.rows.extract_if(.., |row| test(&Self::cells(&self.header, row))).collect()
    }

    /// The row takes the place of an earlier one that it contradicts.
    pub fn add(&mut self, new: &NewRow) {
        let mut cells = new.cells();
        let is_same_site = |other @ [_, site_id, ..]: &OverrideCells| match &new.site_id {
            Some(id) => !site_id.is_empty() && (site_id == id || format!("station_{site_id}") == *id),
            None => {
                site_id.is_empty() && new.lon.zip(new.lat).is_some_and(|(lon, lat)| is_at(other, [lon, lat]))
            }
        };
        let replaced =
            self.take(|other| is_same_site(other) && is_move(other) == (new.action == Action::Move));
        if let Some([action, .., note]) = replaced.first().map(|row| Self::cells(&self.header, row))
            && action.eq_ignore_ascii_case(&cells[0])
            && cells[4].is_empty()
        {
            cells[4] = note;
        }
        let from = new.from_lon.zip(new.from_lat).map(|(lon, lat)| [lon, lat]);
        if new.action != Action::Move {
            return self.push(cells, None);
        }
        // A row that names its site by a position would no longer find it after the move.
        let names_position = |other: &OverrideCells| match from {
            Some(from) => !is_move(other) && other[1].is_empty() && is_at(other, from),
            None => adds_site(other) && is_same_site(other),
        };
        let first_position = from.map(|from| self.take_first_position(from));
        let following = self.take(names_position);
        if from.is_some() || following.is_empty() {
            self.push(cells.clone(), first_position);
        }
        for mut row in following {
            for place in [2, 3] {
                row[self.column(COLUMNS[place])] = cells[place].clone();
            }
            self.rows.push(row);
        }
    }

    fn push(&mut self, cells: OverrideCells, from: Option<[String; 2]>) {
        let mut row = vec![String::new(); self.header.len()];
        let from_cells = FROM_COLUMNS.into_iter().zip(from.into_iter().flatten());
        for (names, cell) in COLUMNS.into_iter().zip(cells).chain(from_cells) {
            if let Some(column) = column_of(&self.header, names) {
                row[column] = cell;
            }
        }
        self.rows.push(row);
    }

    pub fn text(&self) -> Result<String> {
        let mark = if self.needs_mark { "\u{feff}" } else { "" };
        let mut writer =
            csv::WriterBuilder::new().delimiter(self.separator).from_writer(mark.as_bytes().to_vec());
        let written =
            std::iter::once(&self.header).chain(&self.rows).try_for_each(|row| writer.write_record(row));
        let bytes = written.ok().and_then(|()| writer.into_inner().ok());
        let text = bytes.and_then(|bytes| String::from_utf8(bytes).ok());
        text.ok_or_else(|| {
            Error::failure("the overrides cannot be written as CSV", "edit that file yourself")
        })
    }
}

fn column_of(header: &[String], names: [&str; 2]) -> Option<usize> {
    header.iter().position(|name| names.contains(&key(name).as_str()))
}
