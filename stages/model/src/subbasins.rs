//! The sub-basins between outlets. A basin is its own subbasin and all the subbasins upstream of it.

use arrow::datatypes::UInt32Type;
use serde::{Deserialize, Serialize};
use sitesel_base::Result;
use sitesel_spatial::frame::Frame;
use sitesel_terrain::{CellRun, Subbasin, union};

use crate::basin::Basins;
use crate::contract::part::{Cells, Json, Part, Rows};
use crate::contract::{Context, Edge};
use crate::nesting::NestingTree;

/// Ready catchments have none of these parts.
impl Basins {
    pub const FRAME: Part<Self, Json<Frame>> = Part::new("frame");
    const SUBBASINS: Part<Self, Rows<StoredSubbasin>> = Part::new("pieces");
    /// The row, start and end of each run, subbasin after subbasin.
    const RUNS: Part<Self, Cells<UInt32Type>> = Part::new("runs");
}

#[derive(Serialize, Deserialize)]
struct StoredSubbasin {
    downstream: Option<u32>,
    /// How many runs of cells it has.
    runs: u32,
}

pub fn save(cx: &Context<'_>, frame: &Frame, subbasins: &[Subbasin]) -> Result<()> {
    let stored = |subbasin: &Subbasin| StoredSubbasin {
        downstream: subbasin.downstream.map(|next| next as u32),
        runs: subbasin.runs.len() as u32,
    };
    let run_count: usize = subbasins.iter().map(|subbasin| subbasin.runs.len()).sum();
    let mut numbers = Vec::with_capacity(3 * run_count);
    for run in subbasins.iter().flat_map(|subbasin| &subbasin.runs) {
        numbers.extend([run.row, run.start, run.end]);
    }

    cx.save(Basins::FRAME, frame)?;
    cx.save(Basins::SUBBASINS, &subbasins.iter().map(stored).collect::<Vec<_>>())?;
    cx.save(Basins::RUNS, numbers.into())
}

/// How the subbasins nest. Each of the `sites` ready catchments is a subbasin of its own, and drains to no other.
pub fn tree(cx: &Context<'_>, basins: Edge<Basins>, sites: usize) -> Result<NestingTree> {
    Ok(match cx.try_load(basins, Basins::SUBBASINS)? {
        Some(subbasins) => {
            NestingTree::new(subbasins.iter().map(|subbasin| subbasin.downstream.map(|next| next as usize)))
        }
        None => NestingTree::new(vec![None; sites]),
    })
}

/// The cells of each subbasin.
pub fn runs(cx: &Context<'_>, basins: Edge<Basins>) -> Result<Vec<Vec<CellRun>>> {
    let numbers = cx.load(basins, Basins::RUNS)?;
    let mut runs = numbers.chunks_exact(3).map(|run| CellRun { row: run[0], start: run[1], end: run[2] });
    let subbasins = cx.load(basins, Basins::SUBBASINS)?;
    Ok(subbasins.iter().map(|subbasin| runs.by_ref().take(subbasin.runs as usize).collect()).collect())
}

/// The cells of each subbasin and of all the subbasins upstream of it.
pub fn whole_basins(cx: &Context<'_>, basins: Edge<Basins>) -> Result<Vec<Vec<CellRun>>> {
    let mut runs = runs(cx, basins)?;
    for (subbasin, next) in tree(cx, basins, runs.len())?.downhill() {
        let mut merged = union(std::mem::take(&mut runs[subbasin]));
        merged.shrink_to_fit();
        if let Some(next) = next {
            runs[next].extend(&merged);
        }
        runs[subbasin] = merged;
    }
    Ok(runs)
}
