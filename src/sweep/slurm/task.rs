//! What runs on a node. It reads its campaign from a file frozen at submission, and leaves its outcome
//! beside it.

use std::collections::HashSet;
use std::path::Path;

use serde::{Deserialize, Serialize};
use sitesel_cache::{read_sealed, write_sealed};

use crate::engine::{Goal, execute};
use crate::error::{Error, Result};
use crate::run::{run_all, stage_runs};
use crate::sweep::Outcome;
use crate::{Campaign, Options, StageRun};

#[derive(Serialize, Deserialize)]
pub struct Task {
    /// Its place among the sweep's campaigns.
    pub owner: usize,
    pub campaign: Campaign,
    pub terrain_only: bool,
    pub memory_bytes: u64,
}

/// What a task leaves.
#[derive(Serialize, Deserialize)]
pub enum Report {
    Terrain(Vec<StageRun>),
    Campaign(Box<Outcome>),
}

/// Runs one task, on a node.
pub fn run_task(folder: &Path, index: usize, options: &Options) -> Result<()> {
    let path = folder.join(format!("task-{index}"));
    let task: Task = read_sealed(&path).ok_or_else(|| {
        Error::failure(
            format!("cannot read {}", path.display()),
            "the sweep's `output_root` must be on a file system that the nodes share",
        )
    })?;
    let cache = options.open_cache();
    let options = Options { offline: true, ..options.clone() };
    let (report, failure) = if task.terrain_only {
        let execution = execute(&[&task.campaign], Goal::Terrain, &cache, &options);
        let stages = execution.outcome(0).map(|outputs| stage_runs(&execution, outputs, &mut HashSet::new()));
        (Report::Terrain(stages.clone().unwrap_or_default()), stages.err())
    } else {
        let outcome = run_all(&[&task.campaign], &cache, &options).remove(0);
        (Report::Campaign(Box::new(outcome.clone())), outcome.err())
    };
    write_sealed(&path.with_extension("done"), &report).map_err(sitesel_stages::Error::writing(folder))?;
    failure.map_or(Ok(()), Err)
}
