//! Routes the DEM several more times, each with another plausible error. It knows nothing of the sites.

use serde::Serialize;
use sitesel_base::{Error, Result};
use sitesel_config::SiteSelection;
use sitesel_model::contract::{Context, Stage};
use sitesel_model::router::{Router, RoutingSurface, SurfaceEdges};
use sitesel_model::stability::{PerturbedStreams, Realization};
use sitesel_system::budget;
use sitesel_system::shortage::MemoryUse;
use sitesel_terrain::{Noise, accumulate};

/// The errors of a DEM are alike over about this distance, and never over less than two cells.
const CORRELATION_M: f64 = 500.0;
/// The streams of one realization are listed in memory.
const HELD_BYTES_PER_CELL: u64 = 2;

#[derive(Serialize)]
pub struct Realizations {
    #[serde(flatten)]
    router: Router,
    #[serde(rename = "criteria.stability.dem_error_m")]
    error_m: f64,
    #[serde(rename = "criteria.stability.realizations")]
    count: u32,
    #[serde(rename = "random_seed")]
    seed: i64,
}

impl Realizations {
    pub fn new(campaign: &SiteSelection) -> Self {
        let keys = &campaign.criteria.stability;
        Self {
            router: Router::new(&campaign.hydrology),
            error_m: keys.dem_error_m,
            count: keys.realizations,
            seed: campaign.random_seed.unwrap_or(0),
        }
    }
}

impl Stage for Realizations {
    const NAME: &str = "realizations";
    const VERSION: u32 = 3;
    const USES_GDAL: bool = false;
    type Inputs = SurfaceEdges;
    type Output = PerturbedStreams;

    fn run(&self, &inputs: &SurfaceEdges, cx: &Context<'_>) -> Result<()> {
        let ground = RoutingSurface::load(cx, inputs)?;
        let cells = ground.elevation_m.len() as u64;
        if cells > u32::MAX.into() {
            return Err(Error::input(
                "`criteria.stability` takes a grid of at most 4.29 billion cells",
                "turn that criterion off, or set a coarser `dem.resolution_m`",
            ));
        }
        budget::require(cells * HELD_BYTES_PER_CELL, || MemoryUse {
            name: "`criteria.stability`".to_owned(),
            remedy: "turn that criterion off",
        });
        let [width_m, height_m] = ground.frame.middle_cell_m();
        let spacing_cells = ((CORRELATION_M / (width_m * height_m).sqrt()).round() as usize).max(2);
        for number in 0..self.count {
            let seed = self.seed.cast_unsigned().rotate_left(32) ^ u64::from(number);
            let noise = Noise { deviation_m: self.error_m as f32, spacing_cells, seed };
            let perturbed_m = noise.added_to(&ground.grid, &ground.elevation_m);
            let directions = self.router.route(cx, &ground, &perturbed_m).directions;
            drop(perturbed_m);
            let accumulation = accumulate(&ground.grid, &directions);
            Realization::save(cx, number, accumulation.drainage(&ground.grid, &directions))?;
        }
        cx.save(PerturbedStreams::COUNT, &self.count)
    }
}
