//! The day and the time of each row of a table.

use jiff::ToSpan;
use jiff::civil::Date;
use jiff::fmt::strtime;
use sitesel_base::dates::{self, DateFault, Dates};
use sitesel_base::text::canonical_code;
use sitesel_signatures::Day;
use sitesel_tables::table::ColumnId;

use super::clock::{self, Clock, Zone};
use super::date_columns::{DateColumns, month_of, part_number, with_short_year};
use super::day_mean::DAY_S;
use super::keys::SeriesKeys;
use super::steps::Step;
use super::tables::Table;

/// A year of two digits up to this is in the 2000s, unless it runs on into the years after it.
const LAST_SHORT_YEAR: i16 = 35;
/// From this hour in UTC on, a daily stamp is a midnight of Europe or Africa.
const FIRST_HOUR_OF_MIDNIGHTS: u32 = 21;

#[derive(Default)]
pub struct RowTimes {
    pub days: Vec<Day>,
    /// Empty if no row has a time of day.
    pub seconds: Vec<u32>,
    /// Set if the dates themselves show that each stands for a month or a year.
    pub step: Option<Step>,
    pub notes: Vec<String>,
}

impl RowTimes {
    #[inline]
    pub fn second(&self, row: usize) -> u32 {
        self.seconds.get(row).copied().unwrap_or(0)
    }
}

pub fn read(
    table: &Table<'_>,
    clock_columns: [Option<ColumnId>; 2],
    keys: &SeriesKeys,
) -> Result<RowTimes, DateFault> {
    let mut times = RowTimes::default();
    let mut clocks: Vec<Option<Clock>> = Vec::new();
    match (table.date, &keys.date_format) {
        (DateColumns::Whole(column), Some(format)) => {
            by_format(table.column(column), format, &mut times, &mut clocks)?
        }
        (DateColumns::Whole(column), None) => match plain_iso_days(table, column) {
            Some(days) => times.days = days,
            None => {
                let dates: Vec<&str>;
                (dates, clocks) = table.column(column).map(clock::split).unzip();
                of_whole(&dates, table, keys, &mut times)?;
                for ((clock, cell), &day) in clocks.iter_mut().zip(dates).zip(&times.days) {
                    *clock = clock.or_else(|| clock_in_number(cell, day));
                }
            }
        },
        (DateColumns::YearLast(first), _) => {
            let joined =
                |row| [0, 1, 2].map(|offset| canonical_code(table.cell(row, first + offset))).join("/");
            let cells: Vec<String> = (0..table.rows.len()).map(joined).collect();
            of_whole(&Vec::from_iter(cells.iter().map(String::as_str)), table, keys, &mut times)?;
        }
        (parts, _) => of_parts(table, parts, &mut times)?,
    }
    if let [Some(hour), minute] = clock_columns
        && clocks.iter().flatten().all(|clock| clock.second == 0)
    {
        let of_row = |row| {
            clock_in_columns(table.cell(row, hour), minute.map_or("", |minute| table.cell(row, minute)))
        };
        clocks = (0..table.rows.len()).map(of_row).collect();
    }
    if clocks.iter().any(Option::is_some) {
        set_local_times(&mut times, &clocks, keys.utc_offset_hours);
    }
    Ok(times)
}

/// Most series are dated like `2001-12-31`, day after day, and this is the quick way to read them.
fn plain_iso_days(table: &Table<'_>, column: ColumnId) -> Option<Vec<Day>> {
    let mut days = Vec::with_capacity(table.rows.len());
    let mut month: Option<(&[u8], Day, i8)> = None;
    for cell in table.column(column) {
        let (start, &[tens @ b'0'..=b'3', units @ b'0'..=b'9']) = cell.as_bytes().split_at_checked(8)? else {
            return None;
        };
        let day = (10 * (tens - b'0') + units - b'0') as i8;
        let (_, first, length) = match month {
            Some(known) if known.0 == start => known,
            _ => {
                let date = dates::read_iso(cell)?;
                *month.insert((start, date.first_of_month().into(), date.days_in_month()))
            }
        };
        if !(1..=length).contains(&day) {
            return None;
        }
        days.push(first + i32::from(day - 1));
    }
    Some(days)
}

