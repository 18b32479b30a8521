//! The main streams, simplified for the review map.

use std::cmp::Reverse;

use arrow::datatypes::UInt8Type;
use geo::{Geometry, Simplify};
use rayon::prelude::*;
use serde::Serialize;

use crate::accumulation::Flow;
use crate::artifact::{Cells, Part, Shapes};
use crate::network::{Link, Streams};
use crate::{Context, Result, Stage};

pub(crate) const LINES: Part<Shapes> = Part::new(MapStreams::NAME, "lines");
/// One a line.
pub(crate) const ORDERS: Part<Cells<UInt8Type>> = Part::new(MapStreams::NAME, "orders");

const MOST_LINKS: usize = 15_000;

#[derive(Serialize)]
pub struct MapStreams;

impl Stage for MapStreams {
    const NAME: &str = "map_streams";
    const VERSION: u32 = 1;

    fn run(&self, cx: &Context<'_>) -> Result<()> {
        let flow = Flow::load(cx)?;
        let Streams { mut links, threshold_km2 } = Streams::load(cx)?;
        links.sort_by_cached_key(|link| Reverse(flow.drainage().cells[link.last as usize]));
        links.truncate(MOST_LINKS);
        let tolerance = 0.75 * flow.frame.cell_height * (flow.frame.rows as f64 / 4000.0).max(1.0);
        let lines: Vec<Option<Geometry>> = links
            .par_iter()
            .map(|link| {
                Some(flow.line_through(&link.cells(&flow).collect::<Vec<_>>()).simplify(tolerance).into())
            })
            .collect();
        // By Horton's law of areas, each order drains about four and a half times the last.
        let order = |link: &Link| {
            link.strahler_order.unwrap_or_else(|| {
                1 + (flow.drainage().drained_km2(link.last as usize) / threshold_km2).log(4.5) as u8
            })
        };
        cx.save(LINES, (&lines, Some(&flow.frame.crs)))?;
        cx.save(ORDERS, links.iter().map(order).collect())
    }
}
