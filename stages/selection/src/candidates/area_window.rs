//! Mode `dem_area_light`: the cells whose drained area is nearest to a target.

use std::collections::HashSet;

use rayon::prelude::*;
use serde::Serialize;
use sitesel_base::Result;
use sitesel_base::text::figure;
use sitesel_config::SiteSelection;
use sitesel_design::far_apart;
use sitesel_model::contract::Context;
use sitesel_model::sampling::Sampling;
use sitesel_terrain::Drained;

use super::proposal::Proposal;
use super::sampler::Sampler;
use crate::thinning::designs::{self, RankUse};

const CANDIDATES_PER_SITE: u32 = 20;

#[derive(Serialize)]
pub struct AreaWindow {
    #[serde(rename = "dem_area_light.target_area_km2")]
    target_km2: f64,
    #[serde(rename = "dem_area_light.min_area_km2")]
    min_km2: f64,
    #[serde(rename = "dem_area_light.max_area_km2")]
    max_km2: f64,
    #[serde(rename = "dem_area_light.max_candidates_before_delineation")]
    max_candidates: Option<u32>,
    /// Set if that limit is the usual one. It then grows with the existing sites, whose basins are no new choice.
    #[serde(rename = "input.existing_path", skip_serializing_if = "std::ops::Not::not")]
    makes_room_for_existing: bool,
    /// Whether a limit on the candidates thins them evenly, instead of keeping those nearest to the target.
    #[serde(rename = "spatial_selection.design", skip_serializing_if = "std::ops::Not::not")]
    thins_evenly: bool,
    #[serde(rename = "outlets.min_distance_between_outlets_km")]
    spacing_km: Option<f64>,
    #[serde(rename = "outlets.max_rejected_candidate_audit_records")]
    max_audited: u32,
}

/// A stream cell whose drained area is in the window.
struct EligibleCell {
    cell: usize,
    area_km2: f64,
    /// The difference from the target area.
    gap_km2: f64,
}

impl AreaWindow {
    pub fn new(campaign: &SiteSelection) -> Self {
        let window = &campaign.dem_area_light;
        let outlets = &campaign.outlets;
        let needs_room = designs::info(&campaign.spatial_selection).rank_use == RankUse::Ignored;
        let usual_cap = (!needs_room).then(|| window.n_basins.saturating_mul(CANDIDATES_PER_SITE));
        let own_cap = window.max_candidates_before_delineation.or(usual_cap);
        let max_candidates =
            own_cap.into_iter().chain(outlets.max_generated_candidates.filter(|&cap| cap > 0)).min();
        Self {
            target_km2: window.target_area_km2,
            min_km2: window.min_area_km2,
            max_km2: window.max_area_km2,
            max_candidates,
            makes_room_for_existing: campaign.input.existing_path.is_some()
                && window.max_candidates_before_delineation.is_none()
                && outlets.max_generated_candidates.is_none_or(|cap| cap == 0),
            thins_evenly: needs_room && max_candidates.is_some(),
            spacing_km: outlets.min_distance_between_outlets_km,
            max_audited: outlets.max_rejected_candidate_audit_records.unwrap_or(200),
        }
    }

    pub fn propose(&self, cx: &Context<'_>, sampler: &Sampler, existing: usize) -> Result<Proposal> {
        let room = if self.makes_room_for_existing {
            CANDIDATES_PER_SITE.saturating_mul(existing as u32)
        } else {
            0
        };
        let mut eligible = self.eligible_cells(sampler);
        let eligible_cells = eligible.len();
        if let Some(most) =
            self.max_candidates.filter(|&most| self.thins_evenly && (most as usize) < eligible_cells)
        {
            cx.notice(format!(
                "the design chooses among at most {most} candidates, taken evenly over the territory; remove \
                 `dem_area_light.max_candidates_before_delineation` and `outlets.max_generated_candidates` to give it all"
            ));
            keep_far_apart(&mut eligible, most as usize, sampler);
        }
        if eligible.is_empty() {
            let drainage = sampler.flow.drainage();
            let areas_km2 = sampler.streams.links.iter().map(|link| drainage.drained_km2(link.last));
            cx.notice(format!(
                "no stream in the territory drains {} to {} km² (the DEM's largest basin has {} km²); \
                 change `dem_area_light.min_area_km2` and `max_area_km2`, or the territory",
                self.min_km2,
                self.max_km2,
                figure(areas_km2.fold(0.0, f64::max))
            ));
        }
        let settings = Sampling {
            target_area_km2: Some(self.target_km2),
            stream_km2: sampler.streams.threshold_km2,
            spacing_km: Some(self.spacing_km.unwrap_or(0.5 * self.target_km2.sqrt())),
            max_candidates: self.max_candidates.map(|most| most.saturating_add(room)),
            max_audited: self.max_audited,
            eligible_cells,
            cell_size_m: sampler.flow.frame.middle_cell_m(),
        };
        let half_width_km2 = (self.target_km2 - self.min_km2).max(self.max_km2 - self.target_km2).max(1e-12);
        let closeness = |index: usize| Some((1.0 - eligible[index].gap_km2 / half_width_km2).max(0.0));
        sampler.sample(cx, &settings, eligible.iter().map(|eligible| eligible.cell), closeness)
    }

    /// Nearest to the target first. Ties go to the larger area, then to the lower cell index.
    fn eligible_cells(&self, sampler: &Sampler) -> Vec<EligibleCell> {
        let drainage = sampler.flow.drainage();
        let links = sampler.streams.links.par_iter().filter(|link| {
            drainage.drained_km2(link.last) >= self.min_km2
                && drainage.drained_km2(link.first) <= self.max_km2
        });
        let measure = |cell: usize| {
            let area_km2 = drainage.drained_km2(cell);
            let is_eligible = (self.min_km2..=self.max_km2).contains(&area_km2) && sampler.allows(cell);
            is_eligible.then(|| EligibleCell { cell, area_km2, gap_km2: (area_km2 - self.target_km2).abs() })
        };
        let mut eligible: Vec<_> =
            links.flat_map_iter(|link| link.cells(&sampler.flow)).filter_map(measure).collect();
        eligible.par_sort_unstable_by(|a, b| {
            a.gap_km2.total_cmp(&b.gap_km2).then(b.area_km2.total_cmp(&a.area_km2)).then(a.cell.cmp(&b.cell))
        });
        eligible
    }
}

/// Keeps `most` cells, in their order. After the first, each is the farthest from those already kept.
fn keep_far_apart(eligible: &mut Vec<EligibleCell>, most: usize, sampler: &Sampler) {
    let frame = &sampler.flow.frame;
    let points: Vec<[f64; 3]> =
        eligible.iter().map(|outlet| frame.crs.metric.embed(frame.centre(outlet.cell))).collect();
    let kept: HashSet<usize> =
        far_apart(&points, most).into_iter().map(|index| eligible[index].cell).collect();
    eligible.retain(|outlet| kept.contains(&outlet.cell));
}
