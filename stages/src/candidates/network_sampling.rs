//! Mode `generated_candidates`: the end of each stream link, or stream cells a set distance apart.

use std::cmp::Reverse;

use rayon::prelude::*;
use serde::Serialize;

use super::Ground;
use super::greedy::Pass;
use crate::config::SiteSelection;
use crate::nesting::Chosen;
use crate::network::Streams;
use crate::shuffle::draw;
use crate::{Context, Result};

#[derive(Serialize)]
pub struct NetworkSampling {
    outlets: Settings,
    random_seed: Option<i64>,
}

#[derive(Serialize)]
struct Settings {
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
        let outlets = Settings {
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

    pub(super) fn propose(&self, cx: &Context<'_>, ground: &Ground) -> Result<()> {
        let flow = &ground.flow;
        let streams = Streams::load(cx)?;
        let settings = &self.outlets;
        let drainage = flow.drainage();
        let spacing_km = settings.min_distance_between_outlets_km;
        let window_km2 =
            settings.min_area_km2.unwrap_or(0.0)..=settings.max_area_km2.unwrap_or(f64::INFINITY);
        let mut cells: Vec<(usize, usize)> = (streams.links.par_iter().enumerate())
            .flat_map_iter(|(index, link)| {
                link.cells_from(flow, if spacing_km.is_some() { link.first } else { link.last })
                    .map(move |cell| (cell, index))
            })
            .filter(|&(cell, _)| window_km2.contains(&drainage.drained_km2(cell)) && ground.allows(cell))
            .collect();
        // The bits of a positive area sort as it does.
        let precedence = |cell: usize| {
            self.random_seed.map_or_else(
                || drainage.drained_km2(cell).to_bits(),
                |seed| draw(seed, &(cell as u64).to_le_bytes()),
            )
        };
        cells.par_sort_by_cached_key(|&(cell, _)| Reverse((precedence(cell), cell)));
        if cells.is_empty() && !streams.links.is_empty() {
            cx.notice(
                "no stream in the territory is eligible; widen `outlets.min_area_km2` and `max_area_km2`, \
                 or the territory"
                    .to_owned(),
            );
        }
        let pass = Pass {
            target_area_km2: None,
            stream_km2: streams.threshold_km2,
            spacing_km,
            most_candidates: Some(settings.max_generated_candidates).filter(|&cap| cap > 0),
            most_audited: settings.max_rejected_candidate_audit_records,
            eligible_cells: cells.len(),
            cell_size_m: flow.frame.middle_cell_m(),
        };
        let tree = streams.tree();
        let mut accepted = Chosen::new(&tree);
        pass.run(cx, flow, cells.iter().map(|&(cell, _)| cell), |place| {
            let (cell, link) = cells[place];
            if !settings.allow_nested_basins {
                if accepted.around(link).or_else(|| accepted.within(link)).is_some() {
                    return None;
                }
                accepted.insert(link, drainage.drained_km2(cell), link);
            }
            Some(f64::from(drainage.cells[cell]).ln())
        })
    }
}
