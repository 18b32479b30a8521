//! Can the flow record be used as it is?

use serde::Serialize;
use sitesel_base::Result;
use sitesel_base::text::{figure_beside, small_figure};
use sitesel_config::{Mode, Quantity, SiteSelection};
use sitesel_model::check::{CriterionId, Family};
use sitesel_model::signatures::{LONGEST_FLAT_DAYS, RUNOFF, UPSTREAM_RATIO, ZERO_FLOW_FRACTION};
use sitesel_model::site_table::SiteRow;

use super::criterion::{Criterion, CriterionInfo, CriterionInputs, Finding, SiteTest, Wording, joined};
use super::policy::{ModeKeys, Policy, written_mode};

const MAX_FLAT_DAYS: u32 = 90;
/// Only a few mountain basins give more. Most series in cfs that are taken for m³/s do.
const MAX_RUNOFF_MM: f64 = 5000.0;
/// A river that gives less is dry on some days. Most series in m³/s that are taken for l/s give less.
const MIN_PERENNIAL_RUNOFF_MM: f64 = 2.0;
const MIN_DRY_SHARE: f64 = 0.01;
/// Rivers do lose water, to karst and to canals, but seldom this much.
const MAX_UPSTREAM_RATIO: f64 = 2.0;

#[derive(Serialize)]
pub struct RecordQuality {
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    has_precipitation: bool,
}

#[derive(PartialEq, Serialize)]
pub struct RecordQualityDetails {
    record_longest_flat_days: Option<u32>,
    runoff_mm: Option<f64>,
    upstream_flow_ratio: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    runoff_ratio: Option<f64>,
}

fn mode_keys(campaign: &SiteSelection) -> ModeKeys {
    let keys = &campaign.criteria.record_quality;
    ModeKeys { mode: keys.mode, weight: keys.weight }
}

/// Whether the campaign sets the criterion's mode itself.
pub fn is_asked_for(campaign: &SiteSelection) -> bool {
    written_mode(campaign, &RecordQuality::INFO.id, mode_keys(campaign)).is_some()
}

impl Criterion for RecordQuality {
    const INFO: CriterionInfo = CriterionInfo {
        id: CriterionId::new("record_quality"),
        family: Family::Observations,
        key: "record_quality",
        mode_key: Some("record_quality.mode"),
        label: "faulty record",
        remedy: "check `records.unit` and the sites' areas, or relax `criteria.record_quality`",
    };

    type Details = RecordQualityDetails;

    fn new(campaign: &SiteSelection) -> Option<(Policy, Self)> {
        Some((
            Policy::new(campaign, &Self::INFO.id, mode_keys(campaign), Mode::Warning),
            Self { has_precipitation: campaign.has_forcing(Quantity::Precipitation) },
        ))
    }

    fn wording(&self) -> Wording {
        let of_rain = if self.has_precipitation { " gives no more runoff than precipitation," } else { "" };
        let score = format!(
            "a sound flow record, that is, one that is not constant, has no filled run of over {MAX_FLAT_DAYS} days, \
             gives a yearly runoff of at most {MAX_RUNOFF_MM} mm and, unless the river runs dry, of at least \
             {MIN_PERENNIAL_RUNOFF_MM} mm,{of_rain} and carries at least half the flow of the gauges upstream"
        );
        Wording {
            requirement: Some(format!("have {score}")),
            veto: None,
            score,
            classes: "sound and faulty records".into(),
        }
    }

    fn prepare<'a>(&'a self, _: &'a CriterionInputs<'a>) -> Result<impl SiteTest<Self::Details> + 'a> {
        Ok(|site: SiteRow<'_>| {
            let details = RecordQualityDetails {
                record_longest_flat_days: site.signature(&LONGEST_FLAT_DAYS).map(|days| days as u32),
                runoff_mm: site.signature(&RUNOFF),
                upstream_flow_ratio: site.signature(&UPSTREAM_RATIO),
                runoff_ratio: site.climate().and_then(|climate| climate.runoff_ratio()),
            };
            let unknown = || Finding {
                summary: "no flow series".into(),
                class: "unknown".into(),
                ..Finding::default()
            };
            (if site.has_flow_values() { finding(site) } else { unknown() }, details)
        })
    }
}

