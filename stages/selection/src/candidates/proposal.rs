//! The sites that a mode proposes, to which the existing sites and the overrides are then applied.

use geo::Geometry;
use sitesel_base::Result;
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::Context;
use sitesel_model::overrides::SiteIds;
use sitesel_model::site::{Facts, Site};
use sitesel_spatial::frame::Frame;
use sitesel_spatial::study_area::StudyArea;

pub struct Proposal {
    pub sites: Vec<Site>,
    /// `None` if all the sites are generated.
    pub facts: Option<Vec<Facts>>,
    /// The polygons of ready catchments. The list may be shorter than that of the sites.
    pub polygons: Vec<Option<Geometry>>,
    pub area: StudyArea,
    /// `None` for ready catchments, which cannot be added or moved.
    pub frame: Option<Frame>,
}

impl Proposal {
    pub fn ids(&self) -> Vec<SiteIds<'_>> {
        let ids_of = |row: usize| SiteIds {
            site: &self.sites[row].id,
            station: self.facts.as_ref().and_then(|facts| facts[row].station.id.as_deref()),
            reported_km2: self.sites[row].reported_area_km2,
            is_generated: self.sites[row].cell.is_some(),
        };
        (0..self.sites.len()).map(ids_of).collect()
    }

    pub fn save(mut self, cx: &Context<'_>) -> Result<()> {
        if self.polygons.iter().any(Option::is_some) {
            self.polygons.resize(self.sites.len(), None);
            cx.save(CandidateSites::POLYGONS, (&self.polygons, Some(&self.area.crs)))?;
        }
        if let Some(facts) = &self.facts {
            cx.save(CandidateSites::FACTS, facts)?;
        }
        cx.save(CandidateSites::SITES, &self.sites)
    }
}
