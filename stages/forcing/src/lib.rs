//! The daily rain, temperature and evaporation of each basin, and its climate indices.
//!
//! Grids are read and weighed as attributes are, and series by station as flows are. It knows no criterion and no output.

pub mod basin_series;
pub mod climate;
mod conversion;
mod daily_values;
mod from_formula;
mod from_grids;
mod from_stations;
mod plausibility;
