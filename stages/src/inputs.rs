//! Side stages that bring data in, from the user's files or from public services.

pub mod backdrop;
pub mod catchment_table;
pub mod dem_download;
pub mod evidence;
pub mod reference_network;
pub mod stations;
