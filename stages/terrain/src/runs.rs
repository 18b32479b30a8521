//! Sets of cells, as runs along rows or as bits.

use std::ops::Range;

use sitesel_system::budget::checkpoint;

use crate::disjoint::DisjointSets;
use crate::{Buffer, Grid};

/// Consecutive cells of one row. A set of cells is a sorted list of runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct CellRun {
    /// The row, counted from the north.
    pub row: u32,
    /// The first column.
    pub start: u32,
    /// The column after the last.
    pub end: u32,
}

impl CellRun {
    /// The row and column of its middle cell.
    pub fn middle(self) -> (usize, usize) {
        (self.row as usize, self.start.midpoint(self.end) as usize)
    }

    /// The indices of its cells.
    pub fn cells(self, grid: &Grid) -> Range<usize> {
        checkpoint();
        let first = self.row as usize * grid.cols();
        first + self.start as usize..first + self.end as usize
    }
}

/// Sorts runs and merges those that touch.
pub fn union(mut runs: Vec<CellRun>) -> Vec<CellRun> {
    // The stable sort merges lists that are already in order in linear time.
    runs.sort();
    runs.dedup_by(|run, kept| {
        let touches = run.row == kept.row && run.start <= kept.end;
        if touches {
            kept.end = kept.end.max(run.end);
        }
        touches
    });
    runs
}

/// Appends the runs of a row whose values pass `test`.
pub(crate) fn find_runs<T: Copy>(
    row: usize,
    values: &[T],
    test: impl Fn(T) -> bool,
    runs: &mut Vec<CellRun>,
) {
    checkpoint();
    // This test has no early exit, so it vectorises; most rows end here.
    if !values.iter().fold(false, |any, &value| any | test(value)) {
        return;
    }
    let mut start = 0;
    for chunk in values.chunk_by(|&a, &b| test(a) == test(b)) {
        let end = start + chunk.len() as u32;
        if test(chunk[0]) {
            runs.push(CellRun { row: row as u32, start, end });
        }
        start = end;
    }
}

/// Splits sorted runs into groups that touch by a side or a corner.
pub(crate) fn connected(runs: &[CellRun]) -> Vec<Vec<CellRun>> {
    let mut sets = DisjointSets::new(runs.len());
    let mut above = 0;
    for (index, run) in runs.iter().enumerate() {
        if index > 0 && (runs[index - 1].row, runs[index - 1].end) == (run.row, run.start) {
            sets.join(index as u32 - 1, index as u32);
        }
        while (runs[above].row + 1, runs[above].end) < (run.row, run.start) {
            above += 1;
        }
        for other in
            (above..index).take_while(|&other| runs[other].row < run.row && runs[other].start <= run.end)
        {
            sets.join(other as u32, index as u32);
        }
    }
    let mut groups = vec![Vec::new(); runs.len()];
    for (index, &run) in runs.iter().enumerate() {
        groups[sets.find(index as u32) as usize].push(run);
    }
    groups.retain(|group| !group.is_empty());
    groups
}

/// The runs of an unordered list of rows and columns.
pub(crate) fn from_positions(positions: &[[u32; 2]]) -> Vec<CellRun> {
    let bounds = |axis: usize| {
        positions.iter().fold((u32::MAX, 0), |(low, high), at| (low.min(at[axis]), high.max(at[axis])))
    };
    let (top, bottom) = bounds(0);
    let (left, right) = bounds(1);
    // One spare bit closes the last run of each row.
    let words = (right - left + 1) as usize / 64 + 1;
    let mut bitmap = vec![0u64; words * (bottom - top + 1) as usize];
    for &[row, col] in positions {
        let col = (col - left) as usize;
        bitmap[(row - top) as usize * words + col / 64] |= 1 << (col % 64);
    }
    // Most rows have one run, and few have more than two.
    let mut runs = Vec::with_capacity(2 * (bottom - top + 1) as usize);
    for (row, words) in (top..).zip(bitmap.chunks(words)) {
        let mut start = None;
        let mut carry = 0;
        for (first, &word) in (left..).step_by(64).zip(words) {
            let mut changes = word ^ (word << 1 | carry);
            carry = word >> 63;
            while changes != 0 {
                let col = first + changes.trailing_zeros();
                changes &= changes - 1;
                match start.take() {
                    Some(start) => runs.push(CellRun { row, start, end: col }),
                    None => start = Some(col),
                }
            }
        }
    }
    runs
}

/// One bit a cell.
pub(crate) struct CellSet(pub Buffer<u64>);

impl CellSet {
    pub fn of(grid: &Grid, cells: &[usize]) -> Self {
        let mut words = Buffer::<u64>::beside(grid.len(), grid.len().div_ceil(64));
        for &cell in cells {
            checkpoint();
            words[cell / 64] |= 1 << (cell % 64);
        }
        Self(words)
    }

    #[inline]
    pub fn contains(&self, cell: usize) -> bool {
        self.0[cell / 64] >> (cell % 64) & 1 == 1
    }
}
