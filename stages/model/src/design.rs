//! What a design achieved, for the manifest and the review page.

use serde::{Deserialize, Serialize};
use sitesel_config::Design;

use crate::contract::part::{Json, Part};
use crate::decision::Decisions;

impl Decisions {
    pub const DESIGN: Part<Self, Json<DesignReport>> = Part::new("design");
}

#[derive(Serialize, Deserialize)]
pub struct DesignReport {
    pub name: Design,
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
