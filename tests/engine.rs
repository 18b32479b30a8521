//! The cache, reruns, sweeps, and what survives a fault.

mod cache;
mod faults;
mod incremental;
mod kept_files;
mod memory;
mod random_edits;
mod staleness;
pub mod sweeps;
#[cfg(target_os = "linux")]
mod tracing;
