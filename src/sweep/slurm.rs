//! Runs a sweep on a Slurm cluster, as job arrays: the shared terrain first, then the campaigns.

mod arrays;
mod commands;
mod task;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::Duration;

use sitesel_cache::{Cache, read_sealed, write_sealed};

pub use commands::cancel_all;
pub use task::run_task;
use task::{Report, Task};

use super::{Outcome, Sweep};
use crate::engine::{Goal, execute};
use crate::error::{Error, Result};
use crate::plan::Planner;
use crate::run::{run_all, stage_runs};
use crate::{GridSize, Options, PlannedStatus, StageRun, StageStatus};

const LEAST_MEMORY_BYTES: u64 = 500_000_000;
/// For a DEM whose size is known only once it is downloaded.
const UNKNOWN_MEMORY_BYTES: u64 = 4_000_000_000;

impl Sweep {
    /// The tasks for what is not cached, terrain first.
    fn tasks(&self, options: &Options, failed: &HashSet<usize>) -> Vec<Task> {
        let mut planner = Planner::new(&Options { offline: true, ..options.clone() });
        let mut terrains = HashSet::new();
        let mut tasks = Vec::new();
        for (owner, campaign) in
            self.campaigns().into_iter().enumerate().filter(|(owner, _)| !failed.contains(owner))
        {
            let Some(plan) = planner
                .plan(campaign)
                .ok()
                .filter(|plan| plan.stages.iter().any(|stage| stage.status != PlannedStatus::Cached))
            else {
                continue;
            };
            let network = plan.stages.iter().find(|stage| stage.name == "network");
            let estimate = plan
                .grid
                .map(|GridSize { memory_bytes, .. }| memory_bytes + memory_bytes / 4)
                .or(network.map(|_| UNKNOWN_MEMORY_BYTES));
            // Few sizes make few arrays.
            let memory_bytes = LEAST_MEMORY_BYTES * estimate.unwrap_or(0).div_ceil(LEAST_MEMORY_BYTES).max(1);
            let routes = network.is_some_and(|network| {
                network.status != PlannedStatus::Cached && terrains.insert(network.id)
            });
            tasks.extend(
                [true, false].into_iter().filter(|&terrain_only| routes || !terrain_only).map(
                    |terrain_only| Task { owner, campaign: campaign.clone(), terrain_only, memory_bytes },
                ),
            );
        }
        tasks.sort_by_key(|task| (!task.terrain_only, task.memory_bytes));
        tasks
    }

    pub fn run_on_slurm(&self, cache: &Cache, options: &Options) -> Result<Vec<Outcome>> {
        // Compute nodes are often offline, so what downloads runs here first.
        let campaigns = self.campaigns();
        let mut claimed = HashSet::new();
        let fetched = execute(&campaigns, Goal::Downloads, cache, options);
        let mut outcomes = BTreeMap::<usize, Outcome>::new();
        let mut ran_before = HashMap::<usize, Vec<StageRun>>::new();
        for owner in 0..campaigns.len() {
            match fetched.outcome(owner) {
                Ok(outputs) => drop(ran_before.insert(owner, stage_runs(&fetched, outputs, &mut claimed))),
                Err(error) => drop(outcomes.insert(owner, Err(error))),
            }
        }
        let tasks = self.tasks(options, &outcomes.keys().copied().collect());
        for (task, report) in tasks.iter().zip(self.submit(&tasks, options)?) {
            match report {
                Ok(Report::Terrain(stages)) => ran_before.entry(task.owner).or_default().extend(stages),
                Ok(Report::Campaign(outcome)) => drop(outcomes.insert(task.owner, *outcome)),
                // A campaign whose terrain task was lost routes the DEM itself.
                Err(error) => outcomes.extend((!task.terrain_only).then_some((task.owner, Err(error)))),
            }
        }
        // The rest are up to date, or cannot be planned; either way they take no time.
        let rest: Vec<usize> = (0..campaigns.len()).filter(|owner| !outcomes.contains_key(owner)).collect();
        outcomes.extend(rest.iter().copied().zip(run_all(
            &rest.iter().map(|&owner| campaigns[owner]).collect::<Vec<_>>(),
            cache,
            &Options { offline: true, ..options.clone() },
        )));
        for (owner, (run, _)) in
            outcomes.iter_mut().filter_map(|(owner, outcome)| Some((owner, outcome.as_mut().ok()?)))
        {
            for earlier in ran_before
                .remove(owner)
                .into_iter()
                .flatten()
                .filter(|stage| stage.status == StageStatus::Ran)
            {
                run.stages
                    .iter_mut()
                    .filter(|stage| stage.name == earlier.name)
                    .for_each(|stage| *stage = earlier.clone());
            }
        }
        Ok(self.align(outcomes.into_values().collect()))
    }

    /// Submits the tasks, waits for them, and gives what each left.
    fn submit(&self, tasks: &[Task], options: &Options) -> Result<Vec<Result<Report>>> {
        if tasks.is_empty() {
            return Ok(Vec::new());
        }
        let parent = self.root.join(".slurm");
        let folder = std::fs::create_dir_all(&parent)
            .and_then(|()| tempfile::Builder::new().prefix("run-").tempdir_in(&parent))
            .map_err(sitesel_stages::Error::writing(&parent))?
            .keep();
        tasks
            .iter()
            .enumerate()
            .try_for_each(|(index, task)| write_sealed(&folder.join(format!("task-{index}")), task))
            .map_err(sitesel_stages::Error::writing(&folder))?;

        let mut names = Vec::new();
        let mut terrain_jobs = Vec::new();
        for array in self.arrays(tasks, &folder, options)? {
            let terrain_only = tasks[array.tasks.start].terrain_only;
            // `afterany`: each campaign then reports a faulty DEM in its own words.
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
        let report = |(index, name): (usize, &String)| {
            let path = folder.join(format!("task-{index}.done"));
            let state = states.get(name).map_or("CANCELLED or lost", String::as_str);
            // A shared file system may show a new file late.
            let patience = if state == "COMPLETED" { 60 } else { 0 };
            let found = read_sealed(&path).or_else(|| {
                (0..patience)
                    .inspect(|_| std::thread::sleep(Duration::from_secs(1)))
                    .find_map(|_| read_sealed(&path))
            });
            let remedy = format!(
                "see {}; raise `sweep.slurm.time` or add `--mem` to `extra_options` if need be, and run \
                 again to do what is missing",
                folder.join(format!("{name}.log")).display()
            );
            found.ok_or_else(|| {
                Error::failure(format!("Slurm task {name} ended as {state} without a result"), remedy)
            })
        };
        let reports: Vec<Result<Report>> = names.iter().enumerate().map(report).collect();
        if reports.iter().all(|report| {
            report
                .as_ref()
                .is_ok_and(|report| !matches!(report, Report::Campaign(outcome) if outcome.is_err()))
        }) {
            // Logs are of use only after a failure.
            let _ = std::fs::remove_dir_all(&folder).and_then(|()| std::fs::remove_dir(&parent));
        }
        Ok(reports)
    }
}