fn of_whole(
    cells: &[&str],
    table: &Table<'_>,
    keys: &SeriesKeys,
    times: &mut RowTimes,
) -> Result<(), DateFault> {
    if let Some(days) = cells.iter().map(|cell| dates::read_iso(cell).map(Day::from)).collect() {
        times.days = days;
        return Ok(());
    }
    // GRDC dates a month as `2001-12-00`.
    let without_day_zero =
        |cell: &&str| cell.strip_suffix("-00").filter(|month| month.len() == 7).unwrap_or(cell).to_owned();
    let mut mended: Vec<String> = cells.iter().map(without_day_zero).collect();
    if let Some([first, last]) = add_centuries(&mut mended) {
        times.notes.push(format!("its years have two digits, and are read as {first} to {last}"));
    }
    let mended: Vec<&str> = mended.iter().map(String::as_str).collect();
    let place = |row: usize| format!("line {}", table.line(table.rows[row]));
    let Dates { days, assumption } = dates::of_cells(&mended, keys.date_order, keys.order_key, place)?;
    times.notes.extend(assumption);
    let is_month = |cell: &&str| cell.len() <= 7 && cell.split(['-', '/']).count() == 2;
    times.step = if mended.iter().all(is_month) {
        Some(Step::Month)
    } else {
        mended.iter().zip(&days).all(|(cell, day)| cell.parse() == Ok(day.year())).then_some(Step::Year)
    };
    times.days = days.into_iter().map(Day::from).collect();
    Ok(())
}

/// Rewrites a column of dates such as `1/2/94` or `3-Feb-01`. Returns its first and last year, or `None` if it is
/// not such a column.
fn add_centuries(cells: &mut [String]) -> Option<[i16; 2]> {
    let likely_year = |cell: &String| {
        with_short_year(cell).map(|(_, short)| short + if short <= LAST_SHORT_YEAR { 2000 } else { 1900 })
    };
    let mut years: Vec<i16> = cells.iter().map(likely_year).collect::<Option<_>>()?;
    // The first pass mends a series that starts with its oldest value, and the second one that starts with its newest.
    let backwards = (1..years.len()).rev().map(|row| (row - 1, row));
    for (row, neighbour) in backwards.chain((1..years.len()).map(|row| (row, row - 1))) {
        if years[row] - years[neighbour] >= 95 {
            years[row] -= 100;
        }
    }
    for (cell, year) in cells.iter_mut().zip(&years) {
        cell.replace_range(cell.len() - 2.., &year.to_string());
    }
    Some([*years.iter().min()?, *years.iter().max()?])
}

fn by_format<'a>(
    cells: impl Iterator<Item = &'a str>,
    format: &str,
    times: &mut RowTimes,
    clocks: &mut Vec<Option<Clock>>,
) -> Result<(), DateFault> {
    for (row, cell) in cells.enumerate() {
        let misfit = || DateFault {
            row,
            problem: format!("does not fit the format {format:?}"),
            remedy: "correct it, or `records.date_format`",
        };
        let parts = strtime::parse(format, cell).map_err(|_| misfit())?;
        let date = match (parts.to_date(), parts.year(), parts.day()) {
            (Ok(date), ..) => date,
            (Err(_), Some(year), None) => {
                times.step = Some(if parts.month().is_some() { Step::Month } else { Step::Year });
                Date::new(year, parts.month().unwrap_or(1), 1).map_err(|_| misfit())?
            }
            (Err(_), ..) => return Err(misfit()),
        };
        times.days.push(date.into());
        let zone = parts
            .offset()
            .map_or(Zone::Unstated, |offset| if offset.is_zero() { Zone::Utc } else { Zone::Local });
        let second = |hour: i8| {
            3600 * hour as u32 + 60 * parts.minute().unwrap_or(0) as u32 + parts.second().unwrap_or(0) as u32
        };
        clocks.push(parts.hour().map(|hour| Clock { second: second(hour), zone }));
    }
    Ok(())
}

