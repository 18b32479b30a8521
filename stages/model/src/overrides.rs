//! The user's own decisions on sites, and how each finds its site.

use geo::Coord;
use serde::{Deserialize, Serialize};
use sitesel_base::Result;
use sitesel_config::choice;
use sitesel_spatial::crs::{Crs, Reprojection};
use sitesel_spatial::frame::Frame;

use crate::candidates::CandidateSites;
use crate::contract::part::{Json, Part};
use crate::index::SiteIndex;
use crate::same_site::are_alike;
use crate::site::Xy;

/// A position names the nearest site within this distance, or within 1.5 cells if that is more.
const SAME_PLACE_M: f64 = 150.0;
/// The position of a move is where the site goes, so the site is sought farther.
const MOVE_REACH_M: f64 = 1000.0;

choice!(Action { Exclude = "exclude", Include = "include", Move = "move" });

/// What one row does, and to which site.
#[derive(Clone, Serialize)]
pub struct OverrideTarget {
    pub action: Action,
    pub site_id: Option<String>,
    /// Longitude and latitude.
    pub degrees: Option<Xy>,
    /// The area of the basin at that position. It guides the snap, as a gauge's reported area does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub area_km2: Option<f64>,
    /// For a move: the longitude and latitude that the site had. They name a generated site, whose id may change.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from_degrees: Option<Xy>,
}

#[derive(Clone, Serialize)]
pub struct Override {
    #[serde(flatten)]
    pub target: OverrideTarget,
    pub note: Option<String>,
    /// Where the row is written, such as `overrides.csv: line 3`.
    pub place: String,
}

impl Override {
    /// The `source` of a site that a row adds.
    pub const SOURCE: &str = "override";
}

impl CandidateSites {
    /// Present only if the overrides changed a site.
    pub const EDITS: Part<Self, Json<Edits>> = Part::new("edits");
}

/// What the overrides did to the candidates.
#[derive(Default, Serialize, Deserialize)]
pub struct Edits {
    /// The sites whose outlet the user has placed, in increasing order.
    pub pinned: Vec<SiteIndex>,
    /// The included sites that would have had no basin, each with the reason.
    pub waived: Vec<(SiteIndex, String)>,
}

impl Edits {
    pub fn is_pinned(&self, site: SiteIndex) -> bool {
        self.pinned.binary_search(&site).is_ok()
    }
}

/// What a row may know a site by.
pub struct SiteIds<'a> {
    pub site: &'a str,
    pub station: Option<&'a str>,
    pub reported_km2: Option<f64>,
    pub is_generated: bool,
}

impl SiteIds<'_> {
    /// Whether a row that gives an area may mean this site, if it is near. Without that test, a gauge on a river
    /// would be taken for a site on the brook beside it.
    fn may_have_area(&self, area_km2: f64) -> bool {
        !self.is_generated && self.reported_km2.is_none_or(|reported_km2| are_alike(reported_km2, area_km2))
    }
}

/// Finds the site of a row.
pub struct SiteFinder<'a> {
    crs: &'a Crs,
    from_degrees: Reprojection,
    middle_x: f64,
    pub same_place_m: f64,
}

impl<'a> SiteFinder<'a> {
    pub fn new(crs: &'a Crs, frame: Option<&Frame>, first_outlet: Option<Xy>) -> Result<Self> {
        let cell_m = frame.map_or(0.0, |frame| frame.middle_cell_m().into_iter().fold(0.0, f64::max));
        let middle = frame.map(|frame| frame.bounds().center()).or(first_outlet.map(Xy::coord));
        Ok(Self {
            crs,
            from_degrees: Reprojection::new(&Crs::wgs84()?, crs)?,
            middle_x: middle.map_or(0.0, |middle| middle.x),
            same_place_m: SAME_PLACE_M.max(1.5 * cell_m),
        })
    }

    /// The row's position in the campaign's CRS.
    pub fn point(&self, target: &OverrideTarget) -> Option<Coord> {
        self.project(target.degrees?)
    }

    /// A longitude and a latitude in the campaign's CRS.
    pub fn project(&self, degrees: Xy) -> Option<Coord> {
        Some(self.crs.wrap_near(self.from_degrees.point(degrees.coord())?, self.middle_x))
    }

    pub fn distance_m(&self, target: &OverrideTarget, outlet: Xy) -> Option<f64> {
        Some(self.crs.metric.distance_m(self.point(target)?, outlet.coord()))
    }

    /// The site of the row's id, or else the one at its position. `outlets` gives each site with its outlets.
    pub fn site(
        &self,
        target: &OverrideTarget,
        ids: &[SiteIds<'_>],
        outlets: impl Iterator<Item = (SiteIndex, Xy)>,
    ) -> Option<SiteIndex> {
        let id = if target.from_degrees.is_none() { target.site_id.as_deref() } else { None };
        if let Some(site) = id.and_then(|id| by_id(id, ids)) {
            return Some(site);
        }
        let reach_m = match target.action {
            // The row has put the site there already, or else it has found none.
            Action::Move if target.from_degrees.is_some() => 1.0,
            // With a wrong id, a guess would move another site.
            Action::Move if target.site_id.is_some() => return None,
            Action::Move => self.same_place_m.max(MOVE_REACH_M),
            Action::Exclude | Action::Include => self.same_place_m,
        };
        let area_km2 = if target.action != Action::Move { target.area_km2 } else { None };
        let alike = outlets
            .filter(|&(site, _)| area_km2.is_none_or(|area_km2| ids[site.get()].may_have_area(area_km2)));
        self.nearest(self.point(target)?, reach_m, alike)
    }

    pub fn nearest(
        &self,
        point: Coord,
        reach_m: f64,
        outlets: impl Iterator<Item = (SiteIndex, Xy)>,
    ) -> Option<SiteIndex> {
        let distances =
            outlets.map(|(site, outlet)| (site, self.crs.metric.distance_m(point, outlet.coord())));
        let near = distances.filter(|&(_, distance_m)| distance_m <= reach_m);
        near.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(site, _)| site)
    }
}

/// A station's own code serves too. So does an id in another case, or one that a spreadsheet has stripped of its
/// leading zeros, if only one site fits.
pub fn by_id(id: &str, all: &[SiteIds<'_>]) -> Option<SiteIndex> {
    let is_close = |name: &str| name.trim_start_matches('0').eq_ignore_ascii_case(id.trim_start_matches('0'));
    let only = |fits: &dyn Fn(&str) -> bool| {
        let mut fitting =
            (0..all.len()).filter(|&row| fits(all[row].site) || all[row].station.is_some_and(fits));
        fitting.next().filter(|_| fitting.next().is_none())
    };
    let exact = all.iter().position(|ids| ids.site == id);
    exact.or_else(|| only(&|name| name == id)).or_else(|| only(&is_close)).map(SiteIndex::new)
}

#[derive(Default)]
pub struct Overrides {
    pub rows: Vec<Override>,
    /// What the reader assumed.
    pub notices: Vec<String>,
}
