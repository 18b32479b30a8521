//! Days as numbers.

use std::fmt::{self, Display};
use std::ops::{Add, Sub};

use jiff::SignedDuration;
use jiff::civil::{Date, date};
use serde::{Deserialize, Serialize};

const EPOCH: Date = date(1970, 1, 1);

/// The days since 1 January 1970, as Arrow counts them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Day(pub i32);

impl Day {
    /// `None` if there is no such day.
    pub fn new(year: i16, month: i8, day: i8) -> Option<Self> {
        Date::new(year, month, day).ok().map(Self::from)
    }

    /// The first day of a month. Months beyond 12 run on into the next years.
    pub fn first_of(year: i16, month: i8) -> Self {
        let year = year + i16::from((month - 1).div_euclid(12));
        Self::new(year, (month - 1).rem_euclid(12) + 1, 1).unwrap_or(Date::MAX.into())
    }

    /// Its date in the calendar.
    pub fn date(self) -> Date {
        EPOCH.saturating_add(SignedDuration::from_hours(24 * i64::from(self.0)))
    }

    /// The year with the share of it that has passed when this day starts, such as 1981.5.
    pub fn decimal_year(self) -> f64 {
        let date = self.date();
        f64::from(date.year()) + f64::from(date.day_of_year() - 1) / f64::from(date.days_in_year())
    }
}

impl From<Date> for Day {
    fn from(date: Date) -> Self {
        Self((date.duration_since(EPOCH).as_secs() / 86_400) as i32)
    }
}

impl Add<i32> for Day {
    type Output = Self;

    fn add(self, days: i32) -> Self {
        Self(self.0 + days)
    }
}

impl Sub for Day {
    type Output = i32;

    fn sub(self, earlier: Self) -> i32 {
        self.0 - earlier.0
    }
}

impl Display for Day {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.date().fmt(formatter)
    }
}
