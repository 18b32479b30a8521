//! The files that users bring.

pub mod campaign_files;
mod dems;
mod earth;
mod formats;
mod layers;
mod limits;
mod newcomers;
mod polygons;
mod sea;
mod stated;
mod tables;
mod tiles;
mod values;
