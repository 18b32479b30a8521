//! Any gridded file, read by its meaning.
//!
//! One model describes a GeoTIFF, a NetCDF, HDF or GRIB file and a Zarr store alike. A [`file::GridFile`] has
//! variables. A [`variable::Variable`] has a [`lattice::Lattice`] of cells, other dimensions with their coordinates,
//! and a [`storage::Storage`] that says how its numbers become values.
//!
//! A [`layer::GridLayer`] stands above that model. It takes one variable from one or more files, and gives one value
//! for each cell, as a campaign asks. It makes none of the guesses that suit a DEM.

pub mod accumulation;
mod arrays;
mod attribute_table;
mod axis;
mod bands;
mod crs_choice;
mod curvilinear;
mod dated_names;
mod file;
mod fills;
mod grib;
pub mod lattice;
pub mod layer;
mod over_time;
mod reader;
mod selection;
pub mod separate;
pub mod sources;
pub mod stack;
pub mod steps;
mod storage;
pub mod summary;
mod variable;

pub use arrays::NamedArray;
