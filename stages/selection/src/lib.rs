//! The four stages that choose sites: [`candidates`], [`delineation`], [`criteria`] and [`thinning`].
//!
//! It opens no file of the user's and asks no service. All that it knows comes from other stages.

pub mod candidates;
pub mod causes;
pub mod criteria;
pub mod delineation;
pub mod folds;
pub mod thinning;
