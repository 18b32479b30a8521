//! Turns steps of any length into days. Each step counts for the time that it shares with a day, and a day that its
//! steps do not fill is unknown.

use std::ops::Range;

use sitesel_base::calendar::{Calendar, CalendarDate};
use sitesel_grids::gridded::accumulation::{Accumulation, RunningTotals};
use sitesel_grids::gridded::steps::{TimeStep, Timeline};
use sitesel_signatures::Day;
use sitesel_system::budget;

use crate::conversion::SourceUnit;
use crate::daily_values::DailyValues;

/// Half a minute, which is more than the rounding of the times.
const SLACK_DAYS: f64 = 30.0 / 86_400.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Statistic {
    Mean,
    Least,
    Greatest,
}

#[derive(Clone, Copy)]
pub struct DayRule {
    pub unit: SourceUnit,
    /// `None` for a rate, or for a state such as a temperature.
    pub accumulation: Option<Accumulation>,
    pub statistic: Statistic,
    pub offset_hours: f64,
}

impl DayRule {
    /// What it does to these steps, for the method.
    pub fn clauses(self, timeline: &Timeline) -> String {
        let spacing = timeline.spacing().unwrap_or_default();
        let taken_as = match self.accumulation {
            Some(Accumulation::PerStep) if timeline.is_under_a_day() && !timeline.has_bounds() => {
                ", each value being the amount up to its stamp".to_owned()
            }
            None | Some(Accumulation::PerStep) => String::new(),
            Some(other) => format!(", each value being {}", other.meaning()),
        };
        let combined = match self.statistic {
            _ if self.accumulation.is_some() => "total",
            Statistic::Mean => "mean",
            Statistic::Least => "least",
            Statistic::Greatest => "greatest",
        };
        let zone =
            if self.offset_hours == 0.0 { "UTC".to_owned() } else { format!("UTC{:+}", self.offset_hours) };
        match timeline.spacing_days() {
            _ if timeline.is_under_a_day() => {
                format!(
                    "{taken_as}, as the {combined} of the steps of {spacing} from midnight to midnight {zone}"
                )
            }
            Some(1.5..) => format!("{taken_as}, with each day given the mean of its step of {spacing}"),
            _ => taken_as,
        }
    }
}

/// The real day that has the name of a day of a calendar.
fn real_day(calendar: Calendar, day_number: f64) -> Option<Day> {
    let date = calendar.date(day_number.floor())?;
    Day::new(date.year.try_into().ok()?, date.month as i8, date.day as i8)
}

/// The days that the steps reach.
pub fn extent(timeline: &Timeline) -> Range<Day> {
    let [first, last] =
        [timeline.steps[0], timeline.steps[timeline.steps.len() - 1]].map(|step| timeline.interval(&step));
    let [first, last] = [first.start, last.end - SLACK_DAYS].map(|time| real_day(timeline.calendar, time));
    first.zip(last).map(|(first, last)| first..last + 1).unwrap_or_default()
}

/// The steps that may count on some day of a period.
pub fn steps_near(timeline: &Timeline, period: Option<&Range<Day>>) -> Range<usize> {
    let Some(period) = period else { return 0..timeline.steps.len() };
    let before = |day: Day| {
        let date = day.date();
        let limit = CalendarDate::new(date.year().into(), date.month() as u8, date.day() as u8);
        timeline.steps.partition_point(|step| step.date < limit)
    };
    // The only step of a file may be that of a month or of a year.
    let margin_days =
        if timeline.steps.len() == 1 { 366 } else { 2 + timeline.spacing_days().unwrap_or(0.0) as i32 };
    before(period.start + -margin_days)..before(period.end + margin_days)
}

pub struct DayMaker<'a> {
    timeline: &'a Timeline,
    rule: DayRule,
    daily: &'a mut DailyValues,
    running_totals: RunningTotals,
    /// The day number of the day that is being added up, the share of it that is done, and its value for each site.
    day: f64,
    share: f64,
    values: Vec<f64>,
    first_overlap: Option<Day>,
}

