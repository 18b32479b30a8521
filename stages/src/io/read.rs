//! Readers of users' files. Each turns the many forms of a format into one, or says why it cannot.

pub mod ascii_grid;
pub mod dates;
pub mod geoparquet;
pub mod layer;
pub mod mask;
pub mod mosaic;
mod numbers;
mod ogr;
pub mod raster;
pub mod table;
pub mod text;
pub mod vrt;
