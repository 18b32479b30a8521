//! Dates that are whole numbers. One number may fit several formats, so a column takes the first that fits them all.

use std::ops::RangeInclusive;

use jiff::civil::{Date, date};

const YEARS: RangeInclusive<i16> = 1700..=2199;
/// With its hour, an earlier date has the digits of a Unix time of the years around 2020.
const FIRST_YEAR_WITH_HOUR: i16 = 1850;
const SERIALS: RangeInclusive<i64> = 3000..=79_999;
/// A column whose numbers are all smaller than this counts something other than seconds.
const MIN_UNIX_TIME: u64 = 1_000_000;
const DAY_S: i64 = 86_400;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DigitFormat {
    /// A year, and then perhaps its month, day, hour, minute and second, without separators.
    Packed { digits: usize },
    /// A count of days since 1900, as a spreadsheet stores it.
    Serial,
    /// A count since 1970, of seconds or of their fractions.
    Unix { per_second: i64 },
}

const FORMATS: [DigitFormat; 11] = [
    DigitFormat::Packed { digits: 4 },
    DigitFormat::Packed { digits: 6 },
    DigitFormat::Packed { digits: 8 },
    DigitFormat::Packed { digits: 10 },
    DigitFormat::Packed { digits: 12 },
    DigitFormat::Packed { digits: 14 },
    DigitFormat::Serial,
    DigitFormat::Unix { per_second: 1 },
    DigitFormat::Unix { per_second: 1000 },
    DigitFormat::Unix { per_second: 1_000_000 },
    DigitFormat::Unix { per_second: 1_000_000_000 },
];

impl DigitFormat {
    pub fn assumption(self) -> Option<&'static str> {
        match self {
            Self::Packed { .. } => None,
            Self::Serial => Some("its dates are taken as a spreadsheet's count of days since 1900"),
            Self::Unix { .. } => Some("its dates are taken as Unix times, in UTC"),
        }
    }

    fn read(self, number: i64) -> Option<Date> {
        let after = |start: Date, days: i64| start.checked_add(jiff::Span::new().try_days(days).ok()?).ok();
        let day = match self {
            Self::Packed { digits } => read_packed(number, digits),
            Self::Serial => after(date(1899, 12, 30), number).filter(|_| SERIALS.contains(&number)),
            Self::Unix { per_second } => after(date(1970, 1, 1), number.div_euclid(DAY_S * per_second)),
        };
        day.filter(|day| YEARS.contains(&day.year()))
    }
}

fn read_packed(number: i64, digits: usize) -> Option<Date> {
    if number.checked_ilog10()? as usize + 1 != digits {
        return None;
    }
    let pair_ending_at =
        |end: usize| Some((number / 10_i64.pow(digits.checked_sub(end)? as u32) % 100) as i8);
    let year = (number / 10_i64.pow(digits as u32 - 4)) as i16;
    let has_sound_hour = pair_ending_at(10).is_none_or(|hour| hour <= 24 && year >= FIRST_YEAR_WITH_HOUR);
    Date::new(year, pair_ending_at(6).unwrap_or(1), pair_ending_at(8).unwrap_or(1))
        .ok()
        .filter(|_| has_sound_hour)
}

/// The format and the dates of a column, or else the index of the number at which the likeliest format fails.
pub fn read_column(numbers: &[i64]) -> Result<(DigitFormat, Vec<Date>), usize> {
    let may_be_unix = numbers.iter().any(|number| number.unsigned_abs() >= MIN_UNIX_TIME);
    let mut furthest = 0;
    for format in FORMATS {
        if matches!(format, DigitFormat::Unix { .. }) && !may_be_unix {
            break;
        }
        let days: Vec<Option<Date>> = numbers.iter().map(|&number| format.read(number)).collect();
        let Some(misfit) = days.iter().position(Option::is_none) else {
            return Ok((format, days.into_iter().flatten().collect()));
        };
        // One mistyped date must not turn all the others into seconds of 1970.
        if matches!(format, DigitFormat::Packed { .. }) && 2 * days.iter().flatten().count() > numbers.len() {
            return Err(misfit);
        }
        furthest = furthest.max(misfit);
    }
    Err(furthest)
}

/// A number on its own is a Unix time only if it is a whole minute.
pub fn read_alone(number: i64) -> Option<(DigitFormat, Date)> {
    let (format, days) = read_column(&[number]).ok()?;
    let is_odd_time = matches!(format, DigitFormat::Unix { per_second: 1 }) && number % 60 != 0;
    (!is_odd_time).then(|| (format, days[0]))
}
