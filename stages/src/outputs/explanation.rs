//! One site in words, for `sitesel explain` and the review page.

use serde::Serialize;
use serde_json::Value;

use super::dossier::{Dossier, Entry};
use crate::check::Check;
use crate::geometry::describe_point;
use crate::text::{figure, nearest};
use crate::{Context, Error, Result};

#[derive(Serialize)]
pub struct Explanation {
    pub site_id: String,
    pub site_label: String,
    pub selected: bool,
    pub decision_stage: String,
    pub decision_reason: String,
    pub rank: Option<u32>,
    pub rank_score: Option<f64>,
    pub displaced_by: Option<String>,
    /// Pairs of a name and a value with its unit.
    pub facts: Vec<(&'static str, String)>,
    pub checks: Vec<Verdict>,
}

#[derive(Serialize)]
pub struct Verdict {
    pub criterion: String,
    pub mode: &'static str,
    pub status: &'static str,
    pub blocking: bool,
    pub value: Value,
    pub threshold: Value,
    pub score: Option<f64>,
    pub reason: String,
}

impl Explanation {
    pub fn of_site(cx: &Context<'_>, id: &str) -> Result<Self> {
        let dossier = Dossier::load(cx)?;
        let by_station = |entry: &Entry<'_>| {
            entry.facts.station.id.as_deref() == Some(id) || entry.site.id.eq_ignore_ascii_case(id)
        };
        let found = dossier
            .entries()
            .find(|entry| entry.site.id == id)
            .or_else(|| dossier.entries().find(by_station));
        found.map(|entry| Self::of(&dossier, entry)).ok_or_else(|| {
            let guess = nearest(id, dossier.sites.iter().map(|site| site.id.as_str()));
            Error::input(
                format!("the campaign has no site {id:?}"),
                guess.map_or_else(
                    || "take an id from selected_sites.csv or rejected_sites.csv".to_owned(),
                    |id| format!("did you mean {id:?}?"),
                ),
            )
        })
    }

    pub(crate) fn of(dossier: &Dossier, entry: Entry<'_>) -> Self {
        let Entry { site, basin, decision, .. } = entry;
        let terrain = basin.terrain;
        let facts = [
            ("Outlet", Some(describe_point(basin.outlet.coord()))),
            ("Area", basin.area_km2.map(|area_km2| format!("{} km²", figure(area_km2)))),
            ("Reported area", site.reported_area_km2.map(|area_km2| format!("{} km²", figure(area_km2)))),
            (
                "Elevation",
                terrain.map(|terrain| {
                    format!(
                        "{:.0} to {:.0} m, mean {:.0}",
                        terrain.elevation_min_m, terrain.elevation_max_m, terrain.elevation_mean_m
                    )
                }),
            ),
            ("Mean slope", terrain.map(|terrain| format!("{:.1}°", terrain.mean_slope_deg))),
            ("Longest flow path", terrain.map(|terrain| format!("{:.1} km", terrain.longest_flow_path_km))),
            (
                "Strahler order",
                terrain.and_then(|terrain| terrain.strahler_order).map(|order| order.to_string()),
            ),
            ("Drains to", terrain.and_then(|terrain| dossier.id_of(terrain.downstream_site)).cloned()),
            ("Class", decision.class.clone()),
        ];
        Self {
            site_id: site.id.clone(),
            site_label: entry.label().to_owned(),
            selected: decision.is_selected(),
            decision_stage: decision.stage.clone(),
            decision_reason: decision.reason.clone(),
            rank: decision.rank,
            rank_score: decision.rank_score,
            displaced_by: dossier.id_of(decision.displaced_by).cloned(),
            facts: facts.into_iter().filter_map(|(name, value)| Some((name, value?))).collect(),
            checks: entry.checks.iter().map(Verdict::of).collect(),
        }
    }
}

impl Verdict {
    fn of(check: &Check) -> Self {
        Self {
            criterion: check.id.clone(),
            mode: check.mode.as_str(),
            status: check.status.as_str(),
            blocking: check.blocking,
            value: serde_json::from_str(&check.value).unwrap_or_default(),
            threshold: serde_json::from_str(&check.threshold).unwrap_or_default(),
            score: check.points(),
            reason: check.reason.clone(),
        }
    }

    /// The criterion, its verdict, the value, the threshold and the reason.
    pub fn cells(&self) -> [String; 5] {
        let show = |value: &Value| match value {
            Value::Null => "–".to_owned(),
            Value::Bool(flag) => if *flag { "yes" } else { "no" }.to_owned(),
            Value::String(text) => text.clone(),
            other => other.as_f64().map_or_else(|| other.to_string(), figure),
        };
        let verdict = match self.score {
            Some(points) => format!("scored {points:+.2}"),
            None => if self.blocking { "failed" } else { self.status }.to_owned(),
        };
        [self.criterion.clone(), verdict, show(&self.value), show(&self.threshold), self.reason.clone()]
    }
}
