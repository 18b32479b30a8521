//! What can be asked of a campaign: a plan, a run, an explanation, a report.

pub mod plan;
pub mod report;
pub mod run;
