//! The files that users bring.

pub mod campaign_files;
mod dems;
mod layers;
mod limits;
mod tables;
