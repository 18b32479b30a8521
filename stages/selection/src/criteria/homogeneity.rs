//! Do the annual flows have a step that those of the neighbours lack?

use serde::Serialize;
use sitesel_base::Result;
use sitesel_base::text::figure;
use sitesel_config::{Mode, SiteSelection};
use sitesel_model::check::{CriterionId, Family};
use sitesel_model::site_table::SiteRow;
use sitesel_regional::MIN_STEP_PERCENT;

use super::criterion::{Criterion, CriterionInfo, CriterionInputs, Finding, SiteTest, Wording};
use super::policy::{ModeKeys, Policy};

#[derive(Serialize)]
pub struct Homogeneity {}

#[derive(Default, PartialEq, Serialize)]
pub struct HomogeneityDetails {
    relative_step_p: Option<f64>,
    relative_step_percent: Option<f64>,
    relative_step_year: Option<u32>,
}

impl Criterion for Homogeneity {
    const INFO: CriterionInfo = CriterionInfo {
        id: CriterionId::new("homogeneity"),
        family: Family::Observations,
        key: "homogeneity",
        mode_key: Some("homogeneity.mode"),
        label: "step against its neighbours",
        remedy: "set `criteria.homogeneity.mode` to warning",
    };

    type Details = HomogeneityDetails;

    fn new(campaign: &SiteSelection) -> Option<(Policy, Self)> {
        // Released campaigns may list this name as a label, or give it to a rule, so only its table turns it on.
        let keys = campaign.criteria.homogeneity.as_ref()?;
        let mode_keys = ModeKeys { mode: keys.mode, weight: keys.weight };
        Some((Policy::new(campaign, &Self::INFO.id, mode_keys, Mode::Warning), Self {}))
    }

    fn wording(&self) -> Wording {
        let score = format!(
            "annual flows without a step of {MIN_STEP_PERCENT} % or more against those of up to five well-correlated \
             neighbours, by Pettitt's test at 1 %, or at 5 % with under 30 years"
        );
        Wording {
            requirement: Some(format!("have, where that could be tested, {score}")),
            veto: None,
            score,
            classes: "records with and without a step".into(),
        }
    }

    fn prepare<'a>(&'a self, _: &'a CriterionInputs<'a>) -> Result<impl SiteTest<Self::Details> + 'a> {
        Ok(|site: SiteRow<'_>| {
            let Some(step) = site.flows().and_then(|flows| flows.relative_step()) else {
                let summary =
                    "it takes 15 complete years and three well-correlated neighbours to test for a step"
                        .into();
                return (
                    Finding { summary, class: "unknown".into(), ..Finding::default() },
                    HomogeneityDetails::default(),
                );
            };
            let way = if step.percent() > 0.0 { "rise" } else { "fall" };
            let change = format!(
                "against its neighbours, its annual flows {way} by {} % after {} (p = {:.1e})",
                figure(step.percent().abs()),
                step.year(),
                step.p()
            );
            let finding = Finding {
                known: true,
                summary: "its annual flows have no large and significant step against its neighbours".into(),
                failure: step.fails().then_some(change),
                score: Some(if step.fails() { 0.0 } else { 1.0 }),
                class: if step.fails() { "step" } else { "homogeneous" }.into(),
                value: step.percent().into(),
                threshold: format!("a ratio under {}, or not significant", 1.0 + MIN_STEP_PERCENT / 100.0)
                    .into(),
                ..Finding::default()
            };
            let details = HomogeneityDetails {
                relative_step_p: Some(step.p()),
                relative_step_percent: Some(step.percent()),
                relative_step_year: Some(step.year()),
            };
            (finding, details)
        })
    }
}
