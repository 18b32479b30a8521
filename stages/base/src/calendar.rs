//! Dates in the calendars of the CF conventions, some of which have a 30 February.

use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};

const DAY_S: f64 = 86_400.0;
/// The first day of the Gregorian calendar. The `standard` calendar is Julian before it.
const REFORM: CalendarDate = CalendarDate { year: 1582, month: 10, day: 15, second: 0 };

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct CalendarDate {
    pub year: i32,
    pub month: u8,
    pub day: u8,
    /// From midnight.
    pub second: u32,
}

impl CalendarDate {
    pub fn new(year: i32, month: u8, day: u8) -> Self {
        Self { year, month, day, second: 0 }
    }

    /// The start of the month that comes `months` after this date's.
    pub fn first_of_month_after(self, months: i32) -> Self {
        let from_january = i32::from(self.month) - 1 + months;
        Self::new(self.year + from_january.div_euclid(12), from_january.rem_euclid(12) as u8 + 1, 1)
    }

    /// Reads `1900-01-01`, with or without a time. A missing month or day is the first, and a time zone is left aside.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        let (day, time) = text.split_once([' ', 'T']).unwrap_or((text, ""));
        let parts: Vec<i32> = day.split(['-', '/']).map(|part| part.parse().ok()).collect::<Option<_>>()?;
        let (year, month, day) = match parts[..] {
            [year] => (year, 1, 1),
            [year, month] => (year, month, 1),
            [year, month, day] => (year, month, day),
            _ => return None,
        };
        let clock = time.trim_start().split([' ', '+', '-', 'Z', 'U']).next().unwrap_or_default();
        let seconds = clock.split(':').zip([3600.0, 60.0, 1.0]);
        let second: f64 = seconds.map(|(part, unit_s)| part.parse().unwrap_or(0.0) * unit_s).sum();
        let is_date = (0..=9999).contains(&year) && (1..=12).contains(&month) && (1..=31).contains(&day);
        is_date.then_some(Self { year, month: month as u8, day: day as u8, second: second as u32 })
    }

    /// The last moment of the year, the month or the day that `text` names, or else its own time.
    pub fn parse_end(text: &str) -> Option<Self> {
        let start = Self::parse(text)?;
        let last_second = DAY_S as u32 - 1;
        Some(match text.trim().split(['-', '/']).count() {
            _ if text.contains(':') => start,
            1 => Self { month: 12, day: 31, second: last_second, ..start },
            2 => Self { day: 31, second: last_second, ..start },
            _ => Self { second: last_second, ..start },
        })
    }
}

impl Display for CalendarDate {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:04}-{:02}-{:02}", self.year, self.month, self.day)?;
        match self.second {
            0 => Ok(()),
            second => write!(formatter, " {:02}:{:02}", second / 3600, second / 60 % 60),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Calendar {
    #[default]
    Standard,
    ProlepticGregorian,
    Julian,
    NoLeap,
    AllLeap,
    Days360,
}

impl Calendar {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name.trim().to_lowercase().as_str() {
            "" | "standard" | "gregorian" | "utc" | "tai" => Self::Standard,
            "proleptic_gregorian" => Self::ProlepticGregorian,
            "julian" => Self::Julian,
            "noleap" | "no_leap" | "365_day" => Self::NoLeap,
            "all_leap" | "366_day" => Self::AllLeap,
            "360_day" => Self::Days360,
            _ => return None,
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Standard => "standard",
            Self::ProlepticGregorian => "proleptic_gregorian",
            Self::Julian => "julian",
            Self::NoLeap => "noleap",
            Self::AllLeap => "all_leap",
            Self::Days360 => "360_day",
        }
    }

    /// False for the calendars of models.
    pub fn has_real_days(self) -> bool {
        matches!(self, Self::Standard | Self::ProlepticGregorian | Self::Julian)
    }

    /// The days from the start of the year 1 to the start of `year`.
    fn days_before(self, year: i32) -> i64 {
        let years = i64::from(year) - 1;
        match self {
            Self::Standard | Self::ProlepticGregorian => {
                365 * years + years.div_euclid(4) - years.div_euclid(100) + years.div_euclid(400)
            }
            // The Julian year 1 starts two days before the Gregorian one.
            Self::Julian => 365 * years + years.div_euclid(4) - 2,
            Self::NoLeap => 365 * years,
            Self::AllLeap => 366 * years,
            Self::Days360 => 360 * years,
        }
    }

    fn month_lengths(self, year: i32) -> [i64; 12] {
        match self.days_before(year + 1) - self.days_before(year) {
            360 => [30; 12],
            days => [31, days - 337, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31],
        }
    }

    /// The days from the start of the year 1.
    pub fn day_number(self, date: CalendarDate) -> f64 {
        let rules = if self == Self::Standard && date < REFORM { Self::Julian } else { self };
        let earlier_months: i64 = rules.month_lengths(date.year)[..usize::from(date.month) - 1].iter().sum();
        let whole_days = rules.days_before(date.year) + earlier_months + i64::from(date.day) - 1;
        whole_days as f64 + f64::from(date.second) / DAY_S
    }

    /// The inverse of [`Calendar::day_number`], to the second. `None` beyond a million years.
    pub fn date(self, day_number: f64) -> Option<CalendarDate> {
        let seconds = (day_number.abs() < 3.6e8).then(|| (day_number * DAY_S).round() as i64)?;
        let days = seconds.div_euclid(DAY_S as i64);
        let is_before_reform = self == Self::Standard && (days as f64) < self.day_number(REFORM);
        let rules = if is_before_reform { Self::Julian } else { self };

        let mean_year_days = (rules.days_before(401) - rules.days_before(1)) as f64 / 400.0;
        let mut year = (days as f64 / mean_year_days).floor() as i32 + 2;
        while rules.days_before(year) > days {
            year -= 1;
        }
        let mut day = days - rules.days_before(year);
        let mut month = 1;
        for length in rules.month_lengths(year) {
            if day < length {
                break;
            }
            day -= length;
            month += 1;
        }
        Some(CalendarDate {
            year,
            month,
            day: day as u8 + 1,
            second: seconds.rem_euclid(DAY_S as i64) as u32,
        })
    }
}

