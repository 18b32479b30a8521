//! What a gridded file holds, as sitesel reads it.

use sitesel_base::Result;
use sitesel_base::calendar::Calendar;
use sitesel_base::paths::file_name;
use sitesel_files::summary::{DimensionSummary, GridSummary, TimeSummary, VariableSummary};
use sitesel_files::user_file::UserFile;
use sitesel_spatial::cell_window::CellWindow;
use sitesel_spatial::crs::Crs;

use super::crs_choice::CrsChoice;
use super::file::GridFile;
use super::fills::{Decoder, ValueRules, range_of};
use super::lattice::{CellLayout, Lattice};
use super::reader::{MapRun, VariableReader};
use super::sources::{self, GridSource};
use super::steps::{TimeStep, Timeline};
use super::storage::Storage;
use super::variable::{Coordinates, Variable};
use super::{attribute_table, dated_names};
use crate::tiles::some_of;

/// The range of values is that of this many files at most, and of this many maps in each.
const SAMPLE_FILES: usize = 4;
const SAMPLE_MAPS: usize = 12;
/// In each, this many bands of rows are read, of this many cells at most.
const SAMPLE_STRIPS: usize = 16;
const STRIP_CELLS: usize = 1 << 15;
/// It stands for the CRS of a file that declares none, so that the rest can be told.
const PLACEHOLDERS: [&str; 2] = ["EPSG:4326", "EPSG:3857"];

/// `crs` is the one that a campaign sets.
pub fn summarize(file: &UserFile, crs: Option<&str>) -> Result<GridSummary> {
    let found = sources::find(file)?;
    let choice = CrsChoice { crs: crs.map(Crs::parse).transpose()?, key: None };
    let mut summary = GridSummary {
        format: String::new(),
        files: found.sources.len(),
        variables: Vec::new(),
        attribute_table: Vec::new(),
        notes: Vec::new(),
    };
    if !found.left_out.is_empty() {
        summary.notes.push(format!("{} is not a grid of values", some_of(&found.left_out)));
    }
    let mut dates: Vec<(Calendar, Vec<TimeStep>)> = Vec::new();
    let mut first_error = None;
    for (index, source) in found.sources.iter().enumerate() {
        let grid_file = GridFile::open(source, false)?;
        if index == 0 {
            summary.format.clone_from(&grid_file.format);
            let table = attribute_table::read(file, source)?;
            summary.attribute_table = table.map(|table| table.column_names()).unwrap_or_default();
        }
        for (place, name) in grid_file.variable_names().iter().enumerate() {
            let (variable, has_crs) = match open_anywhere(&grid_file, place, &choice) {
                Ok(opened) => opened,
                Err(error) => {
                    summary
                        .notes
                        .push(format!("{name} cannot be read: {}", error.shown_within(source.shown())));
                    first_error.get_or_insert(error);
                    continue;
                }
            };
            let known =
                summary.variables.iter().position(|known| known.name.as_deref().unwrap_or_default() == name);
            if known.is_none() {
                let described = describe(source, &variable, has_crs, &mut summary.notes)?;
                summary.variables.push(described);
                dates.push(Default::default());
            }
            let known = known.unwrap_or(summary.variables.len() - 1);
            if index > 0 && spread(found.sources.len(), SAMPLE_FILES).any(|sampled| sampled == index) {
                let range_in_file = describe(source, &variable, has_crs, &mut summary.notes)?.range;
                let ends: Vec<f64> =
                    summary.variables[known].range.into_iter().chain(range_in_file).flatten().collect();
                summary.variables[known].range = (!ends.is_empty()).then(|| range_of(&ends));
            }
            let named_date =
                dated_names::find(&file_name(source.shown())).filter(|_| found.sources.len() > 1);
            if let Some((date, _)) = named_date
                && variable.dimensions.is_empty()
            {
                dates[known].1.push(date.into());
            }
            add_file(&mut summary.variables[known], &variable, index > 0, &mut dates[known]);
        }
    }
    if summary.variables.is_empty() {
        return Err(first_error.unwrap_or_else(|| found.sources[0].holds_no_grid()));
    }
    for (variable, (calendar, steps)) in summary.variables.iter_mut().zip(dates) {
        variable.time = time_summary(calendar, steps);
        for dimension in variable.dimensions.iter_mut().filter(|dimension| dimension.role == "time") {
            dimension.size = variable.time.as_ref().map_or(dimension.size, |time| time.steps);
        }
    }
    summary.notes.sort();
    summary.notes.dedup();
    Ok(summary)
}

/// Also says whether its CRS is known.
fn open_anywhere(file: &GridFile<'_>, place: usize, choice: &CrsChoice) -> Result<(Variable, bool)> {
    let error = match file.variable(place, choice) {
        Ok(variable) => return Ok((variable, true)),
        Err(error) => error,
    };
    let in_placeholder =
        |code: &&str| file.variable(place, &CrsChoice { crs: Some(Crs::parse(code).ok()?), key: None }).ok();
    PLACEHOLDERS.iter().find_map(in_placeholder).map(|variable| (variable, false)).ok_or(error)
}

/// Adds the extent and the dates that the variable has in one more file.
fn add_file(
    summary: &mut VariableSummary,
    variable: &Variable,
    is_other_file: bool,
    dates: &mut (Calendar, Vec<TimeStep>),
) {
    let [west, south, east, north] = summary.bounds;
    let of_file = variable.lattice.bounds();
    summary.bounds = [
        west.min(of_file.min().x),
        south.min(of_file.min().y),
        east.max(of_file.max().x),
        north.max(of_file.max().y),
    ];
    summary.range_is_sampled |= is_other_file;
    if let Some(Coordinates::Dates(calendar, steps)) =
        variable.time_dimension().map(|place| &variable.dimensions[place].coordinates)
    {
        dates.0 = *calendar;
        dates.1.extend(steps);
    }
}

