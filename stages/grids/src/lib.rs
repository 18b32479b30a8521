//! Gridded files, and mosaics of DEMs.
//!
//! It knows no campaign and no stage.
//!
//! | To read | Use |
//! |---|---|
//! | A grid of measures or of classes, in any format | [`gridded`] |
//! | A DEM, in one file or in tiles | [`mosaic`] |
//! | A raster of classes, or a mask, as polygons | [`classes`], [`mask`] |
#![expect(clippy::disallowed_methods, reason = "a reader opens the files that a `UserFile` lists")]

pub mod ascii_grid;
pub mod band_values;
pub mod classes;
mod companions;
pub mod gridded;
mod height_unit;
pub mod mask;
pub mod mosaic;
pub mod netcdf_3;
pub mod raster;
mod raster_names;
pub mod raster_options;
mod resample;
mod subdatasets;
pub mod tile;
mod tiles;
