//! What the criteria conclude about each site.

use smol_str::SmolStr;

use crate::check::Check;
use crate::contract::arrow_table::{ArrowTable, Blocks, record};
use crate::contract::part::Part;
use crate::decision::Cause;

/// The artifact of `criteria`.
pub struct Verdicts;

impl Verdicts {
    /// One row for each site.
    pub const ROWS: Part<Self, ArrowTable<Verdict>> = Part::new("verdicts");
    /// The checks of each criterion in turn.
    pub const CHECKS: Part<Self, Blocks<Check>> = Part::new("checks");
}

record! {
    /// The sum of all the criteria on one site.
    #[derive(Default)]
    pub struct Verdict {
        pub blocking: Vec<Cause>,
        pub warnings: Vec<Cause>,
        /// The reason of the first blocking criterion.
        pub reason: Option<String>,
        pub rank_score: f64,
        /// Whether the site's priority is part of `rank_score`. If not, it only breaks ties.
        pub counts_priority: bool,
        pub class: Option<SmolStr>,
        /// Whether a criterion that gives it its class also rejects it, so that the class can never be covered.
        pub is_class_refused: bool,
    }
}
