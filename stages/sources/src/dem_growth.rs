//! Decides whether the DEM must be widened for its truncated basins, and toward which sides.
//!
//! The engine runs the campaign up to this stage, and again on each wider DEM that it asks for.

mod side;

use geo::{Coord, Rect, Translate};
use serde::Serialize;
use sitesel_base::Result;
use sitesel_base::text::{count, figure, listed};
use sitesel_cache::Cache;
use sitesel_config::Config;
use sitesel_model::basin::{BasinEdges, Basins};
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::{Context, Stage};
use sitesel_model::growth::{Growth, GrowthRound};
use sitesel_model::subbasins;
use sitesel_spatial::frame::Frame;
use sitesel_spatial::geometry::{self, corners, from_corners};

use side::Side;

const DEFAULT_ADDED_CELLS: f64 = 100e6;
/// A side moves by half the basin's extent, and at least this. Near the limit, the step is halved a few times.
const LEAST_STEP_M: f64 = 10_000.0;
const STEP_SHARES: [f64; 4] = [1.0, 0.5, 0.25, 0.1];
/// Routing differs near an edge, so a whole basin keeps this much ground round it.
const BORDER_M: f64 = 2000.0;
/// A basin within this many cells of a side touches it.
const TOUCHING_CELLS: f64 = 2.5;
const MAX_ROUNDS: u32 = 30;

#[derive(Serialize)]
pub struct DemGrowth {
    #[serde(rename = "dem.max_growth_km2")]
    max_growth_km2: Option<f64>,
    round: GrowthRound,
    #[serde(skip)]
    downloads: bool,
}

struct SiteBasin {
    site_id: String,
    bounds: Rect,
    is_truncated: bool,
    reported_km2: Option<f64>,
}

/// The boxes of one round.
struct GrowthBounds<'a> {
    frame: &'a Frame,
    first: Rect,
    closed_sides: [bool; 4],
    max_added_km2: f64,
}

fn joined(a: Rect, b: Rect) -> Rect {
    geometry::enclosing([a, b]).unwrap_or(a)
}

impl GrowthBounds<'_> {
    /// The metres in one unit of the CRS, across a side.
    fn unit_m(&self, side: Side) -> f64 {
        let (east_m, north_m) = self.frame.crs.metric.scale_m(self.first.center());
        side.across(east_m, north_m)
    }

    fn area_km2(&self, bounds: Rect) -> f64 {
        bounds.width() * self.unit_m(Side::West) * bounds.height() * self.unit_m(Side::South) / 1e6
    }

    fn added_km2(&self, window: Rect) -> f64 {
        self.area_km2(window) - self.area_km2(self.first)
    }

    /// How far `outer` reaches beyond `inner` on a side, in cells.
    fn cells_beyond(&self, outer: Rect, inner: Rect, side: Side) -> f64 {
        side.reach(outer, inner) / side.across(self.frame.cell_width, self.frame.cell_height)
    }

    /// The sides of the DEM that cut a basin, and that can move.
    fn cutting_sides(&self, basin: &SiteBasin) -> Vec<Side> {
        let touches =
            |side: Side| self.cells_beyond(self.frame.bounds(), basin.bounds, side) < TOUCHING_CELLS;
        Side::ALL
            .into_iter()
            .filter(|&side| basin.is_truncated && touches(side) && !self.closed_sides[side as usize])
            .collect()
    }

    /// A basin with its border, within the DEM as it is. It needs none on a side where the first DEM held it.
    fn with_border(&self, basin: &SiteBasin) -> Rect {
        let bordered = self.frame.crs.grow(basin.bounds, BORDER_M);
        let mut bounds = geometry::common(bordered, self.frame.bounds()).unwrap_or(basin.bounds);
        for side in Side::ALL
            .into_iter()
            .filter(|&side| self.cells_beyond(self.first, basin.bounds, side) >= TOUCHING_CELLS)
        {
            bounds = side.moved_to(bounds, side.of(basin.bounds));
        }
        bounds
    }

    /// The box that a truncated basin should get next.
    fn wanted(&self, basin: &SiteBasin, step_share: f64) -> Rect {
        let mut wanted = self.with_border(basin);
        for side in self.cutting_sides(basin) {
            let extent = side.across(basin.bounds.width(), basin.bounds.height());
            wanted = side.widened(wanted, step_share * (extent / 2.0).max(LEAST_STEP_M / self.unit_m(side)));
        }
        wanted
    }

    /// `window` widened for a truncated basin. `None` if the limit does not allow it.
    fn widened(&self, window: Rect, basin: &SiteBasin) -> Option<Rect> {
        let most_km2 = self.area_km2(self.first) + self.max_added_km2;
        if basin.reported_km2.is_some_and(|reported_km2| reported_km2 > most_km2) {
            return None;
        }
        let mut tries = STEP_SHARES.into_iter().map(|share| joined(window, self.wanted(basin, share)));
        tries.find(|&wider| self.added_km2(wider) <= self.max_added_km2)
    }

    /// A box stops just short of its outer cells' edges, so that it needs no tile beyond them.
    fn inset(&self, window: Rect) -> Rect {
        let inset = Coord { x: self.frame.cell_width, y: self.frame.cell_height } * 0.6;
        Rect::new(window.min() + inset, window.max() - inset)
    }
}

