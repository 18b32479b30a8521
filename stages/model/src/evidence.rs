//! The features of one layer, and the subbasins of basin that they meet.

use serde::{Deserialize, Serialize};

use crate::contract::part::{Part, Rows, Shapes};

/// The artifact of an `evidence` stage. [`super::overlay::Overlay`] answers questions from it.
pub struct LayerHits;

impl LayerHits {
    pub const FEATURES: Part<Self, Rows<Feature>> = Part::new("features");
    /// One geometry for each feature.
    pub const SHAPES: Part<Self, Shapes> = Part::new("shapes");
    pub const HITS: Part<Self, Rows<Hit>> = Part::new("hits");
}

#[derive(Serialize, Deserialize)]
pub struct Feature {
    pub id: String,
    pub label: String,
    /// The severity of an influence, the quality of a piezometer, or the class of a rock.
    pub kind: Option<String>,
    pub record_years: Option<f64>,
}

/// A feature that meets a subbasin.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Hit {
    pub subbasin: u32,
    pub feature: u32,
    /// The area of the subbasin that the feature covers. Only geology uses it.
    pub area_km2: f64,
}

/// The id of a record of `site_selection_evidence.jsonl`: its kind, its site, and what tells it apart.
pub fn evidence_ref(parts: &[&str]) -> String {
    parts.iter().map(|part| part.replace(':', "_")).collect::<Vec<_>>().join(":")
}
