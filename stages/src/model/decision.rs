//! Whether each site is selected, and why.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::check::{Check, CriterionId};
use super::site::Failure;
use crate::config::choice;
use crate::contract::part::{Json, Part, Rows};

/// The artifact of `thinning`.
pub struct Decisions;

impl Decisions {
    /// One row for each site.
    pub const ROWS: Part<Self, Rows<Decision>> = Part::new("decisions");
    pub const TOTALS: Part<Self, Json<Totals>> = Part::new("totals");
    /// In the order in which sites were visited.
    pub const CHECKS: Part<Self, Rows<Check>> = Part::new("checks");
}

choice!(
    /// Where a site was rejected. A selected site has `Selection`.
    DecisionStage {
        Selection = "selection",
        Delineation = "delineation",
        Criteria = "criteria",
        SpatialSelection = "spatial_selection",
    }
);

/// What rejects a site or warns of it: a criterion, a thinning rule, or the failure that left it no basin.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Cause(String);

impl Cause {
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl From<&CriterionId> for Cause {
    fn from(criterion: &CriterionId) -> Self {
        Self(criterion.as_str().to_owned())
    }
}

impl From<&Failure> for Cause {
    fn from(failure: &Failure) -> Self {
        Self(failure.status.clone())
    }
}

/// The thinning rule that rejects a site only because enough sites are selected.
pub const TARGET_COUNT: CriterionId = CriterionId::new("target_count");

/// The user's own decision to exclude or include a site.
pub const OVERRIDE: CriterionId = CriterionId::new("override");

/// The next run reads these rows to say which sites entered or left, even after an upgrade. So a new field
/// needs a default.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Decision {
    pub site_id: String,
    /// Identifies the site across campaigns. A generated site's id may change, so its outlet is used.
    pub identity: String,
    pub stage: DecisionStage,
    pub reason: String,
    pub blocking_flags: Vec<Cause>,
    pub warning_flags: Vec<Cause>,
    /// Selected sites come first, in the order in which they were taken.
    pub rank: Option<u32>,
    pub rank_score: Option<f64>,
    pub class: Option<String>,
    /// The selected site that it conflicts with, or that a design took in its place.
    pub displaced_by: Option<u32>,
    /// Under the design `representative`, how many passing sites a selected one stands for, itself included.
    #[serde(default)]
    pub represents: Option<u32>,
    /// The actions of the overrides that name it, such as `move;include`.
    #[serde(default)]
    pub overridden: Option<String>,
}

impl Decision {
    pub fn is_selected(&self) -> bool {
        self.blocking_flags.is_empty()
    }

    /// What rejected the site first.
    pub fn cause(&self) -> Option<&Cause> {
        self.blocking_flags.first()
    }
}

/// A summary of all the decisions.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Totals {
    pub selected: Vec<String>,
    /// How many sites each cause rejected.
    pub rejected: BTreeMap<Cause, usize>,
    /// How many selected sites carry each warning.
    pub warned: BTreeMap<Cause, usize>,
}

impl Totals {
    pub fn of(decisions: &[Decision]) -> Self {
        let mut totals = Self::default();
        for decision in decisions {
            if let Some(cause) = decision.cause() {
                *totals.rejected.entry(cause.clone()).or_default() += 1;
                continue;
            }
            totals.selected.push(decision.site_id.clone());
            for cause in &decision.warning_flags {
                *totals.warned.entry(cause.clone()).or_default() += 1;
            }
        }
        totals
    }
}
