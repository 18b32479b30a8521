//! The record of how candidates were found on the DEM.

use serde::{Deserialize, Serialize};

use crate::candidates::CandidateSites;
use crate::contract::arrow_table::{ArrowTable, record};
use crate::contract::part::{Json, Part};
use crate::index::SiteIndex;
use crate::site::Xy;

impl CandidateSites {
    /// Only generated candidates have this part and the next.
    pub const SAMPLING: Part<Self, Json<Sampling>> = Part::new("pass");
    pub const SAMPLED_CELLS: Part<Self, ArrowTable<SampledCell>> = Part::new("visits");
}

/// The settings with which stream cells were sampled.
#[derive(Serialize, Deserialize)]
pub struct Sampling {
    /// Set in mode `dem_area_light`.
    pub target_area_km2: Option<f64>,
    pub stream_km2: f64,
    pub spacing_km: Option<f64>,
    pub max_candidates: Option<u32>,
    pub max_audited: u32,
    pub eligible_cells: usize,
    pub cell_size_m: [f64; 2],
}

record! {
    /// A cell that became a candidate, or that was skipped and is listed in the audit.
    pub struct SampledCell {
        /// Its index among the sites, if it became one.
        pub site: Option<SiteIndex>,
        pub skipped_for: Option<String>,
        pub centre: Xy,
        pub row: u32,
        pub col: u32,
        pub drained_cells: u32,
        pub drained_km2: f64,
        pub nearest_site: Option<SiteIndex>,
        pub nearest_m: Option<f64>,
    }
}

/// The terms that a mode uses in the outputs.
pub struct OutputTerms {
    pub id_prefix: &'static str,
    pub site_source: &'static str,
    pub cell_source: &'static str,
    pub too_close: &'static str,
    pub cap_reached: &'static str,
}

impl Sampling {
    pub fn vocabulary(&self) -> OutputTerms {
        if self.target_area_km2.is_some() {
            OutputTerms {
                id_prefix: "dem_area",
                site_source: "dem_area_light",
                cell_source: "dem_area_light",
                too_close: "min_outlet_distance",
                cap_reached: "max_candidates_before_delineation_reached",
            }
        } else {
            OutputTerms {
                id_prefix: "network",
                site_source: "network_sampling",
                cell_source: "dem_accumulation",
                too_close: "min_distance_between_outlets",
                cap_reached: "max_generated_candidates_reached",
            }
        }
    }
}
