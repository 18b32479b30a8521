//! CRSs, distances and areas on the ground, geometry, and spatial indexes.

#[cfg(windows)]
mod blosc;
mod bundle;
pub mod cell_window;
pub mod crs;
pub mod datum_shift;
pub mod frame;
pub mod france;
pub mod gdal_arrays;
pub mod gdal_env;
pub mod gdal_ffi;
pub mod geometry;
pub mod geoparquet;
mod hdf5;
pub mod index;
pub mod libraries;
mod library_network;
pub mod metric;
pub mod run_index;
pub mod study_area;
mod surface;
