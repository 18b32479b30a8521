//! Errors, and the plain values that every other crate reads: text, numbers, dates, units and addresses.
//!
//! It knows no GDAL, no network and no campaign.

pub mod address;
pub mod calendar;
pub mod dates;
pub mod degrees;
pub mod download;
mod error;
pub mod ids;
mod location;
pub mod memory;
pub mod missing;
pub mod numbers;
pub mod paths;
pub mod text;
pub mod text_file;
pub mod units;

pub use error::{BadInput, Error, Problem, Result};
pub use location::Location;
