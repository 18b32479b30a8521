//! Which entries of a variable's dimensions are read. A dimension that is neither space nor time is never summed.

use std::collections::BTreeMap;

use sitesel_base::calendar::CalendarDate;
use sitesel_base::text::nearest;
use sitesel_base::{Error, Result};
use sitesel_spatial::cell_window::CellWindow;

use super::fills::Decoder;
use super::reader::{MapRun, VariableReader};
use super::sources::GridSource;
use super::variable::{Coordinates, NamedDimension, Variable};

/// The value of `select` that averages a dimension.
const MEAN: &str = "mean";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Pick {
    One(usize),
    Mean,
    /// The campaign says nothing, so each cell must have at most one reading along it.
    Unsettled,
    /// It is the dimension of time, and each entry is a step.
    Steps,
}

/// A choice for each dimension of a variable.
pub struct Selection(Vec<Pick>);

impl Selection {
    /// `band` counts from 1 through all the dimensions that `select` leaves, as GDAL numbers its bands.
    pub fn new(
        source: &GridSource,
        variable: &Variable,
        select: &BTreeMap<String, String>,
        band: Option<usize>,
    ) -> Result<Self> {
        let dimensions = &variable.dimensions;
        let mut picks = vec![Pick::Unsettled; dimensions.len()];
        for (name, value) in select {
            let place = dimensions.iter().position(|dimension| dimension.name.eq_ignore_ascii_case(name));
            let place = place.ok_or_else(|| lacks_dimension(source, dimensions, name))?;
            picks[place] = pick(source, &dimensions[place], value)?;
        }

        let open: Vec<usize> = (0..picks.len()).filter(|&place| picks[place] == Pick::Unsettled).collect();
        if let Some(band) = band {
            let count: usize = open.iter().map(|&place| dimensions[place].size).product();
            if band > count {
                return Err(
                    source.error(format!("has no band {band}"), format!("set `band` from 1 to {count}"))
                );
            }
            let mut rest = band - 1;
            for &place in open.iter().rev() {
                picks[place] = Pick::One(rest % dimensions[place].size);
                rest /= dimensions[place].size;
            }
            return Ok(Self(picks));
        }
        for place in open {
            if variable.time_dimension() == Some(place) {
                picks[place] = Pick::Steps;
            } else if dimensions[place].size == 1 {
                picks[place] = Pick::One(0);
            }
        }
        Ok(Self(picks))
    }

    /// The place of the dimension whose entries are time steps.
    pub fn steps_place(&self) -> Option<usize> {
        self.0.iter().position(|&pick| pick == Pick::Steps)
    }

    /// The values of a window at `len` time steps from `first_step`, with the other dimensions settled.
    pub fn read(&self, input: &StepInput<'_>, first_step: usize, len: usize) -> Result<Vec<f64>> {
        let index = |pick: &Pick| match *pick {
            Pick::One(index) => index,
            Pick::Steps => first_step,
            Pick::Mean | Pick::Unsettled => 0,
        };
        let mut maps = MapRun { first: self.0.iter().map(index).collect(), along: self.steps_place(), len };
        self.read_from(0, &mut maps, input)
    }

    /// Settles the dimensions from `place` on. Those before it have their index in `maps`.
    fn read_from(&self, place: usize, maps: &mut MapRun, input: &StepInput<'_>) -> Result<Vec<f64>> {
        let Some(&pick) = self.0.get(place) else {
            return input.reader.read(maps, input.window, input.decoder);
        };
        if matches!(pick, Pick::One(_) | Pick::Steps) {
            return self.read_from(place + 1, maps, input);
        }
        let dimension = &input.variable.dimensions[place];
        let mut totals = vec![0.0; maps.len * input.window.cell_count()];
        let mut counts = vec![0.0; totals.len()];
        for index in 0..dimension.size {
            maps.first[place] = index;
            let values = self.read_from(place + 1, maps, input)?;
            for (cell, value) in values.into_iter().enumerate().filter(|(_, value)| !value.is_nan()) {
                if pick == Pick::Mean || counts[cell] == 0.0 {
                    totals[cell] += value;
                    counts[cell] += 1.0;
                } else if totals[cell] != value {
                    return Err(has_several_readings(input.source, dimension));
                }
            }
        }
        Ok(totals.into_iter().zip(counts).map(|(total, count)| total / count).collect())
    }
}

/// What a [`Selection`] reads from.
pub struct StepInput<'a> {
    pub source: &'a GridSource,
    pub variable: &'a Variable,
    pub reader: &'a VariableReader<'a>,
    pub window: &'a CellWindow,
    pub decoder: &'a Decoder,
}

fn pick(source: &GridSource, dimension: &NamedDimension, wanted: &str) -> Result<Pick> {
    let number: Option<f64> = wanted.parse().ok();
    let is_near =
        |coordinate: f64| number.is_some_and(|number| (coordinate - number).abs() <= 1e-6 * number.abs());
    let fits = |&index: &usize| match &dimension.coordinates {
        Coordinates::None => is_near(index as f64 + 1.0),
        Coordinates::Numbers(numbers) => is_near(numbers[index]),
        // A level of GRIB is written as `850-ISBL`.
        Coordinates::Texts(texts) => {
            let text = &texts[index];
            text == wanted || text.split('-').next().and_then(|start| start.parse().ok()).is_some_and(is_near)
        }
        Coordinates::Dates(_, steps) => CalendarDate::parse(wanted)
            .zip(CalendarDate::parse_end(wanted))
            .is_some_and(|(start, end)| (start..=end).contains(&steps[index].date)),
    };
    let name = &dimension.name;
    match (0..dimension.size).filter(fits).collect::<Vec<_>>()[..] {
        [only] => Ok(Pick::One(only)),
        [] if wanted.eq_ignore_ascii_case(MEAN) => Ok(Pick::Mean),
        ref found => Err(source.error(
            format!("has {} {name} {wanted}", if found.is_empty() { "no" } else { "more than one" }),
            format!("in `select`, give \"{MEAN}\" or one of {}", dimension.labels()),
        )),
    }
}

fn lacks_dimension(source: &GridSource, dimensions: &[NamedDimension], wanted: &str) -> Error {
    let names = || dimensions.iter().map(|dimension| dimension.name.as_str());
    let remedy = match nearest(wanted, names()) {
        _ if dimensions.is_empty() => "remove `select`: this file has only x and y".to_owned(),
        Some(guess) => format!("did you mean {guess:?}?"),
        None => format!("`select` can name {}", names().collect::<Vec<_>>().join(", ")),
    };
    source.error(format!("has no dimension {wanted:?}"), remedy)
}

fn has_several_readings(source: &GridSource, dimension: &NamedDimension) -> Error {
    let name = &dimension.name;
    if name == "colour" {
        return source.error("is a colour (RGB) picture", "give the data itself, with one band of values");
    }
    let first = dimension.label(0);
    let example = if first.parse::<f64>().is_ok() { first } else { format!("{first:?}") };
    source.error(
        format!("has a dimension {name}, which is neither space nor time: {}", dimension.labels()),
        format!("choose with `select = {{ {name} = {example} }}`, or average with `select = {{ {name} = \"{MEAN}\" }}`"),
    )
}