impl<'a> DayMaker<'a> {
    pub fn new(timeline: &'a Timeline, rule: DayRule, daily: &'a mut DailyValues, sites: usize) -> Self {
        let running_totals = RunningTotals::default();
        Self {
            timeline,
            rule,
            daily,
            running_totals,
            day: f64::NAN,
            share: 0.0,
            values: vec![0.0; sites],
            first_overlap: None,
        }
    }

    /// Steps must come in order.
    pub fn add(&mut self, step: &TimeStep, mut values: Vec<f64>) {
        let interval = self.interval(step, &mut values);
        self.convert(interval.end - interval.start, &mut values);
        let mut time = interval.start + self.rule.offset_hours / 24.0;
        let end = interval.end + self.rule.offset_hours / 24.0;
        while time < end - SLACK_DAYS {
            let day = (time + SLACK_DAYS).floor();
            let until = end.min(day + 1.0);
            self.add_to_day(day, until - time, &values);
            time = until;
        }
    }

    /// The time that the values of a step stand for. Running totals become the amounts of that time.
    fn interval(&mut self, step: &TimeStep, values: &mut [f64]) -> Range<f64> {
        let timeline = self.timeline;
        let interval = timeline.interval(step);
        let days = interval.end - interval.start;
        let end = timeline.end(step);
        match self.rule.accumulation {
            Some(Accumulation::SinceMidnight) => self.running_totals.take_apart(end, values)..end,
            Some(Accumulation::PerStep) if timeline.is_under_a_day() => end - days..end,
            // A day that runs from 09:00 to 09:00 is the day in which most of it lies.
            _ if (days - 1.0).abs() < SLACK_DAYS => {
                let day = interval.start.midpoint(interval.end).floor();
                day..day + 1.0
            }
            _ => interval,
        }
    }

    /// An amount becomes the amount in a day at that pace.
    fn convert(&self, days: f64, values: &mut [f64]) {
        let days_of_amount = match (self.rule.accumulation, self.rule.unit) {
            (Some(Accumulation::PerStep | Accumulation::SinceMidnight), _) => days,
            (None, SourceUnit::Depth(rate)) => rate.per.map_or(1.0, |period| period.days()),
            _ => 1.0,
        };
        for value in values {
            *value = match self.rule.unit {
                SourceUnit::Depth(unit) => *value * unit.depth_mm().unwrap_or(f64::NAN) / days_of_amount,
                SourceUnit::Temperature(scale) => scale.to_celsius(*value),
                SourceUnit::Any => *value / days_of_amount,
            };
        }
    }

    fn add_to_day(&mut self, day: f64, share: f64, values: &[f64]) {
        if day != self.day {
            self.close_day();
            self.day = day;
        }
        let is_first = self.share == 0.0;
        self.share += share;
        for (of_day, &value) in self.values.iter_mut().zip(values) {
            *of_day = match self.rule.statistic {
                Statistic::Mean if is_first => share * value,
                Statistic::Mean => *of_day + share * value,
                _ if is_first => value,
                _ if of_day.is_nan() || value.is_nan() => f64::NAN,
                Statistic::Least => of_day.min(value),
                Statistic::Greatest => of_day.max(value),
            };
        }
    }

    fn close_day(&mut self) {
        let share = std::mem::take(&mut self.share);
        let Some(day) = real_day(self.timeline.calendar, self.day) else { return };
        if share > 1.0 + SLACK_DAYS {
            self.first_overlap.get_or_insert(day);
        }
        if share >= 1.0 - SLACK_DAYS {
            for (site, &value) in self.values.iter().enumerate() {
                budget::checkpoint();
                self.daily.set(site, day, value);
            }
        }
    }

    /// Gives the first day on which steps overlap, if there is one.
    pub fn finish(mut self) -> Option<Day> {
        self.close_day();
        self.first_overlap
    }
}
