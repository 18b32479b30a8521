//! Is the basin of the size wanted?

use serde::Serialize;

use super::{Criterion, Finding, Rule, Scene, Subject, joined};
use crate::Result;
use crate::check::{encode, object};
use crate::config::{AreaRange, InputMode, SiteSelection};
use crate::text::figure;

#[derive(Serialize)]
pub struct Area {
    target_area_km2: Option<f64>,
    preferred_area_km2: Option<f64>,
    score_half_width_fraction: Option<f64>,
    hard_min_area_km2: Option<f64>,
    hard_max_area_km2: Option<f64>,
    ranges: Vec<AreaRange>,
}

fn name(range: &AreaRange) -> String {
    let given = [&range.label, &range.range_id].into_iter().find(|name| !name.is_empty());
    given.cloned().unwrap_or_else(|| format!("{} to {} km²", range.min_area_km2, range.max_area_km2))
}

impl Criterion for Area {
    const ID: &str = "area";
    const FAMILY: &str = "geometry";

    fn new(campaign: &SiteSelection) -> Option<(Rule, Self)> {
        let keys = &campaign.criteria.area;
        let window = Some(&campaign.dem_area_light)
            .filter(|_| campaign.input.mode == InputMode::DemAreaLight && !keys.is_bounded());
        let area = Self {
            target_area_km2: keys.target_area_km2,
            preferred_area_km2: keys.preferred_area_km2,
            score_half_width_fraction: keys.score_half_width_fraction,
            hard_min_area_km2: keys.hard_min_area_km2.or(window.map(|window| window.min_area_km2)),
            hard_max_area_km2: keys.hard_max_area_km2.or(window.map(|window| window.max_area_km2)),
            ranges: keys.ranges.clone(),
        };
        Some((Rule::new(campaign, Self::ID, keys.mode, keys.weight), area))
    }

    fn prepare<'a>(&'a self, _: &'a Scene<'a>) -> Result<impl Fn(Subject<'_>) -> Finding + Sync + 'a> {
        let bounds = match (self.hard_min_area_km2, self.hard_max_area_km2) {
            (Some(min_km2), Some(max_km2)) => Some(format!("{min_km2} to {max_km2} km²")),
            (min_km2, max_km2) => min_km2
                .map(|min_km2| format!("at least {min_km2} km²"))
                .or(max_km2.map(|max_km2| format!("at most {max_km2} km²"))),
        };
        let ranges = self.ranges.iter().map(name).reduce(|all, range| format!("{all} or {range}"));
        let threshold = encode(&joined([
            bounds,
            ranges.clone(),
            self.preferred_area_km2.map(|best_km2| format!("best at {best_km2} km²")),
        ]));
        let evidence = object! {
            "target_area_km2": self.target_area_km2,
            "preferred_area_km2": self.preferred_area_km2,
            "score_half_width_fraction": self.score_half_width_fraction,
            "hard_min_area_km2": self.hard_min_area_km2,
            "hard_max_area_km2": self.hard_max_area_km2,
            "ranges": self.ranges,
        };
        Ok(move |Subject { basin, .. }: Subject<'_>| {
            let blank = Finding {
                value: encode(&basin.area_km2),
                threshold: threshold.clone(),
                evidence: evidence.clone(),
                ..Finding::default()
            };
            let Some(area_km2) = basin.area_km2 else {
                return Finding {
                    summary: "the area is unknown".to_owned(),
                    class: "area unknown".to_owned(),
                    ..blank
                };
            };
            let summary = format!("area {} km²", figure(area_km2));
            let too_small = self
                .hard_min_area_km2
                .filter(|&min_km2| area_km2 < min_km2)
                .map(|min_km2| format!("{summary} is below the minimum of {min_km2} km²"));
            let too_large = self
                .hard_max_area_km2
                .filter(|&max_km2| area_km2 > max_km2)
                .map(|max_km2| format!("{summary} is above the maximum of {max_km2} km²"));
            let range = self
                .ranges
                .iter()
                .find(|range| (range.min_area_km2..=range.max_area_km2).contains(&area_km2));
            let unranged = ranges
                .as_ref()
                .filter(|_| range.is_none())
                .map(|ranges| format!("{summary} is in none of the ranges {ranges}"));
            let closeness = self
                .preferred_area_km2
                .zip(self.score_half_width_fraction)
                .map(|(best_km2, width)| (1.0 - (area_km2 - best_km2).abs() / (best_km2 * width)).max(0.0));
            Finding {
                known: true,
                veto: too_small.is_some() || too_large.is_some(),
                score: closeness.map(|closeness| if unranged.is_some() { 0.0 } else { closeness }),
                class: range.map_or_else(
                    || if ranges.is_some() { "other area" } else { "any area" }.to_owned(),
                    name,
                ),
                failure: too_small.or(too_large).or(unranged),
                summary,
                ..blank
            }
        })
    }
}
