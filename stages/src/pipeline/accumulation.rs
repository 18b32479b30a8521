//! Sums the cells, and the area, that drain to each cell.

use serde::Serialize;
use sitesel_terrain::accumulate;

use crate::Result;
use crate::contract::part::cells;
use crate::contract::{Context, Edge, Stage};
use crate::model::flow::{Directions, DrainedAreas};

#[derive(Serialize)]
pub struct Accumulation;

impl Stage for Accumulation {
    const NAME: &str = "accumulation";
    const VERSION: u32 = 1;
    const USES_GDAL: bool = false;
    type Inputs = Edge<Directions>;
    type Output = DrainedAreas;

    fn run(&self, &directions: &Edge<Directions>, cx: &Context<'_>) -> Result<()> {
        let grid = cx.load(directions, Directions::FRAME)?.grid();
        let sums = accumulate(&grid, &cx.load(directions, Directions::CODES)?);
        let (counts, areas) = rayon::join(
            || cx.save(DrainedAreas::CELLS, cells(sums.cells)),
            || sums.area_km2.map_or(Ok(()), |area_km2| cx.save(DrainedAreas::AREA_KM2, cells(area_km2))),
        );
        counts.and(areas)
    }
}
