//! The time of day in a cell.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Clock {
    /// Since the start of the day.
    pub second: u32,
    pub zone: Zone,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Zone {
    Unstated,
    Utc,
    /// It is already the time of some place.
    Local,
}

/// Such as `9:00`, `09:00:00.000+10:00`, `12:00 AM` or `09:00 UTC`.
pub fn parse(text: &str) -> Option<Clock> {
    let (time, zone) = text
        .split_at(text.find(|letter: char| !matches!(letter, '0'..='9' | ':' | '.')).unwrap_or(text.len()));
    let mut parts = time.split('.').next()?.split(':').map(|part| part.parse::<u32>().ok());
    let (mut hour, minute) = (parts.next()??, parts.next()??);
    let second = parts.next().unwrap_or(Some(0))?;
    let mut zone = zone.trim_start();
    if let Some(half) =
        zone.get(..2).filter(|half| ["am", "pm"].iter().any(|name| half.eq_ignore_ascii_case(name)))
    {
        hour = hour % 12 + if half.eq_ignore_ascii_case("pm") { 12 } else { 0 };
        zone = zone[2..].trim_start();
    }
    let is_offset = |text: &str| {
        text.starts_with(['+', '-'])
            && text[1..].bytes().all(|letter| letter.is_ascii_digit() || letter == b':')
    };
    let zone = match zone {
        "" => Zone::Unstated,
        "Z" | "UTC" | "GMT" | "+00" | "+0000" | "+00:00" => Zone::Utc,
        _ if is_offset(zone.trim_start_matches(|letter: char| letter.is_ascii_uppercase())) => Zone::Local,
        _ if zone.len() <= 4 && zone.bytes().all(|letter| letter.is_ascii_uppercase()) => Zone::Local,
        _ => return None,
    };
    (hour <= 24 && minute < 60 && second <= 60)
        .then(|| Clock { second: 3600 * hour + 60 * minute + second, zone })
}

/// Hours, and perhaps minutes and seconds, as pairs of digits.
pub fn of_digits(digits: &str) -> Option<Clock> {
    if ![2, 4, 6].contains(&digits.len()) || !digits.bytes().all(|digit| digit.is_ascii_digit()) {
        return None;
    }
    let pair = |at: usize| digits.get(at..at + 2).unwrap_or("00");
    parse(&format!("{}:{}:{}", pair(0), pair(2), pair(4)))
}

/// The date of a cell, and its time if it has one.
pub fn split(cell: &str) -> (&str, Option<Clock>) {
    if let Some(colon) = cell.find(':') {
        let start = cell[..colon].trim_end_matches(|letter: char| letter.is_ascii_digit()).len();
        if let Some(clock) = parse(&cell[start..]) {
            return (cell[..start].trim_end_matches(['T', ' ', ',', '_']), Some(clock));
        }
    }
    // As in 20030101/1200.
    if let Some((date, time)) = cell.split_at_checked(8)
        && date.bytes().all(|digit| digit.is_ascii_digit())
        && let Some(clock) = time.strip_prefix(['/', 'T', ' ', '_']).and_then(of_digits)
    {
        return (date, Some(clock));
    }
    (cell, None)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_cut_from_its_date() {
        let cells = [
            ("2003-01-01T09:30:00.000+10:00", "2003-01-01", 9.5, Zone::Local),
            ("2003-01-01 23:00:00Z", "2003-01-01", 23.0, Zone::Utc),
            ("1/2/2003 12:00:00 AM", "1/2/2003", 0.0, Zone::Unstated),
            ("3 Feb 2003 1:30 pm", "3 Feb 2003", 13.5, Zone::Unstated),
            ("20030101/1200", "20030101", 12.0, Zone::Unstated),
        ];
        for (cell, date, hours, zone) in cells {
            assert_eq!(split(cell), (date, Some(Clock { second: (hours * 3600.0) as u32, zone })));
        }
        assert_eq!(split("2003-01-01 00:00 2").1, None);
    }
}
