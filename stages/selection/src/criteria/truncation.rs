//! Does the basin reach the edge of the DEM, so that land upstream may be missing?

use serde::Serialize;
use sitesel_base::Result;
use sitesel_config::{Mode, SiteSelection};
use sitesel_model::check::{CriterionId, Family};
use sitesel_model::site_table::SiteRow;

use super::criterion::{Criterion, CriterionInfo, CriterionInputs, Finding, SiteTest, Wording};
use super::policy::{ModeKeys, Policy};

#[derive(Serialize)]
pub struct Truncation;

#[derive(PartialEq, Serialize)]
pub struct TruncationDetails {
    truncated: bool,
}

impl Criterion for Truncation {
    const INFO: CriterionInfo = CriterionInfo {
        id: CriterionId::new("truncation"),
        family: Family::Geometry,
        key: "truncation",
        mode_key: Some("truncation.mode"),
        label: "cut by the DEM's edge",
        remedy: "relax `criteria.truncation`",
    };

    type Details = TruncationDetails;

    fn new(campaign: &SiteSelection) -> Option<(Policy, Self)> {
        let keys = &campaign.criteria.truncation;
        let mode_keys = ModeKeys { mode: keys.mode, weight: keys.weight };
        campaign.delineates().then(|| (Policy::new(campaign, &Self::INFO.id, mode_keys, Mode::Warning), Self))
    }

    fn wording(&self) -> Wording {
        let score = "a basin that lies wholly within the DEM".to_owned();
        Wording {
            requirement: Some(format!("have {score}")),
            veto: None,
            score,
            classes: "whole and truncated basins".into(),
        }
    }

    fn prepare<'a>(&'a self, _: &'a CriterionInputs<'a>) -> Result<impl SiteTest<Self::Details> + 'a> {
        Ok(|site: SiteRow<'_>| {
            let truncated = site.basin().is_truncated();
            let summary = if truncated {
                "the basin reaches the edge of the DEM, so land upstream may be missing"
            } else {
                "the basin lies wholly inside the DEM"
            };
            let finding = Finding {
                known: true,
                summary: summary.into(),
                failure: truncated.then(|| summary.to_owned()),
                score: Some(if truncated { 0.0 } else { 1.0 }),
                class: if truncated { "truncated" } else { "whole" }.into(),
                value: truncated.into(),
                threshold: "not truncated".into(),
                ..Finding::default()
            };
            (finding, TruncationDetails { truncated })
        })
    }
}
