//! Selects the catchments of a region to study, from a DEM, gauges and criteria.
//!
//! A [`Campaign`] is a validated campaign file. It compiles into a graph of stages whose results
//! are cached by content, so [`Campaign::run`] redoes only what an edit invalidates, and
//! [`Campaign::plan`] says beforehand what that is.
//!
//! ```no_run
//! use sitesel::{Campaign, Options};
//!
//! let campaign = Campaign::load("drome.toml", &["dem_area_light.n_basins=10"])?;
//! for stage in campaign.plan(&Options::default())?.stages {
//!     println!("{}: {:?} {:?}", stage.name, stage.status, stage.reasons);
//! }
//! let run = campaign.run(&Options::default())?;
//! println!("{} sites in {}", run.selected, run.output_root.display());
//! # Ok::<(), sitesel::Error>(())
//! ```
#![warn(missing_docs)]

// A module imports only from those below it in this list. A test checks that.
mod cli;

mod serve;

mod sweep;

mod commands;

mod engine;

mod graph;

mod campaign;

mod document;

mod error;

mod place;

pub use campaign::Campaign;
#[doc(hidden)]
pub use cli::main;
pub use commands::changes::Change;
pub use commands::plan::{GridSize, Plan, PlannedStage, PlannedStatus};
pub use commands::run::{Run, StageRun, StageStatus};
pub use engine::Options;
pub use error::Error;
pub use sitesel_model::donors::{DonorReport, DonorSkill};
