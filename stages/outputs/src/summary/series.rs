//! Tells whether a file or a folder holds flow series, and sums them up.

use std::path::Path;

use rayon::prelude::*;
use sitesel_base::Result;
use sitesel_config::RecordKeys;
use sitesel_files::formats::may_hold_series;
use sitesel_files::summary::FileSummary;
use sitesel_files::user_file::UserFile;
use sitesel_flows::reader::{self, UnreadKind};
use sitesel_flows::series::column_keys;
use sitesel_flows::series_tables::{StoredSeries, TableContents, summarize};
use sitesel_sources::stations::folder::{LOCATIONS_PREFIX, data_files};

/// A table with fewer values, on under this share of its days, is more likely a list of things that have a date.
const MIN_SPARSE_VALUES: usize = 50;
const MIN_SHARE_OF_DAYS: f64 = 0.2;

/// `None` if the path holds no series.
pub fn of_series(path: &Path) -> Result<Option<FileSummary>> {
    let keys = column_keys(&RecordKeys::default(), None);
    let is_tried = |file: &UserFile| {
        may_hold_series(&file.name()) && !file.name().to_lowercase().starts_with(LOCATIONS_PREFIX)
    };
    let files: Vec<UserFile> = data_files(path)?.into_values().filter(is_tried).collect();
    let tables: Vec<TableContents> =
        files.par_iter().map(|file| TableContents::of(&reader::read(file, &keys))).collect();
    if tables.iter().flat_map(|table| &table.series).any(is_convincing) {
        return Ok(Some(FileSummary::Series(summarize(&tables))));
    }
    match tables.iter().flat_map(|table| &table.unread).find(|unread| unread.kind == UnreadKind::Faulty) {
        Some(faulty) => Err(faulty.to_error()),
        None => Ok(None),
    }
}

fn is_convincing(series: &StoredSeries) -> bool {
    let is_dense =
        |[first, last]: [i32; 2]| series.rows.len() as f64 >= MIN_SHARE_OF_DAYS * f64::from(last - first);
    series.values >= MIN_SPARSE_VALUES || series.values > 1 && series.extent.is_some_and(is_dense)
}
