//! How much memory a grid needs, and how much there is.

use std::fs;
use std::path::Path;

use sitesel_terrain::Grid;

use crate::text::byte_size;
use crate::{Error, Result};

/// The peak of a whole run, which is reached while conditioning or accumulating.
pub fn needed_bytes(cells: u64) -> u64 {
    const BYTES_PER_CELL: u64 = 12;
    const PROGRAM_BYTES: u64 = 100_000_000;
    cells.saturating_mul(BYTES_PER_CELL).saturating_add(PROGRAM_BYTES)
}

/// The least of the free memory, the cgroup's limit and the address-space limit, where known.
pub fn available_bytes() -> Option<u64> {
    let number_after = |file: &Path, label: &str| -> Option<u64> {
        fs::read_to_string(file)
            .ok()?
            .lines()
            .find_map(|line| line.strip_prefix(label))?
            .split_whitespace()
            .next()?
            .parse()
            .ok()
    };
    let mut limits = vec![
        number_after(Path::new("/proc/meminfo"), "MemAvailable:").map(|kib| kib * 1024),
        number_after(Path::new("/proc/self/limits"), "Max address space")
            .zip(number_after(Path::new("/proc/self/status"), "VmSize:"))
            .map(|(limit, used_kib)| limit.saturating_sub(used_kib * 1024)),
    ];
    for line in fs::read_to_string("/proc/self/cgroup").unwrap_or_default().lines() {
        let (mount, file) = if line.contains(":memory:") {
            ("/sys/fs/cgroup/memory", "memory.limit_in_bytes")
        } else {
            ("/sys/fs/cgroup", "memory.max")
        };
        let group = line.splitn(3, ':').nth(2).unwrap_or_default().trim_start_matches('/');
        limits.extend(
            Path::new(group)
                .ancestors()
                .map(|group| number_after(&Path::new(mount).join(group).join(file), "")),
        );
    }
    limits.into_iter().flatten().min()
}

/// Refuses a grid that could not be routed, before any of it is read.
pub fn check_grid(cols: usize, rows: usize) -> Result<()> {
    let cells = (cols as u64).saturating_mul(rows as u64);
    let limit = if cells > Grid::MAX_CELLS as u64 {
        "sitesel indexes at most 4.29 billion cells".to_owned()
    } else if let Some(available) = available_bytes().filter(|&available| available < needed_bytes(cells)) {
        format!(
            "it needs about {} of memory and {} is available",
            byte_size(needed_bytes(cells)),
            byte_size(available)
        )
    } else {
        return Ok(());
    };
    Err(Error::input(
        format!("the DEM is too large at {cols} x {rows} cells: {limit}"),
        "set a coarser `dem.resolution_m`, crop with `dem.crop_to_territory = true`, or run a sweep by \
         region",
    ))
}
