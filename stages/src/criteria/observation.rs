//! `observation_role = "primary"`: is anything measured here?

use serde::Serialize;

use super::piezometer::Piezometer;
use super::{Criterion, Finding, Rule, Scene, Subject};
use crate::Result;
use crate::check::{encode, object};
use crate::config::{Mode, ObservationType, Role, SiteSelection};

#[derive(Serialize)]
pub struct Observation {
    primary_observation_type: Option<ObservationType>,
    piezometer: Piezometer,
}

impl Criterion for Observation {
    const ID: &str = "observation";
    const FAMILY: &str = "observations";

    fn new(campaign: &SiteSelection) -> Option<(Rule, Self)> {
        let observation = Self {
            primary_observation_type: campaign.strategy.primary_observation_type,
            piezometer: Piezometer::of(campaign),
        };
        (campaign.strategy.observation_role == Role::Primary)
            .then_some((Rule::fixed(Mode::HardReject), observation))
    }

    fn prepare<'a>(&'a self, scene: &'a Scene<'a>) -> Result<impl Fn(Subject<'_>) -> Finding + Sync + 'a> {
        let tally = self.piezometer.tally(scene)?;
        Ok(move |subject: Subject<'_>| {
            let station = subject.has_station();
            let piezometer = tally(subject).any();
            let (known, wanted) = match self.primary_observation_type {
                Some(ObservationType::FlowStation) => (station, "flow station"),
                Some(ObservationType::Piezometer) => (piezometer, "piezometer"),
                None => (station || piezometer, "flow station or piezometer"),
            };
            Finding {
                known,
                summary: format!("has a {wanted}"),
                failure: (!known)
                    .then(|| format!("no {wanted}, which `observation_role = \"primary\"` requires")),
                value: encode(&known),
                threshold: encode(&format!("a {wanted}")),
                evidence: object! { "has_flow_station": station, "has_piezometer": piezometer },
                ..Finding::default()
            }
        })
    }
}
