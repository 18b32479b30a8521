//! The side stages that measure the user's layers and tables over each basin.
//!
//! They measure and do not judge: this crate knows no threshold, no mode and no flow series.

pub mod attributes;
pub mod computed_columns;
pub mod donors;
pub mod evidence;
pub mod own_columns;
pub mod scope;
pub mod zones;
