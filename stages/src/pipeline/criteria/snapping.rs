//! Did a supplied outlet land on the right river? A doubt warns, and never rejects.

use serde::{Deserialize, Serialize};

use super::criterion::{About, Criterion, Finding, SiteTest, Subject, Surroundings};
use super::policy::Policy;
use crate::Result;
use crate::config::{Mode, SiteSelection};
use crate::model::check::{CriterionId, Family};

#[derive(Serialize)]
pub struct Snapping;

#[derive(Serialize, Deserialize)]
pub struct SnappingDetails {
    snap_distance_m: Option<f64>,
    reported_area_km2: Option<f64>,
    area_error_fraction: Option<f64>,
}

impl Criterion for Snapping {
    const ABOUT: About = About {
        id: CriterionId::new("snapping"),
        family: Family::Geometry,
        key: "snapping",
        mode_key: None,
        label: "doubtful snap",
        remedy: "check the sites' positions, and `outlets.snap_dist_m`",
    };

    type Details = SnappingDetails;

    fn new(campaign: &SiteSelection) -> Option<(Policy, Self)> {
        let snaps = campaign.delineates() && !campaign.generates_candidates();
        snaps.then_some((Policy::fixed(Mode::Warning), Self))
    }

    fn prepare<'a>(&'a self, _: &'a Surroundings<'a>) -> Result<impl SiteTest<Self::Details> + 'a> {
        Ok(|Subject { site, basin, .. }: Subject<'_>| {
            let moved = format!("moved {:.0} m", basin.snap_distance_m.unwrap_or(0.0));
            let (summary, threshold) = match basin.area_error_fraction {
                Some(error) => (
                    format!("{moved}, area {:+.1} % from that reported", 100.0 * error),
                    "one river within 20 % of the reported area",
                ),
                None => (moved, "one river in reach"),
            };
            let finding = Finding {
                known: true,
                summary,
                failure: basin.doubt.clone(),
                value: basin.snap_distance_m.into(),
                threshold: threshold.into(),
                ..Finding::default()
            };
            let details = SnappingDetails {
                snap_distance_m: basin.snap_distance_m,
                reported_area_km2: site.reported_area_km2,
                area_error_fraction: basin.area_error_fraction,
            };
            (finding, details)
        })
    }
}
