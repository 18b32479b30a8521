//! The daily series of a gauge, as NetCDF and as CSV.

use std::io::{self, Write};

use sitesel_base::Result;
use sitesel_tables::write::csv::push_cell;
use sitesel_tables::write::netcdf::{self, DailyVariable};

use super::contents::{Dataset, Gauge, Variable};

pub fn as_netcdf(dataset: &Dataset<'_>, gauge: &Gauge<'_>) -> Result<Vec<u8>> {
    let values = dataset.values(gauge)?;
    let variables = (dataset.variables.iter().zip(&values)).map(|(variable, values)| DailyVariable {
        name: &variable.column,
        unit: variable.unit.as_deref(),
        values,
    });
    let lines = |text: fn(&Variable) -> String| -> String {
        dataset
            .variables
            .iter()
            .map(|variable| format!("{}: {}\n", variable.column, text(variable)))
            .collect()
    };
    let units = lines(|variable| variable.unit.clone().unwrap_or_else(|| "as in its source".to_owned()));
    let sources = lines(|variable| variable.method.replace('`', ""));
    let attributes = [("Units", units.as_str()), ("Timezone", &dataset.time_zone()), ("Sources", &sources)];
    Ok(netcdf::encode(&dataset.dates[0], &Vec::from_iter(variables), &attributes))
}

pub fn write_csv(dataset: &Dataset<'_>, gauge: &Gauge<'_>, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{}", header(dataset))?;
    write_rows(dataset, gauge, b"", out)
}

/// The series of all the gauges, one below the other.
pub fn write_long_table(dataset: &Dataset<'_>, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "site_id,gauge_id,{}", header(dataset))?;
    for gauge in &dataset.gauges {
        let mut ids = Vec::new();
        push_cell(&mut ids, gauge.site.id());
        write!(ids, ",{},", gauge.id)?;
        write_rows(dataset, gauge, &ids, out)?;
    }
    Ok(())
}

fn header(dataset: &Dataset<'_>) -> String {
    dataset
        .variables
        .iter()
        .fold("date".to_owned(), |header, variable| format!("{header},{}", variable.column))
}

/// Each row starts with `first_cells`.
fn write_rows(
    dataset: &Dataset<'_>,
    gauge: &Gauge<'_>,
    first_cells: &[u8],
    out: &mut dyn Write,
) -> io::Result<()> {
    let columns = dataset.values(gauge).map_err(io::Error::other)?;
    let mut text = Vec::new();
    for (day, date) in dataset.dates.iter().enumerate() {
        text.extend_from_slice(first_cells);
        text.extend_from_slice(date.as_bytes());
        for values in &columns {
            text.push(b',');
            if !values[day].is_nan() {
                serde_json::to_writer(&mut text, &values[day])?;
            }
        }
        text.push(b'\n');
    }
    out.write_all(&text)
}
