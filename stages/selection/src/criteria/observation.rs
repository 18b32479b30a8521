//! `observation_role = "primary"`: does the site have a gauge or a piezometer?

use serde::Serialize;
use sitesel_base::Result;
use sitesel_config::{Mode, ObservationType, Role, SiteSelection};
use sitesel_model::check::{CriterionId, Family};
use sitesel_model::site_table::SiteRow;

use super::criterion::{Criterion, CriterionInfo, CriterionInputs, Finding, SiteTest, Wording, has_station};
use super::piezometer::Piezometer;
use super::policy::Policy;

#[derive(Serialize)]
pub struct Observation {
    primary_observation_type: Option<ObservationType>,
    piezometer: Piezometer,
}

#[derive(PartialEq, Serialize)]
pub struct ObservationDetails {
    has_flow_station: bool,
    has_piezometer: bool,
}

impl Criterion for Observation {
    const INFO: CriterionInfo = CriterionInfo {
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

    fn wording(&self) -> Wording {
        let kind = match self.primary_observation_type {
            Some(ObservationType::FlowStation) => "a gauge",
            Some(ObservationType::Piezometer) => "a piezometer",
            None => "a gauge or a piezometer",
        };
        Wording { requirement: Some(format!("have {kind}")), ..Wording::default() }
    }

    fn prepare<'a>(&'a self, inputs: &'a CriterionInputs<'a>) -> Result<impl SiteTest<Self::Details> + 'a> {
        let search = self.piezometer.search(inputs)?;
        Ok(move |site: SiteRow<'_>| {
            let has_flow_station = has_station(site);
            let has_piezometer = search.at(site).any();
            let (known, wanted) = match self.primary_observation_type {
                Some(ObservationType::FlowStation) => (has_flow_station, "flow station"),
                Some(ObservationType::Piezometer) => (has_piezometer, "piezometer"),
                None => (has_flow_station || has_piezometer, "flow station or piezometer"),
            };
            let finding = Finding {
                known,
                summary: format!("has a {wanted}").into(),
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
