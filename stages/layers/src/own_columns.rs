//! Reads every column of the user's table of catchments, or lists of stations, so that rules can use them.

pub mod cells;
pub mod joined;

use arrow::array::{ArrayRef, RecordBatch};
use arrow::datatypes::Schema;
use serde::Serialize;
use sitesel_base::{Error, Result};
use sitesel_config::{Config, InputKeys, InputMode, StationProvider, StationSource};
use sitesel_files::input_file::{InputFile, InputFiles};
use sitesel_files::user_file::UserFile;
use sitesel_model::attributes::{Assumption, UserColumns};
use sitesel_model::contract::{Context, Stage};
use sitesel_sources::catchment_table;
use sitesel_sources::listed_sites::IdsFile;
use sitesel_sources::stations::files::{find_locations, open_locations};
use sitesel_sources::stations::source::list_files;
use sitesel_tables::table::{ColumnId, Table};
use sitesel_tables::write::table::only_rows;

use cells::ColumnCells;

#[derive(Serialize)]
pub struct OwnColumns {
    files: Vec<InputFile>,
    keys: Vec<TableKeys>,
    #[serde(rename = "input.ids_path", skip_serializing_if = "Option::is_none")]
    listed: Option<IdsFile>,
}

/// How one file is opened.
#[derive(Serialize)]
enum TableKeys {
    Catchments {
        layer: Option<String>,
        columns: [Option<String>; 3],
    },
    Stations(Box<StationSource>),
    /// It comes last, and adds rows but no column, so that an earlier catalog hides none of today's columns.
    Existing {
        layer: Option<String>,
        columns: [Option<String>; 3],
    },
}

/// The rows of all the files, one after another.
pub struct OwnTable {
    pub columns: RecordBatch,
    /// The columns that can also be read as another kind, in that kind.
    pub rereadings: RecordBatch,
    station_ids: Vec<String>,
    /// The id of each row of a table of catchments.
    site_ids: Vec<String>,
    first_existing: Option<usize>,
    assumptions: Vec<Assumption>,
}

fn own_files(config: &Config) -> Result<Vec<(UserFile, TableKeys)>> {
    let mut files = files_of_candidates(config)?;
    if !files.is_empty()
        && let Some(InputKeys { catchments_csv: Some(path), layer, col_id, col_x, col_y, .. }) =
            catchment_table::existing_keys(&config.site_selection)?
    {
        files.push((UserFile::of(&path)?, TableKeys::Existing { layer, columns: [col_id, col_x, col_y] }));
    }
    Ok(files)
}

fn files_of_candidates(config: &Config) -> Result<Vec<(UserFile, TableKeys)>> {
    let input = &config.site_selection.input;
    if let Some(path) = input.catchments_csv.clone()
        && input.mode == InputMode::DelineatedCatchments
    {
        let columns = [&input.col_id, &input.col_x, &input.col_y].map(Clone::clone);
        return Ok(vec![(
            UserFile::of(&path)?,
            TableKeys::Catchments { layer: input.layer.clone(), columns },
        )]);
    }
    let mut files = Vec::new();
    for source in config.hydrometry.iter().flat_map(|keys| &keys.sources) {
        if let Some(path) = source.path.as_ref()
            && source.source == StationProvider::Custom
        {
            let keys = StationSource { path: None, mask_path: None, ..source.clone() };
            files.push((list_files(path.as_name())?, TableKeys::Stations(Box::new(keys))));
        }
    }
    Ok(files)
}

impl OwnColumns {
    /// Returns `None` if the sites come from no file.
    pub fn new(config: &Config, tracker: &mut InputFiles<'_>) -> Result<Option<Self>> {
        let (listed, keys): (Vec<UserFile>, Vec<TableKeys>) = own_files(config)?.into_iter().unzip();
        let files: Vec<InputFile> =
            listed.into_iter().map(|file| tracker.track_listed(file)).collect::<Result<_>>()?;
        let listed = match keys.first() {
            Some(TableKeys::Catchments { .. }) => IdsFile::new(&config.site_selection.input, tracker)?,
            _ => None,
        };
        Ok((!files.is_empty()).then_some(Self { files, keys, listed }))
    }
}

impl OwnTable {
    /// Returns `None` if the sites come from no file.
    pub fn of_campaign(config: &Config) -> Result<Option<Self>> {
        let files = own_files(config)?;
        if files.is_empty() {
            return Ok(None);
        }
        Self::read(files.iter().map(|(file, keys)| (file, keys))).map(Some)
    }

