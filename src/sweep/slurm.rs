//! Runs a sweep on a Slurm cluster, as job arrays: the shared terrain first, then the campaigns.

mod arrays;
mod commands;
mod task;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;
use std::time::Duration;

use sitesel_cache::{Cache, read_sealed, write_sealed};

use super::{CampaignOutcome, Sweep};
use crate::campaign::Campaign;
use crate::commands::plan::{PlannedStatus, Planner};
use crate::commands::run::{StageRun, StageStatus, run_all, stage_runs};
use crate::engine::{Goal, Options, execute};
use crate::error::{Error, Result};
use task::{Task, TaskResult};

pub use commands::cancel_all;
pub use task::run_task;

const MIN_MEMORY_BYTES: u64 = 500_000_000;
/// For a DEM whose size is known only once it is downloaded.
const UNKNOWN_MEMORY_BYTES: u64 = 4_000_000_000;

impl Sweep {
    /// The tasks for what is not cached, terrain first.
    fn tasks(&self, options: &Options, failed: &HashSet<usize>) -> Vec<Task> {
        let mut planner = Planner::new(&Options { offline: true, ..options.clone() });
        let mut terrains = HashSet::new();
        let mut tasks = Vec::new();
        for (owner, campaign) in self.campaigns().into_iter().enumerate() {
            if failed.contains(&owner) {
                continue;
            }
            let Ok(plan) = planner.plan(campaign) else { continue };
            if plan.stages.iter().all(|stage| stage.status == PlannedStatus::Cached) {
                continue;
            }
            let network = plan.stages.iter().find(|stage| stage.name == "network");
            let estimate = match (plan.grid, network) {
                (Some(grid), _) => grid.memory_bytes + grid.memory_bytes / 4,
                (None, Some(_)) => UNKNOWN_MEMORY_BYTES,
                (None, None) => 0,
            };
            // Tasks of one size share an array, so sizes are rounded up.
            let rounded_up = |bytes: u64| bytes.max(1).next_multiple_of(MIN_MEMORY_BYTES);
            let least_bytes = plan.grid.map_or(0, |grid| grid.least_memory_bytes);
            let limit_bytes = options.memory_limit_bytes.unwrap_or(u64::MAX);
            let memory_bytes = if estimate > limit_bytes {
                rounded_up(limit_bytes.max(least_bytes))
            } else {
                rounded_up(estimate)
            };
            let memory_limit_bytes = options.memory_limit_bytes.map(|bytes| bytes.max(least_bytes));
            let task = |terrain_only| Task {
                owner,
                campaign: campaign.clone(),
                terrain_only,
                memory_bytes,
                memory_limit_bytes,
            };
            if network
                .is_some_and(|network| network.status != PlannedStatus::Cached && terrains.insert(network.id))
            {
                tasks.push(task(true));
            }
            tasks.push(task(false));
        }
        tasks.sort_by_key(|task| (!task.terrain_only, task.memory_bytes));
        tasks
    }

    pub fn run_on_slurm(&self, cache: &Cache, options: &Options) -> Result<Vec<CampaignOutcome>> {
        // Compute nodes are often offline, so what downloads runs here first.
        let campaigns = self.campaigns();
        let fetched = execute(&campaigns, Goal::Downloads, cache, options);
        let mut reported = HashSet::new();
        let mut outcomes = BTreeMap::<usize, CampaignOutcome>::new();
        // For each campaign, the stages that were done before its own task.
        let mut done_before = HashMap::<usize, Vec<StageRun>>::new();
        for owner in 0..campaigns.len() {
            match fetched.campaign(owner) {
                Ok(wired) => {
                    done_before.insert(owner, stage_runs(&fetched, wired.outputs, &mut reported));
                }
                Err(error) => {
                    outcomes.insert(owner, Err(error));
                }
            }
        }

        let tasks = self.tasks(options, &outcomes.keys().copied().collect());
        for (task, result) in tasks.iter().zip(self.submit(&tasks, options)?) {
            match result {
                Ok(TaskResult::Terrain(stages)) => done_before.entry(task.owner).or_default().extend(stages),
                Ok(TaskResult::Campaign(outcome)) => {
                    outcomes.insert(task.owner, *outcome);
                }
                // If a terrain task is lost, the campaign's own task routes the DEM.
                Err(_) if task.terrain_only => {}
                Err(error) => {
                    outcomes.insert(task.owner, Err(error));
                }
            }
        }

        // The other campaigns are up to date or cannot be planned, so they take no time here.
        let rest: Vec<usize> = (0..campaigns.len()).filter(|owner| !outcomes.contains_key(owner)).collect();
        let rest_campaigns: Vec<&Campaign> = rest.iter().map(|&owner| campaigns[owner]).collect();
        let offline = Options { offline: true, ..options.clone() };
        outcomes.extend(rest.into_iter().zip(run_all(&rest_campaigns, cache, &offline)));

        for (owner, earlier) in done_before {
            if let Some(Ok(finished)) = outcomes.get_mut(&owner) {
                credit_earlier_runs(&mut finished.run.stages, earlier);
            }
        }
        Ok(self.align(outcomes.into_values().collect()))
    }

