//! Side stages that bring data in, from the user's files or from public services.

pub mod addresses;
pub mod aligned_dem;
pub mod attributes;
pub mod backdrop;
pub mod catchment_table;
pub mod computed_columns;
pub mod dem_download;
pub mod dem_growth;
pub mod direction_file;
pub mod evidence;
pub mod flow_columns;
pub mod flow_directions;
pub mod overrides;
pub mod own_columns;
pub mod records;
pub mod reference_network;
pub mod remote_rasters;
mod river_sources;
pub mod rivers;
pub mod scope;
pub mod series;
pub mod series_download;
pub mod stations;
pub mod summary;
pub mod territory_definition;
