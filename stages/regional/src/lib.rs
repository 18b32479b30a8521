//! What gauges say of their region. It does no I/O, and no result depends on the number of threads.
//!
//! | Task | Use |
//! |---|---|
//! | Estimate the signatures of any site from its donors | [`DonorModel`] |
//! | Say how good those estimates are | [`cross_validate`] |
//! | Find the steps that a gauge's neighbours do not share | [`relative_steps`] |
//! | Split sites for cross-validation | [`folds`] |
//!
//! Sites are given in the order of their ids, and every tie goes to the earlier one.
#![warn(missing_docs)]

mod donors;
pub mod folds;
mod place;
mod relative_steps;

pub use donors::{
    Basin, Donor, DonorModel, DonorRules, Estimate, Gauge, MIN_GAUGES_TO_LEARN, Skill, cross_validate,
};
pub use place::Place;
pub use relative_steps::{AnnualFlows, MIN_STEP_PERCENT, RelativeStep, relative_steps};
