//! `selected_flows.parquet`: the daily flows of the selected gauges.

use std::error::Error;
use std::io::{self, Write};
use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, Date32Array, Float64Array, RecordBatch, StringArray};
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;
use sitesel_base::units::Unit;
use sitesel_flows::reader::steps::{COARSE, DOUBTFUL};
use sitesel_flows::site_flows::{FlowRecords, JoinedFlows};
use sitesel_model::output_file::OutputFile;
use sitesel_model::site_table::{SiteRow, SiteTable};

type AnyResult<T> = Result<T, Box<dyn Error + Send + Sync>>;

pub fn file<'a>(records: &'a FlowRecords<'a>, table: &'a SiteTable) -> OutputFile<'a> {
    let write = move |out: &mut (dyn Write + Send)| write(records, table, out).map_err(io::Error::other);
    OutputFile::new("selected_flows.parquet", write).listed_as("selected_flows_parquet")
}

fn write(records: &FlowRecords<'_>, table: &SiteTable, out: &mut (dyn Write + Send)) -> AnyResult<()> {
    let no_flows = JoinedFlows {
        first_day: Default::default(),
        flows: Vec::new(),
        flags: Vec::new(),
        unit: Unit::CUBIC_METRES_PER_SECOND,
        conflict: None,
    };
    let properties =
        WriterProperties::builder().set_compression(Compression::ZSTD(Default::default())).build();
    let mut writer = ArrowWriter::try_new(out, rows("", &no_flows, None)?.schema(), Some(properties))?;
    let selected: Vec<SiteRow<'_>> = table.by_id().into_iter().filter(|site| site.is_selected()).collect();
    for site in selected {
        if let Some(joined) = records.join(site.index.get(), site.gauged_area_km2())? {
            writer.write(&rows(site.id(), &joined, site.gauged_area_km2())?)?;
        }
    }
    writer.close()?;
    Ok(())
}

/// One row for each day with a value.
fn rows(site_id: &str, joined: &JoinedFlows, area_km2: Option<f64>) -> AnyResult<RecordBatch> {
    let days: Vec<usize> = (0..joined.flows.len()).filter(|&day| !joined.flows[day].is_nan()).collect();
    let flows = |factor: Option<f64>| -> ArrayRef {
        Arc::new(days.iter().map(|&day| Some(factor? * joined.flows[day])).collect::<Float64Array>())
    };
    let flags = |test: fn(u8) -> bool| -> ArrayRef {
        Arc::new(days.iter().map(|&day| Some(test(joined.flags[day]))).collect::<BooleanArray>())
    };
    let dates = days.iter().map(|&day| joined.first_day.0 + day as i32);
    let columns: [(&str, ArrayRef); 6] = [
        ("site_id", Arc::new(StringArray::from_iter_values(std::iter::repeat_n(site_id, days.len())))),
        ("date", Arc::new(Date32Array::from_iter_values(dates))),
        ("flow_m3s", flows(joined.unit.m3s(area_km2))),
        ("flow_mm_per_day", flows(joined.unit.mm_per_day(area_km2))),
        ("flagged", flags(|flag| flag & DOUBTFUL != 0)),
        ("daily", flags(|flag| flag & COARSE == 0)),
    ];
    Ok(RecordBatch::try_from_iter_with_nullable(columns.map(|(name, values)| (name, values, true)))?)
}
