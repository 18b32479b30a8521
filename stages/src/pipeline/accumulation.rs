//! Sums the cells, and the area, that drain to each cell.

use serde::Serialize;
use sitesel_terrain::{Channels, accumulate};

use crate::Result;
use crate::contract::{Context, Edge, Stage};
use crate::model::flow::{Directions, DrainedAreas};

#[derive(Serialize)]
pub struct Accumulation;

impl Stage for Accumulation {
    const NAME: &str = "accumulation";
    const VERSION: u32 = 2;
    const USES_GDAL: bool = false;
    type Inputs = Edge<Directions>;
    type Output = DrainedAreas;

    fn run(&self, &directions: &Edge<Directions>, cx: &Context<'_>) -> Result<()> {
        let grid = cx.load(directions, Directions::FRAME)?.grid();
        let channels = Channels::of(&accumulate(&grid, &cx.load(directions, Directions::CODES)?));
        DrainedAreas::save(cx, channels)
    }
}
