//! Tells whether a file or a folder holds flow series, and how each is read.

use std::path::Path;

use rayon::prelude::*;
use sitesel_base::Result;
use sitesel_config::RecordKeys;
use sitesel_files::formats::may_hold_series;
use sitesel_files::summary::{FileSummary, SeriesReading};
use sitesel_files::user_file::UserFile;
use sitesel_flows::reader::{self, SeriesKeys, SkipKind, SkippedFile};
use sitesel_flows::series::last_possible_day;
use sitesel_flows::series_tables::{StoredSeries, TableContents, describe, refuse_without_values, summarize};
use sitesel_sources::stations::folder::{LOCATIONS_PREFIX, data_files};

/// A table with fewer values, on under this share of its days, is more likely a list of things that have a date.
const MIN_SPARSE_VALUES: usize = 50;
const MIN_SHARE_OF_DAYS: f64 = 0.2;

/// What a path is to the reader of series.
pub enum AsSeries {
    Series(FileSummary),
    /// It may be another kind of input. This is why it gives no flows.
    Other(Option<SkippedFile>),
}

/// Fails as a run would, if the path is plainly a series that gives no flows. So does any path, if `records` has keys.
pub fn as_series(path: &Path, records: &RecordKeys) -> Result<AsSeries> {
    let keys = SeriesKeys { last_possible_day: Some(last_possible_day()), ..SeriesKeys::new(records, None) };
    let has_keys = RecordKeys { sheet: None, ..records.clone() } != RecordKeys::default();
    let is_tried = |(name, _): &(String, UserFile)| {
        (has_keys && path.is_file() || may_hold_series(name))
            && !name.to_lowercase().starts_with(LOCATIONS_PREFIX)
    };
    let files: Vec<(String, UserFile)> = data_files(path)?.into_iter().filter(is_tried).collect();
    let read = |(name, file): &(String, UserFile)| {
        let read = reader::read(file, name, &keys);
        (TableContents::of(&read), read.series.iter().map(describe).collect())
    };
    let (tables, readings): (Vec<TableContents>, Vec<Vec<SeriesReading>>) =
        files.par_iter().map(read).unzip();
    let mut all = tables.iter().flat_map(|table| &table.series);
    if all.any(|series| is_convincing(series) || has_keys && series.values > 0) {
        let mut summary = summarize(&tables);
        summary.series = readings.concat();
        return Ok(AsSeries::Series(FileSummary::Series(summary)));
    }
    let skipped = || tables.iter().flat_map(|table| &table.skipped);
    let is_plainly_series = |skipped: &&SkippedFile| {
        has_keys
            || skipped.kind == SkipKind::Faulty
            || skipped.kind == SkipKind::OtherQuantity && path.is_file()
    };
    if let Some(skipped) = skipped().find(is_plainly_series) {
        return Err(skipped.to_error());
    }
    if has_keys || tables.iter().flat_map(|table| &table.series).any(|series| series.missing > 1) {
        refuse_without_values(&tables)?;
    }
    Ok(AsSeries::Other(skipped().find(|skipped| skipped.kind != SkipKind::OtherFormat).cloned()))
}

/// `None` if the path holds no series.
pub fn of_series(path: &Path) -> Result<Option<FileSummary>> {
    Ok(match as_series(path, &RecordKeys::default())? {
        AsSeries::Series(summary) => Some(summary),
        AsSeries::Other(_) => None,
    })
}

fn is_convincing(series: &StoredSeries) -> bool {
    let is_dense =
        |[first, last]: [i32; 2]| series.rows.len() as f64 >= MIN_SHARE_OF_DAYS * f64::from(last - first);
    let looks_like_flows = series.header.unit.is_some() || series.extent.is_some_and(is_dense);
    series.values >= MIN_SPARSE_VALUES || series.values > 1 && looks_like_flows
}