    /// Submits the tasks, waits for them, and returns the result of each.
    fn submit(&self, tasks: &[Task], options: &Options) -> Result<Vec<Result<TaskResult>>> {
        if tasks.is_empty() {
            return Ok(Vec::new());
        }
        let parent = self.root.join(".slurm");
        let folder = std::fs::create_dir_all(&parent)
            .and_then(|()| tempfile::Builder::new().prefix("run-").tempdir_in(&parent))
            .map_err(sitesel_base::Error::writing(&parent))?
            .keep();
        for (index, task) in tasks.iter().enumerate() {
            write_sealed(&folder.join(format!("task-{index}")), task)
                .map_err(sitesel_base::Error::writing(&folder))?;
        }

        let mut names = Vec::new();
        let mut terrain_jobs = Vec::new();
        for array in self.arrays(tasks, &folder, options)? {
            let terrain_only = tasks[array.tasks.start].terrain_only;
            // With `afterany`, a campaign runs even if its terrain failed, and so reports the error itself.
            let waits = (!terrain_only && !terrain_jobs.is_empty())
                .then(|| format!("--dependency=afterany:{}", terrain_jobs.join(":")));
            let job = commands::submit(
                &waits.into_iter().chain(array.arguments).collect::<Vec<_>>(),
                &array.script,
            )
            .inspect_err(|_| cancel_all())?;
            names.extend((0..array.tasks.len()).map(|index| format!("{job}_{index}")));
            terrain_jobs.extend(terrain_only.then_some(job));
        }
        let states = commands::wait(&names, options).inspect_err(|_| cancel_all())?;
        let result = |(index, name): (usize, &String)| read_result(&folder, index, name, states.get(name));
        let results: Vec<Result<TaskResult>> = names.iter().enumerate().map(result).collect();
        if results.iter().all(|result| result.as_ref().is_ok_and(|result| !result.is_failed_campaign())) {
            // Logs are useful only after a failure.
            let _ = std::fs::remove_dir_all(&folder).and_then(|()| std::fs::remove_dir(&parent));
        }
        Ok(results)
    }
}

/// A campaign's own task finds cached what an earlier task ran for it. This reports those stages as having run.
fn credit_earlier_runs(stages: &mut [StageRun], earlier: Vec<StageRun>) {
    for ran in earlier.into_iter().filter(|stage| stage.status == StageStatus::Ran) {
        if let Some(stage) = stages.iter_mut().find(|stage| stage.name == ran.name) {
            *stage = ran;
        }
    }
}

/// Reads the file that a task left. `name` is its Slurm id, and `state` is how Slurm says that it ended.
fn read_result(folder: &Path, index: usize, name: &str, state: Option<&String>) -> Result<TaskResult> {
    let path = folder.join(format!("task-{index}.done"));
    let state = state.map_or("CANCELLED or lost", String::as_str);
    // A shared file system may show a new file late.
    let patience_s = if state == "COMPLETED" { 60 } else { 0 };
    for waited_s in 0..=patience_s {
        if waited_s > 0 {
            std::thread::sleep(Duration::from_secs(1));
        }
        if let Some(result) = read_sealed(&path) {
            return Ok(result);
        }
    }
    let remedy = format!(
        "see {}; raise `sweep.slurm.time` or add `--mem` to `extra_options` if need be, and run again to do \
         what is missing",
        folder.join(format!("{name}.log")).display()
    );
    Err(Error::failure(format!("Slurm task {name} ended as {state} without a result"), remedy))
}
