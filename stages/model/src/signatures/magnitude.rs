//! How much water a river carries.

use sitesel_signatures::DAYS_PER_YEAR;

use super::declaration::{Formula, GaugedFlows, Signature};

pub const MEAN: Signature = Signature::new(
    "q_mean_m3s",
    "The mean flow",
    Formula::Number(|flows| Some(flows.mean()? * flows.unit_m3s?)),
)
.unit("m³/s");

pub const LOW: Signature = Signature::new(
    "q_low_m3s",
    "The daily flow that is exceeded on 95 % of the days",
    Formula::Number(|flows| percentile_m3s(flows, 0.05)),
)
.unit("m³/s");

pub const HIGH: Signature = Signature::new(
    "q_high_m3s",
    "The daily flow that is exceeded on 5 % of the days",
    Formula::Number(|flows| percentile_m3s(flows, 0.95)),
)
.unit("m³/s");

pub const RUNOFF: Signature = Signature::new(
    "runoff_mm",
    "The mean flow of a year, over the reported area or else the delineated one",
    Formula::Number(|flows| Some(flows.mean()? * flows.unit_mm_per_day? * DAYS_PER_YEAR)),
)
.unit("mm");

pub const UPSTREAM_RATIO: Signature = Signature::new(
    "upstream_flow_ratio",
    "The flow of the nearest gauges upstream, added up, over the gauge's own",
    Formula::Number(upstream_ratio),
);

fn percentile_m3s(flows: &GaugedFlows<'_>, share: f64) -> Option<f64> {
    Some(flows.duration()?.percentile(share) * flows.unit_m3s?)
}

/// Only the days on which all these gauges have a value count.
fn upstream_ratio(flows: &GaugedFlows<'_>) -> Option<f64> {
    let (upstream_m3s, unit_m3s) = flows.upstream_m3s.zip(flows.unit_m3s)?;
    let shared_days = || {
        upstream_m3s.iter().zip(flows.record.flows).filter(|(above, here)| !above.is_nan() && !here.is_nan())
    };
    let above: f64 = shared_days().map(|(above, _)| above).sum();
    let here: f64 = shared_days().map(|(_, here)| here * unit_m3s).sum();
    (here > 0.0).then(|| above / here)
}
