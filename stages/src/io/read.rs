//! Readers of users' files. Each turns the many forms of a format into one, or says why it cannot.
//!
//! | To read | Use |
//! |---|---|
//! | Any table or vector file, as rows and geometries | [`dataset`] |
//! | The same as a layer of features | [`layer`] |
//! | The positions, areas, ids or dates in a table | [`points`], [`areas`], [`columns`], [`dates`] |
//! | A raster, or a folder of tiles | [`mosaic`] |
//! | A raster of classes, or a mask, as polygons | [`classes`], [`mask`] |

mod archive;
pub mod areas;
pub mod ascii_grid;
pub mod bands;
pub mod classes;
pub mod columns;
mod companions;
pub mod dataset;
pub mod dates;
mod degrees;
mod delimited;
pub mod geoparquet;
pub mod layer;
mod layout;
pub mod mask;
mod missing;
pub mod mosaic;
pub mod numbers;
pub(crate) mod ogr;
pub mod points;
pub mod raster;
mod resample;
mod shapes;
pub mod table;
pub mod text;
mod tiles;
pub mod vrt;
mod workbook;
