//! Mode `generated_candidates`: the end of each stream link, or stream cells a set distance apart.

use std::cmp::Reverse;

use rayon::prelude::*;
use serde::Serialize;
use sitesel_base::Result;
use sitesel_config::SiteSelection;
use sitesel_model::contract::Context;
use sitesel_model::nesting::ChosenNodes;
use sitesel_model::sampling::Sampling;
use sitesel_model::shuffle;
use sitesel_terrain::Drained;

use super::proposal::Proposal;
use super::sampler::Sampler;

#[derive(Serialize)]
pub struct NetworkSampling {
    outlets: OutletSettings,
    random_seed: Option<i64>,
}

#[derive(Serialize)]
struct OutletSettings {
    min_distance_between_outlets_km: Option<f64>,
    allow_nested_basins: bool,
    min_area_km2: Option<f64>,
    max_area_km2: Option<f64>,
    max_generated_candidates: u32,
    max_rejected_candidate_audit_records: u32,
}

impl NetworkSampling {
    pub fn new(campaign: &SiteSelection) -> Self {
        let outlets = &campaign.outlets;
        let outlets = OutletSettings {
            min_distance_between_outlets_km: outlets.min_distance_between_outlets_km,
            allow_nested_basins: outlets.allow_nested_basins,
            min_area_km2: outlets.min_area_km2,
            max_area_km2: outlets.max_area_km2,
            max_generated_candidates: outlets.max_generated_candidates.unwrap_or(200),
            max_rejected_candidate_audit_records: outlets
                .max_rejected_candidate_audit_records
                .unwrap_or(5000),
        };
        Self { outlets, random_seed: campaign.random_seed }
    }

    pub fn propose(&self, cx: &Context<'_>, sampler: &Sampler) -> Result<Proposal> {
        let eligible = self.eligible_cells(sampler);
        if eligible.is_empty() && !sampler.streams.links.is_empty() {
            cx.notice(
                "no stream in the territory is eligible; widen `outlets.min_area_km2` and `max_area_km2`, \
                 or the territory",
            );
        }
        let settings = Sampling {
            target_area_km2: None,
            stream_km2: sampler.streams.threshold_km2,
            spacing_km: self.outlets.min_distance_between_outlets_km,
            max_candidates: Some(self.outlets.max_generated_candidates).filter(|&cap| cap > 0),
            max_audited: self.outlets.max_rejected_candidate_audit_records,
            eligible_cells: eligible.len(),
            cell_size_m: sampler.flow.frame.middle_cell_m(),
        };
        let drainage = sampler.flow.drainage();
        let tree = sampler.streams.tree();
        let mut accepted = ChosenNodes::new(&tree);
        sampler.sample(cx, &settings, eligible.iter().map(|&(cell, _)| cell), |index| {
            let (cell, link) = eligible[index];
            if !self.outlets.allow_nested_basins {
                if accepted.around(link).is_some() || accepted.within(link).is_some() {
                    return None;
                }
                accepted.insert(link, drainage.drained_km2(cell), link);
            }
            Some(f64::from(drainage.drained_cells(cell)).ln())
        })
    }

    /// Each eligible cell with the index of its link: the largest basin first, or in a seeded random order.
    fn eligible_cells(&self, sampler: &Sampler) -> Vec<(usize, usize)> {
        let drainage = sampler.flow.drainage();
        let whole_links = self.outlets.min_distance_between_outlets_km.is_some();
        let window_km2 =
            self.outlets.min_area_km2.unwrap_or(0.0)..=self.outlets.max_area_km2.unwrap_or(f64::INFINITY);
        let links = sampler.streams.links.par_iter().enumerate();
        let mut eligible: Vec<(usize, usize)> = links
            .flat_map_iter(|(index, link)| {
                let start = if whole_links { link.first } else { link.last };
                link.cells_from(&sampler.flow, start).map(move |cell| (cell, index))
            })
            .filter(|&(cell, _)| window_km2.contains(&drainage.drained_km2(cell)) && sampler.allows(cell))
            .collect();
        let precedence = |cell: usize| match self.random_seed {
            Some(seed) => shuffle::sort_key(seed, &(cell as u64).to_le_bytes()),
            // The bits of positive numbers sort in the same order as the numbers.
            None => drainage.drained_km2(cell).to_bits(),
        };
        eligible.par_sort_by_cached_key(|&(cell, _)| Reverse((precedence(cell), cell)));
        eligible
    }
}
