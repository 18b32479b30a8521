//! Is the basin of the size wanted?

use serde::Serialize;
use sitesel_base::Result;
use sitesel_base::text::{figure_beside, listed};
use sitesel_config::{AreaRange, InputMode, Mode, SiteSelection};
use sitesel_model::check::{CriterionId, Family};
use sitesel_model::measure::Measure;
use sitesel_model::reason::Reason;
use sitesel_model::site_table::SiteRow;

use super::criterion::{
    Criterion, CriterionInfo, CriterionInputs, Finding, SiteTest, Wording, all_of, joined,
};
use super::policy::{ModeKeys, Policy};

#[derive(Clone, PartialEq, Serialize)]
pub struct Area {
    target_area_km2: Option<f64>,
    preferred_area_km2: Option<f64>,
    score_half_width_fraction: Option<f64>,
    hard_min_area_km2: Option<f64>,
    hard_max_area_km2: Option<f64>,
    ranges: Vec<AreaRange>,
}

pub fn policy(campaign: &SiteSelection) -> Policy {
    let keys = &campaign.criteria.area;
    let has_window = campaign.input.mode == InputMode::DemAreaLight;
    let default = if has_window { Mode::HardReject } else { Mode::ReportOnly };
    Policy::new(campaign, &Area::INFO.id, ModeKeys { mode: keys.mode, weight: keys.weight }, default)
}

impl Criterion for Area {
    const INFO: CriterionInfo = CriterionInfo {
        id: CriterionId::new("area"),
        family: Family::Geometry,
        key: "area",
        mode_key: Some("area.mode"),
        label: "area out of range",
        remedy: "relax `criteria.area`",
    };
    const REJECTS_UNKNOWN: bool = true;

    /// The details of each check are the criterion's settings.
    type Details = Self;

    fn new(campaign: &SiteSelection) -> Option<(Policy, Self)> {
        let keys = &campaign.criteria.area;
        let takes_window = campaign.input.mode == InputMode::DemAreaLight && !keys.is_bounded();
        let window = takes_window.then_some(&campaign.dem_area_light);
        let area = Self {
            target_area_km2: keys.target_area_km2,
            preferred_area_km2: keys.preferred_area_km2,
            score_half_width_fraction: keys.score_half_width_fraction,
            hard_min_area_km2: keys.hard_min_area_km2.or(window.map(|window| window.min_area_km2)),
            hard_max_area_km2: keys.hard_max_area_km2.or(window.map(|window| window.max_area_km2)),
            ranges: keys.ranges.clone(),
        };
        Some((policy(campaign), area))
    }

    fn wording(&self) -> Wording {
        let bounds = self.bounds().map(|bounds| format!("drain {bounds}"));
        let ranges: Vec<String> = self
            .ranges
            .iter()
            .map(|range| format!("{} to {} km²", range.min_area_km2, range.max_area_km2))
            .collect();
        let in_range = (!ranges.is_empty()).then(|| format!("have an area of {}", listed(&ranges, "or")));
        Wording {
            requirement: all_of([bounds.clone(), in_range]),
            veto: bounds,
            score: self
                .preferred_area_km2
                .map_or("its area".to_owned(), |best_km2| format!("an area close to {best_km2} km²")),
            classes: if ranges.is_empty() {
                "area".to_owned()
            } else {
                format!("area ({})", listed(&ranges, "and"))
            },
        }
    }

    fn prepare<'a>(&'a self, _: &'a CriterionInputs<'a>) -> Result<impl SiteTest<Self> + 'a> {
        let threshold = self.threshold();
        Ok(move |site: SiteRow<'_>| {
            let finding = match site.basin().area_km2() {
                Some(area_km2) => self.judge(area_km2),
                None => Finding {
                    summary: "the area is unknown".into(),
                    class: "area unknown".into(),
                    ..Finding::default()
                },
            };
            (Finding { threshold: threshold.clone(), ..finding }, self.clone())
        })
    }
}

impl Area {
    fn bounds(&self) -> Option<String> {
        match (self.hard_min_area_km2, self.hard_max_area_km2) {
            (Some(min_km2), Some(max_km2)) => Some(format!("{min_km2} to {max_km2} km²")),
            (Some(min_km2), None) => Some(format!("at least {min_km2} km²")),
            (None, Some(max_km2)) => Some(format!("at most {max_km2} km²")),
            (None, None) => None,
        }
    }

    fn threshold(&self) -> Measure {
        let preferred = self.preferred_area_km2.map(|best_km2| format!("best at {best_km2} km²"));
        joined([self.bounds(), self.range_names(), preferred]).into()
    }

    fn range_names(&self) -> Option<String> {
        self.ranges.iter().map(range_name).reduce(|all, name| format!("{all} or {name}"))
    }

    fn judge(&self, area_km2: f64) -> Finding {
        let summary = || {
            let of_ranges = self.ranges.iter().flat_map(|range| [range.min_area_km2, range.max_area_km2]);
            format!(
                "area {} km²",
                figure_beside(
                    area_km2,
                    of_ranges.chain(self.hard_min_area_km2).chain(self.hard_max_area_km2)
                )
            )
        };
        let out_of_bounds = match (self.hard_min_area_km2, self.hard_max_area_km2) {
            (Some(min_km2), _) if area_km2 < min_km2 => {
                Some(format!("{} is below the minimum of {min_km2} km²", summary()))
            }
            (_, Some(max_km2)) if area_km2 > max_km2 => {
                Some(format!("{} is above the maximum of {max_km2} km²", summary()))
            }
            _ => None,
        };
        let range =
            self.ranges.iter().find(|range| (range.min_area_km2..=range.max_area_km2).contains(&area_km2));
        let (class, out_of_ranges) = match range {
            Some(range) => (range_name(range).into(), None),
            None => match self.range_names() {
                Some(names) => {
                    ("other area".into(), Some(format!("{} is in none of the ranges {names}", summary())))
                }
                None => ("any area".into(), None),
            },
        };
        let score =
            self.closeness(area_km2).map(|closeness| if out_of_ranges.is_some() { 0.0 } else { closeness });
        Finding {
            known: true,
            summary: Reason::template("area {value} km²"),
            veto: out_of_bounds.is_some(),
            failure: out_of_bounds.or(out_of_ranges),
            score,
            class,
            value: area_km2.into(),
            ..Finding::default()
        }
    }

    /// 1 at the preferred area, falling linearly to 0 on each side.
    fn closeness(&self, area_km2: f64) -> Option<f64> {
        let best_km2 = self.preferred_area_km2?;
        let half_width_km2 = best_km2 * self.score_half_width_fraction?;
        Some((1.0 - (area_km2 - best_km2).abs() / half_width_km2).max(0.0))
    }
}

fn range_name(range: &AreaRange) -> String {
    let given = [&range.label, &range.range_id].into_iter().find(|name| !name.is_empty());
    given.cloned().unwrap_or_else(|| format!("{} to {} km²", range.min_area_km2, range.max_area_km2))
}
