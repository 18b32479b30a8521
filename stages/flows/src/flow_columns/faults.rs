//! What shows that a record was filled in, and not measured.

use std::cmp::Reverse;

use sitesel_model::flow_measures::StuckRun;
use sitesel_signatures::DailyRecord;

/// Below this many steps of its rounding, a flow has one digit. In a drought it then stays the same for months.
const ROUNDED_STEPS: f64 = 9.5;
/// A record of one value is told from a short one by this many days.
const MIN_CONSTANT_DAYS: usize = 90;

/// The value of a record that has no other.
pub fn only_value(record: DailyRecord<'_>) -> Option<f64> {
    let first = record.values().next()?;
    (record.values().all(|flow| flow == first) && record.days_with_value() > MIN_CONSTANT_DAYS)
        .then_some(first)
}

/// The longest run of one daily value that rounding does not explain.
pub fn stuck_run(daily: DailyRecord<'_>) -> Option<StuckRun> {
    let rounded_below = ROUNDED_STEPS * rounding_step(daily).unwrap_or(0.0);
    let suspect =
        daily.flat_runs().filter(|run| run.days > 1 && run.flow != 0.0 && run.flow.abs() >= rounded_below);
    let longest = suspect.min_by_key(|run| Reverse(run.days))?;
    Some(StuckRun { start: longest.first_day.to_string(), days: longest.days as u32 })
}

/// The step to which low flows are rounded: the least change from one day to the next, if it is common.
fn rounding_step(record: DailyRecord<'_>) -> Option<f64> {
    const MIN_TIMES: usize = 10;
    let changes =
        || record.flows.windows(2).map(|pair| (pair[1] - pair[0]).abs()).filter(|&change| change > 0.0);
    let least = changes().reduce(f64::min)?;
    let is_common = changes().filter(|&change| change < 1.5 * least).nth(MIN_TIMES - 1).is_some();
    is_common.then_some(least)
}
