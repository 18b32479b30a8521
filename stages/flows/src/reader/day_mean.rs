//! The flow of a day that has several readings. Each counts for the time that it stands for.

use sitesel_signatures::Day;

pub const DAY_S: u32 = 86_400;
/// A total that lacks more of its day than this is unknown. The day on which the clocks go forward has 23 hours.
const MIN_SHARE_OF_TOTAL: f64 = 0.95;

/// One value of a series.
#[derive(Clone, Copy)]
pub struct Observation {
    pub day: Day,
    /// Since the start of that day.
    pub second: u32,
    /// NaN if the row has no value. Such a row still shows the step.
    pub flow: f64,
    pub is_doubtful: bool,
    /// Its line in the file.
    pub line: u32,
}

impl Observation {
    pub fn of_day(day: Day, flow: f64, is_doubtful: bool) -> Self {
        Self { day, second: 0, flow, is_doubtful, line: 0 }
    }

    fn seconds_after(&self, day: Day) -> f64 {
        f64::from(self.day - day) * f64::from(DAY_S) + f64::from(self.second)
    }
}

/// One observation for each day. If `is_total`, the values of a day are added up. Also gives two lines that have
/// different values for the very same time, if there are any.
pub fn of_each_day(mut rows: Vec<Observation>, is_total: bool) -> (Vec<Observation>, Option<[u32; 2]>) {
    rows.sort_by_key(|row| (row.day, row.second));
    let mut clash = None;
    let one_value = |same_time: &[Observation]| {
        let mut filled = same_time.iter().filter(|row| !row.flow.is_nan());
        let first = filled.next().unwrap_or(&same_time[0]);
        match filled.find(|row| row.flow != first.flow) {
            // A row that is only repeated counts once.
            None => *first,
            Some(other) => {
                clash.get_or_insert([first.line, other.line]);
                combined(same_time, if is_total { sum(same_time) } else { mean(same_time) })
            }
        }
    };
    let readings: Vec<Observation> =
        rows.chunk_by(|a, b| (a.day, a.second) == (b.day, b.second)).map(one_value).collect();

    let by_day = || readings.chunk_by(|a, b| a.day == b.day);
    let mut counts: Vec<usize> = by_day().map(<[_]>::len).collect();
    counts.sort_unstable();
    let usual_count = counts.get(counts.len() / 2).copied().unwrap_or(1);
    let mut start = 0;
    let of_day = |day: &[Observation]| {
        let before = readings[..start].last();
        start += day.len();
        let filled = day.iter().filter(|row| !row.flow.is_nan()).count();
        let is_even = day
            .windows(3)
            .all(|three| three[1].second - three[0].second == three[2].second - three[1].second);
        let flow = match is_total {
            true if (filled as f64) < MIN_SHARE_OF_TOTAL * usual_count as f64 => f64::NAN,
            true => sum(day),
            false if is_even && (day.len() <= usual_count.max(2) || spans_the_day(day)) => mean(day),
            false => weighted_mean(before, day, readings.get(start)),
        };
        combined(day, flow)
    };
    (by_day().map(of_day).collect(), clash)
}

fn combined(rows: &[Observation], flow: f64) -> Observation {
    Observation { flow, is_doubtful: rows.iter().any(|row| row.is_doubtful && !row.flow.is_nan()), ..rows[0] }
}

fn values(rows: &[Observation]) -> impl Iterator<Item = f64> + '_ {
    rows.iter().map(|row| row.flow).filter(|flow| !flow.is_nan())
}

fn sum(rows: &[Observation]) -> f64 {
    values(rows).sum()
}

/// Equal values give exactly that value.
fn mean(rows: &[Observation]) -> f64 {
    match values(rows).next() {
        Some(first) if values(rows).all(|flow| flow == first) => first,
        _ => sum(rows) / values(rows).count() as f64,
    }
}

fn spans_the_day(evenly_spaced: &[Observation]) -> bool {
    (evenly_spaced[1].second - evenly_spaced[0].second) as usize * evenly_spaced.len() >= DAY_S as usize
}

/// The mean of the line through the readings. It runs on to those of the days before and after, or else stays level.
fn weighted_mean(before: Option<&Observation>, day: &[Observation], after: Option<&Observation>) -> f64 {
    let (today, day_s) = (day[0].day, f64::from(DAY_S));
    if values(day).all(|flow| flow == mean(day)) {
        return mean(day);
    }
    let is_near = |row: &&Observation| (row.day - today).abs() <= 1 && !row.flow.is_nan();
    let points: Vec<[f64; 2]> = before
        .into_iter()
        .chain(day)
        .chain(after)
        .filter(is_near)
        .map(|row| [row.seconds_after(today), row.flow])
        .collect();
    let ([first_s, first_flow], [last_s, last_flow]) = (points[0], points[points.len() - 1]);
    let mut volume = first_flow * first_s.max(0.0) + last_flow * (day_s - last_s).max(0.0);
    for pair in points.windows(2) {
        let ([from_s, from_flow], [to_s, to_flow]) = (pair[0], pair[1]);
        let (start_s, end_s) = (from_s.max(0.0), to_s.min(day_s));
        if end_s > start_s {
            let share = (start_s.midpoint(end_s) - from_s) / (to_s - from_s);
            volume += (from_flow + share * (to_flow - from_flow)) * (end_s - start_s);
        }
    }
    volume / day_s
}
