//! The sub-basins between outlets. A basin is its own piece and all the pieces upstream of it.

use arrow::datatypes::UInt32Type;
use serde::{Deserialize, Serialize};
use sitesel_terrain::{Piece, Run, union};

use super::basin::Basins;
use super::nesting::Tree;
use crate::Result;
use crate::contract::part::{Cells, Json, Part, Rows};
use crate::contract::{Context, Edge};
use crate::spatial::frame::Frame;

/// Ready catchments have none of these parts.
impl Basins {
    pub const FRAME: Part<Self, Json<Frame>> = Part::new("frame");
    const PIECES: Part<Self, Rows<StoredPiece>> = Part::new("pieces");
    /// The row, start and end of each run, piece after piece.
    const RUNS: Part<Self, Cells<UInt32Type>> = Part::new("runs");
}

#[derive(Serialize, Deserialize)]
struct StoredPiece {
    downstream: Option<u32>,
    /// How many runs of cells it has.
    runs: u32,
}

pub fn save(cx: &Context<'_>, frame: &Frame, pieces: &[Piece]) -> Result<()> {
    let stored = |piece: &Piece| StoredPiece {
        downstream: piece.downstream.map(|next| next as u32),
        runs: piece.runs.len() as u32,
    };
    let runs = pieces.iter().flat_map(|piece| &piece.runs);
    cx.save(Basins::FRAME, frame)?;
    cx.save(Basins::PIECES, &pieces.iter().map(stored).collect::<Vec<_>>())?;
    cx.save(Basins::RUNS, runs.flat_map(|run| [run.row, run.start, run.end]).collect())
}

/// How the pieces nest. Each of the `sites` ready catchments is a piece of its own, and drains to no other.
pub fn tree(cx: &Context<'_>, basins: Edge<Basins>, sites: usize) -> Result<Tree> {
    Ok(match cx.try_load(basins, Basins::PIECES)? {
        Some(pieces) => Tree::new(pieces.iter().map(|piece| piece.downstream.map(|next| next as usize))),
        None => Tree::new(vec![None; sites]),
    })
}

/// The cells of each piece.
pub fn runs(cx: &Context<'_>, basins: Edge<Basins>) -> Result<Vec<Vec<Run>>> {
    let numbers = cx.load(basins, Basins::RUNS)?;
    let mut runs = numbers.chunks_exact(3).map(|run| Run { row: run[0], start: run[1], end: run[2] });
    let pieces = cx.load(basins, Basins::PIECES)?;
    Ok(pieces.iter().map(|piece| runs.by_ref().take(piece.runs as usize).collect()).collect())
}

/// The cells of each piece and of all the pieces upstream of it.
pub fn whole_basins(cx: &Context<'_>, basins: Edge<Basins>) -> Result<Vec<Vec<Run>>> {
    let mut runs = runs(cx, basins)?;
    for (piece, next) in tree(cx, basins, runs.len())?.downhill() {
        let mut merged = union(std::mem::take(&mut runs[piece]));
        merged.shrink_to_fit();
        if let Some(next) = next {
            runs[next].extend(&merged);
        }
        runs[piece] = merged;
    }
    Ok(runs)
}
