//! The elevation model, from its download to its grid of heights.

use arrow::datatypes::Float32Type;
use serde::{Deserialize, Serialize};
use sitesel_base::download::Download;
use sitesel_spatial::crs::Crs;
use sitesel_spatial::frame::Frame;

use crate::contract::part::{Cells, Json, Part};

/// A grid of heights: the artifact of `dem_fetch`.
pub struct Dem;

impl Dem {
    pub const FRAME: Part<Self, Json<Frame>> = Part::new("frame");
    /// NaN marks a cell that is not land.
    pub const ELEVATION_M: Part<Self, Cells<Float32Type>> = Part::new("elevation_m");
}

/// What is read of a DEM that is not routed: the artifact of `dem_crs`.
pub struct DemHeader;

impl DemHeader {
    pub const CRS: Part<Self, Json<Crs>> = Part::new("crs");
}

/// A provider's DEM at one resolution.
#[derive(Clone, Serialize, Deserialize)]
pub struct Product {
    /// The provider's name.
    pub source: String,
    pub resolution_m: u32,
}

/// The files that a provider gave: the artifact of `dem_download`.
#[derive(Serialize, Deserialize)]
pub struct DownloadedDem {
    pub product: Product,
    /// The box that was asked for, in the provider's CRS.
    pub window: [f64; 4],
    pub downloads: Vec<Download>,
}

impl DownloadedDem {
    pub const PART: Part<Self, Json<Self>> = Part::new("delivery");
}
