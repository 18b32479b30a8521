//! Mapped rivers: those to burn into the DEM, and the one that is nearest to each site.

use sitesel_base::download::Download;

use crate::contract::arrow_table::{ArrowTable, record};
use crate::contract::part::{Json, Part, Shapes};
use crate::site::Xy;

/// The artifact of `rivers`.
pub struct RiverLines;

impl RiverLines {
    /// The river lines, in the DEM's CRS.
    pub const LINES: Part<Self, Shapes> = Part::new("lines");
    pub const DOWNLOADS: Part<Self, Json<Vec<Download>>> = Part::new("downloads");
}

/// The artifact of `reference_network`.
pub struct MappedRivers;

impl MappedRivers {
    /// One row for each site. The part is absent if there is no river.
    pub const NEAREST: Part<Self, ArrowTable<NearestRiver>> = Part::new("nearest");
    pub const DOWNLOADS: Part<Self, Json<Vec<Download>>> = Part::new("downloads");
}

record! {
    #[derive(Clone, Copy)]
    pub struct NearestRiver {
        pub point: Xy,
        pub distance_m: f64,
    }
}
