//! Does the basin reach the edge of the DEM, so that land upstream may be missing?

use serde::Serialize;

use super::{Criterion, Finding, Rule, Scene, Subject};
use crate::Result;
use crate::check::{encode, object};
use crate::config::SiteSelection;

#[derive(Serialize)]
pub struct Truncation;

impl Criterion for Truncation {
    const ID: &str = "truncation";
    const FAMILY: &str = "geometry";

    fn new(campaign: &SiteSelection) -> Option<(Rule, Self)> {
        let keys = &campaign.criteria.truncation;
        campaign.delineates().then(|| (Rule::new(campaign, Self::ID, keys.mode, keys.weight), Self))
    }

    fn prepare<'a>(&'a self, _: &'a Scene<'a>) -> Result<impl Fn(Subject<'_>) -> Finding + Sync + 'a> {
        Ok(|Subject { basin, .. }: Subject<'_>| {
            let truncated = basin.terrain.is_some_and(|terrain| terrain.truncated);
            let (summary, class, score) = match truncated {
                true => (
                    "the basin reaches the edge of the DEM, so land upstream may be missing",
                    "truncated",
                    0.0,
                ),
                false => ("the basin lies wholly inside the DEM", "whole", 1.0),
            };
            Finding {
                known: true,
                summary: summary.to_owned(),
                failure: truncated.then(|| summary.to_owned()),
                score: Some(score),
                class: class.to_owned(),
                value: encode(&truncated),
                threshold: encode(&"not truncated"),
                evidence: object! { "truncated": truncated },
                ..Finding::default()
            }
        })
    }
}
