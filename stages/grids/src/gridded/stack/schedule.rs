//! The time steps of a stack, and where in its files each one is.

use std::collections::HashMap;

use sitesel_base::calendar::{Calendar, CalendarDate};
use sitesel_base::paths::file_name;
use sitesel_base::{Error, Result};
use sitesel_spatial::cell_window::CellWindow;

use super::ChosenVariable;
use super::ground::{first_on_same_ground, same_ground};
use crate::gridded::dated_names::{self, Precision};
use crate::gridded::over_time::{StepWeight, TimeStatistic};
use crate::gridded::steps::{TimeChoice, TimeStep, Timeline};
use crate::gridded::variable::Coordinates;
use crate::tiles::some_of;

/// One map of one file.
#[derive(Clone, Copy)]
pub struct Slice {
    pub step: u32,
    pub file: u32,
    /// Along the file's dimension of time.
    pub index: u32,
}

pub struct Schedule {
    /// In the order of their steps.
    pub slices: Vec<Slice>,
    /// One for each step.
    pub weights: Vec<StepWeight>,
    /// The dates of the same steps, if they have any.
    pub timeline: Option<Timeline>,
}

impl Schedule {
    /// Takes the dates out of `files`. What the user must know is added to `notes`.
    pub fn new(
        files: &mut [ChosenVariable],
        footprints: &[CellWindow],
        choice: &TimeChoice,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let grounds = first_on_same_ground(footprints);
        let name = some_of(&files.iter().map(|file| file.source.shown()).collect::<Vec<_>>());
        let mut own_notes = Vec::new();
        let is_one_map = choice.over_time.is_none() && choice.period.is_none() && choice.months.is_empty();
        let dated = if is_one_map { None } else { dated_slices(files, &grounds, &mut own_notes)? };
        let (slices, timeline) = dated.map_or_else(
            || (counted_slices(files, &grounds), None),
            |(slices, timeline)| (slices, Some(timeline)),
        );
        let step_count = slices.last().map_or(0, |last| last.step as usize + 1);

        let weights = match &timeline {
            Some(timeline) => timeline.weights(choice, &mut own_notes),
            None => weights_without_dates(step_count, choice, &mut own_notes),
        };
        let weights = weights.map_err(|(problem, remedy)| refusal(files, &problem, remedy))?;
        notes.extend(own_notes.into_iter().map(|note| format!("{name} {note}")));

        let schedule = Self::of_counted_steps(slices, &weights, timeline);
        if choice.over_time.is_none() && schedule.weights.len() > 1 {
            return Err(schedule.needs_over_time(files, &grounds));
        }
        Ok(schedule)
    }

    fn of_counted_steps(
        mut slices: Vec<Slice>,
        weights: &[Option<StepWeight>],
        mut timeline: Option<Timeline>,
    ) -> Self {
        if let Some(timeline) = &mut timeline {
            let mut weights = weights.iter();
            timeline.steps.retain(|_| weights.next().is_some_and(Option::is_some));
        }
        slices.retain(|slice| weights[slice.step as usize].is_some());
        for (step, of_step) in (0..).zip(slices.chunk_by_mut(|a, b| a.step == b.step)) {
            of_step.iter_mut().for_each(|slice| slice.step = step);
        }
        Self { slices, weights: weights.iter().flatten().copied().collect(), timeline }
    }

    fn needs_over_time(&self, files: &[ChosenVariable], grounds: &[usize]) -> Error {
        let slice = self.slices.iter().find(|slice| slice.step > 0).unwrap_or(&self.slices[0]);
        let file = &files[slice.file as usize];
        let first = grounds[slice.file as usize];
        if step_count(file) == 1 && first != slice.file as usize {
            let remedy =
                "if they are time steps, set `over_time`, such as \"mean\" or \"sum\"; or else name one file";
            return same_ground(&file.source, &files[first].source, "", remedy);
        }
        file.source.error(
            format!("has {} bands or time steps", step_count(file)),
            "give the attribute a `band`, or an `over_time` such as \"mean\", \"sum\" or \"annual_total\"",
        )
    }
}

pub fn refusal(files: &[ChosenVariable], problem: &str, remedy: &str) -> Error {
    let others = if files.len() > 1 { format!("with {} more, ", files.len() - 1) } else { String::new() };
    files[0].source.error(format!("{others}{problem}"), remedy)
}

fn step_count(file: &ChosenVariable) -> usize {
    file.selection.steps_place().map_or(1, |place| file.variable.dimensions[place].size)
}

/// Steps without dates follow one another in the order of the files on each ground.
fn counted_slices(files: &[ChosenVariable], grounds: &[usize]) -> Vec<Slice> {
    let mut next_steps = HashMap::new();
    let mut slices = Vec::new();
    for (file, chosen) in files.iter().enumerate() {
        let next_step = next_steps.entry(grounds[file]).or_insert(0);
        let count = step_count(chosen) as u32;
        slices.extend((0..count).map(|index| Slice { step: *next_step + index, file: file as u32, index }));
        *next_step += count;
    }
    slices.sort_by_key(|slice| slice.step);
    slices
}

