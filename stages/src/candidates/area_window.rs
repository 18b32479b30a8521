//! Mode `dem_area_light`: the cells whose drained area is nearest to a target.

use rayon::prelude::*;
use serde::Serialize;

use super::Ground;
use super::greedy::Pass;
use crate::config::SiteSelection;
use crate::network::Streams;
use crate::text::figure;
use crate::{Context, Result};

#[derive(Serialize)]
pub struct AreaWindow {
    #[serde(rename = "dem_area_light.target_area_km2")]
    target_km2: f64,
    #[serde(rename = "dem_area_light.min_area_km2")]
    min_km2: f64,
    #[serde(rename = "dem_area_light.max_area_km2")]
    max_km2: f64,
    #[serde(rename = "dem_area_light.max_candidates_before_delineation")]
    most_candidates: u32,
    #[serde(rename = "outlets.min_distance_between_outlets_km")]
    spacing_km: Option<f64>,
    #[serde(rename = "outlets.max_rejected_candidate_audit_records")]
    most_audited: u32,
}

impl AreaWindow {
    pub fn new(campaign: &SiteSelection) -> Self {
        let window = &campaign.dem_area_light;
        let outlets = &campaign.outlets;
        let own_cap = window.max_candidates_before_delineation.unwrap_or(window.n_basins.saturating_mul(20));
        Self {
            target_km2: window.target_area_km2,
            min_km2: window.min_area_km2,
            max_km2: window.max_area_km2,
            most_candidates: outlets
                .max_generated_candidates
                .filter(|&cap| cap > 0)
                .map_or(own_cap, |cap| cap.min(own_cap)),
            spacing_km: outlets.min_distance_between_outlets_km,
            most_audited: outlets.max_rejected_candidate_audit_records.unwrap_or(200),
        }
    }

    pub(super) fn propose(&self, cx: &Context<'_>, ground: &Ground) -> Result<()> {
        let flow = &ground.flow;
        let streams = Streams::load(cx)?;
        let drainage = flow.drainage();
        let drained_km2 = |cell: u32| drainage.drained_km2(cell as usize);
        let reaching = streams
            .links
            .par_iter()
            .filter(|link| drained_km2(link.last) >= self.min_km2 && drained_km2(link.first) <= self.max_km2);
        let mut cells: Vec<(f64, f64, usize)> = (reaching.flat_map_iter(|link| link.cells(flow)))
            .map(|cell| (drainage.drained_km2(cell), cell))
            .filter(|&(area_km2, cell)| {
                (self.min_km2..=self.max_km2).contains(&area_km2) && ground.allows(cell)
            })
            .map(|(area_km2, cell)| ((area_km2 - self.target_km2).abs(), area_km2, cell))
            .collect();
        cells.par_sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(b.1.total_cmp(&a.1)).then(a.2.cmp(&b.2)));
        if cells.is_empty() {
            let largest_km2 = streams.links.iter().map(|link| drained_km2(link.last)).fold(0.0, f64::max);
            cx.notice(format!(
                "no stream in the territory drains {} to {} km² (the DEM's largest basin has {} km²); \
                 change `dem_area_light.min_area_km2` and `max_area_km2`, or the territory",
                self.min_km2,
                self.max_km2,
                figure(largest_km2)
            ));
        }
        let pass = Pass {
            target_area_km2: Some(self.target_km2),
            stream_km2: streams.threshold_km2,
            spacing_km: Some(self.spacing_km.unwrap_or(0.5 * self.target_km2.sqrt())),
            most_candidates: Some(self.most_candidates),
            most_audited: self.most_audited,
            eligible_cells: cells.len(),
            cell_size_m: flow.frame.middle_cell_m(),
        };
        let half_width_km2 = (self.target_km2 - self.min_km2).max(self.max_km2 - self.target_km2).max(1e-12);
        pass.run(cx, flow, cells.iter().map(|&(.., cell)| cell), |place| {
            Some((1.0 - cells[place].0 / half_width_km2).max(0.0))
        })
    }
}