impl DemGrowth {
    /// Returns `None` if the campaign's DEM does not grow.
    pub fn new(config: &Config, round: &GrowthRound) -> Option<Self> {
        config.grows_dem().then(|| Self {
            max_growth_km2: config.site_selection.dem.max_growth_km2,
            round: round.clone(),
            downloads: config.local_dem().is_none(),
        })
    }

    fn limits<'a>(&self, frame: &'a Frame) -> GrowthBounds<'a> {
        // Near the antimeridian, two grids may count their longitudes from different sides.
        let beside_frame = |sides: [f64; 4]| {
            let bounds = from_corners(sides);
            let shift = frame.crs.wrap_near(bounds.center(), frame.bounds().center().x) - bounds.center();
            bounds.translate(shift.x, 0.0)
        };
        let [width_m, height_m] = frame.middle_cell_m();
        let default_km2 = DEFAULT_ADDED_CELLS * width_m.max(height_m).round().max(1.0).powi(2) / 1e6;
        let mut limits = GrowthBounds {
            frame,
            first: self.round.first.map_or(frame.bounds(), beside_frame),
            closed_sides: self.round.closed_sides,
            max_added_km2: self.max_growth_km2.unwrap_or(default_km2),
        };
        if let Some(asked) = self.round.window.map(beside_frame) {
            for side in Side::ALL {
                limits.closed_sides[side as usize] |=
                    limits.cells_beyond(asked, frame.bounds(), side) > TOUCHING_CELLS;
            }
        }
        limits
    }

    /// `None` if the DEM stays as it is. `round` gains the sites that the limit stops.
    fn next_window(
        &self,
        limits: &GrowthBounds<'_>,
        basins: &[SiteBasin],
        round: &mut GrowthRound,
    ) -> Option<Rect> {
        let is_cut = |basin: &&SiteBasin| !limits.cutting_sides(basin).is_empty();
        let growable = basins.iter().filter(|basin| !round.given_up.contains(&basin.site_id));
        let (mut cut, whole): (Vec<&SiteBasin>, Vec<&SiteBasin>) = growable.partition(is_cut);
        let mut window = whole.into_iter().map(|basin| limits.with_border(basin)).fold(limits.first, joined);

        // The basins that need the least come first, so that a large river cannot use up the limit.
        let cost_km2 = |basin: &SiteBasin| limits.added_km2(joined(limits.first, limits.wanted(basin, 1.0)));
        cut.sort_by(|a, b| cost_km2(a).total_cmp(&cost_km2(b)));
        let mut grows = false;
        for basin in cut {
            match limits.widened(window, basin).filter(|_| round.number <= MAX_ROUNDS) {
                Some(wider) => {
                    window = wider;
                    grows = true;
                }
                None => drop(round.given_up.insert(basin.site_id.clone())),
            }
        }
        // The ground that was added only for a river that is now given up is not kept.
        let has_spare_ground = Side::ALL
            .into_iter()
            .any(|side| limits.cells_beyond(limits.frame.bounds(), window, side) > TOUCHING_CELLS);
        let shrinks = has_spare_ground && round.given_up != self.round.given_up && round.number <= MAX_ROUNDS;
        (grows || shrinks).then_some(window)
    }
}