fn time_summary(calendar: Calendar, mut steps: Vec<TimeStep>) -> Option<TimeSummary> {
    steps.sort_by_key(|step| step.date);
    steps.dedup_by_key(|step| step.date);
    let timeline = Timeline::new(calendar, steps, None);
    Some(TimeSummary {
        steps: timeline.steps.len(),
        first: timeline.steps.first()?.date.to_string(),
        last: timeline.steps.last()?.date.to_string(),
        step: timeline.spacing(),
        calendar: calendar.name().to_owned(),
    })
}

fn describe(
    source: &GridSource,
    variable: &Variable,
    has_crs: bool,
    notes: &mut Vec<String>,
) -> Result<VariableSummary> {
    let lattice = &variable.lattice;
    let [cols, rows] = lattice.size();
    let time = variable.time_dimension();
    let mut dimensions = Vec::new();
    for (place, dimension) in variable.dimensions.iter().enumerate() {
        let role = if time == Some(place) { "time" } else { "other" }.to_owned();
        let is_listed = time != Some(place) || !dimension.has_dates();
        let coordinates = is_listed.then(|| dimension.labels());
        dimensions.push(DimensionSummary {
            name: dimension.name.clone(),
            size: dimension.size,
            role,
            coordinates,
        });
    }
    for (name, size) in [("y", rows), ("x", cols)] {
        dimensions.push(DimensionSummary {
            name: name.to_owned(),
            size,
            role: name.to_owned(),
            coordinates: None,
        });
    }

    let decoder = Decoder::new(ValueRules::default());
    let mut sampled = sample_range(source, variable, &decoder)?;
    while decoder.clear_real_values() {
        sampled = sample_range(source, variable, &decoder)?;
    }
    let subject = if variable.name.is_empty() { "it" } else { &variable.name };
    notes.extend(variable.assumptions.iter().map(|text| format!("it {text}")));
    notes.extend(
        decoder
            .guessed_fills()
            .iter()
            .map(|fill| format!("{subject} holds {fill}, which looks like an undeclared no-data value")),
    );
    if !has_crs {
        notes.push("it declares no CRS that fits its coordinates, so a campaign must set `crs`".to_owned());
    }

    let storage = variable.storage();
    let bounds = lattice.bounds();
    let declared = |end: f64| Some(end).filter(|end| !Storage::ANY_NUMBER.contains(end));
    Ok(VariableSummary {
        name: Some(variable.name.clone()).filter(|name| !name.is_empty()),
        long_name: variable.long_name.clone(),
        unit: variable.unit.clone(),
        cell_type: storage.map(|storage| storage.cell_type.name()),
        dimensions,
        crs: has_crs.then(|| lattice.crs.label().to_owned()),
        layout: layout(lattice).to_owned(),
        cell_size: [bounds.width() / cols as f64, bounds.height() / rows as f64],
        bounds: [bounds.min().x, bounds.min().y, bounds.max().x, bounds.max().y],
        scale: storage.map_or(1.0, |storage| storage.scale),
        offset: storage.map_or(0.0, |storage| storage.offset),
        nodata: storage.map(|storage| storage.nodata.clone()).unwrap_or_default(),
        valid_range: storage
            .filter(|storage| storage.has_valid_range())
            .map(|storage| storage.valid_range.map(declared)),
        time: None,
        range: Some(sampled.0).filter(|[low, high]| low <= high),
        range_is_sampled: sampled.1,
    })
}

fn layout(lattice: &Lattice) -> &'static str {
    match &lattice.cells {
        CellLayout::Curvilinear(_) => "curvilinear",
        CellLayout::Rectangles { pole: Some(_), .. } => "rotated pole",
        CellLayout::Rectangles { x, y, .. } if x.is_even() && y.is_even() => "regular",
        CellLayout::Rectangles { .. } => "uneven",
    }
}

/// The range of the values that were read, and whether some were not.
fn sample_range(source: &GridSource, variable: &Variable, decoder: &Decoder) -> Result<([f64; 2], bool)> {
    let reader = VariableReader::open(source, variable)?;
    let [cols, rows] = variable.lattice.size();
    let map_count: usize = variable.dimensions.iter().map(|dimension| dimension.size).product();
    let strip_rows = (STRIP_CELLS / cols).clamp(1, rows);
    let strip_count = rows.div_ceil(strip_rows);

    let mut ends = Vec::new();
    for mut map in spread(map_count, SAMPLE_MAPS) {
        let mut first = vec![0; variable.dimensions.len()];
        for (index, dimension) in first.iter_mut().zip(&variable.dimensions).rev() {
            *index = map % dimension.size;
            map /= dimension.size;
        }
        let maps = MapRun { first, along: None, len: 1 };
        for strip in spread(strip_count, SAMPLE_STRIPS) {
            let window =
                CellWindow { cols: 0..cols, rows: strip * strip_rows..rows.min((strip + 1) * strip_rows) };
            ends.extend(
                range_of(&reader.read(&maps, &window, decoder)?).into_iter().filter(|end| end.is_finite()),
            );
        }
    }
    Ok((range_of(&ends), map_count > SAMPLE_MAPS || strip_count > SAMPLE_STRIPS))
}

/// At most `most` indexes below `count`, evenly spaced from the first to the last.
fn spread(count: usize, most: usize) -> impl Iterator<Item = usize> {
    let taken = count.min(most);
    (0..taken).map(move |index| index * (count - 1) / (taken - 1).max(1))
}
