//! The real binary in temporary folders, one module a behaviour.

mod support;

mod cache;
mod campaign_files;
mod dems;
mod faults;
mod golden;
mod incremental;
mod keys;
mod layers;
mod limits;
mod manual;
mod outputs;
mod released;
mod selection;
mod service_faults;
mod services;
mod snapping;
mod sweeps;
mod tables;