    fn read<'a>(files: impl Iterator<Item = (&'a UserFile, &'a TableKeys)>) -> Result<Self> {
        let mut columns: Vec<(String, ColumnCells)> = Vec::new();
        let mut station_ids = Vec::new();
        let mut site_ids = Vec::new();
        let mut rows = 0;
        let mut first_existing = None;
        for (file, keys) in files {
            let table = match keys {
                TableKeys::Catchments { layer, columns } => {
                    let table = catchment_table::open(file, layer.as_deref(), columns.each_ref())?.table;
                    site_ids = catchment_table::row_ids(&table, columns[0].as_deref())?;
                    table
                }
                TableKeys::Existing { layer, columns } => {
                    first_existing = Some(rows);
                    catchment_table::open(file, layer.as_deref(), columns.each_ref())?.table
                }
                TableKeys::Stations(keys) => {
                    let (dataset, ids) = open_locations(&find_locations(file)?, keys)?;
                    station_ids.extend(dataset.table.rows().map(|row| row.code_in(ids).unwrap_or_default()));
                    dataset.table
                }
            };
            // The stage that reads the sites tells these.
            table.finish()?;
            for (column, name) in distinct_columns(&table) {
                let index = columns.iter().position(|(known, _)| known == name).unwrap_or(columns.len());
                if index == columns.len() && first_existing.is_some() {
                    continue;
                }
                if index == columns.len() {
                    columns.push((name.to_owned(), ColumnCells::default()));
                }
                columns[index].1.append(&table, column, rows);
            }
            rows += table.rows().len();
        }
        Ok(Self { station_ids, site_ids, first_existing, ..Self::typed(columns, rows)? })
    }

    fn typed(columns: Vec<(String, ColumnCells)>, rows: usize) -> Result<Self> {
        let mut typed = Vec::new();
        let mut rereadings = Vec::new();
        let mut assumptions = Vec::new();
        for (name, cells) in columns {
            let column = cells.into_typed(&name, rows);
            rereadings.extend(column.rereading.map(|values| (name.clone(), values)));
            assumptions.extend(column.assumptions);
            typed.push((name, column.values));
        }
        Ok(Self {
            columns: batch(typed)?,
            rereadings: batch(rereadings)?,
            station_ids: Vec::new(),
            site_ids: Vec::new(),
            first_existing: None,
            assumptions,
        })
    }

    /// Leaves out the rows of the catchments that are not listed. Each column keeps the kind that all its rows gave it.
    fn keep_listed(&mut self, file: &IdsFile) -> Result<()> {
        let mut is_kept = file.among(&self.site_ids)?.is_listed;
        if let Some(first) = &mut self.first_existing {
            *first = is_kept.iter().filter(|&&is_kept| is_kept).count();
        }
        is_kept.resize(self.columns.num_rows(), true);
        for table in [&mut self.columns, &mut self.rereadings] {
            if table.num_columns() > 0 {
                *table = only_rows(table, is_kept.iter().copied());
            }
        }
        Ok(())
    }
}

fn batch(columns: Vec<(String, ArrayRef)>) -> Result<RecordBatch> {
    if columns.is_empty() {
        return Ok(RecordBatch::new_empty(Schema::empty().into()));
    }
    RecordBatch::try_from_iter(columns).map_err(Error::internal)
}

/// A name that two columns share stands for neither.
fn distinct_columns(table: &Table) -> impl Iterator<Item = (ColumnId, &str)> {
    let names = || table.columns.iter().map(|column| column.name.as_str());
    names().enumerate().filter(move |&(_, name)| names().filter(|&other| other == name).count() == 1)
}

impl Stage for OwnColumns {
    const NAME: &str = "own_columns";
    const VERSION: u32 = 2;
    type Inputs = ();
    type Output = UserColumns;

    fn run(&self, _: &(), cx: &Context<'_>) -> Result<()> {
        let mut table = OwnTable::read(self.files.iter().map(|file| &**file).zip(&self.keys))?;
        if let Some(file) = &self.listed {
            table.keep_listed(file)?;
        }
        if matches!(self.keys[..], [TableKeys::Stations(_), ..]) {
            cx.save(UserColumns::STATION_IDS, &table.station_ids)?;
        }
        if let Some(row) = &table.first_existing {
            cx.save(UserColumns::FIRST_EXISTING, row)?;
        }
        cx.save(UserColumns::ASSUMPTIONS, &table.assumptions)?;
        cx.save(UserColumns::REREADINGS, &table.rereadings)?;
        cx.save(UserColumns::TABLE, &table.columns)
    }
}
