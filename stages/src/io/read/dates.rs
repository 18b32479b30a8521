//! Days, as series and campaign files write them.

use jiff::civil::Date;
use jiff::{Timestamp, tz::TimeZone};

/// Reads year-first or day-first text, with or without a time, or milliseconds since 1970.
pub fn parse(text: &str) -> Option<Date> {
    let date = |year: &str, month: &str, day: &str| {
        Date::new(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?).ok()
    };
    if let Ok(number) = text.trim_end_matches(".0").parse::<i64>() {
        if text.len() == 8 {
            return date(&text[..4], &text[4..6], &text[6..]);
        }
        // Anything else is a spreadsheet's day count or seconds, which would all fall in 1970.
        let is_milliseconds = number % 60_000 == 0
            && (number.unsigned_abs() > 5_000_000_000 || number % 86_400_000 == 0)
            || number.unsigned_abs() > 10_000_000_000;
        return Some(
            TimeZone::UTC
                .to_datetime(Timestamp::from_millisecond(number).ok().filter(|_| is_milliseconds)?)
                .date(),
        );
    }
    match *text.split(['T', ' ']).next()?.split(['-', '/', '.']).collect::<Vec<_>>() {
        [year, month, day] if year.len() == 4 => date(year, month, day),
        [day, month, year] if year.len() == 4 => date(year, month, day),
        [year, month] if year.len() == 4 && month.len() == 2 => date(year, month, "1"),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_usual_spelling_gives_the_same_day() {
        for text in [
            "2001-02-03",
            "2001-02-03T10:00:00Z",
            "2001/2/3 10:00",
            "03/02/2001",
            "3.2.2001",
            "20010203",
            "981158400000",
        ] {
            assert_eq!(super::parse(text), Some(jiff::civil::date(2001, 2, 3)), "{text}");
        }
        for text in ["02/13/2001", "36925", "981158400", "03/02/01", "", "é"] {
            assert_eq!(super::parse(text), None, "{text}");
        }
    }
}
