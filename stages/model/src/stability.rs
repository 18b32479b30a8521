//! The streams of perturbed DEMs, and how well they agree with each basin.

use std::ops::Range;

use arrow::buffer::ScalarBuffer;
use arrow::datatypes::{Float32Type, UInt32Type};
use rayon::prelude::*;
use serde::Serialize;
use sitesel_base::Result;
use sitesel_terrain::Drainage;

use crate::contract::arrow_table::{ArrowTable, record};
use crate::contract::part::{Cells, Json, Part};
use crate::contract::{Context, Edge};
use crate::routing::DrainedCells;

/// A realization keeps only the cells that drain this many, which is about a seventh of them.
pub const MIN_DRAINED_CELLS: u32 = 20;

/// The artifact of `realizations`.
pub struct PerturbedStreams;

impl PerturbedStreams {
    pub const COUNT: Part<Self, Json<u32>> = Part::new("count");

    fn cells(number: u32) -> Part<Self, Cells<UInt32Type>> {
        Part::named(format!("cells:{number}"))
    }

    fn areas_km2(number: u32) -> Part<Self, Cells<Float32Type>> {
        Part::named(format!("areas_km2:{number}"))
    }
}

/// The streams of one perturbed DEM.
pub struct Realization {
    /// The stream cells, in increasing order.
    cells: ScalarBuffer<u32>,
    areas_km2: ScalarBuffer<f32>,
}

impl Realization {
    pub fn save(cx: &Context<'_>, number: u32, drainage: Drainage<'_>) -> Result<()> {
        let is_kept = |&cell: &u32| drainage.cells[cell as usize] >= MIN_DRAINED_CELLS;
        let cells: Vec<u32> = (0..drainage.cells.len() as u32).into_par_iter().filter(is_kept).collect();
        let areas_km2: Vec<f32> =
            cells.par_iter().map(|&cell| drainage.drained_km2(cell as usize) as f32).collect();
        cx.save(PerturbedStreams::cells(number), cells.into())?;
        cx.save(PerturbedStreams::areas_km2(number), areas_km2.into())
    }

    pub fn load(cx: &Context<'_>, edge: Edge<PerturbedStreams>, number: u32) -> Result<Self> {
        Ok(Self {
            cells: cx.load(edge, PerturbedStreams::cells(number))?,
            areas_km2: cx.load(edge, PerturbedStreams::areas_km2(number))?,
        })
    }
}

impl DrainedCells for Realization {
    fn among(&self, cells: Range<usize>, min_km2: f64) -> impl Iterator<Item = (usize, f64)> {
        let first = self.cells.partition_point(|&cell| (cell as usize) < cells.start);
        let onward = self.cells[first..].iter().zip(&self.areas_km2[first..]);
        onward
            .map(|(&cell, &area_km2)| (cell as usize, area_km2.into()))
            .take_while(move |(cell, _)| *cell < cells.end)
            .filter(move |(_, area_km2)| *area_km2 >= min_km2)
    }
}

/// The artifact of `stability`.
pub struct Stabilities;

impl Stabilities {
    /// One row for each site.
    pub const ROWS: Part<Self, ArrowTable<BasinStability>> = Part::new("agreements");
}

record! {
    /// What the realizations make of one site.
    #[derive(Clone, Default, PartialEq, Serialize)]
    pub struct BasinStability {
        /// 0 if the site has no basin, or one too small to try.
        pub realizations: u32,
        /// How many give about the same area.
        pub agreeing: u32,
        /// The least and the greatest area among them all.
        #[serde(rename = "least_km2")]
        pub min_km2: Option<f64>,
        #[serde(rename = "greatest_km2")]
        pub max_km2: Option<f64>,
    }
}

impl BasinStability {
    pub fn share(&self) -> Option<f64> {
        (self.realizations > 0).then(|| f64::from(self.agreeing) / f64::from(self.realizations))
    }
}
