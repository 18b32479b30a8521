//! What a campaign says of a raster, and the CRS that follows from that and from the file.

use gdal::Dataset;
use geo::{Intersects, Rect};
use sitesel_spatial::crs::Crs;

/// What a raster's values are.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Content {
    #[default]
    Heights,
    /// A mask, which is read as it is.
    Codes,
    /// D8 codes, which are read as they are. The sea is kept even if its code is the file's no-data value.
    Directions,
}

impl Content {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Heights => "heights",
            Self::Codes => "codes",
            Self::Directions => "flow directions",
        }
    }
}

/// The code of the sea in MERIT Hydro and HydroSHEDS, as a signed number and as a byte.
pub const SEA_CODES: [f32; 2] = [-9.0, 247.0];

/// What the user says of a file.
#[derive(Default)]
pub struct RasterOptions {
    pub content: Content,
    /// The variable of directions, in a file that holds several.
    pub variable: Option<String>,
    pub crs: Option<Crs>,
    /// The key that sets `crs`, if there is one.
    pub crs_key: Option<String>,
    /// Takes a file without a CRS to be in Lambert-93, if it then lies in France.
    pub in_france: bool,
    pub nodata: Option<f64>,
    /// The length of the unit of heights.
    pub z_unit_m: Option<f64>,
}

impl RasterOptions {
    pub(super) fn how_to_set_crs(&self) -> String {
        match &self.crs_key {
            Some(key) => format!("set `{key}`, such as \"EPSG:2154\", or \"EPSG:4326\" for degrees"),
            None => "declare its CRS with `gdal_translate -a_srs`".to_owned(),
        }
    }
}

pub(super) fn find_crs(
    dataset: &Dataset,
    bounds: Rect,
    options: &RasterOptions,
    assumptions: &mut Vec<&'static str>,
) -> Option<Crs> {
    let known = options.crs.clone().or_else(|| Crs::from_srs(dataset.spatial_ref().ok()?));
    if known.is_none() && options.in_france && bounds.intersects(&Rect::new((5e4, 6e6), (1.3e6, 7.2e6))) {
        assumptions.push("declares no CRS, and is taken to be in EPSG:2154");
        return Crs::lambert_93().ok();
    }
    known
}
