//! `generated_dem_network.geojson`: one line a stream link, following the flow.

use std::borrow::Cow;
use std::cmp::Reverse;

use geo::{Geometry, LineString, Point};
use rayon::prelude::*;
use serde::Serialize;
use serde_json::json;

use crate::accumulation::Flow;
use crate::artifact::Blob;
use crate::config::SiteSelection;
use crate::network::{Link, Streams};
use crate::territory::Region;
use crate::write::geojson;
use crate::write::table::{Layer, Table};
use crate::{Context, Error, Result, Stage};

const LAYER: &str = "generated_dem_network";

#[derive(Serialize)]
pub struct NetworkLayer {
    #[serde(rename = "outlets.max_generated_network_cells")]
    most_cells: u32,
    #[serde(rename = "territory.clip_to_territory")]
    clip: bool,
}

impl NetworkLayer {
    pub fn new(campaign: &SiteSelection) -> Self {
        Self {
            most_cells: campaign.outlets.max_generated_network_cells,
            clip: campaign.territory.clip_to_territory,
        }
    }
}

impl Stage for NetworkLayer {
    const NAME: &str = "network_layer";
    const VERSION: u32 = 1;

    fn run(&self, cx: &Context<'_>) -> Result<()> {
        let flow = Flow::load(cx)?;
        let streams = Streams::load(cx)?;
        let counts = flow.drainage().cells;
        let territory = flow.frame.mask(&Region::load(cx)?.shape_in(&flow.frame.crs)?);
        let mut reaches: Vec<(&Link, Vec<usize>)> = (streams.links.par_iter())
            .map(|link| (link, link.cells(&flow).collect::<Vec<_>>()))
            .filter(|(_, cells)| {
                !self.clip || cells.iter().any(|&cell| territory.at(flow.grid.position(cell)).is_some())
            })
            .collect();
        reaches.par_sort_by_cached_key(|(link, _)| Reverse(counts[link.last as usize]));
        let all_cells = reaches.iter().map(|(_, cells)| cells.len()).sum::<usize>();
        let mut room = self.most_cells as usize;
        reaches.retain_mut(|(_, cells)| {
            cells.drain(..cells.len().saturating_sub(room));
            room -= cells.len();
            !cells.is_empty()
        });

        let shape = |cells: &[usize]| -> Geometry {
            let line: LineString = flow.line_through(cells);
            if line.0.len() > 1 { line.into() } else { Point(line[0]).into() }
        };
        let ends: Vec<(&Link, usize, usize)> =
            reaches.iter().map(|(link, cells)| (*link, cells[0], link.last as usize)).collect();
        let position = |cell: usize| flow.grid.position(cell);
        let table = Table::of(&ends)
            .column("feature_kind", |_| "network_segment")
            .column("from_row", |(_, first, _)| position(first).0 as u32)
            .column("from_col", |(_, first, _)| position(first).1 as u32)
            .column("to_row", |(.., last)| position(last).0 as u32)
            .column("to_col", |(.., last)| position(last).1 as u32)
            .column("accumulation_min", |(_, first, _)| f64::from(counts[first]).ln())
            .column("accumulation_max", |(.., last)| f64::from(counts[last]).ln())
            .column("upstream_area_km2", |(.., last)| flow.drainage().drained_km2(last))
            .column("strahler_order", |(link, ..)| link.strahler_order);
        let layer = Layer {
            name: LAYER,
            table: table.done(),
            features: (1..)
                .zip(&reaches)
                .map(|(number, (_, cells))| {
                    (format!("generated_network_{number:07}"), Cow::Owned(shape(cells)))
                })
                .collect(),
            members: json!({
                "hydromodpy_geometry_role": LAYER,
                "hydromodpy_network_threshold_area_km2": streams.threshold_km2,
                "hydromodpy_network_cell_count": self.most_cells as usize - room,
                "hydromodpy_network_source_cell_count": all_cells,
                "hydromodpy_network_cell_export_cap": self.most_cells,
                "hydromodpy_network_export_truncated": all_cells > self.most_cells as usize,
            }),
        };
        let mut bytes = Vec::new();
        geojson::write(&layer, &flow.frame.crs, &mut bytes).map_err(Error::internal)?;
        cx.save_as::<Blob>(&format!("{LAYER}.geojson"), &bytes)
    }
}
