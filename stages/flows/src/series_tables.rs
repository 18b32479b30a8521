//! The flow series of one source, before they are given to sites.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use arrow::array::{
    ArrayRef, Date32Array, Float64Array, Int32Array, RecordBatch, RunArray, StringArray, UInt8Array,
};
use serde::{Deserialize, Serialize};
use sitesel_base::download::Download;
use sitesel_base::text::{alike_once, count};
use sitesel_base::units::Unit;
use sitesel_base::{Error, Result};
use sitesel_files::summary::SeriesReading;
use sitesel_files::summary::{InputSummary, SeriesSummary};
use sitesel_model::contract::part::{Batch, Json, Part};
use sitesel_signatures::Day;
use sitesel_system::budget;

use crate::reader::steps::Step;
use crate::reader::{FileNote, Series, SeriesFile, SeriesHeader, SkippedFile};

/// The artifact of `series`, of `series_archive` and of `series_download`.
pub struct SeriesTables;

impl SeriesTables {
    /// One for each table.
    pub const CONTENTS: Part<Self, Json<Vec<TableContents>>> = Part::new("contents");
    /// For files: how they were read.
    pub const SUMMARY: Part<Self, Json<InputSummary>> = Part::new("summary");
    pub const DOWNLOADS: Part<Self, Json<Vec<Download>>> = Part::new("downloads");
    /// The sites whose series were not asked for, as they are outside the territory.
    pub const SITES_NOT_FETCHED: Part<Self, Json<Vec<usize>>> = Part::new("sites_not_fetched");

    /// The rows of one file or download: `station`, `day`, `flow` and `flag`. The flow is in the file's own unit.
    pub fn table(index: usize) -> Part<Self, Batch> {
        Part::named(format!("table {index}"))
    }
}

/// What a table holds, and what its file had besides.
#[derive(Default, Serialize, Deserialize)]
pub struct TableContents {
    pub series: Vec<StoredSeries>,
    pub skipped: Vec<SkippedFile>,
    pub notes: Vec<FileNote>,
    /// The last date that has a value.
    pub last_dated: Option<Day>,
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
            skipped: file.skipped.clone(),
            notes: file.notes.clone(),
            last_dated: file.series.iter().filter_map(|series| series.flows.last_dated).max(),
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
    for Series { header, flows: daily } in all.into_iter().filter(|series| !series.flows.days.is_empty()) {
        budget::return_freed_memory();
        days.extend(daily.days);
        flows.extend(daily.flows);
        flags.extend(daily.flags);
        stations.push(header.label().to_owned());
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
    let stations: BTreeSet<&str> = all().map(|series| series.header.label()).collect();
    let files = all().map(|series| &series.header.file).collect::<BTreeSet<_>>().len();
    let extents = || all().filter_map(|series| series.extent).flatten().map(Day);
    let steps: Vec<String> = all().filter_map(|series| Some(series.step?.to_string())).collect();
    let mut notes =
        alike_once(tables.iter().flat_map(|table| &table.notes).map(|note| (&note.file, &note.text)));
    let skipped: Vec<&SkippedFile> = tables.iter().flat_map(|table| &table.skipped).collect();
    notes.extend(skipped.first().map(|first| {
        format!("left out {}, such as {}: {}", count(skipped.len(), "file"), first.file, first.problem)
    }));
    let units: Vec<String> =
        all().filter_map(|series| Some(series.header.unit.as_ref()?.unit.to_string())).collect();
    SeriesSummary {
        stations: stations.len(),
        is_by_basin: false,
        files,
        files_read: files,
        date_column: all().next().map(|series| series.header.date_column.clone()),
        value_column: all().next().map(|series| series.header.value_column.clone()),
        unit: listed(units.iter().map(String::as_str).collect()),
        step: listed(steps.iter().map(String::as_str).collect()),
        first: extents().min().map(|day| day.to_string()),
        last: extents().max().map(|day| day.to_string()),
        values: all().map(|series| series.values).sum(),
        missing: all().map(|series| series.missing).sum(),
        notes,
        series: Vec::new(),
    }
}

/// How one series was read, for `sitesel inspect`.
pub fn describe(Series { header, flows }: &Series) -> SeriesReading {
    let unit = header.unit.as_ref().map_or(Unit::CUBIC_METRES_PER_SECOND, |found| found.unit);
    let mean = (!flows.flows.is_empty()).then(|| flows.flows.iter().sum::<f64>() / flows.flows.len() as f64);
    let in_unit = |factor: Option<f64>| Some(mean? * factor?);
    SeriesReading {
        station: header.id().map(str::to_owned),
        file: header.file.clone(),
        column: header.value_column.clone(),
        unit: unit.to_string(),
        unit_source: header.unit.as_ref().map(|found| found.source.clone()),
        step: flows.step.map(|step| step.to_string()),
        days: flows.days.len(),
        first: flows.days.first().map(|&day| Day(day).to_string()),
        last: flows.days.last().map(|&day| Day(day).to_string()),
        mean_m3s: in_unit(unit.with_fixed_period().m3s(None)),
        mean_mm_per_day: in_unit(unit.with_fixed_period().mm_per_day(None)),
    }
}

/// Fails if there are series, and none of them has a value.
pub fn refuse_without_values(tables: &[TableContents]) -> Result<()> {
    let all = || tables.iter().flat_map(|table| &table.series);
    match all().next() {
        Some(StoredSeries { header, .. }) if all().all(|series| series.values == 0) => Err(Error::in_file(
            Path::new(&header.file),
            format!("has no value in its column {}", header.value_column),
            "download it again, or name the column of flows with `records.col_value`",
        )),
        _ => Ok(()),
    }
}
