//! Delineation of many outlets in one pass, after Cho (2025).
//!
//! Each outlet searches upstream and stops at other outlets, so every cell is visited once
//! however deeply basins nest. A whole basin is its own [`Piece`] and the pieces upstream of it.

use rayon::prelude::*;

use crate::Drainage;
use crate::d8::VOID;
use crate::grid::{STEPS, bits, opposite};
use crate::runs::{CellSet, Run, from_positions};

/// The cells that reach one outlet before any other.
#[derive(Clone, Debug, PartialEq)]
pub struct Piece {
    /// The cells.
    pub runs: Vec<Run>,
    /// The index of the next outlet downstream.
    pub downstream: Option<usize>,
    /// The flow distance to that outlet.
    pub to_downstream_m: f64,
    /// The longest flow path to the outlet from a cell of the piece.
    pub longest_path_m: f64,
    /// The length of the streams that end in the piece.
    pub stream_length_m: f64,
    /// How many cells lie on the edge of the grid or beside a void.
    pub rim_cells: u32,
    /// How many of those are the outlet or touch it. Water leaves there; none comes in.
    pub rim_cells_at_outlet: u32,
}

/// Gives the piece of each outlet. Cells that drain `stream_km2` or more are streams.
///
/// # Panics
/// If `outlets` is not strictly increasing.
pub fn delineate(drainage: Drainage<'_>, outlets: &[u32], stream_km2: f64) -> Vec<Piece> {
    assert!(outlets.is_sorted_by(|a, b| a < b));
    let mut is_outlet = CellSet::new(drainage.grid);
    outlets.iter().for_each(|&cell| is_outlet.insert(cell as usize));
    let (mut pieces, inlets): (Vec<Piece>, Vec<Vec<(u32, f64)>>) = outlets
        .par_iter()
        .with_max_len(1)
        .map(|&outlet| climb(drainage, &is_outlet, outlet as usize, stream_km2))
        .unzip();
    for (piece, inlets) in inlets.into_iter().enumerate() {
        for (cell, distance_m) in inlets {
            let upstream = &mut pieces[outlets.partition_point(|&outlet| outlet < cell)];
            (upstream.downstream, upstream.to_downstream_m) = (Some(piece), distance_m);
        }
    }
    pieces
}

/// Gives a piece, and the outlets that drain into it with their flow distances.
fn climb(
    drainage: Drainage<'_>,
    is_outlet: &CellSet,
    outlet: usize,
    stream_km2: f64,
) -> (Piece, Vec<(u32, f64)>) {
    let Drainage { grid, directions, .. } = drainage;
    let mut piece = Piece {
        runs: vec![],
        downstream: None,
        to_downstream_m: 0.0,
        longest_path_m: 0.0,
        stream_length_m: 0.0,
        rim_cells: 0,
        rim_cells_at_outlet: 0,
    };
    let (mut positions, mut inlets) = (Vec::new(), Vec::new());
    let (outlet_row, outlet_col) = grid.position(outlet);
    let mut stack = vec![(outlet_row, outlet_col, 0.0, true)];
    while let Some((row, col, distance_m, on_stream)) = stack.pop() {
        let cell = row * grid.cols() + col;
        positions.push([row as u32, col as u32]);
        piece.longest_path_m = piece.longest_path_m.max(distance_m);

        let inner = row > 0 && col > 0 && row + 1 < grid.rows() && col + 1 < grid.cols();
        let (mut donors, mut on_rim) = (0, !inner);
        let mut look = |direction: usize, other: usize| {
            donors |= u8::from(directions[other] == opposite(direction)) << direction;
            on_rim |= directions[other] == VOID;
        };
        if inner {
            (0..8).for_each(|direction| look(direction, grid.step(cell, direction)));
        } else {
            grid.neighbours(cell).for_each(|(direction, other)| look(direction, other));
        }
        if on_rim {
            piece.rim_cells += 1;
            piece.rim_cells_at_outlet +=
                u32::from(row.abs_diff(outlet_row) <= 1 && col.abs_diff(outlet_col) <= 1);
        }

        for direction in bits(donors) {
            let (donor, step_m) = (grid.step(cell, direction), grid.steps_m(row)[direction]);
            let on_stream = on_stream && drainage.drained_km2(donor) >= stream_km2;
            if on_stream {
                piece.stream_length_m += step_m;
            }
            if is_outlet.contains(donor) {
                inlets.push((donor as u32, distance_m + step_m));
            } else {
                let (down, right) = STEPS[direction];
                stack.push((
                    row.wrapping_add_signed(down),
                    col.wrapping_add_signed(right),
                    distance_m + step_m,
                    on_stream,
                ));
            }
        }
    }
    piece.runs = from_positions(&positions);
    (piece, inlets)
}
