//! Runs a sweep on a Slurm cluster, as job arrays: the shared terrain first, then the campaigns.
//!
//! Each task reads its campaign from a file frozen at submission, and leaves its outcome beside it.

mod commands;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use sitesel_cache::{Cache, read_sealed, write_sealed};

pub use commands::cancel_all;

use super::{Outcome, Sweep};
use crate::engine::{Goal, execute};
use crate::error::{Error, Result};
use crate::plan::Planner;
use crate::progress::Progress;
use crate::run::{run_all, stage_runs};
use crate::{Campaign, GridSize, Options, PlannedStatus, StageRun, StageStatus};

const LEAST_MEMORY_BYTES: u64 = 500_000_000;
/// For a DEM whose size is known only once it is downloaded.
const UNKNOWN_MEMORY_BYTES: u64 = 4_000_000_000;

#[derive(Serialize, Deserialize)]
struct Task {
    /// Its place among the sweep's campaigns.
    owner: usize,
    campaign: Campaign,
    terrain_only: bool,
    memory_bytes: u64,
}

/// What a task leaves.
#[derive(Serialize, Deserialize)]
enum Report {
    Terrain(Vec<StageRun>),
    Campaign(Box<Outcome>),
}

/// Consecutive tasks of one kind and one size.
struct Array {
    tasks: std::ops::Range<usize>,
    arguments: Vec<String>,
    script: String,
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
    let (cache, options) = (options.open_cache(), Options { offline: true, ..options.clone() });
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

impl Sweep {
    /// The tasks for what is not cached, terrain first.
    fn tasks(&self, options: &Options, failed: &HashSet<usize>) -> Vec<Task> {
        let (mut planner, mut terrains, mut tasks) =
            (Planner::new(&Options { offline: true, ..options.clone() }), HashSet::new(), Vec::new());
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

    fn arrays(&self, tasks: &[Task], folder: &Path, options: &Options) -> Result<Vec<Array>> {
        let absolute = |path: std::io::Result<PathBuf>| {
            path.map_err(|cause| {
                Error::failure(
                    format!("cannot find a path for the nodes: {cause}"),
                    "run from a folder that exists",
                )
            })
        };
        let quote = |path: &Path| {
            shlex::try_quote(&path.to_string_lossy())
                .map(String::from)
                .map_err(|cause| Error::input(format!("{}: {cause}", path.display()), "choose another path"))
        };
        let (program, cache) = (
            quote(&absolute(std::env::current_exe())?)?,
            quote(&absolute(std::path::absolute(&options.cache_dir))?)?,
        );
        let (most, mut arrays, mut first) = (commands::array_limit(), Vec::new(), 0);
        for batch in tasks
            .chunk_by(|a, b| (a.terrain_only, a.memory_bytes) == (b.terrain_only, b.memory_bytes))
            .flat_map(|batch| batch.chunks(most))
        {
            let throttle = options.jobs.map(|jobs| format!("%{jobs}")).unwrap_or_default();
            let own = [
                format!("--job-name=sitesel-{}", if batch[0].terrain_only { "terrain" } else { "campaign" }),
                format!("--array=0-{}{throttle}", batch.len() - 1),
                format!("--mem={}M", batch[0].memory_bytes / 1_000_000),
                format!("--chdir={}", folder.display()),
                "--output=%A_%a.log".to_owned(),
            ];
            let named = [
                ("partition", &self.slurm.partition),
                ("account", &self.slurm.account),
                ("time", &self.slurm.time),
            ];
            let named = named
                .into_iter()
                .filter_map(|(option, value)| Some(format!("--{option}={}", value.as_ref()?)));
            let script = format!(
                "#!/bin/sh\n# The index admits one machine, so each task has its own on local disk.\n\
                 SITESEL_INDEX_DIR=$(mktemp -d) || exit 1\nexport SITESEL_INDEX_DIR\ntrap 'rm -rf \"$SITESEL_INDEX_DIR\"' EXIT\ntrap 'exit 143' TERM\n\
                 {program} task {} $((SLURM_ARRAY_TASK_ID + {first})) --cache-dir {cache} --threads \"${{SLURM_CPUS_PER_TASK:-1}}\"\n",
                quote(folder)?
            );
            arrays.push(Array {
                tasks: first..first + batch.len(),
                arguments: own.into_iter().chain(named).chain(self.slurm.extra_options.clone()).collect(),
                script,
            });
            first += batch.len();
        }
        Ok(arrays)
    }

    /// The commands and scripts that [`Sweep::run_on_slurm`] would submit.
    pub fn slurm_scripts(&self, options: &Options) -> Result<Vec<String>> {
        let tasks = self.tasks(options, &HashSet::new());
        let show = |array: &Array| {
            let waits = (tasks[0].terrain_only && !tasks[array.tasks.start].terrain_only)
                .then(|| "--dependency=afterany:TERRAIN_JOBS".to_owned());
            let arguments =
                shlex::try_join(waits.iter().chain(&array.arguments).map(String::as_str)).unwrap_or_default();
            format!("sbatch {arguments} <<'SCRIPT'\n{}SCRIPT", array.script)
        };
        Ok(self.arrays(&tasks, &self.root.join(".slurm/DRY_RUN"), options)?.iter().map(show).collect())
    }

    pub fn run_on_slurm(&self, cache: &Cache, options: &Options) -> Result<Vec<Outcome>> {
        // Compute nodes are often offline, so what downloads runs here first.
        let (campaigns, mut claimed) = (self.campaigns(), HashSet::new());
        let fetched = execute(&campaigns, Goal::Downloads, cache, options);
        let (mut outcomes, mut ran_before) =
            (BTreeMap::<usize, Outcome>::new(), HashMap::<usize, Vec<StageRun>>::new());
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

        let (mut names, mut terrain_jobs) = (Vec::new(), Vec::new());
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
        let states = wait(&names, options).inspect_err(|_| cancel_all())?;
        let report = |(index, name): (usize, &String)| {
            let (path, state) = (
                folder.join(format!("task-{index}.done")),
                states.get(name).map_or("CANCELLED or lost", String::as_str),
            );
            // A shared file system may show a new file late.
            let patience = if state == "COMPLETED" { 60 } else { 0 };
            let found = read_sealed(&path).or_else(|| {
                (0..patience)
                    .inspect(|_| std::thread::sleep(Duration::from_secs(1)))
                    .find_map(|_| read_sealed(&path))
            });
            let remedy = format!(
                "see {}; raise `sweep.slurm.time` or add `--mem` to `extra_options` if need be, and run again to do what is missing",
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

/// Polls, ever less often, until every task has ended. Gives the final states that it saw.
fn wait(names: &[String], options: &Options) -> Result<HashMap<String, String>> {
    const ENDED: [&str; 9] = [
        "COMPLETED",
        "FAILED",
        "CANCELLED",
        "TIMEOUT",
        "OUT_OF_MEMORY",
        "NODE_FAIL",
        "PREEMPTED",
        "BOOT_FAIL",
        "DEADLINE",
    ];
    const MOST_MISSED_POLLS: u32 = 10;
    let progress = Progress::new(options.progress, names.len(), "Slurm tasks");
    let (mut open, mut states, mut pause, mut missed) =
        (names.to_vec(), HashMap::new(), Duration::from_millis(300), 0);
    while !open.is_empty() {
        std::thread::sleep(pause);
        pause = pause.mul_f64(1.1).min(Duration::from_secs(20));
        let mut now = match commands::states() {
            Ok(now) => now,
            Err(error) if missed == MOST_MISSED_POLLS => return Err(error),
            Err(_) => {
                missed += 1;
                continue;
            }
        };
        missed = 0;
        for name in open
            .extract_if(.., |name| now.get(name).is_none_or(|state| ENDED.contains(&state.as_str())))
            .collect::<Vec<_>>()
        {
            states.extend(now.remove_entry(&name));
            progress.advance();
        }
    }
    Ok(states)
}
