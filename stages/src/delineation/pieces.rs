//! The sub-basins between outlets. A basin is its own piece and all the pieces upstream of it.

use arrow::datatypes::UInt32Type;
use serde::{Deserialize, Serialize};
use sitesel_terrain::{Piece, Run};

use super::{Basin, Delineation};
use crate::artifact::{Cells, Json, Part, Rows};
use crate::frame::Frame;
use crate::nesting::Tree;
use crate::{Context, Result, Stage};

/// Absent for ready catchments.
pub const FRAME: Part<Json<Frame>> = Part::new(Delineation::NAME, "frame");
const NODES: Part<Rows<Node>> = Part::new(Delineation::NAME, "pieces");
/// The row, start and end of each run, piece after piece.
const RUNS: Part<Cells<UInt32Type>> = Part::new(Delineation::NAME, "runs");

#[derive(Serialize, Deserialize)]
struct Node {
    downstream: Option<u32>,
    runs: u32,
}

pub(super) fn save(cx: &Context<'_>, frame: &Frame, pieces: &[Piece]) -> Result<()> {
    let node = |piece: &Piece| Node {
        downstream: piece.downstream.map(|next| next as u32),
        runs: piece.runs.len() as u32,
    };
    cx.save(FRAME, frame)?;
    cx.save(NODES, &pieces.iter().map(node).collect::<Vec<_>>())?;
    cx.save(
        RUNS,
        pieces.iter().flat_map(|piece| &piece.runs).flat_map(|run| [run.row, run.start, run.end]).collect(),
    )
}

/// How the pieces nest. Each ready catchment is a piece of its own, and drains to none.
pub fn tree(cx: &Context<'_>, basins: &[Basin]) -> Result<Tree> {
    Ok(match cx.try_load(NODES)? {
        Some(nodes) => Tree::new(nodes.iter().map(|node| node.downstream.map(|next| next as usize))),
        None => Tree::new(basins.iter().map(|_| None)),
    })
}

/// The cells of each piece.
pub fn runs(cx: &Context<'_>) -> Result<Vec<Vec<Run>>> {
    let numbers = cx.load(RUNS)?;
    let mut runs = numbers.chunks_exact(3).map(|run| Run { row: run[0], start: run[1], end: run[2] });
    Ok(cx.load(NODES)?.iter().map(|node| runs.by_ref().take(node.runs as usize).collect()).collect())
}
