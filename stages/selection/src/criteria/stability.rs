//! Does the basin stay the same when the DEM is a little wrong?

use serde::Serialize;
use sitesel_base::Result;
use sitesel_base::text::figure;
use sitesel_config::{HydrologyMethod, SiteSelection};
use sitesel_model::check::{CriterionId, Family};
use sitesel_model::site_table::SiteRow;
use sitesel_model::stability::BasinStability;

use super::criterion::{Criterion, CriterionInfo, CriterionInputs, Finding, SiteTest, Wording};
use super::policy::{ModeKeys, Policy, written_mode};

#[derive(Serialize)]
pub struct Stability {
    min_stability: f64,
    dem_error_m: f64,
}

impl Criterion for Stability {
    const INFO: CriterionInfo = CriterionInfo {
        id: CriterionId::new("stability"),
        family: Family::Geometry,
        key: "stability",
        mode_key: Some("stability.mode"),
        label: "unstable basin",
        remedy: "lower `criteria.stability.min_stability`, or use a better DEM",
    };

    type Details = BasinStability;

    fn new(campaign: &SiteSelection) -> Option<(Policy, Self)> {
        let keys = &campaign.criteria.stability;
        let mode_keys = ModeKeys { mode: keys.mode, weight: keys.weight };
        let routes_heights =
            campaign.delineates() && campaign.hydrology.method != HydrologyMethod::FlowDirections;
        let mode = written_mode(campaign, &Self::INFO.id, mode_keys).filter(|_| routes_heights)?;
        let stability = Self { min_stability: keys.min_stability, dem_error_m: keys.dem_error_m };
        Some((Policy::new(campaign, &Self::INFO.id, mode_keys, mode), stability))
    }

    fn wording(&self) -> Wording {
        let share = figure(100.0 * self.min_stability);
        let trials = format!("trials with random errors of {} m in the DEM", self.dem_error_m);
        Wording {
            requirement: Some(format!("keep its area within a tenth in {share} % of {trials}")),
            veto: None,
            score: format!("an area that is stable in {trials}"),
            classes: "stable and unstable basins".into(),
        }
    }

    fn prepare<'a>(&'a self, _: &'a CriterionInputs<'a>) -> Result<impl SiteTest<Self::Details> + 'a> {
        Ok(move |site: SiteRow<'_>| {
            let stability_of_basin = site.stability().unwrap_or_default();
            (self.finding(&stability_of_basin), stability_of_basin)
        })
    }
}

impl Stability {
    fn finding(&self, stability_of_basin: &BasinStability) -> Finding {
        let Some(share) = stability_of_basin.share() else {
            let summary = "the basin has too few cells for its stability to be tried".into();
            return Finding { summary, class: "unknown".into(), ..Finding::default() };
        };
        let summary = format!(
            "the area holds in {} of {} routings with {} m of error in the DEM",
            stability_of_basin.agreeing,
            stability_of_basin.realizations,
            figure(self.dem_error_m)
        );
        let is_stable = share >= self.min_stability;
        let failure = (!is_stable).then(|| {
            format!(
                "{summary}, and runs from {} to {} km²; check the outlet and the divide on a map, or burn mapped rivers",
                figure(stability_of_basin.min_km2.unwrap_or_default()),
                figure(stability_of_basin.max_km2.unwrap_or_default())
            )
        });
        Finding {
            known: true,
            summary: summary.into(),
            failure,
            score: Some(share),
            class: if is_stable { "stable" } else { "unstable" }.into(),
            value: share.into(),
            threshold: self.min_stability.into(),
            ..Finding::default()
        }
    }
}
