//! The length of a record, its gaps, and its runs of one value.

use std::ops::Range;

use crate::{DAYS_PER_YEAR, Day};

/// One flow for each day of a window.
#[derive(Clone, Copy)]
pub struct DailyRecord<'a> {
    /// The day of the first flow.
    pub first_day: Day,
    /// NaN for a day without a value.
    pub flows: &'a [f64],
}

/// Consecutive days with the same flow.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FlatRun {
    /// The first of them.
    pub first_day: Day,
    /// How many they are.
    pub days: usize,
    /// Their flow.
    pub flow: f64,
}

impl<'a> DailyRecord<'a> {
    /// The day of the last flow.
    pub fn last_day(self) -> Day {
        self.first_day + (self.flows.len() as i32 - 1)
    }

    /// The part of the window that lies within these days.
    pub fn within(self, days: Range<Day>) -> Self {
        let index = |day: Day| (day - self.first_day).clamp(0, self.flows.len() as i32);
        let start = index(days.start);
        let end = index(days.end).max(start);
        Self { first_day: self.first_day + start, flows: &self.flows[start as usize..end as usize] }
    }

    /// The flows that are there.
    pub fn values(self) -> impl Iterator<Item = f64> + 'a {
        self.flows.iter().copied().filter(|flow| !flow.is_nan())
    }

    /// How many days have a value.
    pub fn days_with_value(self) -> usize {
        self.values().count()
    }

    /// The mean of the values.
    pub fn mean(self) -> Option<f64> {
        let days = self.days_with_value();
        (days > 0).then(|| self.values().sum::<f64>() / days as f64)
    }

    /// The first and the last day with a value.
    pub fn extent(self) -> Option<[Day; 2]> {
        let first = self.flows.iter().position(|flow| !flow.is_nan())?;
        let last = self.flows.iter().rposition(|flow| !flow.is_nan())?;
        Some([first, last].map(|index| self.first_day + index as i32))
    }

    /// Each calendar year of the window, with the share of its days that have a value.
    pub fn coverage(self) -> impl Iterator<Item = (i16, f64)> + 'a {
        (self.first_day.date().year()..=self.last_day().date().year()).map(move |year| {
            let days = Day::first_of(year, 1)..Day::first_of(year, 13);
            let length = f64::from(days.end - days.start);
            (year, self.within(days).days_with_value() as f64 / length)
        })
    }

    /// The [`years_of_days`] that have a value.
    pub fn years(self) -> f64 {
        let days = (self.first_day.0..).zip(self.flows);
        years_of_days(days.filter(|(_, flow)| !flow.is_nan()).map(|(day, _)| Day(day)))
    }

    /// The most consecutive days without a value, including those at either end of the window.
    pub fn longest_gap_days(self) -> usize {
        self.flows.split(|flow| !flow.is_nan()).map(<[f64]>::len).max().unwrap_or(0)
    }

    /// Every run of one value, in order. A gap ends a run.
    pub fn flat_runs(self) -> impl Iterator<Item = FlatRun> + 'a {
        let mut next_day = self.first_day;
        self.flows.chunk_by(|a, b| a == b).filter_map(move |run| {
            let first_day = next_day;
            next_day = next_day + run.len() as i32;
            (!run[0].is_nan()).then_some(FlatRun { first_day, days: run.len(), flow: run[0] })
        })
    }
}

/// The length of a record: each day with a value counts as its share of its calendar year. So every day of 1981 to 2010
/// makes 30 years. The days must be in order.
pub fn years_of_days(days: impl IntoIterator<Item = Day>) -> f64 {
    let mut days = days.into_iter().peekable();
    let mut years = 0.0;
    while let Some(first) = days.next() {
        let [start, end] = [1, 13].map(|month| Day::first_of(first.date().year(), month));
        let count = 1 + std::iter::from_fn(|| days.next_if(|&day| day < end)).count();
        years += count as f64 / f64::from(end - start);
    }
    years
}

/// The [`years_of_days`] of a record whose days were only counted. They are taken to follow each other from
/// `first_day`, or else from the start of the year after a leap year.
pub fn years_of_counted_days(first_day: Option<Day>, days: usize) -> f64 {
    /// A greater count is not one of days, and would run past the end of the calendar.
    const MAX_DAYS: usize = 2_000_000;
    let first_day = first_day.unwrap_or(Day::first_of(1901, 1));
    let beyond = days.saturating_sub(MAX_DAYS) as f64 / DAYS_PER_YEAR;
    years_of_days((0..days.min(MAX_DAYS) as i32).map(|offset| first_day + offset)) + beyond
}
