//! The main streams, simplified for the review map.

use std::cmp::Reverse;

use geo::{Geometry, Simplify};
use rayon::prelude::*;
use serde::Serialize;
use sitesel_base::Result;
use sitesel_model::contract::{Context, Edge, Stage, edges};
use sitesel_model::products::StreamLines;
use sitesel_model::routing::{Flow, Routing};
use sitesel_model::streams::{StreamLink, Streams};
use sitesel_terrain::Drained;

const MAX_LINKS: usize = 15_000;
/// By Horton's law of areas, each stream order drains about this many times the area of the order below.
const AREA_RATIO: f64 = 4.5;

#[derive(Serialize)]
pub struct MapStreams;

edges! {
    pub struct Inputs {
        pub routing: Routing,
        pub streams: Edge<Streams>,
    }
}

impl Stage for MapStreams {
    const NAME: &str = "map_streams";
    const VERSION: u32 = 2;
    type Inputs = Inputs;
    type Output = StreamLines;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let flow = Flow::load(cx, inputs.routing)?;
        let drainage = flow.drainage();
        let Streams { mut links, threshold_km2 } = Streams::load(cx, inputs.streams)?;
        links.sort_by_cached_key(|link| Reverse(drainage.drained_cells(link.last)));
        links.truncate(MAX_LINKS);

        let tolerance = 0.75 * flow.frame.cell_height * (flow.frame.rows as f64 / 4000.0).max(1.0);
        let line = |link: &StreamLink| {
            // Only the cells at which the flow turns give the line its shape.
            let mut cells: Vec<usize> = link.cells(&flow).collect();
            cells.dedup_by(|cell, kept| {
                *cell != link.last && drainage.directions[*cell] == drainage.directions[*kept]
            });
            Some(flow.line_through(&cells).simplify(tolerance).into())
        };
        let lines: Vec<Option<Geometry>> = links.par_iter().map(line).collect();
        let order = |link: &StreamLink| {
            let from_area = || 1 + (drainage.drained_km2(link.last) / threshold_km2).log(AREA_RATIO) as u8;
            link.strahler_order.unwrap_or_else(from_area)
        };
        cx.save(StreamLines::LINES, (&lines, Some(&flow.frame.crs)))?;
        cx.save(StreamLines::ORDERS, links.iter().map(order).collect())
    }
}
