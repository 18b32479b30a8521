//! Did a supplied outlet land on the right river? A doubt warns, and never rejects.

use serde::Serialize;

use super::{Criterion, Finding, Rule, Scene, Subject};
use crate::Result;
use crate::check::{encode, object};
use crate::config::{Mode, SiteSelection};

#[derive(Serialize)]
pub struct Snapping;

impl Criterion for Snapping {
    const ID: &str = "snapping";
    const FAMILY: &str = "geometry";

    fn new(campaign: &SiteSelection) -> Option<(Rule, Self)> {
        (campaign.delineates() && !campaign.generates_candidates())
            .then_some((Rule::fixed(Mode::Warning), Self))
    }

    fn prepare<'a>(&'a self, _: &'a Scene<'a>) -> Result<impl Fn(Subject<'_>) -> Finding + Sync + 'a> {
        Ok(|Subject { site, basin, .. }: Subject<'_>| {
            let fit = basin
                .area_error_fraction
                .map(|error| format!(", area {:+.1} % from that reported", 100.0 * error))
                .unwrap_or_default();
            Finding {
                known: true,
                summary: format!("moved {:.0} m{fit}", basin.snap_distance_m.unwrap_or(0.0)),
                failure: basin.doubt.clone(),
                value: encode(&basin.snap_distance_m),
                threshold: encode(&if fit.is_empty() {
                    "one river in reach"
                } else {
                    "one river within 20 % of the reported area"
                }),
                evidence: object! {
                    "snap_distance_m": basin.snap_distance_m,
                    "reported_area_km2": site.reported_area_km2,
                    "area_error_fraction": basin.area_error_fraction,
                },
                ..Finding::default()
            }
        })
    }
}
