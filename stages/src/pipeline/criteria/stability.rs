//! Does the basin stay the same when the DEM is a little wrong?

use serde::Serialize;

use super::criterion::{About, Criterion, Finding, SiteTest, Subject, Surroundings};
use super::policy::{OwnKeys, Policy, written_mode};
use crate::Result;
use crate::config::{HydrologyMethod, SiteSelection};
use crate::model::check::{CriterionId, Family};
use crate::model::stability::{Agreement, Stabilities};
use crate::text::figure;

#[derive(Serialize)]
pub struct Stability {
    min_stability: f64,
    dem_error_m: f64,
}

impl Criterion for Stability {
    const ABOUT: About = About {
        id: CriterionId::new("stability"),
        family: Family::Geometry,
        key: "stability",
        mode_key: Some("stability.mode"),
        label: "unstable basin",
        remedy: "lower `criteria.stability.min_stability`, or use a better DEM",
    };

    type Details = Agreement;

    fn new(campaign: &SiteSelection) -> Option<(Policy, Self)> {
        let keys = &campaign.criteria.stability;
        let own = OwnKeys { mode: keys.mode, weight: keys.weight };
        let routes_heights =
            campaign.delineates() && campaign.hydrology.method != HydrologyMethod::FlowDirections;
        let mode = written_mode(campaign, &Self::ABOUT.id, own).filter(|_| routes_heights)?;
        let stability = Self { min_stability: keys.min_stability, dem_error_m: keys.dem_error_m };
        Some((Policy::new(campaign, &Self::ABOUT.id, own, mode), stability))
    }

    fn prepare<'a>(
        &'a self,
        surroundings: &'a Surroundings<'a>,
    ) -> Result<impl SiteTest<Self::Details> + 'a> {
        let agreements =
            surroundings.cx.try_load(surroundings.stability, Stabilities::ROWS)?.unwrap_or_default();
        Ok(move |subject: Subject<'_>| {
            let agreement = agreements.get(subject.index).cloned().unwrap_or_default();
            (self.finding(&agreement), agreement)
        })
    }
}

impl Stability {
    fn finding(&self, agreement: &Agreement) -> Finding {
        let Some(share) = agreement.share() else {
            let summary = "the basin has too few cells for its stability to be tried".to_owned();
            return Finding { summary, class: "unknown".to_owned(), ..Finding::default() };
        };
        let summary = format!(
            "the area holds in {} of {} routings with {} m of error in the DEM",
            agreement.agreeing,
            agreement.realizations,
            figure(self.dem_error_m)
        );
        let is_stable = share >= self.min_stability;
        let failure = (!is_stable).then(|| {
            format!(
                "{summary}, and runs from {} to {} km²; check the outlet and the divide on a map, or burn mapped rivers",
                figure(agreement.least_km2.unwrap_or_default()),
                figure(agreement.greatest_km2.unwrap_or_default())
            )
        });
        Finding {
            known: true,
            summary,
            failure,
            score: Some(share),
            class: if is_stable { "stable" } else { "unstable" }.to_owned(),
            value: share.into(),
            threshold: self.min_stability.into(),
            ..Finding::default()
        }
    }
}
