//! The outcome of one test on one site, by a criterion or by thinning.

use serde::{Deserialize, Serialize};

use crate::config::{Mode, choice};

choice!(Status {
    Missing = "missing",
    Passed = "passed",
    Failed = "failed",
    Warning = "warning",
    Reported = "reported",
    Scored = "scored",
    Stratified = "stratified",
});

/// The stage, and the family, of the checks that thinning makes.
pub const SPATIAL: &str = "spatial_selection";

#[derive(Default, Serialize, Deserialize)]
pub struct Check {
    pub site: u32,
    pub id: String,
    pub family: String,
    pub mode: Mode,
    pub status: Status,
    pub blocking: bool,
    /// What was measured, as JSON.
    pub value: String,
    /// What it was held against, as JSON.
    pub threshold: String,
    /// From 0 to 1, before its weight.
    pub score: Option<f64>,
    pub weight: Option<f64>,
    pub reason: String,
    /// The details, as a JSON object.
    pub evidence: String,
    pub source: Option<String>,
    /// The record of `site_selection_evidence.jsonl` that it rests on.
    pub evidence_ref: Option<String>,
}

impl Check {
    pub fn stage(&self) -> &'static str {
        if self.family == SPATIAL { SPATIAL } else { "criteria" }
    }

    /// What it adds to the rank score.
    pub fn points(&self) -> Option<f64> {
        Some(self.score? * self.weight?)
    }
}

/// A few words for what rejects a site, or warns of it.
pub fn cause_label(cause: &str) -> &str {
    match cause {
        "rejected_outside_territory" => "outside the territory",
        "rejected_no_record" => "no record",
        "rejected_station_spacing" => "too near another station",
        "rejected_delineation_failed" => "not delineated",
        "area" => "area out of range",
        "flow_station" => "gauge record or position",
        "piezometer" => "no piezometer",
        "station_influence" => "influenced station",
        "influence" => "dam or other influence",
        "geology" => "geology",
        "truncation" => "cut by the DEM's edge",
        "snapping" => "doubtful snap",
        "observation" => "no observation",
        "target_count" => "selection full",
        "basin_nesting" => "nests with a selected basin",
        "basin_overlap" => "overlaps a selected basin",
        "outlet_spacing" => "too near a selected outlet",
        "spatial_quota" => "grid quota reached",
        status => status,
    }
}

/// The JSON text of a value.
pub fn encode(value: &impl Serialize) -> String {
    serde_json::to_string(value).unwrap_or_else(|_| "null".to_owned())
}

/// The JSON text of an object, without building it first: a campaign may make a million.
macro_rules! object {
    ($($name:literal: $value:expr),* $(,)?) => {{
        let mut text = Vec::with_capacity(256);
        $(
            text.extend_from_slice(concat!(",\"", $name, "\":").as_bytes());
            serde_json::to_writer(&mut text, &$value).expect("keys are strings");
        )*
        text[0] = b'{';
        text.push(b'}');
        String::from_utf8(text).expect("JSON is UTF-8")
    }};
}
pub(crate) use object;

/// The id of an evidence record, from its kind, its site and what tells it apart.
pub fn evidence_ref(parts: &[&str]) -> String {
    parts.iter().map(|part| part.replace(':', "_")).collect::<Vec<_>>().join(":")
}
