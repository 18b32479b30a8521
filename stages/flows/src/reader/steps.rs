//! Gives each value its interval, and so turns values of any step into one flow for each day.

use std::fmt::{self, Display};
use std::ops::Range;

use serde::{Deserialize, Serialize};
use sitesel_base::text::count;
use sitesel_base::units::{Period, Unit};
use sitesel_signatures::Day;

pub use super::day_mean::Observation;
use super::day_mean::of_each_day;

/// The bit of a day's flag that says that the agency marks its value as estimated or doubtful.
pub const DOUBTFUL: u8 = 1;
/// The bit that says that its value is that of more than a day.
pub const COARSE: u8 = 2;
/// Two flows agree if they are within this fraction.
pub const AGREEMENT: f64 = 0.01;

/// Up to this many values are mistyped if they lie this far from all the others.
const MAX_STRAY_VALUES: usize = 3;
const STRAY_GAP_DAYS: i32 = 5 * 365;
/// Fewer values do not show a step of several days, nor that a date is far from the others.
const MIN_VALUES_FOR_PATTERN: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Step {
    UnderADay,
    Day,
    Days(u8),
    /// Three to a month. The last runs to its end.
    TenDays,
    Month,
    Year,
}

impl Display for Step {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UnderADay => formatter.write_str("less than a day"),
            Self::Day => formatter.write_str("1 day"),
            Self::Days(days) => write!(formatter, "{days} days"),
            Self::TenDays => formatter.write_str("10 days"),
            Self::Month => formatter.write_str("1 month"),
            Self::Year => formatter.write_str("1 year"),
        }
    }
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
    /// The last date that has a value in the file, even if it is left out.
    pub last_dated: Option<Day>,
    pub notes: Vec<String>,
}

impl DailyFlows {
    /// `stated` is the step, if the file says so. The flows come out in [`Unit::with_fixed_period`] of `unit`.
    pub fn of(
        mut rows: Vec<Observation>,
        stated: Option<Step>,
        unit: Option<Unit>,
        last_possible: Option<Day>,
    ) -> Self {
        let values = rows.iter().filter(|row| !row.flow.is_nan()).count();
        let mut daily = Self { values, missing: rows.len() - values, ..Self::default() };
        let period = unit.map_or(Some(Period::Second), |unit| unit.per);
        if !rows.is_sorted_by(|a, b| a.day < b.day) {
            let clash;
            (rows, clash) = of_each_day(rows, period.is_none());
            daily.notes.extend(clash.map(|[first, second]| {
                let treatment = if period.is_none() { "added up" } else { "averaged" };
                format!(
                    "lines {first} and {second} give two flows for the same time; such values are {treatment}"
                )
            }));
        }
        let is_subdaily = values + daily.missing > 2 * rows.len();
        daily.last_dated = rows.iter().rfind(|row| !row.flow.is_nan()).map(|row| row.day);
        daily.drop_strays(&mut rows, last_possible);
        let steps = stated
            .or_else(|| step_of_several_days(&rows))
            .map_or_else(|| infer_steps(&rows), |step| vec![step; rows.len()]);
        daily.step = steps
            .get(steps.len() / 2)
            .map(|&step| if is_subdaily && step == Step::Day { Step::UnderADay } else { step });
        if let Some(step @ (Step::Days(_) | Step::TenDays)) = daily.step {
            daily.notes.push(format!("each value is taken as the mean of its {step}"));
        }

        daily.days.reserve(rows.len());
        daily.flows.reserve(rows.len());
        daily.flags.reserve(rows.len());
        for (row, step) in rows.iter().zip(steps).filter(|(row, _)| !row.flow.is_nan()) {
            let days = span(row.day, step);
            let flag = u8::from(row.is_doubtful) * DOUBTFUL + u8::from(step != Step::Day) * COARSE;
            let first = daily.days.last().map_or(days.start.0, |&last| days.start.0.max(last + 1));
            for day in first..days.end.0 {
                let days_in_period = match period {
                    None => days.end - days.start,
                    Some(Period::Month) if step != Step::Year => Day(day).date().days_in_month().into(),
                    Some(Period::Month) => (days.end - days.start) / 12,
                    Some(Period::Year) => Day(day).date().days_in_year().into(),
                    Some(_) => 1,
                };
                daily.days.push(day);
                daily.flows.push(if days_in_period == 1 {
                    row.flow
                } else {
                    row.flow / f64::from(days_in_period)
                });
                daily.flags.push(flag);
            }
        }
        daily
    }

