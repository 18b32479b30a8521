//! The ten stages. Each is in the file of its name.
//!
//! ```text
//! territory -> dem_fetch -> conditioning -> accumulation -> network
//!           -> candidates -> delineation -> criteria -> thinning -> outputs
//! ```

pub mod accumulation;
pub mod candidates;
pub mod causes;
pub mod conditioning;
pub mod criteria;
pub mod delineation;
pub mod dem_fetch;
pub mod network;
pub mod outputs;
pub mod territory;
pub mod thinning;
