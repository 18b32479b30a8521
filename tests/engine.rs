//! The cache, reruns, sweeps, and what survives a fault.

mod cache;
mod faults;
mod incremental;
pub mod sweeps;
