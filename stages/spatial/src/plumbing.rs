//! What GDAL and PROJ need in order to run, and the functions that their Rust crate does not wrap.

#[cfg(windows)]
mod blosc;
mod bundle;
pub mod gdal_arrays;
pub mod gdal_env;
pub mod gdal_ffi;
mod hdf5;
pub mod libraries;
mod library_network;
