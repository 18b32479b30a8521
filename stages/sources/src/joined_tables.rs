//! `input.join`: more tables about the sites, whose rows find their site by its id.

use std::collections::HashMap;

use serde::Serialize;
use sitesel_base::ids::{IdIndex, RepeatedId};
use sitesel_base::paths::pattern_matches;
use sitesel_base::text::count;
use sitesel_base::{Error, Location, Result};
use sitesel_config::{InputKeys, JoinKeys};
use sitesel_files::archive::matching_members;
use sitesel_files::input_file::{InputFile, InputFiles};
use sitesel_files::user_file::UserFile;
use sitesel_tables::columns;
use sitesel_tables::dataset::{self, DatasetPart};
use sitesel_tables::table::{ColumnId, Table};

const KEY: &str = "input.join";

/// One file of an entry of `input.join`.
#[derive(Clone, Serialize)]
pub struct JoinFile {
    file: InputFile,
    #[serde(flatten)]
    settings: JoinSettings,
}

#[derive(Clone, Serialize)]
struct JoinSettings {
    on: Option<String>,
    prefix: String,
    /// The column of ids of the table of sites, which is tried before the usual names.
    col_id: Option<String>,
}

pub struct JoinedTable {
    pub name: String,
    pub table: Table,
    pub id_column: ColumnId,
    /// Goes before the name of each column.
    pub prefix: String,
    /// The id of each row.
    ids: Vec<String>,
}

impl JoinFile {
    /// A pattern gives one for each file that it matches.
    pub fn all(keys: &InputKeys, tracker: &mut InputFiles<'_>) -> Result<Vec<Self>> {
        let mut files = Vec::new();
        for (location, settings) in locations(keys) {
            files.push(Self { file: tracker.track(&location, KEY)?, settings });
        }
        Ok(files)
    }

    pub fn read(&self) -> Result<JoinedTable> {
        JoinedTable::read(&self.file, &self.settings)
    }
}

fn locations(keys: &InputKeys) -> Vec<(Location, JoinSettings)> {
    let mut found = Vec::new();
    for entry in &keys.join {
        let JoinKeys { path, on, prefix } = entry.keys();
        let settings = JoinSettings { on, prefix: prefix.unwrap_or_default(), col_id: keys.col_id.clone() };
        match path.local().and_then(|path| matching_members(path).or_else(|| pattern_matches(path))) {
            Some(matches) if !matches.is_empty() => {
                found.extend(matches.into_iter().map(|path| (Location::Local(path), settings.clone())));
            }
            _ => found.push((path, settings)),
        }
    }
    found
}

impl JoinedTable {
    /// Reads the tables outside any stage, to check a campaign's expressions.
    pub fn all(keys: &InputKeys) -> Result<Vec<Self>> {
        locations(keys)
            .iter()
            .map(|(location, settings)| Self::read(&UserFile::of(location)?, settings))
            .collect()
    }

    fn read(file: &UserFile, settings: &JoinSettings) -> Result<Self> {
        let named: Vec<&str> = settings.on.iter().chain(&settings.col_id).map(String::as_str).collect();
        let table = dataset::read(file, &DatasetPart { columns: &named, ..DatasetPart::default() })?.table;
        let id_column = match &settings.on {
            Some(name) => table.require(name, "on")?,
            None => table.find_any(&named).or_else(|| table.find_any(&columns::IDS)).ok_or_else(|| {
                table.lacks(
                    "of ids",
                    format!("in `{KEY}`, write {{ path = \"…\", on = \"its column of ids\" }}"),
                )
            })?,
        };
        let ids = table.rows().map(|row| row.code_in(id_column).unwrap_or_default()).collect();
        let joined = Self { name: file.name(), table, id_column, prefix: settings.prefix.clone(), ids };

        let mut first_rows = HashMap::new();
        for (row, id) in joined.ids.iter().enumerate().filter(|(_, id)| !id.is_empty()) {
            if let Some(first_row) = first_rows.insert(id, row) {
                return Err(joined.refuse(RepeatedId { first_row, second_row: row }));
            }
        }
        Ok(joined)
    }

    fn refuse(&self, RepeatedId { first_row, second_row }: RepeatedId) -> Error {
        let first = self.table.row(first_row).place();
        let problem =
            format!("the id {:?} stands twice, as {first} is of the same site", self.ids[second_row]);
        self.table.row(second_row).error(problem, "keep one row for each site")
    }

    /// The row of each of the `site_count` sites of `index`. Fails if no site has one.
    pub fn rows_of_sites(&self, index: &IdIndex, site_count: usize) -> Result<Vec<Option<usize>>> {
        let rows = index.rows_of_sites(site_count, &self.ids).map_err(|repeated| self.refuse(repeated))?;
        if rows.iter().all(Option::is_none) && !self.ids.is_empty() {
            let column = &self.table.columns[self.id_column].name;
            let problem =
                format!("its column {column} has the id of no site; its first is {:?}", self.ids[0]);
            return Err(self
                .table
                .row(0)
                .error(problem, format!("in `{KEY}`, name its column of ids with `on`")));
        }
        Ok(rows)
    }

    /// Counts the sites and the rows that have no partner. `rows` and `site_ids` have one item for each site.
    pub fn notice_of_unpaired(&self, rows: &[Option<usize>], site_ids: &[&str]) -> Option<String> {
        let mut has_site = vec![false; self.ids.len()];
        rows.iter().flatten().for_each(|&row| has_site[row] = true);
        let lone_sites: Vec<&str> =
            site_ids.iter().zip(rows).filter(|(_, row)| row.is_none()).map(|(id, _)| *id).collect();
        let lone_rows: Vec<&String> =
            self.ids.iter().zip(has_site).filter(|(_, has_site)| !has_site).map(|(id, _)| id).collect();
        let clauses = [
            lone_sites.first().map(|first| {
                format!("it has no row for {}, such as {first}", count(lone_sites.len(), "site"))
            }),
            lone_rows.first().map(|first| {
                format!("there is no site for {}, such as {first:?}", count(lone_rows.len(), "row"))
            }),
        ];
        let clauses: Vec<String> = clauses.into_iter().flatten().collect();
        (!clauses.is_empty()).then(|| format!("{}: {}", self.name, clauses.join("; ")))
    }
}
