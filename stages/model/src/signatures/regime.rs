//! How the daily flows are spread, among themselves and through the year.

use super::declaration::{Formula, GaugedFlows, Signature};
use crate::references::ADDOR;

pub const FDC_SLOPE: Signature = Signature::new(
    "fdc_slope",
    "The slope of the logarithmic flow duration curve between its 34th and 67th percentiles",
    Formula::Number(fdc_slope),
);

pub const HIGH_FLOW_DAYS: Signature = Signature::new(
    "high_flow_days",
    "The number of days a year above 9 times the median flow",
    Formula::Number(high_flow_days),
)
.unit("days")
.citing(ADDOR);

pub const LOW_FLOW_DAYS: Signature = Signature::new(
    "low_flow_days",
    "The number of days a year at or below 0.2 times the mean flow",
    Formula::Number(low_flow_days),
)
.unit("days")
.citing(ADDOR);

pub const ZERO_FLOW_FRACTION: Signature = Signature::new(
    "zero_flow_fraction",
    "The share of the days with no flow",
    Formula::Number(|flows| Some(flows.duration()?.share(|flow| flow == 0.0))),
);

pub const HALF_FLOW_DAY: Signature = Signature::new(
    "half_flow_day",
    "The mean day of the complete water years by which half of their flow has passed",
    Formula::Number(half_flow_day),
)
.in_water_years();

fn fdc_slope(flows: &GaugedFlows<'_>) -> Option<f64> {
    let duration = flows.duration()?;
    let [lower_third, upper_third] = [0.34, 0.67].map(|share| duration.percentile(share));
    (lower_third > 0.0).then(|| libm::log(upper_third / lower_third) / 0.33)
}

fn high_flow_days(flows: &GaugedFlows<'_>) -> Option<f64> {
    let duration = flows.duration()?;
    let median = duration.percentile(0.5);
    Some(duration.days_a_year(|flow| flow > 9.0 * median))
}

fn low_flow_days(flows: &GaugedFlows<'_>) -> Option<f64> {
    let mean = flows.daily.mean()?;
    Some(flows.duration()?.days_a_year(|flow| flow <= 0.2 * mean))
}

fn half_flow_day(flows: &GaugedFlows<'_>) -> Option<f64> {
    let years = flows.daily.complete_years(flows.water_year_rule);
    let days: Vec<u32> = years.iter().filter_map(|year| year.half_flow_day()).collect();
    (!days.is_empty()).then(|| f64::from(days.iter().sum::<u32>()) / days.len() as f64)
}
