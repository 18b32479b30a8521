//! Proposes outlets on the DEM, or takes those supplied, in the one CRS of the campaign.

mod area_window;
pub(crate) mod greedy;
mod network_sampling;
mod supplied;

use geo::Geometry;
use serde::Serialize;

use crate::accumulation::Flow;
use crate::artifact::{Json, Part, Rows, Shapes};
use crate::config::{Config, InputMode};
use crate::crs::Crs;
use crate::run_index::RunIndex;
use crate::site::{Facts, Site};
use crate::territory::Region;
use crate::{Context, Error, Result, Stage};

pub(crate) const CRS: Part<Json<Crs>> = Part::new(Candidates::NAME, "crs");
pub(crate) const SITES: Part<Rows<Site>> = Part::new(Candidates::NAME, "sites");
/// One a site, for supplied sites only.
pub(crate) const FACTS: Part<Rows<Facts>> = Part::new(Candidates::NAME, "facts");
/// One a site, for ready catchments only.
pub(crate) const POLYGONS: Part<Shapes> = Part::new(Candidates::NAME, "polygons");
const TERRITORY: Part<Shapes> = Part::new(Candidates::NAME, "territory");

#[derive(Serialize)]
pub struct Candidates {
    #[serde(rename = "territory.clip_to_territory")]
    clip: bool,
    #[serde(flatten)]
    origin: Origin,
}

#[derive(Serialize)]
#[serde(tag = "input.mode", rename_all = "snake_case")]
enum Origin {
    Supplied(supplied::Supplied),
    GeneratedCandidates(network_sampling::NetworkSampling),
    DemAreaLight(area_window::AreaWindow),
}

impl Candidates {
    pub fn new(config: &Config) -> Self {
        let campaign = &config.site_selection;
        let origin = match campaign.input.mode {
            InputMode::GeneratedCandidates => {
                Origin::GeneratedCandidates(network_sampling::NetworkSampling::new(campaign))
            }
            InputMode::DemAreaLight => Origin::DemAreaLight(area_window::AreaWindow::new(campaign)),
            _ => Origin::Supplied(supplied::Supplied::new(config)),
        };
        Self { clip: campaign.territory.clip_to_territory, origin }
    }
}

impl Stage for Candidates {
    const NAME: &str = "candidates";
    const VERSION: u32 = 1;

    fn run(&self, cx: &Context<'_>) -> Result<()> {
        match &self.origin {
            Origin::Supplied(supplied) => supplied.place(cx, self.clip),
            Origin::GeneratedCandidates(sampling) => sampling.propose(cx, &Ground::load(cx, self.clip)?),
            Origin::DemAreaLight(window) => window.propose(cx, &Ground::load(cx, self.clip)?),
        }
    }
}

/// The routed DEM, and the part of it on which outlets may lie.
struct Ground {
    flow: Flow,
    allowed: Option<RunIndex<()>>,
}

impl Ground {
    fn load(cx: &Context<'_>, clip: bool) -> Result<Self> {
        let flow = Flow::load(cx)?;
        let region = Region::load(cx)?;
        let territory = region.shape_in(&flow.frame.crs)?;
        let allowed = clip.then(|| flow.frame.mask(&territory));
        if allowed.as_ref().is_some_and(RunIndex::is_empty) {
            return Err(region.missed_by(&flow.frame));
        }
        save_setting(cx, &flow.frame.crs, territory)?;
        Ok(Self { flow, allowed })
    }

    fn allows(&self, cell: usize) -> bool {
        self.allowed.as_ref().is_none_or(|allowed| allowed.at(self.flow.grid.position(cell)).is_some())
    }
}

fn save_setting(cx: &Context<'_>, crs: &Crs, territory: Geometry) -> Result<()> {
    cx.save(CRS, crs)?;
    cx.save(TERRITORY, (&[Some(territory)], Some(crs)))
}

/// The territory in the campaign's CRS.
pub(crate) fn territory(cx: &Context<'_>) -> Result<Geometry> {
    cx.load(TERRITORY)?.pop().flatten().ok_or_else(|| Error::internal("no territory"))
}
