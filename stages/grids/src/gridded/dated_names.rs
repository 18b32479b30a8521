//! The date in the name of a file or of a band, such as `rr_2019-07.tif` or `MOD16A2.A2020009.hdf`.

use sitesel_base::calendar::{Calendar, CalendarDate};

const LIKELY_YEARS: std::ops::RangeInclusive<i32> = 1800..=2300;

/// The smallest part of a date that a name gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    Year,
    Month,
    Day,
}

/// The first date in a name, which must start with its year.
pub fn find(name: &str) -> Option<(CalendarDate, Precision)> {
    // Two separators in a row leave an empty part, which ends a date.
    let parts: Vec<&str> = name.split(|letter: char| !letter.is_ascii_digit()).collect();
    (0..parts.len()).find_map(|first| {
        let mut digits = parts[first].to_owned();
        let following = &parts[first + 1..];
        if digits.len() == 4 && following.first().is_some_and(|part| part.len() == 3) {
            digits.push_str(following[0]);
        } else if digits.len() >= 4 && digits.len().is_multiple_of(2) {
            let is_clock = |part: &str| digits.len() == 8 && [4, 6].contains(&part.len());
            let pairs = following.iter().take_while(|part| part.len() == 2 || is_clock(part));
            digits += &pairs.copied().collect::<String>();
        }
        date_of_digits(&digits).or_else(|| date_of_digits(parts[first]))
    })
}

fn date_of_digits(digits: &str) -> Option<(CalendarDate, Precision)> {
    let number = |start: usize, len: usize| digits.get(start..start + len)?.parse::<i32>().ok();
    let year = number(0, 4).filter(|year| LIKELY_YEARS.contains(year))?;
    match digits.len() {
        4 => Some((CalendarDate::new(year, 1, 1), Precision::Year)),
        6 => Some((CalendarDate::parse(&format!("{year}-{}", number(4, 2)?))?, Precision::Month)),
        7 => {
            let day_of_year = number(4, 3).filter(|day| (1..=366).contains(day))?;
            let new_year = Calendar::Standard.day_number(CalendarDate::new(year, 1, 1));
            Some((Calendar::Standard.date(new_year + f64::from(day_of_year - 1))?, Precision::Day))
        }
        8 | 10 | 12 | 14 => {
            let hour = number(8, 2).unwrap_or(0);
            let minute = number(10, 2).unwrap_or(0);
            let text = format!("{year}-{}-{} {hour}:{minute}", number(4, 2)?, number(6, 2)?);
            Some((CalendarDate::parse(&text).filter(|_| hour < 24 && minute < 60)?, Precision::Day))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::find;

    #[test]
    fn the_names_of_real_products_give_their_dates() {
        let cases = [
            ("chirps-v2.0.1981.07", Some("1981-07-01")),
            ("chirps-v2.0.2020.02.29", Some("2020-02-29")),
            ("MOD16A2.A2020041.h18v04.061.2021001", Some("2020-02-10")),
            ("PRISM_ppt_stable_4kmM3_201907_bil", Some("2019-07-01")),
            ("rr_2019", Some("2019-01-01")),
            ("rain_2019_30s", Some("2019-01-01")),
            ("radar_20200131T0630", Some("2020-01-31 06:30")),
            ("wc2.1_30s_prec_07", None),
            ("tile_0860_6400", None),
        ];
        for (name, expected) in cases {
            assert_eq!(find(name).map(|(date, _)| date.to_string()).as_deref(), expected, "{name}");
        }
    }
}
