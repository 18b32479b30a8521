//! Reads the flow series of `records.path`, or of the folder of a `custom` source.
//!
//! What each file gives is kept on its own, so a new file does not have the others read again.

use std::collections::BTreeMap;
use std::path::Path;

use jiff::Timestamp;
use rayon::prelude::*;
use serde::Serialize;
use serde_json::json;
use sitesel_base::paths::{exists_or_matches, file_name};
use sitesel_base::{Error, Location, Result};
use sitesel_cache::Artifact;
use sitesel_config::{RecordKeys, StationSource};
use sitesel_files::formats::may_hold_series;
use sitesel_files::input_file::{InputFile, InputFiles, SeparateFiles};
use sitesel_files::summary::{FileSummary, InputSummary};
use sitesel_files::user_file::UserFile;
use sitesel_model::contract::{Context, Stage, per_file};
use sitesel_signatures::Day;
use sitesel_sources::stations::folder::{data_files, series_files};

use crate::reader::{self, SeriesKeys, SkippedFile};
use crate::series_tables::{SeriesTables, TableContents, summarize, to_table};

const RECORDS_KEY: &str = "records.path";

#[derive(Serialize)]
pub struct SeriesFiles {
    /// The key that names them, and the name that it gives.
    key: &'static str,
    name: String,
    #[serde(flatten)]
    found: SeparateFiles,
    columns: SeriesKeys,
}

impl SeriesFiles {
    /// Returns `None` without `records.path`.
    pub fn of_records(keys: &RecordKeys, tracker: &mut InputFiles<'_>) -> Result<Option<Self>> {
        let Some(location) = &keys.path else { return Ok(None) };
        let path = location.as_name();
        let list = || match location {
            Location::Web(_) => Ok(BTreeMap::from([(location.file_name(), UserFile::not_downloaded(path))])),
            Location::Local(_) if !exists_or_matches(path) => Err(Error::missing_file(path, RECORDS_KEY)),
            Location::Local(_) if path.is_file() => UserFile::each_file(path),
            Location::Local(_) => data_files(path),
        };
        Self::new(RECORDS_KEY, path, list, SeriesKeys::new(keys, None), tracker).map(Some)
    }

    /// For a file that stands for `records.path`.
    pub(crate) fn of_file(path: &Path, columns: SeriesKeys, tracker: &mut InputFiles<'_>) -> Result<Self> {
        Self::new(RECORDS_KEY, path, || UserFile::each_file(path), columns, tracker)
    }

    /// Returns `None` unless the source is a folder that may hold series.
    pub fn of_source(
        source: &StationSource,
        keys: &RecordKeys,
        tracker: &mut InputFiles<'_>,
    ) -> Result<Option<Self>> {
        let Some(folder) = source.folder() else { return Ok(None) };
        let columns = SeriesKeys::new(keys, Some(source));
        let stage = Self::new("hydrometry.sources.path", folder, || series_files(folder), columns, tracker)?;
        Ok((!stage.found.is_empty()).then_some(stage))
    }

    fn new(
        key: &'static str,
        path: &Path,
        list: impl FnOnce() -> Result<BTreeMap<String, UserFile>>,
        columns: SeriesKeys,
        tracker: &mut InputFiles<'_>,
    ) -> Result<Self> {
        let found = tracker.track_each(key, path, || {
            // A file that the key itself names or matches is tried whatever its extension.
            let is_folder = path.is_dir();
            let (tried, others): (BTreeMap<_, _>, BTreeMap<_, _>) =
                list()?.into_iter().partition(|(name, _)| !is_folder || may_hold_series(name));
            Ok((tried, others.into_keys().collect()))
        })?;
        Ok(Self { key, name: file_name(path), found, columns })
    }
}

impl Stage for SeriesFiles {
    const NAME: &str = "series";
    const VERSION: u32 = 4;
    type Inputs = ();
    type Output = SeriesTables;

    fn run(&self, _: &(), cx: &Context<'_>) -> Result<()> {
        let last_possible_day = last_possible_day();
        let files: Vec<(&String, &InputFile)> = self.found.files.iter().collect();
        let keep = |(index, &(name, file)): (usize, &(&String, &InputFile))| {
            let (mut artifact, mut contents) = read_file(cx, name, file, &self.columns)?;
            if contents.last_dated > Some(last_possible_day) {
                let keys = SeriesKeys { last_possible_day: Some(last_possible_day), ..self.columns.clone() };
                (artifact, contents) = read_file(cx, name, file, &keys)?;
                cx.provisional(format!("{name} has dates in the future, so each run looks at it again"))?;
            }
            cx.adopt(SeriesTables::table(0), &artifact, SeriesTables::table(index))?;
            Ok(contents)
        };
        let mut tables: Vec<TableContents> = files.par_iter().enumerate().map(keep).collect::<Result<_>>()?;
        let skipped = self.found.others.iter().map(|name| SkippedFile::of_other_format(name)).collect();
        tables.push(TableContents { skipped, ..TableContents::default() });

        let summary = FileSummary::Series(summarize(&tables));
        cx.save(
            SeriesTables::SUMMARY,
            &InputSummary { key: self.key.to_owned(), name: self.name.clone(), summary },
        )?;
        cx.save(SeriesTables::CONTENTS, &tables)
    }
}

/// Today, in the part of the world where it is latest.
pub fn last_possible_day() -> Day {
    Day((Timestamp::now().as_second() / 86_400) as i32) + 1
}

/// An artifact with the one table of a file, and what that holds.
pub fn read_file(
    cx: &Context<'_>,
    name: &str,
    file: &InputFile,
    keys: &SeriesKeys,
) -> Result<(Artifact, TableContents)> {
    let settings = json!({"name": name, "keys": keys});
    let artifact =
        per_file::remembered(cx.cache, ("series_file", SeriesFiles::VERSION), file, &settings, |cx| {
            let read = reader::read(file, name, keys);
            cx.save(SeriesTables::CONTENTS, &vec![TableContents::of(&read)])?;
            cx.save(SeriesTables::table(0), &to_table(read.series)?)
        })?;
    let contents =
        SeriesTables::CONTENTS.load_from(cx.cache, &artifact)?.and_then(|mut contents| contents.pop());
    Ok((artifact, contents.ok_or_else(|| Error::internal("no contents"))?))
}
