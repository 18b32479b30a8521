//! Readers of users' files. Each turns the many forms of a format into one, or says why it cannot.
//!
//! They take a [`user_file::UserFile`], and open only the files that it lists.
//!
//! | To read | Use |
//! |---|---|
//! | Any table or vector file, as rows and geometries | [`dataset`] |
//! | The same as a layer of features | [`layer`] |
//! | The positions, areas, ids or dates in a table | [`points`], [`areas`], [`columns`], [`dates`] |
//! | A grid of measures or of classes, in any format | [`gridded`] |
//! | A DEM, in one file or in tiles | [`mosaic`] |
//! | A raster of classes, or a mask, as polygons | [`classes`], [`mask`] |

mod archive;
pub mod areas;
pub mod ascii_grid;
pub mod band_values;
pub mod classes;
pub mod columns;
mod companions;
pub mod dataset;
pub mod date_column;
pub mod dates;
mod degrees;
mod delimited;
pub mod geoparquet;
pub mod gridded;
pub mod height_unit;
pub mod input_file;
pub mod layer;
pub mod layer_file;
mod layout;
pub mod mask;
mod members;
pub mod missing;
pub mod mosaic;
mod netcdf_3;
pub mod numbers;
pub(crate) mod ogr;
pub mod open;
pub mod points;
pub mod raster;
mod raster_names;
pub mod raster_options;
mod resample;
pub mod self_contained;
pub mod series;
mod shapes;
mod subdatasets;
pub mod table;
pub mod text;
pub mod tile;
mod tiles;
pub mod user_file;
mod vrt;
mod workbook;
