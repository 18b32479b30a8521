//! The command line: each command calls the library and prints what it gives.

mod arguments;
mod console;
mod init;
mod show;

use std::path::Path;

use clap::{CommandFactory, Parser};
use serde_json::json;
use signal_hook::consts::{SIGINT, SIGTERM};
use sitesel_cache::{Cache, Eviction};
use sitesel_stages::config::Verbosity;
use sitesel_stages::outputs::folder::SWAPPING;

use arguments::{Arguments, CacheCommand, Command, Executor, Source};
use console::Console;

use crate::campaign::{Draft, Override};
use crate::error::{Error, Result};
use crate::plan::Planner;
use crate::sweep::{Sweep, slurm};
use crate::{Campaign, Options, PlannedStatus, inspect, schema};

/// Runs the `sitesel` command, and ends the process.
pub fn main() -> ! {
    let arguments = Arguments::parse();
    let console = Console { json: arguments.json, quiet: arguments.quiet };
    stop_on_signals();
    let status = execute(arguments, console).unwrap_or_else(|error| {
        console.error(&error);
        console.document(&json!({"error": error.to_string()}));
        if error.is_bad_input() { 2 } else { 1 }
    });
    exit(status)
}

/// Skips GDAL's destructors, which take time and would race with any thread still reading.
fn exit(status: i32) -> ! {
    signal_hook::low_level::exit(status)
}

/// The cache is safe to leave at any moment. Only a swap of output files is let finish.
fn stop_on_signals() {
    if let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM]) {
        std::thread::spawn(move || {
            let signal = signals.forever().next().unwrap_or(SIGINT);
            let _swapping = SWAPPING.write();
            slurm::cancel_all();
            Console { json: false, quiet: false }
                .note("interrupted; finished stages are kept for the next run");
            exit(128 + signal)
        });
    }
}

/// Gives the exit status.
fn execute(arguments: Arguments, console: Console) -> Result<i32> {
    let threads = arguments.threads.map_or(0, usize::from);
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build_global()
        .map_err(|cause| Error::failure(format!("cannot start threads: {cause}"), "lower --threads"))?;
    let mut options =
        Options { offline: arguments.offline, progress: !arguments.quiet, ..Options::default() };
    options.cache_dir = arguments.cache_dir.unwrap_or(options.cache_dir);
    let overrides =
        arguments.set.iter().map(|argument| Override::parse(argument)).collect::<Result<Vec<_>>>()?;
    if !overrides.is_empty() && !arguments.command.reads_campaigns() {
        return Err(Error::input("this command takes no --set", "remove it"));
    }
    let load = |Source { file }: &Source| Draft::read(file)?.validate(&overrides);

    match arguments.command {
        Command::Run(source) => run(&load(&source)?, options, console)?,
        Command::Plan { source, dot } if Sweep::is_at(&source.file)? => {
            return Ok(plan_sweep(&Sweep::load(&source.file, &overrides)?, dot, &options, console));
        }
        Command::Plan { source, dot } => {
            let campaign = load(&source)?;
            let mut planner = Planner::new(&options);
            let plan = planner.plan(&campaign).map_err(|error| campaign.locate(error))?;
            plan.notices.iter().for_each(|notice| console.note(notice));
            if dot {
                console.raw(&show::dot(&planner, [&plan]))
            } else {
                console.result(&plan, &show::plan(&plan))
            }
            if let Some(grid) = plan.grid.filter(|_| {
                plan.stages
                    .iter()
                    .any(|stage| stage.name == "conditioning" && stage.status != PlannedStatus::Cached)
            }) {
                sitesel_stages::memory::check_grid(grid.cols, grid.rows).unwrap_or_else(|error| {
                    console.note(&format!("a run here would be refused: {}", Error::from(error)))
                });
            }
        }
        Command::Sweep { source, jobs, memory, executor, dry_run } => {
            let sweep = Sweep::load(&source.file, &overrides)?;
            let options =
                Options { jobs: jobs.map(|jobs| jobs.get().into()), memory_bytes: memory, ..options };
            return match (dry_run, executor) {
                (true, Executor::Local) => Ok(plan_sweep(&sweep, false, &options, console)),
                (true, Executor::Slurm) => sweep.slurm_scripts(&options).map(|scripts| {
                    console.result(&json!({"scripts": scripts}), &scripts.join("\n\n"));
                    report_failures(
                        sweep.members.iter().map(|member| (&member.id, member.campaign.as_ref().err())),
                        console,
                    )
                }),
                (false, _) => run_sweep(&sweep, executor, &options, console),
            };
        }
        Command::Explain { source, site_id } => {
            let explanation = inspect::explain(&load(&source)?, &site_id, &options)?;
            console.result(&explanation, &show::explanation(&explanation));
        }
        Command::Check(source) if Sweep::is_at(&source.file)? => {
            let members = Sweep::load(&source.file, &overrides)?.members;
            members.iter().try_for_each(|member| {
                member.campaign.as_ref().map(drop).map_err(|error| error.clone().within(&member.id))
            })?;
            console.summary(
                &json!({"valid": true, "campaigns": members.len()}),
                &format!("{} is valid: {} campaigns", source.file.display(), members.len()),
            );
        }
        Command::Check(source) => check(&load(&source)?, &source.file, console)?,
        Command::Init { file, mode, dem } => init::write(file.as_deref(), &mode, dem.as_deref(), console)?,
        Command::Schema { markdown } => {
            console.raw(&if markdown { schema::reference() } else { format!("{:#}", schema::for_editors()) })
        }
        Command::Report { manifest } => {
            let page = inspect::report(&manifest, &options)?;
            console.summary(&json!({"review": page}), &page.display().to_string());
        }
        Command::Cache(command) => return maintain(command, &options, console),
        Command::Completions { shell } => console.generated(|text| {
            clap_complete::generate(shell, &mut Arguments::command(), "sitesel", text);
            Ok(())
        }),
        Command::Man => console.generated(|text| clap_mangen::Man::new(Arguments::command()).render(text)),
        Command::Task { folder, index } => slurm::run_task(&folder, index, &options)?,
    }
    Ok(0)
}

