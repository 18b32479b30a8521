//! The stages of sitesel, and what they stand on.
//!
//! This crate is a part of `sitesel`, which holds the supported interface.
//!
//! A module imports only from those below it in this table. A test checks that.
//!
//! | Module | Holds |
//! |---|---|
//! | [`pipeline`] | The ten stages, from `territory` to `outputs` |
//! | [`inputs`] | Side stages that bring data in: stations, tables, downloads, rivers, evidence |
//! | [`products`] | Side stages that make costly files: outlines, hillshade, rasters, map layers |
//! | [`review`] | The review page and its picture |
//! | [`model`] | What stages hand each other: sites, basins, checks, decisions |
//! | [`config`] | The keys of a campaign file |
//! | [`contract`] | What a stage is, and how it loads and saves |
//! | [`io`] | Readers, writers and service clients |
//! | [`spatial`] | CRSs, distances and areas on the ground, geometry, spatial indexes |
//! | [`text`] | Comparing and formatting text |

pub mod accumulation;
pub mod conditioning;
pub mod dem_fetch;
pub mod network;
pub mod territory;

pub use sitesel_base::{Error, Result};
pub use sitesel_outputs as outputs;
pub use sitesel_selection::{candidates, criteria, delineation, thinning};
