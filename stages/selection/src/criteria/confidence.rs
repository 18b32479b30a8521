//! Is the basin of a point without a reported area likely enough to be the right one?

use serde::Serialize;
use sitesel_base::Result;
use sitesel_base::text::figure;
use sitesel_config::{Mode, SiteSelection};
use sitesel_model::check::{CriterionId, Family};
use sitesel_model::site_table::SiteRow;

use super::criterion::{Criterion, CriterionInfo, CriterionInputs, Finding, SiteTest, Wording};
use super::policy::{ModeKeys, Policy};

#[derive(Serialize)]
pub struct Confidence {
    min_confidence: f64,
}

#[derive(PartialEq, Serialize)]
pub struct ConfidenceDetails {
    basin_confidence: Option<f64>,
}

impl Criterion for Confidence {
    const INFO: CriterionInfo = CriterionInfo {
        id: CriterionId::new("confidence"),
        family: Family::Geometry,
        key: "confidence",
        mode_key: Some("confidence.mode"),
        label: "doubtful basin",
        remedy: "give the sites' areas, or lower `criteria.confidence.min_confidence`",
    };

    type Details = ConfidenceDetails;

    fn new(campaign: &SiteSelection) -> Option<(Policy, Self)> {
        let keys = &campaign.criteria.confidence;
        let policy = Policy::new(
            campaign,
            &Self::INFO.id,
            ModeKeys { mode: keys.mode, weight: keys.weight },
            Mode::Warning,
        );
        campaign.snaps_supplied_points().then_some((policy, Self { min_confidence: keys.min_confidence }))
    }

    fn wording(&self) -> Wording {
        let percent = figure(100.0 * self.min_confidence);
        Wording {
            requirement: Some(format!(
                "have a basin that is at least {percent} % likely to be right, where no area was reported"
            )),
            veto: None,
            score: "a basin that is likely to be right".to_owned(),
            classes: "likely and doubtful basins".into(),
        }
    }

    fn prepare<'a>(&'a self, _: &'a CriterionInputs<'a>) -> Result<impl SiteTest<Self::Details> + 'a> {
        Ok(move |site: SiteRow<'_>| {
            let basin_confidence = site.confidence().and_then(|confidence| confidence.probability());
            let Some(probability) = basin_confidence else {
                let summary = "its reported area, or your own choice, has placed it".into();
                return (
                    Finding { summary, class: "unknown".into(), ..Finding::default() },
                    ConfidenceDetails { basin_confidence },
                );
            };
            let failure = doubt(site, self.min_confidence);
            let finding = Finding {
                known: true,
                summary: likelihood(probability).into(),
                score: Some(probability),
                class: if failure.is_some() { "doubtful" } else { "likely" }.into(),
                failure,
                value: probability.into(),
                threshold: self.min_confidence.into(),
                ..Finding::default()
            };
            (finding, ConfidenceDetails { basin_confidence })
        })
    }
}

fn likelihood(probability: f64) -> String {
    format!("the basin is {:.0} % likely to be right", 100.0 * probability)
}

/// Why a site's basin is less likely than `min_confidence`, if it is.
pub fn doubt(site: SiteRow<'_>, min_confidence: f64) -> Option<String> {
    let confidence = site.confidence()?;
    let probability = confidence.probability().filter(|&probability| probability < min_confidence)?;
    Some(format!("{}, as {}", likelihood(probability), confidence.doubts()?))
}