fn run(campaign: &Campaign, mut options: Options, mut console: Console) -> Result<()> {
    match campaign.config.workflow.as_ref().map(|workflow| workflow.verbosity) {
        Some(Verbosity::Quiet) => (options.progress, console.quiet) = (false, true),
        Some(Verbosity::Verbose | Verbosity::Debug) => {
            console.note(&format!("the plan is\n{}", show::plan(&campaign.plan(&options)?)))
        }
        _ => {}
    }
    let run = campaign.run(&options)?;
    run.notices.iter().for_each(|notice| console.note(notice));
    console.summary(&run, &show::run(&run, campaign));
    Ok(())
}

fn check(campaign: &Campaign, path: &Path, console: Console) -> Result<()> {
    campaign.check_crs_keys()?;
    let missing =
        campaign.missing_files().into_iter().map(|(key, path)| format!("`{key}`: {path} does not exist yet"));
    let notices: Vec<String> = campaign.notices.iter().cloned().chain(missing).collect();
    notices.iter().for_each(|notice| console.note(notice));
    console.summary(&json!({"valid": true, "notices": notices}), &format!("{} is valid", path.display()));
    Ok(())
}

fn plan_sweep(sweep: &Sweep, dot: bool, options: &Options, console: Console) -> i32 {
    let mut planner = Planner::new(options);
    let plans: Vec<_> = sweep
        .members
        .iter()
        .map(|member| planner.plan(member.campaign.as_ref().map_err(Error::clone)?))
        .collect();
    if dot {
        console.raw(&show::dot(&planner, plans.iter().flatten()));
    } else {
        let (document, text) = show::sweep_plan(sweep, &plans);
        console.result(&document, &text);
    }
    2 * report_failures(
        sweep.members.iter().zip(&plans).map(|(member, plan)| (&member.id, plan.as_ref().err())),
        console,
    )
}

fn run_sweep(sweep: &Sweep, executor: Executor, options: &Options, console: Console) -> Result<i32> {
    let cache = options.open_cache();
    let outcomes = if executor == Executor::Slurm {
        sweep.run_on_slurm(&cache, options)?
    } else {
        sweep.run_here(&cache, options)
    };
    sweep.publish(&outcomes, &cache, options)?;
    let notices: indexmap::IndexSet<&String> =
        outcomes.iter().flatten().flat_map(|(run, _)| &run.notices).collect();
    notices.iter().for_each(|notice| console.note(notice));
    let (document, text) = show::sweep(sweep, &outcomes);
    console.summary(&document, &text);
    Ok(report_failures(
        sweep.members.iter().zip(&outcomes).map(|(member, outcome)| (&member.id, outcome.as_ref().err())),
        console,
    ))
}

/// Tells each distinct error once, with the campaigns that it stopped. Gives the exit status.
fn report_failures<'a>(
    outcomes: impl Iterator<Item = (&'a String, Option<&'a Error>)>,
    console: Console,
) -> i32 {
    let mut failures = indexmap::IndexMap::<String, (&Error, Vec<&str>)>::new();
    for (id, error) in outcomes.filter_map(|(id, error)| Some((id, error?))) {
        failures.entry(error.to_string()).or_insert((error, Vec::new())).1.push(id);
    }
    failures
        .values()
        .for_each(|(error, ids)| console.error(&Error::clone(error).within(&show::some_of(ids))));
    i32::from(!failures.is_empty())
}

fn maintain(command: CacheCommand, options: &Options, console: Console) -> Result<i32> {
    let cache = Cache::inspect(&options.cache_dir);
    match command {
        CacheCommand::Info => {
            cache.usage().map(|usage| console.result(&usage, &show::usage(&options.cache_dir, &usage)))?
        }
        CacheCommand::Verify => {
            let verified = cache.verify()?;
            verified.damaged.iter().for_each(|path| {
                console.note(&format!("{} was damaged or incomplete, and is removed", path.display()))
            });
            console.result(
                &verified,
                &format!(
                    "{} objects read, {} damaged files removed",
                    verified.objects,
                    verified.damaged.len()
                ),
            );
            return Ok(i32::from(!verified.damaged.is_empty()));
        }
        CacheCommand::Gc { max_size, older_than, dry_run } => {
            let collected = cache.collect(Eviction { max_bytes: max_size, older_than, dry_run }, || {
                console.note("waiting for the runs that are using the cache")
            })?;
            console.summary(&collected, &show::collected(&collected, dry_run));
        }
    }
    Ok(0)
}
