//! The folds of the selected sites.

use arrow::datatypes::UInt32Type;
use serde::{Deserialize, Serialize};

use crate::contract::part::{Cells, Json, Part};

/// The artifact of `folds`.
pub struct Folds;

impl Folds {
    /// For each site, its fold from 1, or 0 if it is not selected.
    pub const OF_SITES: Part<Self, Cells<UInt32Type>> = Part::new("of_sites");
    pub const REPORT: Part<Self, Json<FoldReport>> = Part::new("report");
}

#[derive(Serialize, Deserialize)]
pub struct FoldReport {
    /// How many sites each fold has.
    pub sizes: Vec<usize>,
    /// The median distance from a site to the nearest one of another fold.
    pub separation_km: Option<f64>,
}
