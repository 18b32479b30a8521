//! Gives each site its final outlet and its basin. Basins are traced on the DEM, all in one pass, or taken as
//! they are supplied.

mod basin_finder;
mod confidence;
mod on_dem;
mod placing;
mod ready;
mod river_names;
mod snapping;
mod stability;

use geo::Coord;
use serde::Serialize;
use sitesel_base::Result;
use sitesel_config::{Config, SiteSelection, SnapStrategy};
use sitesel_model::basin::{Basin, Basins};
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::{Context, Edge, Stage, edges};
use sitesel_model::dem::Dem;
use sitesel_model::overrides::{Action, Override};
use sitesel_spatial::crs::{Crs, Reprojection};
use sitesel_spatial::datum_shift;

pub use basin_finder::{BasinFinder, RoutedStreams};
pub use confidence::{BasinConfidence, ConfidenceInputs, FindPointsWithoutArea};
pub use on_dem::OnDem;
use on_dem::Truncation;
use placing::SnapSettings;
pub use stability::{StabilityInputs, StabilityTrials};

/// A station this near the outlet of a ready catchment is at that outlet, unless the campaign sets a distance.
const AT_OUTLET_M: f64 = 150.0;

/// A setting that does not apply to the campaign is `None`, so that it is not part of the key.
#[derive(Serialize)]
pub struct Delineation {
    #[serde(rename = "input.delineate_from_outlets")]
    on_dem: bool,
    #[serde(rename = "outlets.snap_dist_m")]
    reach_m: Option<u32>,
    #[serde(rename = "outlets.position_error_m")]
    position_error_m: Option<f64>,
    #[serde(rename = "outlets.snap_to_generated_stream")]
    snaps: Option<bool>,
    #[serde(rename = "territory.clip_to_territory")]
    clip: Option<bool>,
    #[serde(rename = "outlets.reference_network_max_distance_m")]
    river_reach_m: Option<f64>,
    #[serde(rename = "dem.whole_basins", skip_serializing_if = "Option::is_none")]
    truncation: Option<Truncation>,
}

edges! {
    pub struct Inputs {
        pub candidates: Edge<CandidateSites>,
        /// `None` for ready catchments.
        pub on_dem: Option<OnDem>,
        /// Set if ready catchments get their heights from a DEM.
        pub heights: Option<Edge<Dem>>,
    }
}

impl Delineation {
    pub fn new(campaign: &SiteSelection, overrides: &[Override]) -> Self {
        let outlets = &campaign.outlets;
        let on_dem = campaign.delineates();
        let supplied = !campaign.generates_candidates()
            || campaign.input.existing_path.is_some()
            || overrides
                .iter()
                .any(|row| row.target.area_km2.is_some() && row.target.action != Action::Exclude);
        let follows_rivers = on_dem && outlets.snap_strategy == SnapStrategy::BdtopageThenDem;
        Self {
            on_dem,
            reach_m: if supplied { outlets.snap_dist_m } else { None },
            position_error_m: outlets
                .position_error_m
                .filter(|_| supplied && on_dem && outlets.snap_dist_m.is_none()),
            snaps: (supplied && on_dem).then_some(outlets.snap_to_generated_stream),
            clip: (supplied && on_dem).then_some(campaign.territory.clip_to_territory),
            river_reach_m: follows_rivers.then_some(outlets.reference_network_max_distance_m),
            truncation: None,
        }
    }

    /// Applies `dem.whole_basins`.
    pub fn on_dem_of(self, config: &Config) -> Self {
        let campaign = &config.site_selection;
        let holds_whole_basins = campaign.dem.whole_basins
            && self.on_dem
            && config.local_dem().is_some()
            && campaign.ready_directions().is_none();
        let truncation = if config.crops_dem() { Truncation::AtEdges } else { Truncation::Nowhere };
        Self { truncation: holds_whole_basins.then_some(truncation), ..self }
    }

    /// Whether it needs the mapped rivers.
    pub fn follows_mapped_rivers(&self) -> bool {
        self.river_reach_m.is_some()
    }

    fn placement(&self) -> SnapSettings {
        SnapSettings {
            reach_m: self.reach_m.map(f64::from),
            position_error_m: self.position_error_m,
            snaps: self.snaps == Some(true),
            stays_in_territory: self.clip == Some(true),
            river_reach_m: self.river_reach_m,
        }
    }
}

impl Stage for Delineation {
    const NAME: &str = "delineation";
    const VERSION: u32 = 11;
    type Inputs = Inputs;
    type Output = Basins;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let placement = self.placement();
        let (mut basins, centroids) = match &inputs.on_dem {
            Some(terrain) => on_dem::delineate(
                cx,
                inputs.candidates,
                terrain,
                &placement,
                self.truncation.unwrap_or(Truncation::AtEdgesAndVoids),
            )?,
            None => {
                ready::adopt(cx, inputs.candidates, inputs.heights, placement.reach_m.unwrap_or(AT_OUTLET_M))?
            }
        };
        let crs = cx.load(inputs.candidates, CandidateSites::CRS)?;
        if let Some(&centroid) = centroids.iter().flatten().next() {
            // Every longitude and latitude that is written passes this way.
            cx.notice_all(datum_shift::warning(&crs, &Crs::wgs84()?, centroid));
        }
        set_centroids(&mut basins, centroids, &crs)?;
        cx.save(Basins::ROWS, &basins)
    }
}

/// `centroids` are in `crs`. They are rounded to about a centimetre, below which versions of PROJ differ. A local CRS leaves them empty.
fn set_centroids(basins: &mut [Basin], centroids: Vec<Option<Coord>>, crs: &Crs) -> Result<()> {
    if centroids.iter().all(Option::is_none) {
        return Ok(());
    }
    let wgs84 = Crs::wgs84()?;
    let Ok(reprojection) = Reprojection::new(crs, &wgs84) else { return Ok(()) };
    let rounded = |degrees: f64| (degrees * 1e7).round() / 1e7;
    for (basin, centroid) in basins.iter_mut().zip(centroids) {
        let degrees =
            centroid.and_then(|point| reprojection.point(point)).map(|point| wgs84.wrap_near(point, 0.0));
        basin.centroid_degrees =
            degrees.map(|point| Coord { x: rounded(point.x), y: rounded(point.y) }.into());
    }
    Ok(())
}
