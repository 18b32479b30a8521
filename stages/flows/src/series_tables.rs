//! The flow series of one source, before they are given to sites.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use arrow::array::{
    ArrayRef, Date32Array, Float64Array, Int32Array, RecordBatch, RunArray, StringArray, UInt8Array,
};
use serde::{Deserialize, Serialize};
use sitesel_base::download::Download;
use sitesel_base::text::{alike_once, count};
use sitesel_base::{Error, Result};
use sitesel_files::summary::{InputSummary, SeriesSummary};
use sitesel_model::contract::part::{Batch, Json, Part};
use sitesel_signatures::Day;

use crate::reader::steps::Step;
use crate::reader::{FileNote, Series, SeriesFile, SeriesHeader, Unread};

/// The artifact of `series` and of `series_download`.
pub struct SeriesTables;

impl SeriesTables {
    /// One for each table.
    pub const CONTENTS: Part<Self, Json<Vec<TableContents>>> = Part::new("contents");
    /// For files: how they were read.
    pub const SUMMARY: Part<Self, Json<InputSummary>> = Part::new("summary");
    pub const DOWNLOADS: Part<Self, Json<Vec<Download>>> = Part::new("downloads");

    /// The rows of one file or download: `station`, `day`, `flow` and `flag`. The flow is in the file's own unit.
    pub fn table(index: usize) -> Part<Self, Batch> {
        Part::named(format!("table {index}"))
    }
}

/// What a table holds, and what its file had besides.
#[derive(Default, Serialize, Deserialize)]
pub struct TableContents {
    pub series: Vec<StoredSeries>,
    pub unread: Vec<Unread>,
    pub notes: Vec<FileNote>,
}

#[derive(Serialize, Deserialize)]
pub struct StoredSeries {
    pub header: SeriesHeader,
    /// Its rows in the table, which are in the order of their days.
    pub rows: Range<usize>,
    /// Its first and last day with a value.
    pub extent: Option<[i32; 2]>,
    pub step: Option<Step>,
    /// The rows of its file that have a value, and those that have none.
    pub values: usize,
    pub missing: usize,
}

impl TableContents {
    pub fn of(file: &SeriesFile) -> Self {
        let mut end = 0;
        let stored = |Series { header, flows }: &Series| {
            end += flows.days.len();
            StoredSeries {
                header: header.clone(),
                rows: end - flows.days.len()..end,
                extent: flows.days.first().zip(flows.days.last()).map(|(&first, &last)| [first, last]),
                step: flows.step,
                values: flows.values,
                missing: flows.missing,
            }
        };
        Self {
            series: file.series.iter().map(stored).collect(),
            unread: file.unread.clone(),
            notes: file.notes.clone(),
        }
    }
}

pub fn to_table(all: Vec<Series>) -> Result<RecordBatch> {
    let rows = all.iter().map(|series| series.flows.days.len()).sum();
    let mut days = Vec::with_capacity(rows);
    let mut flows = Vec::with_capacity(rows);
    let mut flags = Vec::with_capacity(rows);
    let mut stations = Vec::new();
    let mut ends = Vec::new();
    for Series { header, flows: own } in all.into_iter().filter(|series| !series.flows.days.is_empty()) {
        days.extend(own.days);
        flows.extend(own.flows);
        flags.extend(own.flags);
        stations.push(header.stations.into_iter().next().unwrap_or(header.file));
        ends.push(i32::try_from(days.len()).map_err(Error::internal)?);
    }
    let stations =
        RunArray::try_new(&Int32Array::from(ends), &StringArray::from(stations)).map_err(Error::internal)?;
    let columns: [(&str, ArrayRef); 4] = [
        ("station", Arc::new(stations)),
        ("day", Arc::new(Date32Array::from(days))),
        ("flow", Arc::new(Float64Array::from(flows))),
        ("flag", Arc::new(UInt8Array::from(flags))),
    ];
    RecordBatch::try_from_iter(columns).map_err(Error::internal)
}

/// The stations, the unit, the step and the dates of some files.
pub fn summarize(tables: &[TableContents]) -> SeriesSummary {
    let all = || tables.iter().flat_map(|table| &table.series);
    let listed = |texts: BTreeSet<&str>| (!texts.is_empty()).then(|| Vec::from_iter(texts).join(", "));
    let stations: BTreeSet<&String> =
        all().map(|series| series.header.stations.first().unwrap_or(&series.header.file)).collect();
    let files = all().map(|series| &series.header.file).collect::<BTreeSet<_>>().len();
    let extents = || all().filter_map(|series| series.extent).flatten().map(Day);
    let step = |series: &StoredSeries| {
        Some(match series.step? {
            Step::UnderADay => "less than a day",
            Step::Day => "1 day",
            Step::Month => "1 month",
            Step::Year => "1 year",
        })
    };
    let mut notes =
        alike_once(tables.iter().flat_map(|table| &table.notes).map(|note| (&note.file, &note.text)));
    let unread: Vec<&Unread> = tables.iter().flat_map(|table| &table.unread).collect();
    notes.extend(unread.first().map(|first| {
        format!("left out {}, such as {}: {}", count(unread.len(), "file"), first.file, first.problem)
    }));
    let units: Vec<String> =
        all().filter_map(|series| Some(series.header.unit?.unit().to_string())).collect();
    SeriesSummary {
        stations: stations.len(),
        files,
        files_read: files,
        date_column: all().next().map(|series| series.header.date_column.clone()),
        value_column: all().next().map(|series| series.header.value_column.clone()),
        unit: listed(units.iter().map(String::as_str).collect()),
        step: listed(all().filter_map(step).collect()),
        first: extents().min().map(|day| day.to_string()),
        last: extents().max().map(|day| day.to_string()),
        values: all().map(|series| series.values).sum(),
        missing: all().map(|series| series.missing).sum(),
        notes,
    }
}
