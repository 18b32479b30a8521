//! The side stages that bring in stations, tables of sites, DEMs and rivers, from the user's files or from the web.
//!
//! It knows neither flow series nor criteria.

pub mod addresses;
pub mod aligned_dem;
pub mod backdrop;
pub mod catchment_table;
pub mod dem_download;
pub mod dem_growth;
pub mod direction_file;
pub mod flow_directions;
pub mod joined_tables;
pub mod listed_sites;
pub mod overrides;
pub mod reference_network;
pub mod remote_rasters;
mod river_sources;
pub mod rivers;
pub mod stations;
pub mod territory_definition;
