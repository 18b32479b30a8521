//! Which time steps count, and how much: periods, months and complete years.

use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};

use serde::{Deserialize, Serialize};
use sitesel_base::calendar::{Calendar, CalendarDate};
use sitesel_base::text::{count, figure};

use super::over_time::{StepWeight, TimeStatistic};

/// Two steps follow one another if they are at most this many usual steps apart. Months and dekads vary in length.
const GAP_FACTOR: f64 = 1.5;
const MAX_MONTH_DAYS: f64 = 31.0;
const MAX_YEAR_DAYS: f64 = 366.0;
/// A minute, which is more than the rounding of a coordinate of time.
const SLACK_DAYS: f64 = 1.0 / 1440.0;

/// What the campaign says of time.
#[derive(Clone, Default)]
pub struct TimeChoice {
    pub over_time: Option<TimeStatistic>,
    pub period: Option<RangeInclusive<CalendarDate>>,
    /// From 1 to 12. Empty, all count.
    pub months: Vec<u8>,
}

impl TimeChoice {
    fn counts_month(&self, month: u8) -> bool {
        self.months.is_empty() || self.months.contains(&month)
    }
}

/// Why no step can count: a problem that follows the file's name, and its remedy.
pub type Refusal = (String, &'static str);

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct TimeStep {
    /// The middle of the step, if the file gives its bounds.
    pub date: CalendarDate,
    /// Known if the file gives its bounds.
    pub length_days: Option<f32>,
}

impl From<CalendarDate> for TimeStep {
    fn from(date: CalendarDate) -> Self {
        Self { date, length_days: None }
    }
}

/// The day number of the midnight from which a running total counts. A step that ends at 00:00 is in the day before.
pub fn midnight_before(end: f64) -> f64 {
    (end - SLACK_DAYS / 2.0).floor()
}

/// Dated steps, in order.
#[derive(Clone, Serialize, Deserialize)]
pub struct Timeline {
    pub calendar: Calendar,
    pub steps: Vec<TimeStep>,
    /// The longest usual time from one step to the next.
    spacing_days: Option<f64>,
}

impl Timeline {
    /// `lone_step_days` is the length of the step if there is only one, and it has no bounds.
    pub fn new(calendar: Calendar, steps: Vec<TimeStep>, lone_step_days: Option<f64>) -> Self {
        let gap = |pair: &[TimeStep]| {
            (calendar.day_number(pair[1].date) - calendar.day_number(pair[0].date)) as f32
        };
        let mut gaps: Vec<f32> = steps.windows(2).map(gap).collect();
        gaps.sort_by(f32::total_cmp);
        let longest_usual = gaps.get(gaps.len().saturating_sub(1) / 2).and_then(|&median| {
            gaps.iter().rfind(|&&gap| f64::from(gap) <= GAP_FACTOR * f64::from(median)).copied()
        });
        let longest_bounded = steps.iter().filter_map(|step| step.length_days).reduce(f32::max);
        let spacing_days =
            longest_bounded.or(longest_usual).map(f64::from).or(lone_step_days).map(|days| match days {
                28.0..=MAX_MONTH_DAYS if calendar != Calendar::Days360 => MAX_MONTH_DAYS,
                365.0.. => MAX_YEAR_DAYS,
                _ => days,
            });
        Self { calendar, steps, spacing_days }
    }

    pub fn spacing_days(&self) -> Option<f64> {
        self.spacing_days
    }

    pub fn is_under_a_day(&self) -> bool {
        self.spacing_days.is_some_and(|days| days < 1.0 - SLACK_DAYS)
    }

    pub fn has_bounds(&self) -> bool {
        self.steps.iter().all(|step| step.length_days.is_some())
    }

    /// The day number at which a step ends: its upper bound, or else its stamp.
    pub fn end(&self, step: &TimeStep) -> f64 {
        to_the_second(self.day_number(step) + step.length_days.map_or(0.0, |days| f64::from(days) / 2.0))
    }

    /// The day numbers that a step stands for. Without bounds, a step of under a day starts at its stamp, and any other
    /// is the day, the month or the year of its stamp.
    pub fn interval(&self, step: &TimeStep) -> Range<f64> {
        let stamp = self.day_number(step);
        let start_of = |months: i32| self.calendar.day_number(step.date.first_of_month_after(months));
        let month = i32::from(step.date.month);
        match (step.length_days.map(f64::from), self.spacing_days.unwrap_or(1.0)) {
            (Some(days), _) => to_the_second(stamp - days / 2.0)..self.end(step),
            (None, 360.0..) => start_of(1 - month)..start_of(13 - month),
            (None, 30.0..=MAX_MONTH_DAYS) => start_of(0)..start_of(1),
            (None, days) if self.is_under_a_day() => stamp..to_the_second(stamp + days),
            (None, days) => stamp.floor()..stamp.floor() + days.round(),
        }
    }

    /// Such as `1 day` or `6 hours`.
    pub fn spacing(&self) -> Option<String> {
        Some(match self.spacing_days? {
            360.0.. => "1 year".to_owned(),
            30.0..=MAX_MONTH_DAYS => "1 month".to_owned(),
            days if days >= 1.0 => count(days.round() as usize, "day"),
            days if days * 24.0 >= 0.99 => count((days * 24.0).round() as usize, "hour"),
            days => format!("{} minutes", figure(days * 1440.0)),
        })
    }

    /// Such as `from 1991-01-01 to 2020-12-31`.
    pub fn span(&self) -> String {
        match &self.steps[..] {
            [first, .., last] => format!("from {} to {}", first.date, last.date),
            [only] => format!("on {}", only.date),
            [] => String::new(),
        }
    }

    pub fn day_number(&self, step: &TimeStep) -> f64 {
        self.calendar.day_number(step.date)
    }

    /// The weight of each step, or `None` if it does not count. What the user must know is added to `notes`.
    pub fn weights(
        &self,
        choice: &TimeChoice,
        notes: &mut Vec<String>,
    ) -> Result<Vec<Option<StepWeight>>, Refusal> {
        if !choice.months.is_empty()
            && self.spacing_days.is_some_and(|days| days > GAP_FACTOR * MAX_MONTH_DAYS)
        {
            return Err((format!("has steps of {}", self.spacing().unwrap_or_default()), "remove `months`"));
        }
        let is_chosen = |step: &TimeStep| {
            choice.counts_month(step.date.month)
                && choice.period.as_ref().is_none_or(|period| period.contains(&step.date))
        };
        let mut chosen: Vec<bool> = self.steps.iter().map(is_chosen).collect();
        if !chosen.contains(&true) {
            let problem =
                format!("has no time step in the `period` and `months` asked: its steps are {}", self.span());
            return Err((problem, "change them, or give another file"));
        }
        notes.extend(choice.period.as_ref().and_then(|period| self.shortfall(period, choice)));
        if choice.over_time == Some(TimeStatistic::AnnualTotal) {
            self.keep_complete_years(choice, &mut chosen, notes)?;
        } else {
            notes.extend(self.first_gap(choice, &chosen));
        }
        let has_lengths = self.has_bounds();
        let weight = |(step, is_chosen): (&TimeStep, bool)| {
            let weight = if has_lengths { step.length_days.unwrap_or(1.0) } else { 1.0 };
            is_chosen.then_some(StepWeight { weight, year: step.date.year })
        };
        Ok(self.steps.iter().zip(chosen).map(weight).collect())
    }

    /// Says so if the period starts before the steps do, or ends after them.
    fn shortfall(&self, period: &RangeInclusive<CalendarDate>, choice: &TimeChoice) -> Option<String> {
        let spacing = self.spacing_days.unwrap_or(1.0);
        let first = self.steps.first()?;
        let last = self.steps.last()?;
        let starts_late =
            self.day_number(first) - self.calendar.day_number(*period.start()) > spacing - SLACK_DAYS;
        let month_end = self.calendar.day_number(period.end().first_of_month_after(1));
        let ends_early = self.calendar.day_number(*period.end()).min(month_end) - self.day_number(last)
            > spacing + SLACK_DAYS;
        let lacks_start = starts_late && self.has_month_between(choice, *period.start(), first.date);
        let lacks_end = ends_early && self.has_month_between(choice, last.date, *period.end());
        (lacks_start || lacks_end)
            .then(|| format!("does not cover all of `period`: its steps are {}", self.span()))
    }

    /// Whether a month that counts lies between two dates. With no `months`, any time does.
    fn has_month_between(&self, choice: &TimeChoice, from: CalendarDate, to: CalendarDate) -> bool {
        let later_months = (1..=12).map(|months| from.first_of_month_after(months));
        let mut between = later_months.filter(|start| (start.year, start.month) < (to.year, to.month));
        choice.months.is_empty() || between.any(|start| choice.counts_month(start.month))
    }

    fn first_gap(&self, choice: &TimeChoice, chosen: &[bool]) -> Option<String> {
        let longest = GAP_FACTOR * self.spacing_days?;
        let is_gap = |&index: &usize| {
            let [before, after] = [&self.steps[index - 1], &self.steps[index]];
            (chosen[index - 1] && chosen[index])
                && self.day_number(after) - self.day_number(before) > longest
                && (before.date.month == after.date.month
                    || self.has_month_between(choice, before.date, after.date))
        };
        let gaps: Vec<usize> = (1..self.steps.len()).filter(is_gap).collect();
        let [before, after] = [self.steps[*gaps.first()? - 1].date, self.steps[gaps[0]].date];
        Some(format!(
            "has {} in its time steps, the first between {before} and {after}",
            count(gaps.len(), "gap")
        ))
    }

    fn keep_complete_years(
        &self,
        choice: &TimeChoice,
        chosen: &mut [bool],
        notes: &mut Vec<String>,
    ) -> Result<(), Refusal> {
        let mut is_complete = BTreeMap::new();
        let mut short_leap_years = Vec::new();
        let mut first = 0;
        for steps in self.steps.chunk_by(|a, b| a.date.year == b.date.year) {
            let of_file = &mut chosen[first..first + steps.len()];
            first += steps.len();
            if of_file.contains(&true) {
                let counted =
                    steps.iter().zip(&*of_file).filter(|(_, is_chosen)| **is_chosen).map(|(step, _)| *step);
                let mut counted: Vec<TimeStep> = counted.collect();
                let new_years_eve = CalendarDate { month: 12, day: 31, ..steps[0].date };
                if self.drops_new_years_eve(steps) && choice.counts_month(12) {
                    counted.push(new_years_eve.into());
                    short_leap_years.push(new_years_eve.year.to_string());
                }
                let is_filled = self.fills_year(&counted, choice);
                is_complete.insert(steps[0].date.year, is_filled);
                of_file.iter_mut().for_each(|is_chosen| *is_chosen &= is_filled);
            }
        }
        if !chosen.contains(&true) {
            let problem =
                format!("has no complete calendar year among the steps that count: all are {}", self.span());
            return Err((problem, "give whole years, or set `over_time` to \"sum\" or \"mean\""));
        }
        if !short_leap_years.is_empty() {
            let years = short_leap_years.join(", ");
            notes.push(format!(
                "lacks only 31 December of {years}, as Daymet's leap years do; their 365 days count as a year"
            ));
        }
        let partial: Vec<String> = is_complete
            .iter()
            .filter(|(_, is_filled)| !**is_filled)
            .map(|(year, _)| year.to_string())
            .collect();
        if !partial.is_empty() {
            let complete = count(is_complete.len() - partial.len(), "complete year");
            notes.push(format!(
                "lacks steps in {}, so the annual total is that of {complete}",
                partial.join(", ")
            ));
        }
        Ok(())
    }

    /// Whether the steps of one year are the first 365 days of a leap year.
    fn drops_new_years_eve(&self, steps: &[TimeStep]) -> bool {
        let last = steps[steps.len() - 1].date;
        self.spacing_days == Some(1.0) && steps.len() == 365 && (last.month, last.day) == (12, 30)
    }

    /// Whether the steps of one year leave no gap in the months that count.
    fn fills_year(&self, steps: &[TimeStep], choice: &TimeChoice) -> bool {
        let Some(spacing) = self.spacing_days else { return false };
        let year = steps[0].date.year;
        let months: Vec<u8> = (1..=12).filter(|&month| choice.counts_month(month)).collect();
        months.chunk_by(|a, b| a + 1 == *b).all(|season| {
            let opening = CalendarDate::new(year, season[0], 1);
            let start = self.calendar.day_number(opening);
            let end = self.calendar.day_number(opening.first_of_month_after(season.len() as i32));
            let within = steps.iter().filter(|step| season.contains(&step.date.month));
            let days: Vec<f64> = within.map(|step| self.day_number(step)).collect();
            let (Some(first), Some(last)) = (days.first(), days.last()) else { return false };
            first - start < spacing * (1.0 - SLACK_DAYS)
                && end - last <= spacing + SLACK_DAYS
                && days.windows(2).all(|pair| pair[1] - pair[0] <= GAP_FACTOR * spacing)
        })
    }
}

fn to_the_second(day_number: f64) -> f64 {
    (day_number * 86_400.0).round() / 86_400.0
}
