//! The result of one criterion, or of one thinning rule, on one site.

use std::borrow::Cow;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::config::{Mode, choice};

/// Names a criterion or a thinning rule.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct CriterionId(Cow<'static, str>);

impl CriterionId {
    pub const fn new(name: &'static str) -> Self {
        Self(Cow::Borrowed(name))
    }

    /// The id of a user's rule.
    pub fn owned(name: String) -> Self {
        Self(Cow::Owned(name))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for CriterionId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

choice!(
    /// What a criterion is about. Thinning rules are of the family `SpatialSelection`.
    Family {
        Geometry = "geometry",
        Observations = "observations",
        AnthropicInfluence = "anthropic_influence",
        Geology = "geology",
        SpatialSelection = "spatial_selection",
        Rule = "rule",
    }
);

choice!(Status {
    Missing = "missing",
    Passed = "passed",
    Failed = "failed",
    Warning = "warning",
    Reported = "reported",
    Scored = "scored",
    Stratified = "stratified",
});

/// A measured value, or the threshold that it is compared with.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Measure {
    #[default]
    Unknown,
    Flag(bool),
    Count(u64),
    Number(f64),
    /// A class, or a threshold in words.
    Text(String),
}

impl Measure {
    pub fn to_json(&self) -> serde_json::Value {
        match self {
            Self::Unknown => serde_json::Value::Null,
            Self::Flag(flag) => (*flag).into(),
            Self::Count(count) => (*count).into(),
            Self::Number(number) => (*number).into(),
            Self::Text(text) => text.as_str().into(),
        }
    }
}

impl From<bool> for Measure {
    fn from(flag: bool) -> Self {
        Self::Flag(flag)
    }
}

impl From<usize> for Measure {
    fn from(count: usize) -> Self {
        Self::Count(count as u64)
    }
}

impl From<f64> for Measure {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<String> for Measure {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<&str> for Measure {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl<T: Into<Self>> From<Option<T>> for Measure {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Unknown, Into::into)
    }
}

#[derive(Serialize, Deserialize)]
pub struct Check {
    pub site: u32,
    pub criterion: CriterionId,
    pub family: Family,
    pub mode: Mode,
    pub status: Status,
    /// Whether it rejects the site.
    pub blocking: bool,
    pub value: Measure,
    pub threshold: Measure,
    /// From 0 to 1, before the weight is applied.
    pub score: Option<f64>,
    pub weight: Option<f64>,
    pub reason: String,
    /// Its row in the criterion's table of details, which only the audit files read.
    pub details_row: u32,
    /// The layer or the service that the evidence comes from.
    pub source: Option<String>,
    /// The record of `site_selection_evidence.jsonl` that it rests on.
    pub evidence_ref: Option<String>,
}

impl Check {
    /// What the check adds to the rank score.
    pub fn points(&self) -> Option<f64> {
        Some(self.score? * self.weight?)
    }
}
