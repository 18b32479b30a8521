//! Did a supplied outlet land on the right river?

use serde::Serialize;
use sitesel_base::Result;
use sitesel_base::text::{figure, figure_beside};
use sitesel_config::{Mode, SiteSelection};
use sitesel_model::basin::{Basin, GROSS_RATIO, is_gross_error};
use sitesel_model::check::{CriterionId, Family};
use sitesel_model::contract::arrow_table::RowView;
use sitesel_model::site_table::SiteRow;

use super::confidence;
use super::criterion::{Criterion, CriterionInfo, CriterionInputs, Finding, SiteTest, Wording};
use super::policy::{ModeKeys, Policy, written_mode};

#[derive(Serialize)]
pub struct Snapping {
    max_area_error_fraction: f64,
    /// Unless the campaign writes a mode, only a gross error fails a site, and a doubt just warns.
    doubts_fail: bool,
    /// Set if a written mode also applies to the doubts on a point that has no area.
    #[serde(skip_serializing_if = "Option::is_none")]
    min_confidence: Option<f64>,
}

#[derive(PartialEq, Serialize)]
pub struct SnappingDetails {
    snap_distance_m: Option<f64>,
    reported_area_km2: Option<f64>,
    area_error_fraction: Option<f64>,
}

impl Criterion for Snapping {
    const INFO: CriterionInfo = CriterionInfo {
        id: CriterionId::new("snapping"),
        family: Family::Geometry,
        key: "snapping",
        mode_key: Some("snapping.mode"),
        label: "doubtful snap",
        remedy: "check the sites' positions and areas, or relax `criteria.snapping`",
    };

    type Details = SnappingDetails;

    fn new(campaign: &SiteSelection) -> Option<(Policy, Self)> {
        let snaps = campaign.delineates() && !campaign.generates_candidates();
        let keys = &campaign.criteria.snapping;
        let mode_keys = ModeKeys { mode: keys.mode, weight: keys.weight };
        let doubts_fail = written_mode(campaign, &Self::INFO.id, mode_keys).is_some();
        // With a written radius, the snap has doubts of its own.
        let follows_confidence = doubts_fail && campaign.outlets.snap_dist_m.is_none();
        let min_confidence = follows_confidence.then_some(campaign.criteria.confidence.min_confidence);
        let snapping =
            Self { max_area_error_fraction: keys.max_area_error_fraction, doubts_fail, min_confidence };
        snaps.then(|| (Policy::new(campaign, &Self::INFO.id, mode_keys, Mode::HardReject), snapping))
    }

    fn wording(&self) -> Wording {
        let percent = figure(100.0 * self.max_area_error_fraction);
        let score = format!(
            "an outlet that is plainly on one river, and an area within {percent} % of any reported one"
        );
        let lenient = format!("have an area within a factor of {GROSS_RATIO} of any reported one");
        Wording {
            requirement: Some(if self.doubts_fail { format!("have {score}") } else { lenient }),
            veto: None,
            score,
            classes: "sure and doubtful outlets".into(),
        }
    }

    fn prepare<'a>(&'a self, _: &'a CriterionInputs<'a>) -> Result<impl SiteTest<Self::Details> + 'a> {
        let area_limit = format!(
            "one river within {} % of the reported area",
            figure(100.0 * self.max_area_error_fraction)
        );
        Ok(move |site: SiteRow<'_>| {
            let basin = site.basin();
            let moved = format!("moved {:.0} m", basin.snap_distance_m().unwrap_or(0.0));
            let (summary, threshold) = match basin.area_error_fraction() {
                Some(error) => {
                    (format!("{moved}, area {:+.1} % from that reported", 100.0 * error), area_limit.as_str())
                }
                None => (moved, "one river in reach"),
            };
            let error = basin.area_error_fraction();
            let is_gross = error.is_some_and(|error| is_gross_error(1.0 + error));
            let misfit = self.misfit(basin, site.candidate().reported_area_km2());
            let fails = self.doubts_fail || (is_gross && misfit.is_some());
            let doubt = misfit
                .or_else(|| basin.doubt().map(str::to_owned))
                .or_else(|| confidence::doubt(site, self.min_confidence?));
            let closeness =
                error.map_or(1.0, |error| (1.0 - error.abs() / self.max_area_error_fraction).max(0.0));
            let finding = Finding {
                known: true,
                summary: summary.into(),
                failure: if fails { doubt.clone() } else { None },
                score: Some(if doubt.is_some() { 0.0 } else { closeness }),
                class: if doubt.is_some() { "doubtful" } else { "sure" }.into(),
                caution: doubt,
                value: basin.snap_distance_m().into(),
                threshold: threshold.to_owned().into(),
                ..Finding::default()
            };
            let details = SnappingDetails {
                snap_distance_m: basin.snap_distance_m(),
                reported_area_km2: site.candidate().reported_area_km2(),
                area_error_fraction: basin.area_error_fraction(),
            };
            (finding, details)
        })
    }
}

impl Snapping {
    /// Says how the basin differs from its reported area, if it differs too much.
    fn misfit(&self, basin: RowView<'_, Basin>, reported_km2: Option<f64>) -> Option<String> {
        let error = basin.area_error_fraction().filter(|error| error.abs() > self.max_area_error_fraction)?;
        let advice = if error < 0.0 && basin.is_truncated() {
            "it is cut by the DEM's edge, so use a wider DEM"
        } else {
            "check the site's position and its reported area"
        };
        let sign = if error < 0.0 { '-' } else { '+' };
        let percent = 100.0 * error.abs();
        let limit_percent = 100.0 * self.max_area_error_fraction;
        let percent = if percent.round() > limit_percent {
            format!("{percent:.0}")
        } else {
            figure_beside(percent, [limit_percent])
        };
        Some(format!(
            "the basin has {} km², {sign}{percent} % from the {} km² reported; {advice}",
            figure(basin.area_km2()?),
            figure(reported_km2?)
        ))
    }
}
