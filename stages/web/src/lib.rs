//! Clients of public services, over one HTTP layer and one store of downloads.
//!
//! It knows no campaign and no stage, and reads no table or grid.

pub mod agencies;
pub mod bdtopage;
pub mod copernicus;
pub mod editions;
pub mod england;
mod feature_pages;
mod file_names;
pub mod gauge_services;
mod held_ranges;
pub mod http;
pub mod hubeau;
pub mod ign;
mod links;
mod networks;
pub mod ogc;
pub mod partial_files;
mod proxy;
pub mod ranged_file;
mod request;
pub mod store;
pub mod tiff_extract;
pub mod web_files;
pub mod zip_extract;
