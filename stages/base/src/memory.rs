//! How much memory and disk a grid needs, and the refusal of one that cannot have them.

use std::path::Path;

use sitesel_system::shortage::Shortage;
use sitesel_system::{budget, disk, memory};
use sitesel_terrain::{Grid, band_bytes};

use crate::text::byte_size;
use crate::{Error, Result};

/// What stays in memory however a grid is worked through: the graph of its depressions, and later its streams.
const HELD_BYTES_PER_CELL: f64 = 0.4;
/// The heights, the directions and the channels.
const STORED_BYTES_PER_CELL: f64 = 6.2;
/// The largest temporary files are those of accumulation. It sums areas only if cells differ in size.
const COUNTING_BYTES_PER_CELL: f64 = 5.2;
const AREA_BYTES_PER_CELL: f64 = 4.4;

const SMALLER_GRID: &str =
    "set a coarser `dem.resolution_m`, crop with `dem.crop_to_territory = true`, or run a sweep by region";

/// The peak of a whole run that holds its grid in memory.
pub fn needed_bytes(cells: u64) -> u64 {
    budget::grid_bytes(cells)
}

/// The memory that the process may have, if that is known.
pub fn available_bytes() -> Option<u64> {
    memory::limit_bytes()
}

/// What a grid asks of the machine.
#[derive(Clone, Copy)]
pub struct GridNeeds {
    pub cols: usize,
    pub rows: usize,
    /// Whether its cells differ in size, as in degrees.
    pub sums_areas: bool,
}

impl GridNeeds {
    fn cells(self) -> u64 {
        (self.cols as u64).saturating_mul(self.rows as u64)
    }

    /// The least budget with which it can be worked through in parts.
    pub fn least_memory_bytes(self) -> u64 {
        let held_bytes = (self.cells() as f64 * HELD_BYTES_PER_CELL) as u64;
        let in_parts = (budget::PROGRAM_BYTES + 2 * band_bytes(self.cols)).saturating_add(held_bytes);
        budget::with_margin(in_parts).min(needed_bytes(self.cells()))
    }

    /// The most that it takes of the cache's disk, for a moment.
    pub fn disk_bytes(self, budget_bytes: u64) -> u64 {
        let mut bytes_per_cell = STORED_BYTES_PER_CELL;
        if needed_bytes(self.cells()) > budget_bytes {
            bytes_per_cell +=
                COUNTING_BYTES_PER_CELL + if self.sums_areas { AREA_BYTES_PER_CELL } else { 0.0 };
        }
        (self.cells() as f64 * bytes_per_cell) as u64
    }

    /// Refuses a grid that could not be routed, before any of it is read.
    pub fn check(self, budget_bytes: u64, cache_dir: &Path) -> Result<()> {
        let refuse = |reason: String, remedy: &str| {
            let problem = format!("the DEM is too large at {} x {} cells: {reason}", self.cols, self.rows);
            Err(Error::input(problem, format!("{remedy}{SMALLER_GRID}")))
        };
        let short_of = |kind: &str, needed_bytes: u64, available_bytes: u64| {
            format!(
                "it needs about {} of {kind} and {} is available",
                byte_size(needed_bytes),
                byte_size(available_bytes)
            )
        };
        if self.cells() > Grid::MAX_CELLS as u64 {
            return refuse(format!("sitesel takes at most {} billion", Grid::MAX_CELLS / 1_000_000_000), "");
        }
        let whole_bytes = needed_bytes(self.cells());
        if let Some(room_bytes) = memory::address_room_bytes().filter(|&room_bytes| room_bytes < whole_bytes)
        {
            let remedy = "`ulimit -v` also counts the files that sitesel maps, so lift that limit, and bound the memory with `ulimit -d` or --memory; or ";
            return refuse(short_of("memory", whole_bytes, room_bytes), remedy);
        }
        if budget_bytes < self.least_memory_bytes() {
            let reason =
                format!("even in parts, {}", short_of("memory", self.least_memory_bytes(), budget_bytes));
            return refuse(reason, "allow more memory (--memory); or ");
        }
        let disk_bytes = self.disk_bytes(budget_bytes);
        match disk::free_bytes(cache_dir).filter(|&free_bytes| free_bytes < disk_bytes) {
            Some(free_bytes) => refuse(
                short_of("the cache's disk", disk_bytes, free_bytes),
                "choose another disk with --cache-dir, or run `sitesel cache gc`; or ",
            ),
            None => Ok(()),
        }
    }
}

/// Refuses a raster of codes that does not fit in memory, before any of it is read.
pub fn check_grid(cols: usize, rows: usize) -> Result<()> {
    let needed_bytes = needed_bytes((cols as u64).saturating_mul(rows as u64));
    match available_bytes().filter(|&available_bytes| available_bytes < needed_bytes) {
        Some(available_bytes) => Err(Error::input(
            format!(
                "the raster is too large at {cols} x {rows} cells: it needs about {} of memory and {} is available",
                byte_size(needed_bytes),
                byte_size(available_bytes)
            ),
            "crop it, or give it coarser cells with `gdalwarp -tr`",
        )),
        None => Ok(()),
    }
}

impl From<Shortage> for Error {
    fn from(shortage: Shortage) -> Self {
        match shortage {
            Shortage::Memory { needed_for, needed_bytes, budget_bytes } => Error::input(
                format!(
                    "{} needs about {} of memory, and the budget is {}",
                    needed_for.name,
                    byte_size(needed_bytes),
                    byte_size(budget_bytes)
                ),
                format!("allow more memory (--memory), or {}", needed_for.remedy),
            ),
            Shortage::Scratch { folder, bytes, cause } => Error::failure(
                format!(
                    "cannot make a temporary file of {} in {}: {cause}",
                    byte_size(bytes),
                    folder.display()
                ),
                "make room on that disk, choose another with --cache-dir, or allow more memory (--memory)",
            ),
        }
    }
}
