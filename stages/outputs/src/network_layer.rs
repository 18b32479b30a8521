//! `generated_dem_network.geojson`: one line for each stream link, in the direction of flow.

use std::borrow::Cow;
use std::cmp::Reverse;

use arrow::array::RecordBatch;
use geo::{Geometry, Point};
use rayon::prelude::*;
use serde::Serialize;
use serde_json::json;
use sitesel_base::{Error, Result};
use sitesel_config::{GeoJsonCrs, SiteSelection};
use sitesel_model::contract::part::{Blob, Part};
use sitesel_model::contract::{Context, Edge, Stage, edges};
use sitesel_model::products::StreamFile;
use sitesel_model::routing::{Flow, Routing};
use sitesel_model::streams::{StreamLink, Streams};
use sitesel_model::territory::Region;
use sitesel_tables::write::geojson::{self, OutputCrs};
use sitesel_tables::write::table::{OutputLayer, TableBuilder};
use sitesel_terrain::Drained;

const LAYER: &str = "generated_dem_network";

#[derive(Serialize)]
pub struct NetworkLayer {
    #[serde(rename = "outlets.max_generated_network_cells")]
    max_cells: u32,
    #[serde(rename = "territory.clip_to_territory")]
    clip: bool,
    #[serde(rename = "output.geojson_crs")]
    crs: Option<GeoJsonCrs>,
}

impl NetworkLayer {
    pub fn new(campaign: &SiteSelection) -> Self {
        Self {
            max_cells: campaign.outlets.max_generated_network_cells,
            clip: campaign.territory.clip_to_territory,
            crs: campaign.output.geojson_crs,
        }
    }
}

edges! {
    pub struct Inputs {
        pub territory: Edge<Region>,
        pub routing: Routing,
        pub streams: Edge<Streams>,
    }
}

/// A link, with those of its cells that are written.
struct WrittenLink<'a> {
    link: &'a StreamLink,
    cells: Vec<usize>,
}

impl Stage for NetworkLayer {
    const NAME: &str = "network_layer";
    const VERSION: u32 = 2;
    type Inputs = Inputs;
    type Output = StreamFile;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let flow = Flow::load(cx, inputs.routing)?;
        let streams = Streams::load(cx, inputs.streams)?;
        let territory = flow.frame.mask(&Region::load(cx, inputs.territory)?.shape_on(&flow.frame)?);
        let is_inside = |cell: usize| territory.at(flow.grid.position(cell)).is_some();
        // The cells of all the links would not fit in memory, so they are only counted here.
        let count_if_wanted = |link| {
            let is_wanted = !self.clip || StreamLink::cells(link, &flow).any(is_inside);
            let drained_cells = flow.drainage().drained_cells(link.last);
            is_wanted.then(|| (link, drained_cells, link.cells(&flow).count()))
        };
        let mut wanted: Vec<(&StreamLink, u32, usize)> =
            streams.links.par_iter().filter_map(count_if_wanted).collect();

        // If there are too many cells, the largest rivers are kept.
        wanted.par_sort_unstable_by_key(|&(link, drained_cells, _)| (Reverse(drained_cells), link.first));
        let all_cells: usize = wanted.iter().map(|&(_, _, cells)| cells).sum();
        let max_cells = self.max_cells as usize;
        let mut room = max_cells;
        let mut segments = Vec::new();
        for (link, _, cells) in wanted {
            if room == 0 {
                break;
            }
            segments.push(WrittenLink {
                link,
                cells: link.cells(&flow).skip(cells.saturating_sub(room)).collect(),
            });
            room -= cells.min(room);
        }

        let feature = |(number, segment): (usize, &WrittenLink<'_>)| {
            let line = flow.line_through(&segment.cells);
            let shape: Geometry = if line.0.len() > 1 { line.into() } else { Point(line[0]).into() };
            (format!("generated_network_{number:07}"), Cow::Owned(shape))
        };
        let layer = OutputLayer {
            name: LAYER,
            table: tabulate(&flow, &segments),
            features: (1..).zip(&segments).map(feature).collect(),
            members: json!({
                "hydromodpy_geometry_role": LAYER,
                "hydromodpy_network_threshold_area_km2": streams.threshold_km2,
                "hydromodpy_network_cell_count": max_cells - room,
                "hydromodpy_network_source_cell_count": all_cells,
                "hydromodpy_network_cell_export_cap": max_cells,
                "hydromodpy_network_export_truncated": all_cells > max_cells,
            }),
        };
        let mut bytes = Vec::new();
        let placement = OutputCrs { crs: &flow.frame.crs, follows_rfc_7946: self.crs.is_some() };
        geojson::write(&layer, placement, &mut bytes).map_err(Error::internal)?;
        cx.save(Part::<StreamFile, Blob>::named(format!("{LAYER}.geojson")), &bytes)
    }
}

fn tabulate(flow: &Flow, segments: &[WrittenLink<'_>]) -> RecordBatch {
    let drainage = flow.drainage();
    let first = |segment: &WrittenLink<'_>| segment.cells[0];
    let last = |segment: &WrittenLink<'_>| segment.link.last;
    let row = |cell: usize| flow.grid.position(cell).0 as u32;
    let col = |cell: usize| flow.grid.position(cell).1 as u32;
    let log_cells = |cell: usize| f64::from(drainage.drained_cells(cell)).ln();
    TableBuilder::of(&segments.iter().collect::<Vec<_>>())
        .column("feature_kind", |_| "network_segment")
        .column("from_row", |segment| row(first(segment)))
        .column("from_col", |segment| col(first(segment)))
        .column("to_row", |segment| row(last(segment)))
        .column("to_col", |segment| col(last(segment)))
        .column("accumulation_min", |segment| log_cells(first(segment)))
        .column("accumulation_max", |segment| log_cells(last(segment)))
        .column("upstream_area_km2", |segment| drainage.drained_km2(last(segment)))
        .column("strahler_order", |segment| segment.link.strahler_order)
        .done()
}
