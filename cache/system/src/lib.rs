//! What sitesel asks of the operating system, with one module for each concern, and its memory budget.
//!
//! This crate is a part of `sitesel`, which holds the supported interface.

pub mod allowance;
pub mod budget;
pub mod disk;
pub mod folder_lock;
pub mod memory;
pub mod pages;
pub mod paths;
pub mod positional;
pub mod process;
pub mod replacing;
pub mod shortage;
pub mod stamp;
pub mod symbols;
