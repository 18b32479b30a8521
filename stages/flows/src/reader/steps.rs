//! Turns values of any step into one flow for each day.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use sitesel_signatures::Day;

/// The bit of a day's flag that says that the agency marks its value as estimated or doubtful.
pub const DOUBTFUL: u8 = 1;
/// The bit that says that its value is that of a whole month or year.
pub const COARSE: u8 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Step {
    UnderADay,
    Day,
    Month,
    Year,
}

/// One row of a series.
#[derive(Clone, Copy)]
pub struct Observation {
    pub day: Day,
    /// NaN if the row has no value. Such a row still shows the step.
    pub flow: f64,
    pub is_doubtful: bool,
}

/// The days that have a value, in order.
#[derive(Default)]
pub struct DailyFlows {
    pub days: Vec<i32>,
    pub flows: Vec<f64>,
    pub flags: Vec<u8>,
    /// The step of most rows.
    pub step: Option<Step>,
    /// The rows that have a value, and those that have none.
    pub values: usize,
    pub missing: usize,
}

impl DailyFlows {
    /// Values within a day are averaged, and a monthly or yearly value stands for its own days. `stated` is the step
    /// if the file says so. If `is_total`, a value is shared out among its days.
    pub fn of(mut rows: Vec<Observation>, stated: Option<Step>, is_total: bool) -> Self {
        let values = rows.iter().filter(|row| !row.flow.is_nan()).count();
        let mut daily = Self { values, missing: rows.len() - values, ..Self::default() };
        if !rows.is_sorted_by(|a, b| a.day < b.day) {
            rows.sort_by_key(|row| row.day);
            rows = rows.chunk_by(|a, b| a.day == b.day).map(|rows| of_one_day(rows, is_total)).collect();
        }
        let steps = stated.map_or_else(|| infer_steps(&rows), |step| vec![step; rows.len()]);
        let is_subdaily = values + daily.missing > 3 * rows.len() / 2;
        daily.step = if is_subdaily { Some(Step::UnderADay) } else { steps.get(steps.len() / 2).copied() };

        daily.days.reserve(values.min(rows.len()));
        daily.flows.reserve(values.min(rows.len()));
        for (row, step) in rows.iter().zip(steps).filter(|(row, _)| !row.flow.is_nan()) {
            let days = span(row.day, step);
            let flow = if is_total { row.flow / f64::from(days.end - days.start) } else { row.flow };
            let flag = u8::from(row.is_doubtful) * DOUBTFUL + u8::from(step != Step::Day) * COARSE;
            let first = daily.days.last().map_or(days.start.0, |&last| days.start.0.max(last + 1));
            for day in first..days.end.0 {
                daily.days.push(day);
                daily.flows.push(flow);
                daily.flags.push(flag);
            }
        }
        daily
    }
}

fn of_one_day(rows: &[Observation], is_total: bool) -> Observation {
    let filled = || rows.iter().filter(|row| !row.flow.is_nan());
    let first = filled().next().map_or(f64::NAN, |row| row.flow);
    let total: f64 = filled().map(|row| row.flow).sum();
    // A value that is only repeated stays exactly as it is.
    let flow = match filled().all(|row| row.flow == first) {
        _ if is_total && !first.is_nan() => total,
        true => first,
        false => total / filled().count() as f64,
    };
    Observation { day: rows[0].day, flow, is_doubtful: filled().any(|row| row.is_doubtful) }
}

/// The days that a value stands for.
fn span(day: Day, step: Step) -> Range<Day> {
    if matches!(step, Step::Day | Step::UnderADay) {
        return day..day + 1;
    }
    let date = day.date();
    // A year that is dated by the first of a month, other than its middle one, is a water year that starts there.
    let first_month =
        if step == Step::Month || date.day() == 1 && date.month() != 7 { date.month() } else { 1 };
    let months = if step == Step::Month { 1 } else { 12 };
    Day::first_of(date.year(), first_month)..Day::first_of(date.year(), first_month + months)
}

/// A value is monthly if it is alone in its month, among others that are and that mostly follow month by month.
/// Likewise for years. So a series may change its step.
fn infer_steps(rows: &[Observation]) -> Vec<Step> {
    let mut steps = vec![Step::Day; rows.len()];
    let gap_days = |pair: &[Observation]| pair[1].day - pair[0].day;
    for (step, usual_gaps) in [(Step::Month, 28..=31), (Step::Year, 365..=366)] {
        if !rows.windows(2).any(|pair| usual_gaps.contains(&gap_days(pair))) {
            continue;
        }
        let period = |row: &Observation| span(row.day, step).start;
        let is_alone = |index: usize| {
            let neighbours =
                [index.checked_sub(1), Some(index + 1)].into_iter().filter_map(|other| rows.get(other?));
            neighbours.map(period).all(|other| other != period(&rows[index]))
        };
        let alone: Vec<usize> = (0..rows.len()).filter(|&index| is_alone(index)).collect();
        for run in alone.chunk_by(|a, b| a + 1 == *b) {
            let run = run[0]..run[0] + run.len();
            let regular =
                rows[run.clone()].windows(2).filter(|pair| usual_gaps.contains(&gap_days(pair))).count();
            if regular >= 2 && 3 * regular >= run.len() {
                steps[run].fill(step);
            }
        }
    }
    steps
}
