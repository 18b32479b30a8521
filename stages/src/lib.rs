//! The ten stages of sitesel, each under its name in the graph:
//!
//! [`territory`] → [`dem_fetch`] → [`conditioning`] → [`accumulation`] → [`network`] → [`candidates`] →
//! [`delineation`] → [`criteria`] → [`thinning`] → [`outputs`]
//!
//! This crate is a part of `sitesel`, which holds the supported interface.

pub mod accumulation;
pub mod conditioning;
pub mod dem_fetch;
pub mod network;
mod released_paths;
pub mod territory;

pub use released_paths::*;
pub use sitesel_base::{Error, Result};
pub use sitesel_outputs as outputs;
pub use sitesel_selection::{candidates, criteria, delineation, thinning};
