//! Readers of users' files. Each turns what people really have into one clean form, or says why
//! it cannot.

pub mod ascii_grid;
pub mod dates;
pub mod geoparquet;
pub mod layer;
pub mod mosaic;
mod numbers;
mod ogr;
pub mod raster;
pub mod table;
pub mod text;
