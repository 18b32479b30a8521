//! Places each site again on each perturbed DEM, and counts how often it gets the same basin.

use rayon::prelude::*;
use serde::Serialize;
use sitesel_base::Result;
use sitesel_config::SiteSelection;
use sitesel_model::basin::Basins;
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::{Context, Edge, Stage, edges};
use sitesel_model::index::SiteIndex;
use sitesel_model::overrides::Override;
use sitesel_model::stability::{
    BasinStability, MIN_DRAINED_CELLS, PerturbedStreams, Realization, Stabilities,
};

use super::Delineation;
use super::snapping::{Snapper, usual_move_m};

/// Two basins count as the same if their areas are within this fraction.
const TOLERANCE: f64 = 0.1;

#[derive(Serialize)]
pub struct StabilityTrials(Delineation);

edges! {
    pub struct StabilityInputs {
        pub candidates: Edge<CandidateSites>,
        pub basins: Edge<Basins>,
        pub realizations: Edge<PerturbedStreams>,
    }
}

impl StabilityTrials {
    pub fn new(campaign: &SiteSelection, overrides: &[Override]) -> Self {
        Self(Delineation::new(campaign, overrides))
    }
}

impl Stage for StabilityTrials {
    const NAME: &str = "stability";
    const VERSION: u32 = 3;
    type Inputs = StabilityInputs;
    type Output = Stabilities;

    fn run(&self, inputs: &StabilityInputs, cx: &Context<'_>) -> Result<()> {
        let placement = self.0.placement();
        let sites = cx.load(inputs.candidates, CandidateSites::SITES)?;
        let facts = cx.try_load(inputs.candidates, CandidateSites::FACTS)?;
        let basins = cx.load(inputs.basins, Basins::ROWS)?;
        let frame = cx.load(inputs.basins, Basins::FRAME)?;
        let territory = frame.mask(&CandidateSites::territory(cx, inputs.candidates)?);
        let edits = cx.try_load(inputs.candidates, CandidateSites::EDITS)?.unwrap_or_default();
        let [width_m, height_m] = frame.middle_cell_m();
        let smallest_km2 = 1.5 * f64::from(MIN_DRAINED_CELLS) * width_m * height_m / 1e6;

        let mut stabilities = vec![BasinStability::default(); sites.len()];
        for number in 0..cx.load(inputs.realizations, PerturbedStreams::COUNT)? {
            let supplied = Snapper {
                frame: &frame,
                drained: &Realization::load(cx, inputs.realizations, number)?,
                reach_m: placement.reach_m,
                position_error_m: placement.position_error_m,
                rounding_m: 0.0,
                stream_km2: f64::INFINITY,
                territory: placement.stays_in_territory.then_some(&territory),
            };
            // An outlet that was not snapped stands for its river, which may have shifted by a cell or two.
            let fixed = Snapper { reach_m: Some(usual_move_m(&frame)), territory: None, ..supplied };
            let try_site = |(index, stability): (usize, &mut BasinStability)| {
                let basin = basins.row(index);
                let Some(area_km2) = basin.shape_km2().filter(|&area_km2| area_km2 >= smallest_km2) else {
                    return;
                };
                let is_fixed = sites.row(index).cell().is_some() || edits.is_pinned(SiteIndex::new(index));
                let snap = if placement.snaps && !is_fixed {
                    let rounding_m = placement.rounding_m(facts.as_ref(), index);
                    Snapper { rounding_m, ..supplied }
                        .snap(basin.start().coord(), sites.row(index).reported_area_km2())
                } else {
                    fixed.snap(basin.outlet().coord(), Some(area_km2))
                };
                record(stability, area_km2, snap.map_or(0.0, |snap| snap.best.area_km2));
            };
            stabilities.par_iter_mut().enumerate().for_each(try_site);
        }
        cx.save(Stabilities::ROWS, &stabilities)
    }
}

fn record(stability: &mut BasinStability, area_km2: f64, perturbed_km2: f64) {
    stability.realizations += 1;
    stability.agreeing += u32::from((perturbed_km2 / area_km2 - 1.0).abs() <= TOLERANCE);
    stability.min_km2 = Some(perturbed_km2.min(stability.min_km2.unwrap_or(perturbed_km2)));
    stability.max_km2 = Some(perturbed_km2.max(stability.max_km2.unwrap_or(perturbed_km2)));
}
