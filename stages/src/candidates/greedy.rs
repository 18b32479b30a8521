//! The pass that turns an ordered list of cells into candidates, and its audit trail.

use serde::{Deserialize, Serialize};

use super::{Candidates, SITES};
use crate::accumulation::Flow;
use crate::artifact::{Json, Part, Rows};
use crate::site::{Site, Xy};
use crate::spatial_index::Spacing;
use crate::{Context, Result, Stage};

pub const VISITS: Part<Rows<Visit>> = Part::new(Candidates::NAME, "visits");
pub const PASS: Part<Json<Pass>> = Part::new(Candidates::NAME, "pass");

/// The settings of a pass.
#[derive(Serialize, Deserialize)]
pub struct Pass {
    /// Set in `dem_area_light`.
    pub target_area_km2: Option<f64>,
    pub stream_km2: f64,
    pub spacing_km: Option<f64>,
    pub most_candidates: Option<u32>,
    pub most_audited: u32,
    pub eligible_cells: usize,
    pub cell_size_m: [f64; 2],
}

/// A cell that was accepted, or skipped and audited.
#[derive(Serialize, Deserialize)]
pub struct Visit {
    /// Its index among the sites, if accepted.
    pub site: Option<u32>,
    pub skipped_for: Option<String>,
    pub centre: Xy,
    pub row: u32,
    pub col: u32,
    pub drained_cells: u32,
    pub drained_km2: f64,
    pub nearest_site: Option<u32>,
    pub nearest_m: Option<f64>,
}

/// The words that a mode uses in the outputs.
pub struct Vocabulary {
    pub id_prefix: &'static str,
    pub site_source: &'static str,
    pub cell_source: &'static str,
    too_close: &'static str,
    cap_reached: &'static str,
}

impl Pass {
    pub fn vocabulary(&self) -> Vocabulary {
        match self.target_area_km2 {
            Some(_) => Vocabulary {
                id_prefix: "dem_area",
                site_source: "dem_area_light",
                cell_source: "dem_area_light",
                too_close: "min_outlet_distance",
                cap_reached: "max_candidates_before_delineation_reached",
            },
            None => Vocabulary {
                id_prefix: "network",
                site_source: "network_sampling",
                cell_source: "dem_accumulation",
                too_close: "min_distance_between_outlets",
                cap_reached: "max_generated_candidates_reached",
            },
        }
    }

    /// Visits `cells` in order and saves the sites. `admit` is asked last, with the cell's place
    /// in the list, and gives its priority, or `None` if it nests with an accepted one.
    pub(super) fn run(
        &self,
        cx: &Context<'_>,
        flow: &Flow,
        cells: impl Iterator<Item = usize>,
        mut admit: impl FnMut(usize) -> Option<f64>,
    ) -> Result<()> {
        let words = self.vocabulary();
        let drainage = flow.drainage();
        let mut sites = Vec::new();
        let mut visits = Vec::new();
        let mut spacing = Spacing::new(flow.frame.crs.metric);
        for (place, cell) in cells.enumerate() {
            let centre = flow.frame.centre(cell);
            let full = self.most_candidates.is_some_and(|most| sites.len() >= most as usize);
            let outcome = match self.spacing_km {
                _ if full => Err(words.cap_reached),
                Some(limit_km) if spacing.any_within(centre, limit_km * 1000.0) => Err(words.too_close),
                _ => admit(place).ok_or("nested_basin"),
            };
            if outcome.is_ok() || visits.len() - sites.len() < self.most_audited as usize {
                let (row, col) = flow.grid.position(cell);
                let nearest = outcome.err().and_then(|_| spacing.nearest(centre));
                visits.push(Visit {
                    site: outcome.ok().map(|_| sites.len() as u32),
                    skipped_for: outcome.err().map(str::to_owned),
                    centre: centre.into(),
                    row: row as u32,
                    col: col as u32,
                    drained_cells: drainage.cells[cell],
                    drained_km2: drainage.drained_km2(cell),
                    nearest_site: nearest.map(|(site, _)| site as u32),
                    nearest_m: nearest.map(|(_, distance_m)| distance_m),
                });
            }
            if let Ok(priority) = outcome {
                spacing.insert(centre, sites.len());
                let id = format!("{}_{:05}", words.id_prefix, sites.len() + 1);
                sites.push(Site {
                    id,
                    source: words.site_source.to_owned(),
                    outlet: centre.into(),
                    priority,
                    cell: Some(cell as u32),
                    ..Site::default()
                });
            } else if full {
                break;
            }
        }
        cx.save(PASS, self)?;
        cx.save(VISITS, &visits)?;
        cx.save(SITES, &sites)
    }
}
