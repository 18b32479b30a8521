//! The sites to judge, all in the campaign's CRS.

use geo::Geometry;
use sitesel_base::{Error, Result};
use sitesel_spatial::crs::Crs;
use sitesel_spatial::geometry::{corners, from_corners};
use sitesel_spatial::study_area::StudyArea;

use crate::contract::arrow_table::ArrowTable;
use crate::contract::part::{Json, Part, Shapes};
use crate::contract::{Context, Edge};
use crate::index::SiteIndex;
use crate::site::{Facts, Site};

/// The artifact of `candidates`.
pub struct CandidateSites;

impl CandidateSites {
    /// The campaign's CRS.
    pub const CRS: Part<Self, Json<Crs>> = Part::new("crs");
    pub const SITES: Part<Self, ArrowTable<Site>> = Part::new("sites");
    /// One row for each site. Only supplied sites have this part.
    pub const FACTS: Part<Self, ArrowTable<Facts>> = Part::new("facts");
    /// One polygon for each site. Only ready catchments have this part.
    pub const POLYGONS: Part<Self, Shapes> = Part::new("polygons");
    /// The site of each row of `input.existing_path`, if the campaign has that key.
    pub const EXISTING: Part<Self, Json<Vec<SiteIndex>>> = Part::new("existing");
    /// Set if the campaign has no territory. The one that is stored is then just a box round the sites.
    pub const HAS_NO_TERRITORY: Part<Self, Json<bool>> = Part::new("has_no_territory");
    const TERRITORY: Part<Self, Shapes> = Part::new("territory");
    const STUDY_BOUNDS: Part<Self, Json<[f64; 4]>> = Part::new("study_bounds");

    /// Saves the study area, whose CRS is the campaign's, and the territory in that CRS.
    pub fn save_territory(cx: &Context<'_>, area: &StudyArea, territory: Geometry) -> Result<()> {
        let crs = &area.crs;
        cx.save(Self::CRS, crs)?;
        cx.save(Self::STUDY_BOUNDS, &corners(area.bounds))?;
        cx.save(Self::TERRITORY, (&[Some(territory)], Some(crs)))
    }

    /// The box of the DEM, or else that of the supplied catchments.
    pub fn study_area(cx: &Context<'_>, edge: Edge<Self>) -> Result<StudyArea> {
        Ok(StudyArea {
            crs: cx.load(edge, Self::CRS)?,
            bounds: from_corners(cx.load(edge, Self::STUDY_BOUNDS)?),
        })
    }

    pub fn has_territory(cx: &Context<'_>, edge: Edge<Self>) -> Result<bool> {
        Ok(cx.try_load(edge, Self::HAS_NO_TERRITORY)?.is_none())
    }

    /// The territory in the campaign's CRS.
    pub fn territory(cx: &Context<'_>, edge: Edge<Self>) -> Result<Geometry> {
        cx.load(edge, Self::TERRITORY)?.pop().flatten().ok_or_else(|| Error::internal("no territory"))
    }
}
