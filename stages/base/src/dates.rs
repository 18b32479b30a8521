//! Days, as series and campaign files write them. The format, and the order of day and month, are decided for a whole
//! column.

mod digits;

use jiff::ToSpan;
use jiff::civil::Date;

use crate::text::{canonical_code, folded};
use digits::DigitFormat;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Order {
    DayFirst,
    MonthFirst,
}

/// The first letters of each month in English, French, German, Spanish and Portuguese.
const MONTHS: [&[&str]; 12] = [
    &["jan", "ene"],
    &["feb", "fev"],
    &["mar", "mrz"],
    &["apr", "avr", "abr"],
    &["may", "mai"],
    &["jun", "juin"],
    &["jul", "juil"],
    &["aug", "aou", "ago"],
    &["sep", "set"],
    &["oct", "okt", "out"],
    &["nov"],
    &["dec", "dez", "dic"],
];

/// What one cell says, taken alone.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Written {
    Certain(Date),
    /// Such as `03/02/2001`. Each is `None` if there is no such day.
    EitherOrder {
        day_first: Option<Date>,
        month_first: Option<Date>,
    },
    /// A count of days since 1900, as a spreadsheet stores it.
    Serial(Date),
}

/// Reads one date, with or without a time. If the day and the month could be swapped, the day is first.
pub fn parse(text: &str) -> Option<Date> {
    match read(text)? {
        Written::Certain(day) => Some(day),
        Written::EitherOrder { day_first, month_first } => day_first.or(month_first),
        Written::Serial(_) => None,
    }
}

/// Whether a date would be another one with the month first.
pub fn is_ambiguous(text: &str) -> bool {
    matches!(read(text), Some(Written::EitherOrder { day_first: Some(one), month_first: Some(other) }) if one != other)
}

/// The dates of a column.
pub struct Dates {
    pub days: Vec<Date>,
    /// What was assumed in reading them.
    pub assumption: Option<String>,
}

/// Why a column has no dates, with the index of the cell that shows it.
pub struct DateFault {
    pub row: usize,
    pub problem: String,
    pub remedy: &'static str,
}

/// As [`of_column`], for bare cells. `place` says where the cell of an index is in its file.
pub fn of_cells(
    cells: &[&str],
    stated: Option<Order>,
    order_key: &str,
    place: impl Fn(usize) -> String,
) -> std::result::Result<Dates, DateFault> {
    let no_date = |row: usize| DateFault {
        row,
        problem: "is not a date".to_owned(),
        remedy: "write dates like 2001-12-31, with all four digits of the year",
    };
    if let Some(numbers) = cells.iter().map(|cell| whole_number(cell)).collect::<Option<Vec<i64>>>() {
        let (format, days) = digits::read_column(&numbers).map_err(no_date)?;
        return Ok(Dates { days, assumption: format.assumption().map(str::to_owned) });
    }
    let written: Vec<Written> = cells
        .iter()
        .enumerate()
        .map(|(row, cell)| read(cell).ok_or_else(|| no_date(row)))
        .collect::<std::result::Result<_, _>>()?;
    let has_serial = written.iter().any(|day| matches!(day, Written::Serial(_)));
    let assumption = DigitFormat::Serial.assumption().filter(|_| has_serial).map(str::to_owned);

    // Each order gives every date, or else the index of the first row that it cannot read.
    let in_order = |order: Order| -> std::result::Result<Vec<Date>, usize> {
        written.iter().enumerate().map(|(index, day)| day.in_order(order).ok_or(index)).collect()
    };
    if let Some(order) = stated {
        let misfit = |row| DateFault {
            row,
            problem: format!("does not fit `{order_key}`"),
            remedy: "correct one of them",
        };
        return Ok(Dates { days: in_order(order).map_err(misfit)?, assumption });
    }
    match (in_order(Order::DayFirst), in_order(Order::MonthFirst)) {
        (Ok(days), Err(_)) | (Err(_), Ok(days)) => Ok(Dates { days, assumption }),
        (Err(month_first), Err(day_first)) => Err(DateFault {
            row: month_first,
            problem: format!("has the month first, but {} has the day first", place(day_first)),
            remedy: "write all dates in one order, such as 2001-12-31",
        }),
        (Ok(day_first), Ok(month_first)) if day_first == month_first => {
            Ok(Dates { days: day_first, assumption })
        }
        (Ok(day_first), Ok(month_first)) => {
            let is_month_first = regular_steps(&month_first) > regular_steps(&day_first);
            let first = if is_month_first { "month" } else { "day" };
            let remedy = match order_key {
                "" => "write them like 2001-12-31 to be sure".to_owned(),
                key => format!("`{key}` sets the order"),
            };
            let text = format!("its dates fit both orders, and are read with the {first} first; {remedy}");
            Ok(Dates { days: if is_month_first { month_first } else { day_first }, assumption: Some(text) })
        }
    }
}

/// The number of a month, from its name or the first letters of that.
pub fn month_named(word: &str) -> Option<i8> {
    Some(MONTHS.iter().position(|starts| starts.iter().any(|start| word.starts_with(start)))? as i8 + 1)
}

