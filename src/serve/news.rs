//! What the last change did to the selection.

use schemars::JsonSchema;
use serde::Serialize;

use crate::commands::changes::Change;
use crate::commands::run::{Run, StageStatus};

#[derive(Default, Serialize, JsonSchema)]
pub struct News {
    /// The stages that were not in the cache.
    ran: Vec<String>,
    seconds: f64,
    entered: Vec<MovedSite>,
    left: Vec<MovedSite>,
    notices: Vec<String>,
    /// Whether the result before the change is on the same map, so that a basin that left can be drawn from it.
    has_earlier: bool,
}

/// A generated site's id may be another's in the next result, so a site goes by its rows.
#[derive(Serialize, JsonSchema)]
struct MovedSite {
    id: String,
    reason: String,
    /// In this result, if it is still a candidate.
    row: Option<usize>,
    /// In the result before the change.
    earlier_row: Option<usize>,
}

impl News {
    pub fn of(run: &Run, has_earlier: bool) -> Self {
        let ran = || run.stages.iter().filter(|stage| stage.status == StageStatus::Ran);
        let moved = |change: &Change| MovedSite {
            id: change.site_id.clone(),
            reason: change.reason.clone(),
            row: change.row_now,
            earlier_row: change.row_before,
        };
        Self {
            ran: ran().map(|stage| stage.name.clone()).collect(),
            seconds: ran().map(|stage| stage.seconds).sum(),
            entered: run.entered.iter().map(moved).collect(),
            left: run.left.iter().map(moved).collect(),
            notices: run.notices.clone(),
            has_earlier,
        }
    }
}
