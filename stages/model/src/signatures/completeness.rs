//! How long and how whole a record is.

use super::declaration::{Formula, GaugedFlows, Signature};

pub const START: Signature = Signature::new(
    "record_start",
    "The first day with a value",
    Formula::Date(|flows| Some(flows.record.extent()?[0])),
);

pub const END: Signature = Signature::new(
    "record_end",
    "The last day with a value",
    Formula::Date(|flows| Some(flows.record.extent()?[1])),
);

pub const SPAN_YEARS: Signature = Signature::new(
    "record_span_years",
    "The time from the first value to the last",
    Formula::Number(span_years),
)
.unit("years");

pub const MISSING_FRACTION: Signature = Signature::new(
    "record_missing_fraction",
    "The share of the days of the period that have no value",
    Formula::Number(missing_fraction),
);

pub const LONGEST_GAP_DAYS: Signature = Signature::new(
    "record_longest_gap_days",
    "The longest run of days of the period without a value",
    Formula::Whole(|flows| Some(flows.record.longest_gap_days())),
)
.unit("days");

pub const COMPLETE_YEARS: Signature = Signature::new(
    "record_complete_years",
    "The number of complete water years",
    Formula::Whole(|flows| Some(flows.complete_years().len())),
)
.unit("years")
.in_water_years();

pub const CONSECUTIVE_YEARS: Signature = Signature::new(
    "record_consecutive_years",
    "The longest run of complete water years",
    Formula::Whole(consecutive_years),
)
.unit("years")
.in_water_years();

pub const LONGEST_FLAT_DAYS: Signature = Signature::new(
    "record_longest_flat_days",
    "The longest run of one daily flow other than zero",
    Formula::Whole(longest_flat_days),
)
.unit("days");

pub const FLAGGED_FRACTION: Signature = Signature::new(
    "record_flagged_fraction",
    "The share of the values that the agency marks as estimated or doubtful",
    Formula::Number(flagged_fraction),
);

fn span_years(flows: &GaugedFlows<'_>) -> Option<f64> {
    let [first, last] = flows.record.extent()?;
    Some((last + 1).decimal_year() - first.decimal_year())
}

fn missing_fraction(flows: &GaugedFlows<'_>) -> Option<f64> {
    Some(1.0 - flows.record.days_with_value() as f64 / flows.record.flows.len() as f64)
}

fn consecutive_years(flows: &GaugedFlows<'_>) -> Option<usize> {
    let runs = flows.complete_years().chunk_by(|earlier, later| earlier.year + 1 == later.year);
    Some(runs.map(<[_]>::len).max().unwrap_or(0))
}

fn longest_flat_days(flows: &GaugedFlows<'_>) -> Option<usize> {
    flows.daily.extent()?;
    Some(flows.daily.flat_runs().filter(|run| run.flow != 0.0).map(|run| run.days).max().unwrap_or(0))
}

fn flagged_fraction(flows: &GaugedFlows<'_>) -> Option<f64> {
    let days = flows.record.days_with_value();
    (days > 0).then(|| flows.doubtful_days as f64 / days as f64)
}
