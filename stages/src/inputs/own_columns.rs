//! Reads every column of the user's table of catchments, or lists of stations, so that rules can use them.

use std::path::PathBuf;
use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, NullArray, RecordBatch};
use serde::Serialize;

use super::catchment_table;
use super::stations::files::{find_locations, open_locations};
use crate::config::{Config, InputMode, StationProvider, StationSource};
use crate::contract::{Context, InputFile, InputFiles, Stage};
use crate::io::read::table::{ColumnId, Row, Table};
use crate::model::attributes::UserColumns;
use crate::model::measures::{numbers, texts};
use crate::{Error, Result};

#[derive(Serialize)]
pub struct OwnColumns {
    files: Vec<InputFile>,
    keys: Vec<TableKeys>,
}

/// How one file is opened.
#[derive(Serialize)]
enum TableKeys {
    Catchments { layer: Option<String>, columns: [Option<String>; 3] },
    Stations(Box<StationSource>),
}

/// The rows of all the files, one after another.
pub struct OwnTable {
    pub columns: RecordBatch,
    station_ids: Vec<String>,
    assumptions: Vec<(String, String)>,
}

/// A cell, in each type that its column can have.
#[derive(Clone)]
struct Cell {
    text: String,
    /// The outer `None` means that it is not a number, and the inner one that it is a code for "unknown".
    number: Option<Option<f64>>,
    flag: Option<bool>,
}

fn own_files(config: &Config) -> Result<Vec<(PathBuf, TableKeys)>> {
    let input = &config.site_selection.input;
    if let Some(path) = input.catchments_csv.clone().filter(|_| input.mode == InputMode::DelineatedCatchments)
    {
        let columns = [&input.col_id, &input.col_x, &input.col_y].map(Clone::clone);
        return Ok(vec![(path, TableKeys::Catchments { layer: input.layer.clone(), columns })]);
    }
    let mut files = Vec::new();
    for source in config.hydrometry.iter().flat_map(|keys| &keys.sources) {
        if let Some(path) = source.path.as_ref().filter(|_| source.source == StationProvider::Custom) {
            let keys = StationSource { path: None, mask_path: None, ..source.clone() };
            files.push((find_locations(path)?, TableKeys::Stations(Box::new(keys))));
        }
    }
    Ok(files)
}

impl OwnColumns {
    /// Returns `None` if the sites come from no file.
    pub fn new(config: &Config, tracker: &mut InputFiles<'_>) -> Result<Option<Self>> {
        let (paths, keys): (Vec<PathBuf>, Vec<TableKeys>) = own_files(config)?.into_iter().unzip();
        let files: Vec<InputFile> =
            paths.iter().map(|path| tracker.track(path, "input")).collect::<Result<_>>()?;
        Ok((!files.is_empty()).then_some(Self { files, keys }))
    }
}

impl OwnTable {
    /// Returns `None` if the sites come from no file.
    pub fn of_campaign(config: &Config) -> Result<Option<Self>> {
        let files = own_files(config)?;
        if files.is_empty() {
            return Ok(None);
        }
        Self::read(files.iter().map(|(path, keys)| (path, keys))).map(Some)
    }

    fn read<'a>(files: impl Iterator<Item = (&'a PathBuf, &'a TableKeys)>) -> Result<Self> {
        let mut columns: Vec<(String, Vec<Option<Cell>>)> = Vec::new();
        let mut station_ids = Vec::new();
        let mut assumptions = Vec::new();
        let mut rows = 0;
        for (path, keys) in files {
            let table = match keys {
                TableKeys::Catchments { layer, columns } => {
                    catchment_table::open(path, layer.as_deref(), columns.each_ref())?.table
                }
                TableKeys::Stations(keys) => {
                    let (dataset, ids) = open_locations(path, keys)?;
                    station_ids.extend(dataset.table.rows().map(|row| row.code_in(ids).unwrap_or_default()));
                    dataset.table
                }
            };
            // The stage that reads the sites tells these.
            table.finish()?;
            for (column, name) in distinct_columns(&table) {
                let index = columns.iter().position(|(own, _)| own == name).unwrap_or(columns.len());
                if index == columns.len() {
                    columns.push((name.to_owned(), Vec::new()));
                }
                columns[index].1.resize(rows, None);
                columns[index].1.extend(table.rows().map(|row| Cell::of(row, column)));
                assumptions.extend(table.finish()?.into_iter().map(|text| (name.to_owned(), text)));
            }
            rows += table.rows().len();
        }
        let typed = columns.into_iter().map(|(name, mut cells)| {
            cells.resize(rows, None);
            (name, typed_column(&cells))
        });
        let columns = RecordBatch::try_from_iter(typed).map_err(Error::internal)?;
        Ok(Self { columns, station_ids, assumptions })
    }
}

/// A name that two columns share stands for neither.
fn distinct_columns(table: &Table) -> impl Iterator<Item = (ColumnId, &str)> {
    let names = || table.columns.iter().map(|column| column.name.as_str());
    names().enumerate().filter(move |&(_, name)| names().filter(|&other| other == name).count() == 1)
}

impl Cell {
    fn of(row: Row<'_>, column: ColumnId) -> Option<Self> {
        let text = row.filled(column)?;
        let is_padded_code = matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..]);
        Some(Self {
            text: text.to_owned(),
            number: row.signed_in(column).ok().filter(|_| !is_padded_code),
            flag: text.to_lowercase().parse().ok(),
        })
    }
}

/// Numbers, or true and false, if every cell that is filled is one. Otherwise text.
fn typed_column(cells: &[Option<Cell>]) -> ArrayRef {
    let filled = || cells.iter().flatten();
    let all = cells.iter().map(Option::as_ref);
    if filled().next().is_none() {
        Arc::new(NullArray::new(cells.len()))
    } else if filled().all(|cell| cell.number.is_some()) {
        numbers(all.map(|cell| cell?.number?))
    } else if filled().all(|cell| cell.flag.is_some()) {
        Arc::new(all.map(|cell| cell?.flag).collect::<BooleanArray>())
    } else {
        texts(all.map(|cell| Some(&cell?.text)))
    }
}

impl Stage for OwnColumns {
    const NAME: &str = "own_columns";
    const VERSION: u32 = 1;
    type Inputs = ();
    type Output = UserColumns;

    fn run(&self, _: &(), cx: &Context<'_>) -> Result<()> {
        let table = OwnTable::read(self.files.iter().map(|file| &file.path).zip(&self.keys))?;
        if matches!(self.keys[..], [TableKeys::Stations(_), ..]) {
            cx.save(UserColumns::STATION_IDS, &table.station_ids)?;
        }
        cx.save(UserColumns::ASSUMPTIONS, &table.assumptions)?;
        cx.save(UserColumns::TABLE, &table.columns)
    }
}