/// How many dates are one day, one month or one year from the previous one, whichever is commonest.
fn regular_steps(days: &[Date]) -> usize {
    let count = |step: jiff::Span| {
        let follows = |earlier: Date, later: Date| earlier.checked_add(step).is_ok_and(|next| next == later);
        days.windows(2).filter(|pair| follows(pair[0], pair[1]) || follows(pair[1], pair[0])).count()
    };
    [1.day(), 1.month(), 1.year()].map(count).into_iter().max().unwrap_or(0)
}

impl Written {
    fn in_order(self, order: Order) -> Option<Date> {
        match (self, order) {
            (Self::Certain(day) | Self::Serial(day), _) => Some(day),
            (Self::EitherOrder { day_first, .. }, Order::DayFirst) => day_first,
            (Self::EitherOrder { month_first, .. }, Order::MonthFirst) => month_first,
        }
    }
}

fn day_of(year: &str, month: &str, day: &str) -> Option<Date> {
    let year = Some(year).filter(|year| year.len() == 4)?.parse().ok()?;
    Date::new(year, month.parse().ok()?, day.parse().ok()?).ok()
}

fn whole_number(text: &str) -> Option<i64> {
    canonical_code(text).parse().ok()
}

/// A date that starts like `2001-12-31` or `2001/12/31`. Most do, and this is the quick way to read them.
pub fn read_iso(text: &str) -> Option<Date> {
    let &[y0, y1, y2, y3, b'-' | b'/', m0, m1, b'-' | b'/', d0, d1, ref rest @ ..] = text.as_bytes() else {
        return None;
    };
    let digits = [y0, y1, y2, y3, m0, m1, d0, d1].map(|letter| letter.wrapping_sub(b'0'));
    if digits.iter().any(|&digit| digit > 9) || !matches!(rest, [] | [b'T' | b' ', ..]) {
        return None;
    }
    let pair = |at: usize| 10 * digits[at] + digits[at + 1];
    Date::new(100 * i16::from(pair(0)) + i16::from(pair(2)), pair(4) as i8, pair(6) as i8).ok()
}

fn read(text: &str) -> Option<Written> {
    if let Some(day) = read_iso(text) {
        return Some(Written::Certain(day));
    }
    if let Some(number) = whole_number(text) {
        let (format, day) = digits::read_alone(number)?;
        return Some(if format == DigitFormat::Serial {
            Written::Serial(day)
        } else {
            Written::Certain(day)
        });
    }
    if let Some(written) = read_with_month_name(text) {
        return Some(Written::Certain(written));
    }
    match *text.split(['T', ' ', ',']).next()?.split(['-', '/', '.']).collect::<Vec<_>>() {
        [year, month, day] if year.len() == 4 => day_of(year, month, day).map(Written::Certain),
        [first, second, year] => {
            let day_first = day_of(year, second, first);
            let month_first = day_of(year, first, second);
            day_first.or(month_first).map(|_| Written::EitherOrder { day_first, month_first })
        }
        [year, month] if year.len() == 4 => day_of(year, month, "1").map(Written::Certain),
        [month, year] => day_of(year, month, "1").map(Written::Certain),
        _ => None,
    }
}

/// Such as `3 Feb 2001`, `February 3rd, 2001` or `févr. 2001`.
fn read_with_month_name(text: &str) -> Option<Date> {
    if !text.bytes().any(|letter| letter.is_ascii_alphabetic() && !b"TZ".contains(&letter)) {
        return None;
    }
    let text = folded(text);
    // What follows the first colon is a time, and so is the number before that colon.
    let text = text
        .split_once(':')
        .map_or(text.as_str(), |(start, _)| start.trim_end_matches(|letter: char| letter.is_ascii_digit()));
    let is_month = |starts: &&[&str]| {
        text.split(|letter: char| !letter.is_ascii_alphabetic())
            .any(|word| starts.iter().any(|start| word.starts_with(start)))
    };
    let month = (MONTHS.iter().position(is_month)? + 1).to_string();
    match *text
        .split(|letter: char| !letter.is_ascii_digit())
        .filter(|number| !number.is_empty())
        .collect::<Vec<_>>()
    {
        [year] => day_of(year, &month, "1"),
        [year, day] if year.len() == 4 => day_of(year, &month, day),
        [day, year] => day_of(year, &month, day),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_usual_spelling_gives_the_same_day() {
        let spellings = "2001-02-03|2001-02-03T10:00:00Z|2001/2/3 10:00|03/02/2001|3.2.2001|20010203|200102031030|\
                         981158400000|981158400|3-Feb-2001|February 3rd, 2001 10:00|3 févr. 2001";
        for text in spellings.split('|') {
            assert_eq!(super::parse(text), Some(jiff::civil::date(2001, 2, 3)), "{text}");
        }
        for text in ["13/13/2001", "36925", "03/02/01", "3-Feb-01", "", "é"] {
            assert_eq!(super::parse(text), None, "{text}");
        }
    }

    #[test]
    fn a_column_of_unix_times_has_one_format() {
        // The second of these would also be 12 May 1720, and the others are close to 1970 or finer than a minute.
        for (cells, last) in [
            (["1719964800", "1720051200"], "2024-07-04"),
            (["-86400000", "0"], "1970-01-01"),
            (["981158401", "981244801"], "2001-02-04"),
            (["2001020300", "2001020400"], "2001-02-04"),
        ] {
            let dates = super::of_cells(&cells, None, "", |_| String::new()).ok().unwrap();
            assert_eq!(dates.days[1].to_string(), last);
        }
    }
}
