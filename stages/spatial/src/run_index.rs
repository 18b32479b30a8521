//! Labelled sets of cells, searched by row.

use std::ops::Range;

use sitesel_terrain::CellRun;

/// Finds which of some disjoint, labelled sets of cells lie along a row.
pub struct RunIndex<T>(Vec<Vec<(u32, u32, T)>>);

impl RunIndex<usize> {
    /// Labels each set with its place in the list.
    pub fn labelled<'a>(rows: usize, sets: impl IntoIterator<Item = &'a Vec<CellRun>>) -> Self {
        Self::new(
            rows,
            sets.into_iter().enumerate().flat_map(|(label, runs)| runs.iter().map(move |&run| (run, label))),
        )
    }
}

impl<T: Copy> RunIndex<T> {
    pub fn is_empty(&self) -> bool {
        self.0.iter().all(Vec::is_empty)
    }

    pub fn new(rows: usize, runs: impl IntoIterator<Item = (CellRun, T)>) -> Self {
        let mut by_row = vec![Vec::new(); rows];
        for (run, label) in runs {
            by_row[run.row as usize].push((run.start, run.end, label));
        }
        by_row.iter_mut().for_each(|row| row.sort_unstable_by_key(|run| run.0));
        Self(by_row)
    }

    /// The label and the length, in cells, of each stretch between two columns.
    pub fn along(&self, row: usize, west: f64, east: f64) -> impl Iterator<Item = (T, f64)> + '_ {
        let runs = &self.0[row];
        (runs[runs.partition_point(|run| f64::from(run.1) <= west)..].iter())
            .take_while(move |run| f64::from(run.0) <= east)
            .map(move |&(start, end, label)| (label, f64::from(end).min(east) - f64::from(start).max(west)))
    }

    /// The label and the columns of each stretch among whole cells.
    pub fn stretches(&self, row: usize, cols: Range<usize>) -> impl Iterator<Item = (T, Range<usize>)> + '_ {
        let runs = &self.0[row];
        (runs[runs.partition_point(|run| run.1 as usize <= cols.start)..].iter())
            .take_while(move |run| (run.0 as usize) < cols.end)
            .map(move |&(start, end, label)| {
                (label, cols.start.max(start as usize)..cols.end.min(end as usize))
            })
    }

    pub fn at(&self, (row, col): (usize, usize)) -> Option<T> {
        self.along(row, col as f64, col as f64).next().map(|(label, _)| label)
    }
}
