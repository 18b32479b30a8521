//! `observation_role = "primary"`: does the site have a gauge or a piezometer?

use serde::{Deserialize, Serialize};

use super::criterion::{About, Criterion, Finding, SiteTest, Subject, Surroundings};
use super::piezometer::Piezometer;
use super::policy::Policy;
use crate::Result;
use crate::config::{Mode, ObservationType, Role, SiteSelection};
use crate::model::check::{CriterionId, Family};

#[derive(Serialize)]
pub struct Observation {
    primary_observation_type: Option<ObservationType>,
    piezometer: Piezometer,
}

#[derive(Serialize, Deserialize)]
pub struct ObservationDetails {
    has_flow_station: bool,
    has_piezometer: bool,
}

impl Criterion for Observation {
    const ABOUT: About = About {
        id: CriterionId::new("observation"),
        family: Family::Observations,
        key: "observations.primary",
        mode_key: None,
        label: "no observation",
        remedy: "change `strategy.observation_role`",
    };

    type Details = ObservationDetails;

    fn new(campaign: &SiteSelection) -> Option<(Policy, Self)> {
        if campaign.strategy.observation_role != Role::Primary {
            return None;
        }
        let observation = Self {
            primary_observation_type: campaign.strategy.primary_observation_type,
            piezometer: Piezometer::of(campaign),
        };
        Some((Policy::fixed(Mode::HardReject), observation))
    }

    fn prepare<'a>(
        &'a self,
        surroundings: &'a Surroundings<'a>,
    ) -> Result<impl SiteTest<Self::Details> + 'a> {
        let search = self.piezometer.search(surroundings)?;
        Ok(move |subject: Subject<'_>| {
            let has_flow_station = subject.has_station();
            let has_piezometer = search.at(subject).any();
            let (known, wanted) = match self.primary_observation_type {
                Some(ObservationType::FlowStation) => (has_flow_station, "flow station"),
                Some(ObservationType::Piezometer) => (has_piezometer, "piezometer"),
                None => (has_flow_station || has_piezometer, "flow station or piezometer"),
            };
            let finding = Finding {
                known,
                summary: format!("has a {wanted}"),
                failure: (!known)
                    .then(|| format!("no {wanted}, which `observation_role = \"primary\"` requires")),
                value: known.into(),
                threshold: format!("a {wanted}").into(),
                ..Finding::default()
            };
            (finding, ObservationDetails { has_flow_station, has_piezometer })
        })
    }
}
