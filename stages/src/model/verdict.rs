//! What the criteria conclude about each site.

use serde::{Deserialize, Serialize};

use super::check::{Check, CriterionId};
use crate::contract::part::{Part, Rows};

/// The artifact of `criteria`.
pub struct Verdicts;

impl Verdicts {
    /// One row for each site.
    pub const ROWS: Part<Self, Rows<Verdict>> = Part::new("verdicts");
    /// Sorted by site, then in the order of evaluation.
    pub const CHECKS: Part<Self, Rows<Check>> = Part::new("checks");
}

/// The sum of all the criteria on one site.
#[derive(Default, Serialize, Deserialize)]
pub struct Verdict {
    pub blocking: Vec<CriterionId>,
    pub warnings: Vec<CriterionId>,
    /// The reason of the first blocking criterion.
    pub reason: Option<String>,
    pub rank_score: f64,
    /// Whether the site's priority is part of `rank_score`. If not, it only breaks ties.
    pub counts_priority: bool,
    pub class: Option<String>,
}