fn load_basins(cx: &Context<'_>, inputs: &BasinEdges, frame: &Frame) -> Result<Vec<SiteBasin>> {
    let sites = cx.load(inputs.candidates, CandidateSites::SITES)?;
    let basins = cx.load(inputs.basins, Basins::ROWS)?;
    let mut boxes: Vec<Option<Rect>> =
        subbasins::runs(cx, inputs.basins)?.iter().map(|runs| frame.bounds_of(runs)).collect();
    subbasins::tree(cx, inputs.basins, basins.len())?.sum_down(&mut boxes, |total, upstream, _| {
        *total = geometry::enclosing(total.iter().copied().chain(upstream));
    });
    let of_sites = sites.rows().zip(basins.rows()).filter_map(|(site, basin)| {
        Some(SiteBasin {
            site_id: site.id().to_owned(),
            bounds: boxes[basin.subbasin()? as usize]?,
            is_truncated: basin.is_truncated(),
            reported_km2: site.reported_area_km2(),
        })
    });
    Ok(of_sites.collect())
}

fn report_growth(cx: &Context<'_>, limits: &GrowthBounds<'_>, basins: &[SiteBasin], round: &GrowthRound) {
    let widening = |side: Side| {
        let distance = side.reach(limits.frame.bounds(), limits.first);
        let distance_km = (distance * limits.unit_m(side) / 1000.0).round();
        (distance_km >= 1.0).then(|| format!("{distance_km} km to the {}", side.name()))
    };
    let widenings: Vec<String> = Side::ALL.into_iter().filter_map(widening).collect();
    if !widenings.is_empty() {
        cx.notice(format!("the DEM was widened by {} (`dem.grow_until_whole`)", listed(&widenings, "and")));
    }
    let is_left = |basin: &&SiteBasin| basin.is_truncated && round.given_up.contains(&basin.site_id);
    let left: Vec<&SiteBasin> = basins.iter().filter(is_left).collect();
    if let Some(first) = left.first() {
        cx.notice(format!(
            "left {} truncated, such as that of {}, as the DEM would have to grow by over {} km²; \
             `dem.max_growth_km2` sets that limit",
            count(left.len(), "basin"),
            first.site_id,
            figure(limits.max_added_km2)
        ));
    }
}

impl Stage for DemGrowth {
    const NAME: &str = "dem_growth";
    const VERSION: u32 = 1;
    type Inputs = BasinEdges;
    type Output = Growth;

    fn run(&self, inputs: &BasinEdges, cx: &Context<'_>) -> Result<()> {
        let frame = cx.load(inputs.basins, Basins::FRAME)?;
        let basins = load_basins(cx, inputs, &frame)?;
        let limits = self.limits(&frame);
        let mut next = GrowthRound {
            number: self.round.number + 1,
            first: Some(corners(limits.first)),
            closed_sides: limits.closed_sides,
            ..self.round.clone()
        };
        next.window =
            self.next_window(&limits, &basins, &mut next).map(|window| corners(limits.inset(window)));
        if next.window.is_none() {
            report_growth(cx, &limits, &basins, &next);
        }
        cx.save(Growth::NEXT, &next.window.is_some().then_some(next))
    }

    fn pending_downloads(&self, _: &Cache) -> Vec<String> {
        Vec::from_iter(self.downloads.then(|| "more of the DEM, if a basin reaches its edge".to_owned()))
    }
}
