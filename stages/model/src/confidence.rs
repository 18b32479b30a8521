//! How a point without a reported area was placed, and how likely its basin is to be right.

use serde::{Deserialize, Serialize};

use crate::basin::Basins;
use crate::contract::arrow_table::{ArrowTable, record};
use crate::contract::part::{Json, Part, Rows};
use crate::site::Xy;

impl Basins {
    /// One for each site that was placed from its position alone.
    pub const PLACEMENTS: Part<Self, Rows<Placement>> = Part::new("placements");
}

#[derive(Serialize, Deserialize)]
pub struct Placement {
    pub site: u32,
    /// The share of the weight that is on cells which drain about the area of its basin.
    pub agreement: f64,
    /// The share of its basin whose slope is under 2 %. `None` without a DEM.
    pub gentle_share: Option<f64>,
    /// How many gauges nearby, by the names of their rivers, had a say.
    pub neighbours: u32,
    /// The area that it would have without them, if that is another.
    pub unaided_km2: Option<f64>,
    /// The likeliest first.
    pub alternatives: Vec<Alternative>,
}

/// Another place that a point may mean.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Alternative {
    pub outlet: Xy,
    pub area_km2: f64,
    pub distance_m: f64,
}

/// The artifact of `points_without_area`.
pub struct PointsWithoutArea;

impl PointsWithoutArea {
    pub const ANY: Part<Self, Json<bool>> = Part::new("any");
}

/// The artifact of `confidence`.
pub struct Confidences;

impl Confidences {
    /// One row for each site.
    pub const ROWS: Part<Self, ArrowTable<Confidence>> = Part::new("confidences");
}

record! {
    #[derive(Clone, Default)]
    pub struct Confidence {
        /// That the area is within 10 % of the true one. `None` unless the site was placed from its position alone.
        pub probability: Option<f64>,
        /// What speaks against the basin, and what would help.
        pub doubts: Option<String>,
        /// What the names of rivers did.
        pub of_neighbours: Option<String>,
    }
}
