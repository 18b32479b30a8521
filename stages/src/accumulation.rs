//! Sums the cells, and the area, that drain to each cell.

use arrow::buffer::ScalarBuffer;
use arrow::datatypes::{Float32Type, UInt32Type};
use serde::Serialize;
use sitesel_terrain::{Drainage, Grid, accumulate};

use crate::artifact::{Cells, Part, cells};
use crate::frame::Frame;
use crate::{Context, Result, Stage, conditioning};

const CELLS: Part<Cells<UInt32Type>> = Part::new(Accumulation::NAME, "cells");
/// Only where cells differ in size.
const AREA_KM2: Part<Cells<Float32Type>> = Part::new(Accumulation::NAME, "area_km2");

#[derive(Serialize)]
pub struct Accumulation;

impl Stage for Accumulation {
    const NAME: &str = "accumulation";
    const VERSION: u32 = 1;

    fn run(&self, cx: &Context<'_>) -> Result<()> {
        let sums = accumulate(&cx.load(conditioning::FRAME)?.grid(), &cx.load(conditioning::DIRECTIONS)?);
        let (counts, areas) = rayon::join(
            || cx.save(CELLS, cells(sums.cells)),
            || sums.area_km2.map_or(Ok(()), |area_km2| cx.save(AREA_KM2, cells(area_km2))),
        );
        counts.and(areas)
    }
}

/// The routed DEM, for a stage that has `conditioning` and `accumulation` as inputs.
pub(crate) struct Flow {
    pub frame: Frame,
    pub grid: Grid,
    directions: ScalarBuffer<u8>,
    cells: ScalarBuffer<u32>,
    area_km2: Option<ScalarBuffer<f32>>,
}

impl Flow {
    pub fn load(cx: &Context<'_>) -> Result<Self> {
        let frame = cx.load(conditioning::FRAME)?;
        Ok(Self {
            grid: frame.grid(),
            frame,
            directions: cx.load(conditioning::DIRECTIONS)?,
            cells: cx.load(CELLS)?,
            area_km2: cx.try_load(AREA_KM2)?,
        })
    }

    pub fn drainage(&self) -> Drainage<'_> {
        Drainage {
            grid: &self.grid,
            directions: &self.directions,
            cells: &self.cells,
            area_km2: self.area_km2.as_deref(),
        }
    }

    /// The centres of consecutive cells, and of the one that they drain to.
    pub fn line_through(&self, cells: &[usize]) -> geo::LineString {
        let next = cells.last().and_then(|&last| self.downstream(last).nth(1));
        cells.iter().copied().chain(next).map(|cell| self.frame.centre(cell)).collect()
    }

    /// `cell`, then each cell below it.
    pub fn downstream(&self, cell: usize) -> impl Iterator<Item = usize> + '_ {
        std::iter::successors(Some(cell), |&cell| self.grid.receiver(&self.directions, cell))
    }
}