fn weights_without_dates(
    step_count: usize,
    choice: &TimeChoice,
    notes: &mut Vec<String>,
) -> std::result::Result<Vec<Option<StepWeight>>, (String, &'static str)> {
    let needs_months = !choice.months.is_empty() || choice.over_time == Some(TimeStatistic::AnnualTotal);
    if choice.period.is_some() || (needs_months && step_count != 12) {
        return Err((
            "has no dates, which `period`, `months` and \"annual_total\" need".to_owned(),
            "give files with a coordinate of time, or with the date in their name, as in rain_2020-01.tif",
        ));
    }
    if needs_months {
        notes.push("has 12 steps without dates, which are taken as January to December".to_owned());
    }
    let counts = |step: usize| choice.months.is_empty() || choice.months.contains(&(step as u8 + 1));
    Ok((0..step_count).map(|step| counts(step).then_some(StepWeight { weight: 1.0, year: 0 })).collect())
}

/// `None` unless every step of every file has a date of its own.
fn dated_slices(
    files: &mut [ChosenVariable],
    grounds: &[usize],
    notes: &mut Vec<String>,
) -> Result<Option<(Vec<Slice>, Timeline)>> {
    let mut calendar = Calendar::Standard;
    let mut named = None;
    let mut dated: Vec<(TimeStep, Slice)> = Vec::new();
    for (file, chosen) in (0..).zip(files.iter_mut()) {
        let coordinates =
            chosen.selection.steps_place().map(|place| &mut chosen.variable.dimensions[place].coordinates);
        let steps = match coordinates.map(|coordinates| std::mem::replace(coordinates, Coordinates::None)) {
            Some(Coordinates::Dates(own_calendar, steps)) => {
                calendar = own_calendar;
                steps
            }
            _ => {
                let Some((steps, precision)) = steps_from_name(chosen) else { return Ok(None) };
                named = Some(precision);
                steps
            }
        };
        dated.extend((0..).zip(steps).map(|(index, step)| (step, Slice { step: 0, file, index })));
    }

    dated.sort_unstable_by_key(|(step, slice)| (step.date, grounds[slice.file as usize], slice.file));
    let is_repeated = |pair: &&[(TimeStep, Slice)]| {
        pair[0].0.date == pair[1].0.date
            && grounds[pair[0].1.file as usize] == grounds[pair[1].1.file as usize]
    };
    if let Some([(step, first), (_, second)]) = dated.windows(2).find(is_repeated) {
        // The years in names such as prec_01_1981-2010 are those of a normal, and date no step.
        if named == Some(Precision::Year) {
            return Ok(None);
        }
        return Err(repeated_step(&files[first.file as usize], &files[second.file as usize], step.date));
    }

    let mut steps = Vec::new();
    let mut slices = Vec::with_capacity(dated.len());
    for (step, of_step) in (0..).zip(dated.chunk_by(|a, b| a.0.date == b.0.date)) {
        steps.push(of_step[0].0);
        slices.extend(of_step.iter().map(|(_, slice)| Slice { step, ..*slice }));
    }
    drop(dated);
    let lone_step_days = named.map(|precision| match precision {
        Precision::Year => 366.0,
        Precision::Month => 31.0,
        Precision::Day => 1.0,
    });
    let lone_step_days = lone_step_days.or(files[0].variable.hints.is_monthly_mean.then_some(31.0));
    let timeline = Timeline::new(calendar, steps, lone_step_days);
    if named.is_some() {
        notes.push(format!("takes its dates from its name, so its steps are {}", timeline.span()));
    }
    Ok(Some((slices, timeline)))
}

/// The date in a file's name, or the months or days of its year if it has as many bands.
fn steps_from_name(file: &ChosenVariable) -> Option<(Vec<TimeStep>, Precision)> {
    let (start, precision) = dated_names::find(&file_name(file.source.shown()))?;
    let calendar = Calendar::Standard;
    let count = step_count(file);
    let months_named = if precision == Precision::Year { 12 } else { 1 };
    let days_named =
        calendar.day_number(start.first_of_month_after(months_named)) - calendar.day_number(start);
    let dates: Vec<CalendarDate> = match precision {
        _ if count == 1 => vec![start],
        Precision::Year if count == 12 => (0..12).map(|months| start.first_of_month_after(months)).collect(),
        Precision::Year | Precision::Month if count as f64 == days_named => (0..count)
            .map(|days| calendar.date(calendar.day_number(start) + days as f64))
            .collect::<Option<_>>()?,
        _ => return None,
    };
    Some((dates.into_iter().map(TimeStep::from).collect(), precision))
}

fn repeated_step(first: &ChosenVariable, second: &ChosenVariable, date: CalendarDate) -> Error {
    if first.source.shown() == second.source.shown() {
        return first
            .source
            .error(format!("has two steps on {date}"), "remove one, as xarray's `drop_duplicates` does");
    }
    let remedy = "keep one of them, or name the files that you want with a pattern such as \"era5/tp_*.nc\"";
    same_ground(&second.source, &first.source, &format!(", on {date}"), remedy)
}
