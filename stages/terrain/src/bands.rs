//! The bands of rows in which a grid is worked through. Their height changes no result.

use std::sync::mpsc::Sender;

use sitesel_system::budget;

/// The usual height of a band.
pub(crate) const BAND_ROWS: usize = 64;
/// Keeps the numbers of a band's cells within 32 bits, even where several bands are taken as one.
const MAX_BAND_CELLS: usize = 1 << 28;
/// What a thread holds for each cell of its band.
const WORKING_BYTES_PER_CELL: u64 = 40;

/// The memory that one thread needs for a grid of this width.
pub fn band_bytes(cols: usize) -> u64 {
    (cols * usual_rows(cols)) as u64 * WORKING_BYTES_PER_CELL
}

/// How many threads the budget lets work at once on a grid of this width.
pub fn affordable_threads(cols: usize) -> usize {
    let affordable = budget::room_bytes() / 3 / band_bytes(cols);
    affordable.clamp(1, rayon::current_num_threads() as u64) as usize
}

pub(crate) fn usual_rows(cols: usize) -> usize {
    (MAX_BAND_CELLS / cols.max(1)).clamp(1, BAND_ROWS)
}

/// A share of a long task that has just been done.
#[derive(Clone, Copy, Debug)]
pub struct ProgressStep {
    /// What is being done, in a few words.
    pub task: &'static str,
    /// The cells of this share.
    pub cells: usize,
    /// The cells of the whole task.
    pub all_cells: usize,
}

/// Where steps of progress are sent. It takes no part in the comparison of two grids.
#[derive(Clone, Debug, Default)]
pub(crate) struct ProgressSender(pub Option<Sender<ProgressStep>>);

impl ProgressSender {
    pub fn send(&self, step: ProgressStep) {
        if let Some(sender) = &self.0 {
            // The work goes on if nobody listens any more.
            let _ = sender.send(step);
        }
    }
}

impl PartialEq for ProgressSender {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}
