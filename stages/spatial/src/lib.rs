//! CRSs, distances and areas on the ground, geometry, and spatial indexes.
//!
//! It knows no file of the user's. What GDAL and PROJ need in order to run is in [`plumbing`].

pub mod cell_window;
pub mod coasts;
pub mod crs;
pub mod datum_shift;
pub mod frame;
pub mod france;
pub mod geometry;
pub mod geoparquet;
pub mod index;
pub mod metric;
mod packed_lines;
pub mod plumbing;
pub mod run_index;
pub mod study_area;
mod surface;