    /// Leaves out the dates that are in the future, and the few that are far from all the others.
    fn drop_strays(&mut self, rows: &mut Vec<Observation>, last_possible: Option<Day>) {
        // A series that lies mostly in the future is a scenario, and no slip.
        if let Some(last) = last_possible
            && let past = rows.partition_point(|row| row.day <= last)
            && 2 * past > rows.len()
            && let Some(first) = rows.split_off(past).iter().find(|row| !row.flow.is_nan())
        {
            self.notes.push(format!(
                "line {}: {} is in the future; such dates are left out",
                first.line, first.day
            ));
        }
        if rows.len() < MIN_VALUES_FOR_PATTERN {
            return;
        }
        let is_gap = |&index: &usize| rows[index].day - rows[index - 1].day > STRAY_GAP_DAYS;
        let start = (1..=MAX_STRAY_VALUES).rfind(is_gap).unwrap_or(0);
        let end = (rows.len() - MAX_STRAY_VALUES..rows.len()).find(is_gap).unwrap_or(rows.len());
        // Among values that are years apart, a gap of five is nothing strange.
        let is_dense = (rows[end - 1].day - rows[start].day) as usize <= 100 * (end - start);
        if !is_dense || end - start == rows.len() {
            return;
        }
        let strays: Vec<&Observation> =
            rows[..start].iter().chain(&rows[end..]).filter(|row| !row.flow.is_nan()).collect();
        self.notes.extend(strays.first().map(|first| {
            format!(
                "line {}: {} is far from all the other dates; left out {}",
                first.line,
                first.day,
                count(strays.len(), "value")
            )
        }));
        rows.truncate(end);
        rows.drain(..start);
    }

    /// Whether the two have the same step, and different flows on most of the days that they share.
    pub fn disagrees_with(&self, other: &Self) -> bool {
        let (mut shared, mut different) = (0, 0);
        if self.step == other.step
            && self.days.last() >= other.days.first()
            && other.days.last() >= self.days.first()
        {
            for (day, flow) in self.days.iter().zip(&self.flows) {
                if let Ok(index) = other.days.binary_search(day) {
                    shared += 1;
                    different += usize::from((flow - other.flows[index]).abs() > AGREEMENT * flow.abs());
                }
            }
        }
        2 * different > shared
    }
}

/// The days that a value stands for.
#[inline]
fn span(day: Day, step: Step) -> Range<Day> {
    match step {
        Step::Day | Step::UnderADay => day..day + 1,
        Step::Days(days) => day..day + days.into(),
        Step::TenDays | Step::Month | Step::Year => span_in_calendar(day, step),
    }
}

fn span_in_calendar(day: Day, step: Step) -> Range<Day> {
    let date = day.date();
    // A year that is dated by the first of a month, other than its middle one, is a water year that starts there.
    let first_month =
        if step != Step::Year || date.day() == 1 && date.month() != 7 { date.month() } else { 1 };
    let start = Day::first_of(date.year(), first_month);
    let end = Day::first_of(date.year(), first_month + if step == Step::Year { 12 } else { 1 });
    match (step, date.day()) {
        (Step::TenDays, ..=10) => start..start + 10,
        (Step::TenDays, ..=20) => start + 10..start + 20,
        (Step::TenDays, _) => start + 20..end,
        _ => start..end,
    }
}

/// Ten-day means, weekly ones and the like. Nine gaps in ten must show the step.
fn step_of_several_days(rows: &[Observation]) -> Option<Step> {
    let gaps = || rows.windows(2).map(|pair| pair[1].day - pair[0].day);
    if rows.len() < MIN_VALUES_FOR_PATTERN || gaps().any(|gap| gap == 1) {
        return None;
    }
    let is_usual = |count: usize| 10 * count >= 9 * (rows.len() - 1);
    let follow_in_tens = rows
        .windows(2)
        .filter(|pair| span(pair[0].day, Step::TenDays).end == span(pair[1].day, Step::TenDays).start);
    if is_usual(follow_in_tens.count()) && !gaps().all(|gap| gap == 10) {
        return Some(Step::TenDays);
    }
    let days = (2..=27).find(|&days| is_usual(gaps().filter(|&gap| gap == days).count()))?;
    Some(Step::Days(days as u8))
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
