//! One site in words, for `sitesel explain` and the review page.

use serde::{Serialize, Serializer};

use super::attributes::{number_at, text_at};
use super::basin::Descriptors;
use super::check::{Check, CriterionId, Measure, Status};
use super::decision::DecisionStage;
use super::dossier::{Dossier, Entry};
use crate::config::Mode;
use crate::spatial::geometry::describe_point;
use crate::text::{count, figure, nearest, words};
use crate::{Error, Result};

#[derive(Serialize)]
pub struct Explanation {
    pub site_id: String,
    pub site_label: String,
    pub selected: bool,
    pub decision_stage: DecisionStage,
    pub decision_reason: String,
    pub rank: Option<u32>,
    pub rank_score: Option<f64>,
    pub displaced_by: Option<String>,
    /// Pairs of a name and a value with its unit.
    pub facts: Vec<(String, String)>,
    pub checks: Vec<ExplainedCheck>,
}

#[derive(Serialize)]
pub struct ExplainedCheck {
    pub criterion: CriterionId,
    pub mode: Mode,
    pub status: Status,
    pub blocking: bool,
    #[serde(serialize_with = "as_json")]
    pub value: Measure,
    #[serde(serialize_with = "as_json")]
    pub threshold: Measure,
    /// With the weight applied.
    pub score: Option<f64>,
    pub reason: String,
}

fn as_json<S: Serializer>(measure: &Measure, serializer: S) -> std::result::Result<S::Ok, S::Error> {
    measure.to_json().serialize(serializer)
}

impl Explanation {
    /// Finds a site by its id, by its station's code or its id in another case, or by its name.
    pub fn of_site(dossier: &Dossier, id: &str) -> Result<Self> {
        let is_close = |entry: &Entry<'_>| {
            entry.facts.station.id.as_deref() == Some(id) || entry.site.id.eq_ignore_ascii_case(id)
        };
        let exact = dossier.entries().find(|entry| entry.site.id == id);
        if let Some(entry) = exact.or_else(|| dossier.entries().find(is_close)) {
            return Ok(Self::of(dossier, entry));
        }
        match named(dossier, id).as_slice() {
            [] => Err(unknown_site(dossier, id)),
            &[entry] => Ok(Self::of(dossier, entry)),
            several => Err(ambiguous_name(id, several)),
        }
    }

    pub fn of(dossier: &Dossier, entry: Entry<'_>) -> Self {
        let decision = entry.decision;
        Self {
            site_id: entry.site.id.clone(),
            site_label: entry.label().to_owned(),
            selected: decision.is_selected(),
            decision_stage: decision.stage,
            decision_reason: decision.reason.clone(),
            rank: decision.rank,
            rank_score: decision.rank_score,
            displaced_by: dossier.id_of(decision.displaced_by).cloned(),
            facts: facts(dossier, entry),
            checks: entry.checks.iter().map(ExplainedCheck::of).collect(),
        }
    }
}

/// The sites whose whole name is `text`, or else those whose name holds it. Case, accents and punctuation do not count.
fn named<'a>(dossier: &'a Dossier, text: &str) -> Vec<Entry<'a>> {
    let sought = words(text);
    let holds = |entry: &Entry<'_>| !sought.is_empty() && words(entry.label()).contains(&sought);
    let (whole, partly): (Vec<_>, Vec<_>) =
        dossier.by_id().into_iter().filter(holds).partition(|entry| words(entry.label()) == sought);
    if whole.is_empty() { partly } else { whole }
}

fn unknown_site(dossier: &Dossier, text: &str) -> Error {
    let names = dossier.entries().flat_map(|entry| [entry.site.id.as_str(), entry.label()]);
    let remedy = match nearest(text, names) {
        Some(guess) => format!("did you mean {guess:?}?"),
        None => "take an id or a name from selected_sites.csv or rejected_sites.csv".to_owned(),
    };
    Error::input(format!("the campaign has no site {text:?}"), remedy)
}

