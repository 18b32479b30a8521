//! What can be asked of a campaign: a plan, a run, an explanation, a report, a verification, a comparison with a list. Also the basin of one point, and
//! how a file is read.

pub mod changes;
pub mod compare;
pub mod delineate;
mod finished_run;
pub mod inspect;
pub mod plan;
pub mod report;
pub mod run;
pub mod verify;
