//! What runs on a node. It reads its campaign from a file frozen at submission, and leaves its outcome
//! beside it.

use std::collections::HashSet;
use std::path::Path;

use serde::{Deserialize, Serialize};
use sitesel_cache::{read_sealed, write_sealed};

use crate::campaign::Campaign;
use crate::commands::run::{StageRun, run_all, stage_runs};
use crate::engine::{Goal, Options, execute};
use crate::error::{Error, Result};
use crate::sweep::CampaignOutcome;

#[derive(Serialize, Deserialize)]
pub struct Task {
    /// Its place among the sweep's campaigns.
    pub owner: usize,
    pub campaign: Campaign,
    pub terrain_only: bool,
    /// What is asked of Slurm.
    pub memory_bytes: u64,
    /// The sweep's `--memory`, or more if the grid needs it.
    #[serde(default)]
    pub memory_limit_bytes: Option<u64>,
}

/// What a task leaves.
#[derive(Serialize, Deserialize)]
pub enum TaskResult {
    Terrain(Vec<StageRun>),
    Campaign(Box<CampaignOutcome>),
}

impl TaskResult {
    pub fn is_failed_campaign(&self) -> bool {
        matches!(self, Self::Campaign(outcome) if outcome.is_err())
    }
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
    let options = Options { offline: true, memory_limit_bytes: task.memory_limit_bytes, ..options.clone() };
    let (report, failure) = if task.terrain_only {
        let execution = execute(&[&task.campaign], Goal::Terrain, &cache, &options);
        let stages =
            execution.campaign(0).map(|wired| stage_runs(&execution, wired.outputs, &mut HashSet::new()));
        (TaskResult::Terrain(stages.clone().unwrap_or_default()), stages.err())
    } else {
        let outcome = run_all(&[&task.campaign], &cache, &options).remove(0);
        (TaskResult::Campaign(Box::new(outcome.clone())), outcome.err())
    };
    write_sealed(&path.with_extension("done"), &report).map_err(sitesel_base::Error::writing(folder))?;
    failure.map_or(Ok(()), Err)
}