fn ambiguous_name(text: &str, entries: &[Entry<'_>]) -> Error {
    const MOST_LISTED: usize = 8;
    let describe = |entry: &Entry<'_>| match &entry.site.label {
        Some(label) => format!("{} ({label})", entry.site.id),
        None => entry.site.id.clone(),
    };
    let listed: Vec<String> = entries.iter().take(MOST_LISTED).map(describe).collect();
    let more = if entries.len() > MOST_LISTED { ", …" } else { "" };
    Error::input(
        format!("{text:?} fits {}: {}{more}", count(entries.len(), "site"), listed.join(", ")),
        "give more of the name, or the id",
    )
}

fn facts(dossier: &Dossier, entry: Entry<'_>) -> Vec<(String, String)> {
    let terrain = entry.basin.terrain;
    let area = |area_km2: f64| format!("{} km²", figure(area_km2));
    let elevation = |terrain: Descriptors| {
        let Descriptors { elevation_min_m, elevation_mean_m, elevation_max_m, .. } = terrain;
        Some(format!("{:.0} to {:.0} m, mean {:.0}", elevation_min_m?, elevation_max_m?, elevation_mean_m?))
    };
    let facts = [
        ("Outlet", Some(describe_point(entry.basin.outlet.coord()))),
        ("Area", entry.basin.area_km2.map(area)),
        ("Reported area", entry.site.reported_area_km2.map(area)),
        ("Elevation", terrain.and_then(elevation)),
        ("Mean slope", terrain.and_then(|terrain| Some(format!("{:.1}°", terrain.mean_slope_deg?)))),
        ("Longest flow path", terrain.map(|terrain| format!("{:.1} km", terrain.longest_flow_path_km))),
        ("Strahler order", terrain.and_then(|terrain| terrain.strahler_order).map(|order| order.to_string())),
        ("Drains to", terrain.and_then(|terrain| dossier.id_of(terrain.downstream_site)).cloned()),
        ("Class", entry.decision.class.clone()),
        ("Stands for", entry.decision.represents.map(|sites| count(sites as usize, "site"))),
        ("Override", entry.decision.overridden.clone()),
    ];
    // A class that the basin lacks, or a full coverage, goes without saying.
    let is_classes = |name: &str| {
        dossier.attributes().any(|(own, column)| {
            text_at(column, entry.index).is_some()
                && name.strip_prefix(own).is_some_and(|rest| rest.starts_with('_'))
        })
    };
    let attributes = dossier.attributes().map(|(name, column)| {
        let is_plain = |value: f64| {
            if name.ends_with("_coverage") { value == 1.0 } else { value == 0.0 && is_classes(name) }
        };
        let number = number_at(column, entry.index).filter(|&value| !is_plain(value)).map(figure);
        (name, number.or_else(|| text_at(column, entry.index).map(str::to_owned)))
    });
    facts.into_iter().chain(attributes).filter_map(|(name, value)| Some((name.to_owned(), value?))).collect()
}

impl ExplainedCheck {
    fn of(check: &Check) -> Self {
        Self {
            criterion: check.criterion.clone(),
            mode: check.mode,
            status: check.status,
            blocking: check.blocking,
            value: check.value.clone(),
            threshold: check.threshold.clone(),
            score: check.points(),
            reason: check.reason.clone(),
        }
    }

    /// The cells of its row in a table: criterion, verdict, value, threshold and reason.
    pub fn cells(&self) -> [String; 5] {
        let verdict = match self.score {
            Some(points) => format!("scored {points:+.2}"),
            None if self.blocking => Status::Failed.as_str().to_owned(),
            None => self.status.as_str().to_owned(),
        };
        [self.criterion.to_string(), verdict, show(&self.value), show(&self.threshold), self.reason.clone()]
    }
}

fn show(measure: &Measure) -> String {
    match measure {
        Measure::Unknown => "–".to_owned(),
        Measure::Flag(true) => "yes".to_owned(),
        Measure::Flag(false) => "no".to_owned(),
        Measure::Count(count) => count.to_string(),
        Measure::Number(number) => figure(*number),
        Measure::Text(text) => text.clone(),
    }
}
