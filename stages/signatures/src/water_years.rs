//! The water years that a record covers.

use crate::{DailyRecord, Day};

/// When a water year starts, and when it is complete.
#[derive(Clone, Copy)]
pub struct WaterYearRule {
    /// From 1 to 12.
    pub start_month: i8,
    /// The most days that a complete year lacks.
    pub max_missing_days: usize,
}

/// A complete water year.
#[derive(Clone, Copy)]
pub struct WaterYear<'a> {
    /// The calendar year in which it ends.
    pub year: i16,
    /// Its first day, which may be before the window.
    pub first_day: Day,
    /// Its part of the window.
    pub record: DailyRecord<'a>,
}

impl<'a> DailyRecord<'a> {
    /// The complete water years, in order. Days beyond the window count as missing.
    pub fn complete_years(self, rule: WaterYearRule) -> Vec<WaterYear<'a>> {
        let start_years = self.first_day.date().year() - 1..=self.last_day().date().year();
        let complete = |start_year: i16| {
            let first_day = Day::first_of(start_year, rule.start_month);
            let end = Day::first_of(start_year, rule.start_month + 12);
            let record = self.within(first_day..end);
            let days = record.days_with_value();
            let is_complete = days > 0 && days + rule.max_missing_days >= (end - first_day) as usize;
            is_complete.then(|| WaterYear { year: (end + -1).date().year(), first_day, record })
        };
        start_years.filter_map(complete).collect()
    }
}

impl WaterYear<'_> {
    /// The day, counted from 1, on which the flow so far exceeds half of the year's (Court, 1962). `None` if the
    /// river was dry all year.
    pub fn half_flow_day(self) -> Option<u32> {
        let half = Some(self.record.values().sum::<f64>() / 2.0).filter(|&half| half > 0.0)?;
        let mut passed = 0.0;
        let index = self.record.flows.iter().position(|&flow| {
            passed += if flow.is_nan() { 0.0 } else { flow };
            passed > half
        })?;
        Some((self.record.first_day - self.first_day) as u32 + index as u32 + 1)
    }
}
