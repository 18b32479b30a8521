//! The user's own decisions on sites, and how each finds its site.

use geo::Coord;
use serde::{Deserialize, Serialize};

use super::candidates::CandidateSites;
use super::site::{Facts, Site, Xy};
use crate::Result;
use crate::config::choice;
use crate::contract::part::{Json, Part};
use crate::spatial::crs::{Crs, Reprojection};
use crate::spatial::frame::Frame;

/// A position names the nearest site within this distance, or within 1.5 cells if that is more.
const SAME_PLACE_M: f64 = 150.0;
/// The position of a move is where the site goes, so the site is sought farther.
const MOVE_REACH_M: f64 = 1000.0;

choice!(Action { Exclude = "exclude", Include = "include", Move = "move" });

/// What one row does, and to which site.
#[derive(Clone, Serialize)]
pub struct Target {
    pub action: Action,
    pub site_id: Option<String>,
    /// Longitude and latitude.
    pub degrees: Option<Xy>,
}

#[derive(Clone, Serialize)]
pub struct Override {
    #[serde(flatten)]
    pub target: Target,
    pub note: Option<String>,
    /// Such as `overrides.csv: line 3`.
    pub place: String,
}

impl CandidateSites {
    /// Present only if the overrides changed a site.
    pub const EDITS: Part<Self, Json<Edits>> = Part::new("edits");
}

/// What the overrides did to the candidates.
#[derive(Default, Serialize, Deserialize)]
pub struct Edits {
    /// The sites whose outlet the user has placed, in increasing order.
    pub pinned: Vec<u32>,
    /// The included sites that would have had no basin, each with the reason.
    pub waived: Vec<(u32, String)>,
}

impl Edits {
    pub fn is_pinned(&self, site: usize) -> bool {
        self.pinned.binary_search(&(site as u32)).is_ok()
    }
}

/// Finds the site of a row.
pub struct Finder<'a> {
    crs: &'a Crs,
    from_degrees: Reprojection,
    middle_x: f64,
    pub same_place_m: f64,
}

impl<'a> Finder<'a> {
    pub fn new(crs: &'a Crs, frame: Option<&Frame>, sites: &[Site]) -> Result<Self> {
        let cell_m = frame.map_or(0.0, |frame| frame.middle_cell_m().into_iter().fold(0.0, f64::max));
        let middle =
            frame.map(|frame| frame.bounds().center()).or(sites.first().map(|site| site.outlet.coord()));
        Ok(Self {
            crs,
            from_degrees: Reprojection::new(&Crs::wgs84()?, crs)?,
            middle_x: middle.map_or(0.0, |middle| middle.x),
            same_place_m: SAME_PLACE_M.max(1.5 * cell_m),
        })
    }

    /// The row's position in the campaign's CRS.
    pub fn point(&self, target: &Target) -> Option<Coord> {
        Some(self.crs.wrap_near(self.from_degrees.point(target.degrees?.coord())?, self.middle_x))
    }

    pub fn distance_m(&self, target: &Target, outlet: Xy) -> Option<f64> {
        Some(self.crs.metric.distance_m(self.point(target)?, outlet.coord()))
    }

    /// The site of the row's id, or else the one at its position. `outlets` gives each site with its outlets.
    pub fn site(
        &self,
        target: &Target,
        sites: &[Site],
        facts: &[Facts],
        outlets: impl Iterator<Item = (usize, Xy)>,
    ) -> Option<usize> {
        if let Some(site) = target.site_id.as_deref().and_then(|id| by_id(id, sites, facts)) {
            return Some(site);
        }
        let reach_m = match target.action {
            // With a wrong id, a guess would move another site.
            Action::Move if target.site_id.is_some() => return None,
            Action::Move => self.same_place_m.max(MOVE_REACH_M),
            Action::Exclude | Action::Include => self.same_place_m,
        };
        let point = self.point(target)?;
        let distances =
            outlets.map(|(site, outlet)| (site, self.crs.metric.distance_m(point, outlet.coord())));
        let near = distances.filter(|&(_, distance_m)| distance_m <= reach_m);
        near.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(site, _)| site)
    }
}

/// A station's own code serves too. So does an id in another case, or one that a spreadsheet has stripped of its
/// leading zeros, if only one site fits.
fn by_id(id: &str, sites: &[Site], facts: &[Facts]) -> Option<usize> {
    let names = |site: usize| {
        let station = facts.get(site).and_then(|facts| facts.station.id.as_deref());
        std::iter::once(sites[site].id.as_str()).chain(station)
    };
    let is_close = |name: &str| name.trim_start_matches('0').eq_ignore_ascii_case(id.trim_start_matches('0'));
    let only = |fits: &dyn Fn(&str) -> bool| {
        let mut fitting = (0..sites.len()).filter(|&site| names(site).any(fits));
        fitting.next().filter(|_| fitting.next().is_none())
    };
    sites
        .iter()
        .position(|site| site.id == id)
        .or_else(|| only(&|name| name == id))
        .or_else(|| only(&is_close))
}