/// What is wrong with a record, with the value that shows it and the limit that it breaks.
struct Fault {
    text: String,
    value: f64,
    limit: String,
}

fn finding(site: SiteRow<'_>) -> Finding {
    let faults = [
        one_value(site).or_else(|| flat_run(site)),
        odd_runoff(site).or_else(|| more_runoff_than_rain(site)),
        lost_water(site),
    ];
    let faults: Vec<Fault> = faults.into_iter().flatten().collect();
    let first = faults.first();
    Finding {
        known: true,
        summary: "no fault is found in the record".into(),
        score: Some(if first.is_some() { 0.0 } else { 1.0 }),
        class: if first.is_some() { "faulty" } else { "sound" }.into(),
        value: first.map(|fault| fault.value).into(),
        threshold: first.map(|fault| fault.limit.clone()).into(),
        failure: joined(faults.into_iter().map(|fault| Some(fault.text))),
        ..Finding::default()
    }
}

fn one_value(site: SiteRow<'_>) -> Option<Fault> {
    let value = site.flows()?.only_value()?;
    let text = format!("the flow is {} throughout", small_figure(value));
    Some(Fault { text, value, limit: "more than one value".to_owned() })
}

fn flat_run(site: SiteRow<'_>) -> Option<Fault> {
    let run = site.flows()?.stuck().filter(|run| run.days() > MAX_FLAT_DAYS)?;
    Some(Fault {
        text: format!(
            "the flow stays the same for {} days from {}, as if a gap was filled",
            run.days(),
            run.start()
        ),
        value: run.days().into(),
        limit: format!("at most {MAX_FLAT_DAYS} days"),
    })
}

fn odd_runoff(site: SiteRow<'_>) -> Option<Fault> {
    let runoff_mm = site.signature(&RUNOFF)?;
    let is_perennial = site.signature(&ZERO_FLOW_FRACTION).is_some_and(|share| share < MIN_DRY_SHARE);
    let (doubt, limit) = if runoff_mm > MAX_RUNOFF_MM {
        ("more than almost any basin gives", format!("at most {MAX_RUNOFF_MM} mm a year"))
    } else if runoff_mm < MIN_PERENNIAL_RUNOFF_MM && is_perennial {
        ("too little for a river that is never dry", format!("at least {MIN_PERENNIAL_RUNOFF_MM} mm a year"))
    } else {
        return None;
    };
    let runoff = figure_beside(runoff_mm, [0.0, MIN_PERENNIAL_RUNOFF_MM, MAX_RUNOFF_MM]);
    let text = format!("a runoff of {runoff} mm a year is {doubt}, so check the unit and the area");
    Some(Fault { text, value: runoff_mm, limit })
}

fn lost_water(site: SiteRow<'_>) -> Option<Fault> {
    let ratio = site.signature(&UPSTREAM_RATIO).filter(|&ratio| ratio > MAX_UPSTREAM_RATIO)?;
    Some(Fault {
        text: format!(
            "the gauges upstream carry {} times its flow",
            figure_beside(ratio, [MAX_UPSTREAM_RATIO])
        ),
        value: ratio,
        limit: format!("at most {MAX_UPSTREAM_RATIO} times its flow upstream"),
    })
}

fn more_runoff_than_rain(site: SiteRow<'_>) -> Option<Fault> {
    let ratio = site.climate()?.runoff_ratio().filter(|&ratio| ratio > 1.0)?;
    let times = figure_beside(ratio, [1.0]);
    Some(Fault {
        text: format!(
            "it has more runoff than rain, {times} times as much, so check the units, the area and the forcing"
        ),
        value: ratio,
        limit: "a runoff ratio of at most 1".to_owned(),
    })
}
