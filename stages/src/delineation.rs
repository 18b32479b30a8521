//! Gives each site its final outlet and its basin: on the DEM, all in one pass, or as supplied.

mod on_dem;
pub(crate) mod pieces;
mod ready;
mod snapping;

use serde::{Deserialize, Serialize};

use crate::artifact::{Part, Rows};
use crate::config::{SiteSelection, SnapStrategy};
use crate::metric::Metric;
use crate::site::{Failure, Observer, Site, Xy};
use crate::{Context, Result, Stage};

/// One a site.
pub(crate) const BASINS: Part<Rows<Basin>> = Part::new(Delineation::NAME, "basins");

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Basin {
    pub failure: Option<Failure>,
    /// Where snapping on the DEM started: the given outlet, or its foot on a mapped river.
    pub start: Xy,
    /// The final outlet.
    pub outlet: Xy,
    /// Set if the outlet was snapped.
    pub snap_distance_m: Option<f64>,
    /// Why the snap may be wrong.
    pub doubt: Option<String>,
    pub area_km2: Option<f64>,
    /// That of its cells or its polygon, which a supplied area may contradict.
    pub shape_km2: Option<f64>,
    /// Relative to the reported area, with its sign.
    pub area_error_fraction: Option<f64>,
    /// Its node in [`pieces::tree`], if it has a shape.
    pub piece: Option<u32>,
    pub fraction_in_territory: Option<f64>,
    pub terrain: Option<Descriptors>,
    pub station_distance_km: Option<f64>,
    pub station_inside: Option<bool>,
}

/// What only a DEM can tell of a basin.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Descriptors {
    pub truncated: bool,
    pub downstream_site: Option<u32>,
    pub strahler_order: Option<u8>,
    pub elevation_min_m: f64,
    pub elevation_mean_m: f64,
    pub elevation_max_m: f64,
    pub mean_slope_deg: f64,
    pub drainage_density_km_per_km2: f64,
    pub longest_flow_path_km: f64,
}

/// What does not apply to a campaign's sites is `None`, and so not in the key.
#[derive(Serialize)]
pub struct Delineation {
    #[serde(rename = "input.delineate_from_outlets")]
    on_dem: bool,
    #[serde(rename = "outlets.snap_dist_m")]
    reach_m: Option<u32>,
    #[serde(rename = "outlets.snap_to_generated_stream")]
    snaps: Option<bool>,
    #[serde(rename = "territory.clip_to_territory")]
    clip: Option<bool>,
    #[serde(rename = "outlets.reference_network_max_distance_m")]
    river_reach_m: Option<f64>,
}

impl Delineation {
    pub fn new(campaign: &SiteSelection) -> Self {
        let outlets = &campaign.outlets;
        let on_dem = campaign.delineates();
        let supplied = !campaign.generates_candidates();
        Self {
            on_dem,
            reach_m: supplied.then_some(outlets.snap_dist_m),
            snaps: (supplied && on_dem).then_some(outlets.snap_to_generated_stream),
            clip: (supplied && on_dem).then_some(campaign.territory.clip_to_territory),
            river_reach_m: (on_dem && outlets.snap_strategy == SnapStrategy::BdtopageThenDem)
                .then_some(outlets.reference_network_max_distance_m),
        }
    }

    /// Whether it needs `reference_network`.
    pub fn follows_mapped_rivers(&self) -> bool {
        self.river_reach_m.is_some()
    }

    fn reach_m(&self) -> f64 {
        self.reach_m.map_or(0.0, f64::from)
    }
}

impl Stage for Delineation {
    const NAME: &str = "delineation";
    const VERSION: u32 = 1;

    fn run(&self, cx: &Context<'_>) -> Result<()> {
        cx.save(
            BASINS,
            &if self.on_dem { on_dem::delineate(cx, self)? } else { ready::adopt(cx, self.reach_m())? },
        )
    }
}

impl Basin {
    /// A site as it comes, with no basin yet.
    fn of(site: &Site) -> Self {
        Self { failure: site.failure.clone(), start: site.outlet, outlet: site.outlet, ..Self::default() }
    }

    /// The fraction of its shape that an area makes up.
    pub fn share_of(&self, area_km2: f64) -> Option<f64> {
        Some((area_km2 / self.shape_km2?).min(1.0))
    }

    fn set_area(&mut self, supplied_km2: Option<f64>, shape_km2: Option<f64>, site: &Site) {
        self.area_km2 = supplied_km2.or(shape_km2);
        self.shape_km2 = shape_km2;
        self.area_error_fraction =
            self.area_km2.zip(site.reported_area_km2).map(|(found, reported)| found / reported - 1.0);
    }

    /// Measures a station against the final outlet. A flag that came with the site stands.
    fn relate(&mut self, station: &Observer, metric: Metric, reach_m: f64, in_basin: Option<bool>) {
        let measured_km = station
            .position
            .map(|position| metric.distance_m(position.coord(), self.outlet.coord()) / 1000.0);
        self.station_distance_km = measured_km.or(station.distance_km);
        let at_outlet =
            self.station_distance_km.is_some_and(|distance_km| distance_km * 1000.0 <= reach_m + 1e-6);
        self.station_inside = station.inside.or(if at_outlet { Some(true) } else { in_basin });
    }
}
