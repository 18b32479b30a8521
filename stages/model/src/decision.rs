//! Whether each site is selected, and why.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use sitesel_config::choice;
use smol_str::SmolStr;

use crate::check::{Check, CriterionId};
use crate::contract::arrow_table::{ArrowTable, Blocks, RowView, record};
use crate::contract::column_value::{stored_as_label, stored_by_position};
use crate::contract::part::{Json, Part, Rows};
use crate::index::SiteIndex;

/// The artifact of `thinning`.
pub struct Decisions;

impl Decisions {
    /// One row for each site.
    pub const ROWS: Part<Self, ArrowTable<Decision>> = Part::new("decisions");
    /// The columns of [`Self::ROWS`] that every release can read.
    pub const OUTCOMES: Part<Self, Rows<SiteOutcome>> = Part::new("decisions");
    pub const TOTALS: Part<Self, Json<Totals>> = Part::new("totals");
    /// The checks of the thinning rules, in the order in which the sites were visited.
    pub const CHECKS: Part<Self, Blocks<Check>> = Part::new("checks");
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
pub struct Cause(SmolStr);

stored_as_label!(Cause);
stored_by_position!(DecisionStage);

impl Cause {
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl From<&str> for Cause {
    fn from(name: &str) -> Self {
        Self(name.into())
    }
}

/// The thinning rule that rejects a site only because enough sites are selected.
pub const TARGET_COUNT: CriterionId = CriterionId::new("target_count");

/// The user's own decision to exclude or include a site.
pub const OVERRIDE: CriterionId = CriterionId::new("override");

record! {
    #[derive(Clone, Default)]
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
        pub class: Option<SmolStr>,
        /// The selected site that it conflicts with, or that a design took in its place.
        pub displaced_by: Option<SiteIndex>,
        /// Under the design `representative`, how many passing sites a selected one stands for, itself included.
        pub represents: Option<u32>,
        /// The actions of the overrides that name it, such as `move;include`.
        pub overridden: Option<String>,
        /// A site of `input.existing_path` is neither selected nor rejected, unless an override says so.
        pub is_existing: bool,
    }
}

impl Decision {
    pub fn is_selected(&self) -> bool {
        !self.is_rejected() && !self.is_existing
    }

    pub fn is_rejected(&self) -> bool {
        !self.blocking_flags.is_empty()
    }

    /// What rejected the site first.
    pub fn cause(&self) -> Option<&Cause> {
        self.blocking_flags.first()
    }
}

impl<'a> RowView<'a, Decision> {
    pub fn is_selected(self) -> bool {
        self.blocking_flags().is_empty() && !self.is_existing()
    }

    /// What rejected the site first.
    pub fn cause(self) -> Option<&'a str> {
        self.blocking_flags().next()
    }
}

/// What the next run reads of a [`Decision`], to say which sites entered or left. That run may be of a later
/// release, so these columns keep their names and types.
#[derive(Serialize, Deserialize)]
pub struct SiteOutcome {
    pub site_id: String,
    pub identity: String,
    pub reason: String,
    blocking_flags: Vec<String>,
    #[serde(default)]
    pub is_existing: bool,
}

impl SiteOutcome {
    pub fn is_rejected(&self) -> bool {
        !self.blocking_flags.is_empty()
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
    #[serde(default)]
    pub existing: usize,
}

impl Totals {
    pub fn of(decisions: &[Decision]) -> Self {
        let mut totals = Self::default();
        for decision in decisions {
            if let Some(cause) = decision.cause() {
                *totals.rejected.entry(cause.clone()).or_default() += 1;
                continue;
            }
            if decision.is_existing {
                totals.existing += 1;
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
