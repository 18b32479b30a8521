//! The stages of sitesel, with their readers, service clients and writers.
//!
//! This crate is a part of `sitesel`, which holds the supported interface.
//!
//! ```text
//! territory -> dem_fetch -> conditioning -> accumulation -> network
//!           -> candidates -> delineation -> criteria -> thinning -> outputs
//! ```
//!
//! Each stage is the module of its name, and implements [`Stage`]. Side inputs and costly side
//! products have stages of their own.

pub mod accumulation;
pub mod candidates;
pub mod conditioning;
pub mod criteria;
pub mod delineation;
pub mod dem_fetch;
pub mod network;
pub mod outputs;
pub mod territory;
pub mod thinning;

pub mod catchment_table;
pub mod dem_download;
pub mod evidence;
pub mod reference_network;
pub mod stations;

pub mod basin_masks;
pub mod flow_rasters;
pub mod geology_basins;
pub mod hillshade;
pub mod map_layer;
pub mod map_streams;
pub mod network_layer;
pub mod outlines;

pub mod config;
pub mod france;
pub mod memory;
pub mod text;

mod artifact;
mod check;
mod crs;
mod error;
mod frame;
mod gdal_env;
mod geometry;
mod input_file;
mod metric;
mod nesting;
mod read;
mod review;
mod run_index;
mod services;
mod shuffle;
mod site;
mod spatial_index;
mod stage;
mod write;

pub use check::cause_label;
pub use crs::Crs;
pub use error::{Error, Result};
pub use input_file::InputFiles;
pub use read::{dates::parse as parse_date, text::read_at_most as read_text};
pub use review::PAGE as REVIEW_PAGE;
pub use services::hubeau::PRODUCTS as HUBEAU_PRODUCTS;
pub use stage::{Context, Remote, Stage, notices};
