//! A summary in words, for the console and the page.

use serde::Serialize;
use sitesel_base::text::count;

use super::{
    ColumnSummary, DimensionSummary, FileSummary, GridSummary, SeriesReading, SeriesSummary, TableSummary,
    VariableSummary,
};

/// A heading, and some facts under it, each with its label.
#[derive(Serialize)]
pub struct Section {
    pub title: String,
    pub facts: Vec<(String, String)>,
}

impl Section {
    fn new<const N: usize>(title: impl Into<String>, facts: [(&str, Option<String>); N]) -> Self {
        let known = facts
            .into_iter()
            .filter_map(|(label, text)| Some((label.to_owned(), text.filter(|text| !text.is_empty())?)));
        Self { title: title.into(), facts: known.collect() }
    }

    fn with_notes(mut self, notes: &[String]) -> Self {
        self.facts.extend(notes.iter().map(|note| ("note".to_owned(), note.clone())));
        self
    }
}

impl FileSummary {
    /// The first section says what the file is.
    pub fn sections(&self) -> Vec<Section> {
        match self {
            Self::Grid(grid) => of_grid(grid),
            Self::Table(table) => of_table(table),
            Self::Layers { layers } => {
                let whole = Section::new(count(layers.len(), "layer"), []);
                std::iter::once(whole).chain(layers.iter().flat_map(of_table)).collect()
            }
            Self::Series(series) => {
                std::iter::once(of_series(series)).chain(of_readings(&series.series)).collect()
            }
            Self::Unread { problem } => {
                vec![Section::new("read with the campaign's keys", [("without them", Some(problem.clone()))])]
            }
        }
    }
}

/// Up to six significant digits.
fn number(value: f64) -> String {
    match format!("{value:.5e}").parse().unwrap_or(value) {
        rounded if !(1e-4..1e10).contains(&value.abs()) && value != 0.0 => format!("{rounded:e}"),
        _ if value.abs() >= 1e5 => format!("{value:.0}"),
        rounded => f64::to_string(&rounded),
    }
}

fn bounds([west, south, east, north]: [f64; 4]) -> String {
    format!("x from {} to {}, y from {} to {}", number(west), number(east), number(south), number(north))
}

fn of_grid(grid: &GridSummary) -> Vec<Section> {
    let files = if grid.files > 1 { format!(", in {} files", grid.files) } else { String::new() };
    let whole = Section::new(
        format!("a grid ({}){files}", grid.format),
        [("attribute table", Some(grid.attribute_table.join(", ")))],
    );
    std::iter::once(whole.with_notes(&grid.notes)).chain(grid.variables.iter().map(of_variable)).collect()
}

fn of_variable(variable: &VariableSummary) -> Section {
    let title = variable.name.as_ref().map_or("values".to_owned(), |name| format!("variable {name}"));
    let dimension = |DimensionSummary { name, size, role, coordinates }: &DimensionSummary| match coordinates
    {
        Some(coordinates) if role == "other" => format!("{name} {size} ({coordinates})"),
        _ => format!("{name} {size}"),
    };
    let dimensions: Vec<String> = variable.dimensions.iter().map(dimension).collect();
    let time = variable.time.as_ref().map(|time| {
        let step = time.step.as_ref().map(|step| format!(" of {step}")).unwrap_or_default();
        format!(
            "{}{step}, from {} to {}, calendar {}",
            count(time.steps, "step"),
            time.first,
            time.last,
            time.calendar
        )
    });
    let [width, height] = variable.cell_size.map(number);
    let is_packed = variable.scale != 1.0 || variable.offset != 0.0;
    let packing =
        is_packed.then(|| format!(", times {} plus {}", number(variable.scale), number(variable.offset)));
    let end = |end: Option<f64>| end.map_or("any".to_owned(), number);
    let range = variable
        .range
        .map_or("none".to_owned(), |[low, high]| format!("{} to {}", number(low), number(high)));
    let nodata: Vec<String> = variable.nodata.iter().copied().map(number).collect();
    Section::new(
        title,
        [
            ("meaning", variable.long_name.clone()),
            ("unit", variable.unit.clone()),
            ("dimensions", Some(dimensions.join(" × "))),
            ("time", time),
            ("CRS", Some(variable.crs.clone().unwrap_or_else(|| "unknown".to_owned()))),
            ("cells", Some(format!("{width} × {height}, {}", variable.layout))),
            ("extent", Some(bounds(variable.bounds))),
            (
                "stored as",
                variable.cell_type.as_ref().map(|kind| format!("{kind}{}", packing.unwrap_or_default())),
            ),
            ("no-data", Some(if nodata.is_empty() { "none declared".to_owned() } else { nodata.join(", ") })),
            ("valid range", variable.valid_range.map(|[low, high]| format!("{} to {}", end(low), end(high)))),
            ("range", Some(if variable.range_is_sampled { format!("{range}, in a sample") } else { range })),
        ],
    )
}

