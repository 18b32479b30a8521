//! A block of the cells of a grid.

use std::ops::Range;

/// A box of cells.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct CellWindow {
    pub cols: Range<usize>,
    pub rows: Range<usize>,
}

impl CellWindow {
    pub fn cell_count(&self) -> usize {
        self.cols.len() * self.rows.len()
    }

    /// The same cells, counted from the corner of a window that holds them.
    pub fn within(&self, outer: &Self) -> Self {
        Self {
            cols: self.cols.start - outer.cols.start..self.cols.end - outer.cols.start,
            rows: self.rows.start - outer.rows.start..self.rows.end - outer.rows.start,
        }
    }

    /// The cells that both hold, unless there are none.
    pub fn common(&self, other: &Self) -> Option<Self> {
        let common =
            |one: &Range<usize>, other: &Range<usize>| one.start.max(other.start)..one.end.min(other.end);
        Some(Self { cols: common(&self.cols, &other.cols), rows: common(&self.rows, &other.rows) })
            .filter(|window| window.cell_count() > 0)
    }
}
