//! The result of one criterion, or of one thinning rule, on one site.

use std::fmt;

use serde::{Deserialize, Serialize};
use sitesel_config::{Mode, choice};
use smol_str::SmolStr;

use crate::contract::arrow_table::{ArrowTable, RowView, record};
use crate::contract::column_value::{stored_as_label, stored_by_position};
use crate::index::SiteIndex;
use crate::measure::Measure;
use crate::reason::Reason;

/// Names a criterion or a thinning rule.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct CriterionId(SmolStr);

stored_as_label!(CriterionId);

impl CriterionId {
    pub const fn new(name: &'static str) -> Self {
        Self(SmolStr::new_static(name))
    }

    /// The id of a user's rule.
    pub fn owned(name: String) -> Self {
        Self(name.into())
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

stored_by_position!(Family, Mode, Status);

record! {
    pub struct Check {
        pub site: SiteIndex,
        pub criterion: CriterionId,
        pub family: Family,
        pub mode: Mode,
        pub status: Status,
        /// Whether it rejects the site.
        pub blocking: bool,
        /// Whether the value to test was unknown.
        pub lacks_value: bool,
        pub value: Measure,
        pub threshold: Measure,
        /// The score from 0 to 1, before the weight is applied.
        pub score: Option<f64>,
        pub weight: Option<f64>,
        pub reason: Reason,
        /// The selected site that a thinning rule compared it with.
        pub rival: Option<SiteIndex>,
        /// The site's class, if the criterion stratifies.
        pub class: Option<SmolStr>,
        /// What the audit files record under `evidence_json`. `None` if that follows from the value and the rival.
        pub details_json: Option<SmolStr>,
        /// The layer or the service that the evidence comes from.
        pub source: Option<SmolStr>,
        /// The record of `site_selection_evidence.jsonl` that it rests on.
        pub evidence_ref: Option<String>,
    }
}

pub type CheckRow<'a> = RowView<'a, Check>;

impl CheckRow<'_> {
    /// What the check adds to the rank score.
    pub fn points(self) -> Option<f64> {
        Some(self.score()? * self.weight()?)
    }
}

/// The checks of one block of a [`CheckTable`].
pub const BLOCK_CHECKS: usize = 2048;

/// A row for each site and criterion, indexed by site.
#[derive(Default)]
pub struct CheckTable {
    blocks: Vec<ArrowTable<Check>>,
    /// The block and the row of each check, sorted by site and then in the order of evaluation.
    by_site: Vec<(u32, u32)>,
    /// Where the checks of each site start in `by_site`, and then the number of checks.
    starts: Vec<usize>,
}

impl CheckTable {
    /// The checks of any one site must come in their order of evaluation.
    pub fn new(blocks: Vec<ArrowTable<Check>>, sites: usize) -> Self {
        let mut starts = vec![0; sites + 1];
        for check in blocks.iter().flat_map(ArrowTable::rows) {
            starts[check.site().get() + 1] += 1;
        }
        for site in 0..sites {
            starts[site + 1] += starts[site];
        }

        let mut next_slots = starts.clone();
        let mut by_site = vec![(0, 0); starts[sites]];
        for (block, checks) in (0..).zip(&blocks) {
            for (row, check) in (0..).zip(checks.rows()) {
                by_site[next_slots[check.site()]] = (block, row);
                next_slots[check.site()] += 1;
            }
        }
        Self { blocks, by_site, starts }
    }

    pub fn blocks(&self) -> &[ArrowTable<Check>] {
        &self.blocks
    }

    pub fn count(&self) -> usize {
        self.by_site.len()
    }

    /// A site's checks, in the order of evaluation.
    pub fn of(&self, site: SiteIndex) -> impl Iterator<Item = CheckRow<'_>> + Clone {
        let slots = self.starts.get(site.get()..site.get() + 2).map_or(0..0, |ends| ends[0]..ends[1]);
        self.by_site[slots].iter().map(|&(block, row)| self.blocks[block as usize].row(row as usize))
    }
}