/// A row whose columns hold the months or the days gets the first, as not every month has every day.
fn of_parts(table: &Table<'_>, columns: DateColumns, times: &mut RowTimes) -> Result<(), DateFault> {
    let year_in = |row: usize, column: Option<ColumnId>| match column {
        Some(column) => part_number(table.cell(row, column)).filter(|&year| year >= 1000),
        None => table.captions.year,
    };
    let date = |row: usize| match columns {
        DateColumns::Parts { year, month, day } => {
            let month = month.map_or(Some(1), |month| month_of(table.cell(row, month)))?;
            let day = day.map_or(Some(1), |day| part_number(table.cell(row, day))?.try_into().ok())?;
            let is_before_new_year = table.agency.water_year_start.is_some_and(|start| month >= start);
            Date::new(year_in(row, year)? - i16::from(is_before_new_year), month, day).ok()
        }
        DateColumns::DayOfYear { year, day } => {
            let first = Date::new(year_in(row, Some(year))?, 1, 1).ok()?;
            let day =
                part_number(table.cell(row, day)).filter(|day| (1..=first.days_in_year()).contains(day))?;
            first.checked_add(i32::from(day - 1).days()).ok()
        }
        DateColumns::Whole(_) | DateColumns::YearLast(_) => None,
    };
    let (problem, remedy) = match columns.lacks_year() && table.captions.year.is_none() {
        true => ("has no year, nor has a caption", "write the year on a line above the table"),
        false => {
            ("is not a date, with its month and its day", "correct it, and write all four digits of the year")
        }
    };
    let day =
        |row| date(row).map(Day::from).ok_or_else(|| DateFault { row, problem: problem.to_owned(), remedy });
    times.days = (0..table.rows.len()).map(day).collect::<Result<_, _>>()?;
    times.step = match columns {
        DateColumns::Parts { month: Some(_), day: None, .. } => Some(Step::Month),
        DateColumns::Parts { month: None, day: None, .. } => Some(Step::Year),
        _ => None,
    };
    Ok(())
}

/// The time in a date such as `200301011200`, or in a Unix time.
fn clock_in_number(cell: &str, day: Day) -> Option<Clock> {
    if cell.len() <= 8 {
        return None;
    }
    let number: i64 = canonical_code(cell).parse().ok()?;
    let in_unit = |per_second: i64| {
        let seconds = number.div_euclid(per_second);
        let second = seconds.rem_euclid(DAY_S.into()) as u32;
        (seconds.div_euclid(DAY_S.into()) == i64::from(day.0)).then_some(Clock { second, zone: Zone::Utc })
    };
    [1, 1000, 1_000_000, 1_000_000_000]
        .into_iter()
        .find_map(in_unit)
        .or_else(|| clock::of_digits(cell.get(8..)?))
}

fn clock_in_columns(hour: &str, minute: &str) -> Option<Clock> {
    clock::parse(hour).or_else(|| {
        let (hour, minute) = match part_number(hour)? as u32 {
            hour @ 0..=24 => (hour, part_number(minute).unwrap_or(0) as u32),
            packed @ 25..=2400 => (packed / 100, packed % 100),
            _ => return None,
        };
        (minute < 60).then(|| Clock { second: 3600 * hour + 60 * minute, zone: Zone::Unstated })
    })
}

/// Moves the times that are in UTC to the local day.
fn set_local_times(times: &mut RowTimes, clocks: &[Option<Clock>], utc_offset_hours: Option<f64>) {
    times.seconds = clocks.iter().map(|clock| clock.map_or(0, |clock| clock.second)).collect();
    if let Some(hours) = utc_offset_hours {
        for (row, clock) in clocks.iter().enumerate() {
            if let Some(Clock { second, zone: Zone::Utc | Zone::Unstated }) = *clock {
                let local = second as i32 + (hours * 3600.0).round() as i32;
                times.days[row] = times.days[row] + local.div_euclid(DAY_S as i32);
                times.seconds[row] = local.rem_euclid(DAY_S as i32) as u32;
            }
        }
        return;
    }
    let all_from = |hour: u32| {
        let is_late = |clock: Clock| {
            clock.zone == Zone::Utc
                && (3600 * hour..DAY_S).contains(&clock.second)
                && clock.second.is_multiple_of(900)
        };
        clocks.iter().all(|clock| clock.is_some_and(is_late))
    };
    let end_months = || times.days.iter().all(|&day| (day + 1).date().day() == 1);
    if all_from(FIRST_HOUR_OF_MIDNIGHTS) || all_from(11) && end_months() {
        times.days.iter_mut().for_each(|day| *day = *day + 1);
        times.notes.push(format!(
            "its times, such as {:02}:{:02} in UTC, are taken as the local midnight that starts the next day; \
             `records.utc_offset_hours` sets the time zone",
            times.seconds[0] / 3600,
            times.seconds[0] / 60 % 60
        ));
        times.seconds.clear();
    }
}