/// The unit of a coordinate of time, such as `hours since 1900-01-01`.
#[derive(Clone, Copy)]
pub enum TimeUnit {
    DaysSince {
        days: f64,
        origin: CalendarDate,
    },
    MonthsSince {
        months: f64,
        origin: CalendarDate,
    },
    /// A number such as 20200131.5, as CDO writes.
    DigitsOfDate,
}

impl TimeUnit {
    pub fn parse(text: &str) -> Option<Self> {
        if text.starts_with("day as %Y%m%d") {
            return Some(Self::DigitsOfDate);
        }
        let (unit, origin) = text.split_once(" since ")?;
        let origin = CalendarDate::parse(origin)?;
        let seconds = match unit.trim().to_lowercase().trim_end_matches('s') {
            "year" | "yr" | "common_year" => return Some(Self::MonthsSince { months: 12.0, origin }),
            "month" => return Some(Self::MonthsSince { months: 1.0, origin }),
            "week" => 7.0 * DAY_S,
            "day" | "d" => DAY_S,
            "hour" | "hr" | "h" => 3600.0,
            "minute" | "min" => 60.0,
            "second" | "sec" | "" => 1.0,
            "millisecond" => 1e-3,
            "microsecond" => 1e-6,
            "nanosecond" => 1e-9,
            _ => return None,
        };
        Some(Self::DaysSince { days: seconds / DAY_S, origin })
    }

    /// The [`Calendar::day_number`] of a value of the coordinate.
    pub fn day_number(self, value: f64, calendar: Calendar) -> Option<f64> {
        match self {
            Self::DaysSince { days, origin } => Some(calendar.day_number(origin) + value * days),
            Self::MonthsSince { months, origin } => {
                let months = Some(value * months).filter(|months| months.abs() < 1e7)?;
                let start_of = |months: i32| calendar.day_number(origin.first_of_month_after(months));
                let whole = months.floor() as i32;
                let into_month = calendar.day_number(origin) - start_of(0);
                let fraction = (months - months.floor()) * (start_of(whole + 1) - start_of(whole));
                Some(start_of(whole) + into_month + fraction)
            }
            Self::DigitsOfDate => {
                let digits = value as i64;
                let date = CalendarDate::parse(&format!(
                    "{}-{}-{}",
                    digits / 10_000,
                    digits / 100 % 100,
                    digits % 100
                ))?;
                Some(calendar.day_number(date) + value.fract())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::{Calendar, CalendarDate, TimeUnit};

    fn date_of(value: f64, unit: &str, calendar: &str) -> String {
        let calendar = Calendar::named(calendar).unwrap();
        let day_number = TimeUnit::parse(unit).unwrap().day_number(value, calendar).unwrap();
        calendar.date(day_number).unwrap().to_string()
    }

    #[test]
    fn each_calendar_counts_its_own_days() {
        assert_eq!(date_of(59.0, "days since 2000-01-01", "standard"), "2000-02-29");
        assert_eq!(date_of(59.0, "days since 2000-01-01", "noleap"), "2000-03-01");
        assert_eq!(date_of(59.0, "days since 2001-01-01", "366_day"), "2001-02-29");
        assert_eq!(date_of(59.5, "days since 2001-1-1 00:00:00 UTC", "360_day"), "2001-02-30 12:00");
        assert_eq!(date_of(59.0, "days since 1900-01-01", "julian"), "1900-02-29");
        // The first step of the NCEP reanalysis, whose origin is a Julian date.
        assert_eq!(date_of(17_067_072.0, "hours since 1-1-1 00:00:0.0", "standard"), "1948-01-01");
        assert_eq!(date_of(13.0, "months since 1960-01-01", "standard"), "1961-02-01");
        assert_eq!(date_of(20_200_131.5, "day as %Y%m%d.%f", "standard"), "2020-01-31 12:00");
    }

    proptest! {
        #[test]
        fn gregorian_dates_are_those_of_jiff(days in -100_000_i64..200_000) {
            let expected = jiff::civil::date(1970, 1, 1) + jiff::Span::new().days(days);
            let found = date_of(days as f64, "days since 1970-01-01", "proleptic_gregorian");
            prop_assert_eq!(&found, &expected.to_string());
            let calendar = Calendar::ProlepticGregorian;
            let epoch = calendar.day_number(CalendarDate::new(1970, 1, 1));
            prop_assert_eq!(calendar.day_number(CalendarDate::parse(&found).unwrap()) - epoch, days as f64);
        }
    }
}
