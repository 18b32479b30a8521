//! Reads the flow series of `records.path`, or of the folder of a `custom` source.
//!
//! What each file gives is kept on its own, so a new file does not have the others read again.

use std::collections::BTreeMap;
use std::path::Path;

use rayon::prelude::*;
use serde::Serialize;
use serde_json::{Value, json};
use sitesel_base::paths::{exists_or_matches, file_name};
use sitesel_base::{Error, Location, Result};
use sitesel_cache::Artifact;
use sitesel_config::{DateOrder, RecordKeys, StationSource};
use sitesel_files::formats::may_hold_series;
use sitesel_files::input_file::{InputFile, InputFiles};
use sitesel_files::summary::{FileSummary, InputSummary};
use sitesel_files::user_file::UserFile;
use sitesel_model::contract::{Context, Stage, per_file};
use sitesel_sources::stations::files::named;
use sitesel_sources::stations::folder::{data_files, series_files};

use crate::reader::{self, ColumnKey, Order, SeriesKeys, Unread, UnreadKind};
use crate::series_tables::{SeriesTables, TableContents, summarize, to_table};

const RECORDS_KEY: &str = "records.path";

#[derive(Serialize)]
pub struct SeriesFiles {
    /// The key that names them, and the name that it gives.
    key: &'static str,
    name: String,
    files: BTreeMap<String, InputFile>,
    /// The names of the files that are of no format of series.
    others: Vec<String>,
    columns: SeriesKeys,
}

/// The keys of a source come before those of `records`.
pub fn column_keys(records: &RecordKeys, source: Option<&StationSource>) -> SeriesKeys {
    let own_date = source.and_then(|source| named("datetime", &source.col_datetime));
    let own_value = source.and_then(|source| named("value", &source.col_value));
    let column = |own: Option<&str>, own_key, name: &Option<String>, key| ColumnKey {
        name: own.or(name.as_deref()).map(str::to_owned),
        key: if own.is_some() || source.is_some() && name.is_none() { own_key } else { key },
    };
    let order = source.and_then(|source| source.date_order).or(records.date_order);
    SeriesKeys {
        station: ColumnKey { name: records.col_station.clone(), key: "records.col_station" },
        date: column(own_date, "hydrometry.sources.col_datetime", &records.col_date, "records.col_date"),
        value: column(own_value, "hydrometry.sources.col_value", &records.col_value, "records.col_value"),
        flag: ColumnKey { name: records.col_flag.clone(), key: "records.col_flag" },
        date_order: order.map(|order| match order {
            DateOrder::DayFirst => Order::DayFirst,
            DateOrder::MonthFirst => Order::MonthFirst,
        }),
        order_key: if source.is_some() { "hydrometry.sources.date_order" } else { "records.date_order" },
    }
}

impl SeriesFiles {
    /// Returns `None` without `records.path`.
    pub fn of_records(keys: &RecordKeys, tracker: &mut InputFiles<'_>) -> Result<Option<Self>> {
        let Some(location) = &keys.path else { return Ok(None) };
        let path = location.as_name();
        let files = match location {
            Location::Web(_) => BTreeMap::from([(location.file_name(), UserFile::not_downloaded(path))]),
            Location::Local(_) if !exists_or_matches(path) => {
                return Err(Error::missing_file(path, RECORDS_KEY));
            }
            Location::Local(_) if path.is_file() => UserFile::each_file(path)?,
            Location::Local(_) => data_files(path)?,
        };
        Self::new(RECORDS_KEY, path, files, column_keys(keys, None), tracker).map(Some)
    }

    /// Returns `None` unless the source is a folder that may hold series.
    pub fn of_source(
        source: &StationSource,
        keys: &RecordKeys,
        tracker: &mut InputFiles<'_>,
    ) -> Result<Option<Self>> {
        let Some(folder) = source.folder() else { return Ok(None) };
        let files = series_files(folder)?;
        if files.is_empty() {
            return Ok(None);
        }
        Self::new("hydrometry.sources.path", folder, files, column_keys(keys, Some(source)), tracker)
            .map(Some)
    }

    fn new(
        key: &'static str,
        path: &Path,
        files: BTreeMap<String, UserFile>,
        columns: SeriesKeys,
        tracker: &mut InputFiles<'_>,
    ) -> Result<Self> {
        // A file that the key itself names or matches is tried whatever its extension.
        let (tried, others): (BTreeMap<_, _>, BTreeMap<_, _>) =
            files.into_iter().partition(|(name, _)| !path.is_dir() || may_hold_series(name));
        let files = tracker.track_each(key, &file_name(path), tried)?;
        Ok(Self { key, name: file_name(path), files, others: others.into_keys().collect(), columns })
    }

    /// An artifact with the one table of a file.
    fn read(&self, cx: &Context<'_>, file: &InputFile, settings: &Value) -> Result<Artifact> {
        per_file::remembered(cx.cache, ("series_file", Self::VERSION), file, settings, |cx| {
            let read = reader::read(file, &self.columns);
            cx.save(SeriesTables::CONTENTS, &vec![TableContents::of(&read)])?;
            cx.save(SeriesTables::table(0), &to_table(read.series)?)
        })
    }
}

impl Stage for SeriesFiles {
    const NAME: &str = "series";
    const VERSION: u32 = 3;
    type Inputs = ();
    type Output = SeriesTables;

    fn run(&self, _: &(), cx: &Context<'_>) -> Result<()> {
        let settings = json!(self.columns);
        let files: Vec<&InputFile> = self.files.values().collect();
        let keep = |(index, file): (usize, &&InputFile)| {
            let artifact = self.read(cx, file, &settings)?;
            cx.adopt(SeriesTables::table(0), &artifact, SeriesTables::table(index))?;
            let contents = SeriesTables::CONTENTS.load_from(cx.cache, &artifact)?;
            contents.and_then(|mut contents| contents.pop()).ok_or_else(|| Error::internal("no contents"))
        };
        let mut tables: Vec<TableContents> = files.par_iter().enumerate().map(keep).collect::<Result<_>>()?;
        let unread = self.others.iter().map(|name| Unread {
            file: name.clone(),
            problem: "is of no format of series".to_owned(),
            remedy: "save it as CSV".to_owned(),
            kind: UnreadKind::OtherQuantity,
        });
        tables.push(TableContents { unread: unread.collect(), ..TableContents::default() });

        let summary = FileSummary::Series(summarize(&tables));
        cx.save(
            SeriesTables::SUMMARY,
            &InputSummary { key: self.key.to_owned(), name: self.name.clone(), summary },
        )?;
        cx.save(SeriesTables::CONTENTS, &tables)
    }
}
