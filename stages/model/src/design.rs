//! What a design achieved, for the manifest and the review page.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::contract::part::{Json, Part};
use crate::decision::Decisions;

impl Decisions {
    pub const DESIGN: Part<Self, Json<DesignReport>> = Part::new("design");
    pub const ACCOUNT: Part<Self, Json<DesignAccount>> = Part::new("account");
}

#[derive(Serialize, Deserialize)]
pub struct DesignReport {
    pub name: String,
    /// What the design aims at: `sites`, `least_outlet_distance_km` or `mean_distance_to_representative`.
    pub figure: String,
    /// The value of `figure` for the selection, and for the selection that `ranked` gives.
    pub value: Option<f64>,
    pub ranked: Option<f64>,
    pub sites: usize,
    pub ranked_sites: usize,
    pub total_rank_score: f64,
    pub ranked_total_rank_score: f64,
    /// For `optimal`: whether no selection has more sites, the most that one could have, and whether none of that
    /// size has a higher total score.
    pub proved: Option<bool>,
    pub bound: Option<usize>,
    pub score_proved: Option<bool>,
    /// For `representative`: one for each of its attributes.
    pub distributions: Vec<Distribution>,
}

impl DesignReport {
    /// Those of `design_attributes` that the design used.
    pub fn attributes(&self) -> impl Iterator<Item = &String> {
        self.distributions.iter().map(|used| &used.attribute)
    }
}

/// How the selection came about, for the methods and the page.
#[derive(Serialize, Deserialize)]
pub struct DesignAccount {
    /// What the design did, as a clause.
    pub method: String,
    /// The name of the figure that it aims at, unless that is the number of sites.
    pub figure_label: Option<String>,
    /// Whether it is another selection than that of `ranked`, and can be compared with it.
    pub is_compared: bool,
    /// If sites were taken in order of rank: what put some selected site before one that it kept out.
    pub deciding_factors: BTreeSet<RankFactor>,
    /// Whether the ranks say anything: the scores differ, or something other than the ids decided among sites.
    pub has_telling_ranks: bool,
}

/// What ranks two sites. Each counts only if they are equal in those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum RankFactor {
    WholeBasin,
    Score,
    Warnings,
    RecordLength,
    Priority,
    RandomDraw,
    Id,
}

/// The histogram of an attribute, in bins of equal width.
#[derive(Serialize, Deserialize)]
pub struct Distribution {
    pub attribute: String,
    pub least: f64,
    pub greatest: f64,
    /// How many of the sites that pass the criteria are in each bin, and how many of the selected.
    pub passing: Vec<usize>,
    pub selected: Vec<usize>,
}
