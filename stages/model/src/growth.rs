//! How far a DEM has been widened for its truncated basins.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::contract::part::{Json, Part};

/// The artifact of `dem_growth`.
pub struct Growth;

impl Growth {
    /// The next round, unless the DEM stays as it is.
    pub const NEXT: Part<Self, Json<Option<GrowthRound>>> = Part::new("next");
}

/// One try at a DEM. Boxes are in its CRS, and sides are in the order west, south, east, north.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct GrowthRound {
    /// From 0, which is the DEM that the campaign's other keys give.
    pub number: u32,
    /// The box of round 0, and that of this one. Both are `None` in round 0.
    pub first: Option<[f64; 4]>,
    pub window: Option<[f64; 4]>,
    /// The sides beyond which the source has no more ground.
    pub closed_sides: [bool; 4],
    /// The sites whose basins need more than the limit.
    pub given_up: BTreeSet<String>,
}
