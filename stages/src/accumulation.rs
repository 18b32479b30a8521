//! Sums the cells, and the area, that drain to each cell.

use serde::Serialize;
use sitesel_base::{Error, Result};
use sitesel_model::contract::{Context, Edge, Stage};
use sitesel_model::routing::{Directions, DrainedAreas};
use sitesel_terrain::accumulate;
use sitesel_terrain::large::ChannelBuffers;

#[derive(Serialize)]
pub struct Accumulation;

impl Stage for Accumulation {
    const NAME: &str = "accumulation";
    const VERSION: u32 = 2;
    const USES_GDAL: bool = false;
    type Inputs = Edge<Directions>;
    type Output = DrainedAreas;

    fn run(&self, &directions: &Edge<Directions>, cx: &Context<'_>) -> Result<()> {
        // The other conditioning has no directions if no point needs them.
        let Some(frame) = cx.try_load(directions, Directions::FRAME)? else { return Ok(()) };
        let grid = frame.grid();
        let codes = cx.load(directions, Directions::CODES)?;
        let channels = ChannelBuffers::of(&cx.showing_progress(&grid, |grid| accumulate(grid, &codes)));
        if channels.have_overflowed() {
            return Err(Error::input(
                "a single basin, or the streams together, have more than 4.29 billion cells, which sitesel cannot count",
                "set a coarser `dem.resolution_m`",
            ));
        }
        DrainedAreas::save(cx, channels)
    }
}