fn of_table(table: &TableSummary) -> Vec<Section> {
    let is_layer = !table.geometries.is_empty();
    let content = match is_layer {
        true => format!("a layer of {}", count(table.rows, "feature")),
        false => format!("a table of {}", count(table.rows, "row")),
    };
    let whole = Section::new(
        table.layer.as_ref().map_or(content.clone(), |layer| format!("{layer}: {content}")),
        [
            ("geometries", Some(table.geometries.join(", "))),
            ("CRS", is_layer.then(|| table.crs.clone().unwrap_or_else(|| "unknown".to_owned()))),
            ("extent", table.bounds.map(bounds)),
        ],
    );
    let column = |column: &ColumnSummary| {
        let role = column.role.as_ref().map(|role| format!("the {role}; ")).unwrap_or_default();
        let unit = column.unit.as_ref().map(|unit| format!(" in {unit}")).unwrap_or_default();
        let values = if column.values.is_empty() { String::new() } else { format!(": {}", column.values) };
        let has_gaps = (1..table.rows).contains(&column.unknown);
        let unknown = if has_gaps { format!("; {} unknown", column.unknown) } else { String::new() };
        (column.name.clone(), format!("{role}{}{unit}{values}{unknown}", column.kind))
    };
    vec![
        whole.with_notes(&table.notes),
        Section { title: "columns".to_owned(), facts: table.columns.iter().map(column).collect() },
    ]
}

fn of_readings(all: &[SeriesReading]) -> Vec<Section> {
    const MAX_SHOWN: usize = 40;
    let of_reading = |reading: &SeriesReading| {
        let title = match &reading.station {
            Some(station) => format!("station {station}, in {}", reading.file),
            None => format!("the station that the name {} gives", reading.file),
        };
        let source =
            reading.unit_source.as_ref().map_or("assumed".to_owned(), |source| format!("from {source}"));
        let dates = reading
            .first
            .as_ref()
            .zip(reading.last.as_ref())
            .map(|(first, last)| format!(", from {first} to {last}"));
        let in_m3s = reading.mean_m3s.map(|mean| format!("{} m³/s", number(mean)));
        let facts = [
            ("column", Some(reading.column.clone())),
            ("unit", Some(format!("{}, {source}", reading.unit))),
            ("step", reading.step.clone()),
            ("days", Some(format!("{}{}", reading.days, dates.unwrap_or_default()))),
            ("mean", in_m3s.or(reading.mean_mm_per_day.map(|mean| format!("{} mm/d", number(mean))))),
        ];
        Section::new(title, facts)
    };
    let more = all.len().saturating_sub(MAX_SHOWN);
    let rest = (more > 0).then(|| Section::new(format!("and {more} more series, which --json lists"), []));
    all.iter().take(MAX_SHOWN).map(of_reading).chain(rest).collect()
}

fn of_series(series: &SeriesSummary) -> Section {
    let sample = if series.files_read < series.files {
        format!(", in {} of the files", series.files_read)
    } else {
        String::new()
    };
    let has_series = series.files_read > 0;
    Section::new(
        format!("series of {}", count(series.stations, if series.is_by_basin { "basin" } else { "station" })),
        [
            ("files", (series.files != 1).then(|| series.files.to_string())),
            (
                "columns",
                series
                    .date_column
                    .as_ref()
                    .zip(series.value_column.as_ref())
                    .map(|(date, value)| format!("{date} and {value}")),
            ),
            ("unit", Some(series.unit.clone().unwrap_or_else(|| "not stated".to_owned()))),
            ("step", series.step.clone()),
            (
                "dates",
                series
                    .first
                    .as_ref()
                    .zip(series.last.as_ref())
                    .map(|(first, last)| format!("{first} to {last}{sample}")),
            ),
            (
                "values",
                has_series.then(|| format!("{}, and {} missing{sample}", series.values, series.missing)),
            ),
        ],
    )
    .with_notes(&series.notes)
}
