//! The columns of one record.

use sitesel_model::flow_measures::{FlowMeasures, StuckRun};
use sitesel_signatures::{
    ALPHA, DAYS_PER_YEAR, FlatRun, FlowDuration, Record, WaterYearRule, baseflow_index, step_change, trend,
};

use crate::reader::steps::DOUBTFUL;
use crate::site_flows::JoinedFlows;

/// Trends and steps are tested on at least this many complete years.
const MIN_TESTED_YEARS: usize = 10;
/// A flow above this many medians is high, and one up to this share of the mean is low (Addor et al., 2017).
const HIGH_FLOW_MEDIANS: f64 = 9.0;
const LOW_FLOW_SHARE: f64 = 0.2;
/// Below this many steps of its rounding, a flow has one digit. In a drought it then stays the same for months.
const ROUNDED_STEPS: f64 = 9.5;
/// A record of one value is told from a short one by this many days.
const MIN_CONSTANT_DAYS: usize = 90;

pub fn measure(joined: &JoinedFlows, area_km2: Option<f64>, rule: WaterYearRule) -> FlowMeasures {
    let record = joined.record();
    let mut measures = completeness(joined, rule);
    let Some(mean) = record.mean() else { return measures };
    let unit_m3s = joined.unit.m3s(area_km2);
    measures.mean_m3s = unit_m3s.map(|unit_m3s| mean * unit_m3s);
    measures.runoff_mm = joined.unit.mm_per_day(area_km2).map(|unit_mm| mean * unit_mm * DAYS_PER_YEAR);
    let first = record.values().next();
    let is_constant =
        record.values().all(|flow| Some(flow) == first) && record.days_with_value() > MIN_CONSTANT_DAYS;
    measures.only_value = first.filter(|_| is_constant);
    add_changes(&mut measures, record, rule);
    add_daily(&mut measures, Record { flows: &joined.daily_flows(), ..record }, unit_m3s, rule);
    measures
}

fn completeness(joined: &JoinedFlows, rule: WaterYearRule) -> FlowMeasures {
    let record = joined.record();
    let days = record.days_with_value() as f64;
    let extent = record.extent();
    let years: Vec<i16> = record.complete_years(rule).iter().map(|year| year.year).collect();
    let flagged = joined.flags.iter().filter(|&flag| flag & DOUBTFUL != 0).count();
    FlowMeasures {
        years: Some(record.years()),
        start: extent.map(|[first, _]| first.to_string()),
        end: extent.map(|[_, last]| last.to_string()),
        span_years: extent.map(|[first, last]| (last + 1).decimal_year() - first.decimal_year()),
        missing_fraction: Some(1.0 - days / record.flows.len() as f64),
        longest_gap_days: Some(record.longest_gap_days() as u32),
        complete_years: Some(years.len() as u32),
        consecutive_years: Some(
            years.chunk_by(|a, b| a + 1 == *b).map(<[i16]>::len).max().unwrap_or(0) as u32
        ),
        flagged_fraction: extent.map(|_| flagged as f64 / days),
        ..FlowMeasures::default()
    }
}

fn add_changes(measures: &mut FlowMeasures, record: Record<'_>, rule: WaterYearRule) {
    let means: Vec<(i16, f64)> = record
        .complete_years(rule)
        .iter()
        .filter_map(|year| Some((year.year, without_noise(year.record.mean()?))))
        .collect();
    if means.len() < MIN_TESTED_YEARS {
        return;
    }
    let mean = means.iter().map(|(_, mean)| mean).sum::<f64>() / means.len() as f64;
    let trend = trend(&means);
    measures.trend_percent_per_decade =
        trend.filter(|_| mean > 0.0).map(|trend| 1000.0 * trend.slope_per_year / mean);
    measures.trend_p = trend.map(|trend| trend.p);
    let step = step_change(&means);
    measures.step_change_year = step.map(|step| step.year as u32);
    measures.step_change_p = step.map(|step| step.p);
}

/// Two years with the same total are tied, in whatever order their days were added up.
fn without_noise(mean: f64) -> f64 {
    const NOISY_BITS: u32 = 16;
    f64::from_bits((mean.to_bits() + (1 << (NOISY_BITS - 1))) >> NOISY_BITS << NOISY_BITS)
}

/// The columns that need daily values. `record` has no others.
fn add_daily(measures: &mut FlowMeasures, record: Record<'_>, unit_m3s: Option<f64>, rule: WaterYearRule) {
    let Some((mut duration, mean)) = FlowDuration::of(record).zip(record.mean()) else { return };
    let [low, lower_third, median, upper_third, high] = duration.percentiles([0.05, 0.34, 0.5, 0.67, 0.95]);
    measures.low_m3s = unit_m3s.map(|unit_m3s| low * unit_m3s);
    measures.high_m3s = unit_m3s.map(|unit_m3s| high * unit_m3s);
    measures.fdc_slope = (lower_third > 0.0).then(|| libm::log(upper_third / lower_third) / 0.33);
    measures.high_flow_days = Some(duration.days_a_year(|flow| flow > HIGH_FLOW_MEDIANS * median));
    measures.low_flow_days = Some(duration.days_a_year(|flow| flow <= LOW_FLOW_SHARE * mean));
    measures.zero_flow_fraction = Some(duration.share(|flow| flow == 0.0));
    measures.baseflow_index = baseflow_index(record.flows, ALPHA);

    let half_days: Vec<u32> =
        record.complete_years(rule).iter().filter_map(|year| year.half_flow_day()).collect();
    measures.half_flow_day =
        (!half_days.is_empty()).then(|| f64::from(half_days.iter().sum::<u32>()) / half_days.len() as f64);

    let runs: Vec<FlatRun> = record.flat_runs().filter(|run| run.days > 1 && run.flow != 0.0).collect();
    let has_flow = record.values().any(|flow| flow != 0.0);
    measures.longest_flat_days =
        Some(runs.iter().map(|run| run.days as u32).max().unwrap_or(has_flow.into()));
    let rounded_below = ROUNDED_STEPS * rounding_step(record).unwrap_or(0.0);
    let suspect = runs.iter().filter(|run| run.flow.abs() >= rounded_below);
    let stuck = suspect.min_by_key(|run| std::cmp::Reverse(run.days));
    measures.stuck = stuck.map(|run| StuckRun { start: run.first_day.to_string(), days: run.days as u32 });
}

/// The step to which low flows are rounded: the least change from one day to the next, if it is common.
fn rounding_step(record: Record<'_>) -> Option<f64> {
    const MIN_TIMES: usize = 10;
    let changes =
        || record.flows.windows(2).map(|pair| (pair[1] - pair[0]).abs()).filter(|&change| change > 0.0);
    let least = changes().reduce(f64::min)?;
    changes().filter(|&change| change < 1.5 * least).nth(MIN_TIMES - 1).map(|_| least)
}
