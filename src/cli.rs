//! The command line: each command calls the library and prints what it gives.

mod arguments;
mod browser;
mod column_reference;
mod console;
mod datasets;
mod init;
mod reference;
mod show;
mod starters;
mod verified;

use std::path::Path;

use clap::{CommandFactory, Parser};
use serde_json::json;
use sitesel_base::memory::GridNeeds;
use sitesel_base::text::byte_size;
use sitesel_cache::Eviction;
use sitesel_config::{InputMode, Verbosity};
use sitesel_outputs::folder::SWAPPING;
use sitesel_system::{budget, memory, process};

use crate::campaign::{Campaign, Draft, KeyOverride};
use crate::commands::plan::{PlannedStatus, Planner};
use crate::commands::{compare, delineate, inspect, report, verify};
use crate::document::source;
use crate::engine::Options;
use crate::error::{Error, Result};
use crate::serve::Server;
use crate::sweep::{Sweep, slurm};
use arguments::{Arguments, CacheCommand, Command, DelineateArguments, Executor, FileArgument};
use console::Console;

/// Runs the `sitesel` command, and ends the process.
pub fn main() -> ! {
    let arguments = Arguments::parse();
    let console = Console { json: arguments.json, quiet: arguments.quiet };
    process::on_interruption(stop);
    let limit_bytes = arguments.memory;
    let status = execute(arguments, console).unwrap_or_else(|error| {
        console.error(&error);
        console.document(&json!({"error": error.to_string()}));
        if error.is_bad_input() { 2 } else { 1 }
    });
    if let Some((peak_bytes, limit_bytes)) = memory::peak_bytes().zip(limit_bytes)
        && peak_bytes > limit_bytes
        && status == 0
    {
        console.note(&format!(
            "the run held {} of memory, which is more than --memory; the program, its tables and its pictures \
             cannot be done in parts",
            byte_size(peak_bytes)
        ));
    }
    exit(status)
}

/// Skips GDAL's destructors, which take time and would race with any thread still reading.
fn exit(status: i32) -> ! {
    process::exit_now(status)
}

/// The cache stays sound if the process ends at any moment. So this waits only for a swap of output files.
fn stop(status: i32) {
    let _swapping = SWAPPING.write();
    slurm::cancel_all();
    let words = crate::serve::parting_words();
    Console { json: false, quiet: false }
        .note(words.as_deref().unwrap_or("interrupted; finished stages are kept for the next run"));
    exit(status)
}

/// Returns the exit status.
fn execute(arguments: Arguments, console: Console) -> Result<i32> {
    let threads = arguments.threads.map_or(0, usize::from);
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build_global()
        .map_err(|cause| Error::failure(format!("cannot start threads: {cause}"), "lower --threads"))?;
    let mut options =
        Options { offline: arguments.offline, progress: !arguments.quiet, ..Options::default() };
    options.cache_dir = arguments.cache_dir.unwrap_or(options.cache_dir);
    options.memory_limit_bytes = arguments.memory;
    let overrides =
        arguments.set.iter().map(|argument| KeyOverride::parse(argument)).collect::<Result<Vec<_>>>()?;
    if !overrides.is_empty() && !arguments.command.takes_keys() {
        return Err(Error::input("this command takes no --set", "remove it"));
    }
    let load = |FileArgument { file }: &FileArgument| Draft::read(file)?.validate(&overrides);

    match arguments.command {
        Command::Run { source, sites, series } => {
            run(&load(&source)?, sites.as_deref(), series.as_deref(), options, console)?
        }
        Command::Serve { source, port, no_open } => serve(&source.file, port, !no_open, options, console)?,
        Command::Plan { source, dot } if Sweep::is_at(&source.file)? => {
            return Ok(plan_sweep(&Sweep::load(&source.file, &overrides)?, dot, &options, console));
        }
        Command::Plan { source, dot } => plan(&load(&source)?, dot, &options, console)?,
        Command::Sweep { source, jobs, executor, dry_run } => {
            let sweep = Sweep::load(&source.file, &overrides)?;
            options.jobs = jobs.map(|jobs| jobs.get().into());
            options.memory_bytes = arguments.memory;
            // To a sweep, a size that no run could keep to means one DEM at a time.
            options.memory_limit_bytes = arguments.memory.filter(|&bytes| bytes >= 2 * budget::PROGRAM_BYTES);
            if executor == Executor::Slurm && !process::MAY_HAVE_SLURM {
                return Err(Error::input(
                    "Slurm does not exist on Windows",
                    "leave out --executor to run the sweep here, or start it on the cluster",
                ));
            }
            if !dry_run {
                return run_sweep(&sweep, executor, &options, console);
            }
            return match executor {
                Executor::Local => Ok(plan_sweep(&sweep, false, &options, console)),
                Executor::Slurm => show_slurm_scripts(&sweep, &options, console),
            };
        }
        Command::Explain { source, site_id } => {
            let explanation = report::explain(&load(&source)?, &site_id, &options)?;
            console.result(&explanation, &show::explanation(&explanation));
        }
        Command::Delineate(arguments) => return delineate(arguments, &overrides, &options, console),
        Command::Inspect { path, layer, crs } => {
            let summary = inspect::inspect(&path, layer.as_deref(), crs.as_deref(), &overrides)?;
            console.result(&summary, &show::file_summary(&path, &summary));
        }
        Command::Check(source) if Sweep::is_at(&source.file)? => {
            check_sweep(&Sweep::load(&source.file, &overrides)?, &source.file, console)?;
        }
        Command::Check(source) => check(&load(&source)?, &source.file, console)?,
        Command::Init(arguments) => init::write(&arguments, console)?,
        Command::Datasets { catalog } => datasets::list(catalog.as_deref(), console)?,
        Command::Schema { columns: true, .. } => console.raw(&column_reference::markdown()),
        Command::Schema { markdown: true, .. } => console.raw(&reference::markdown()),
        Command::Schema { .. } => console.raw(&format!("{:#}", reference::for_editors())),
        Command::Report { manifest } => {
            let report::Redrawn { page, warning, notices } = report::report(&manifest, &options)?;
            console.summary(&json!({"review": page}), &page.display().to_string());
            console.notes(warning.iter().chain(&notices));
        }
        Command::Verify { output_root } => {
            let verification = verify::verify(&output_root, &options)?;
            console.result(&verification, &verified::text(&verification));
            console.notes(&verification.notices);
            return Ok(i32::from(!verification.verified));
        }
        Command::Compare { output_root, list } => {
            let agreement = compare::compare(&output_root, &list)?;
            console.result(&agreement, &show::agreement(&agreement));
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

fn run(
    campaign: &Campaign,
    sites: Option<&Path>,
    series: Option<&Path>,
    mut options: Options,
    mut console: Console,
) -> Result<()> {
    match campaign.config.workflow.as_ref().map(|workflow| workflow.verbosity) {
        Some(Verbosity::Quiet) => {
            options.progress = false;
            console.quiet = true;
        }
        Some(Verbosity::Verbose | Verbosity::Debug) => {
            console.note(&format!("the plan is\n{}", show::plan(&campaign.plan(&options)?)))
        }
        _ => {}
    }
    let run = campaign.run(&options)?;
    if let Some(path) = sites {
        report::write_sites(campaign, path, &options)?;
    }
    if let Some(path) = series {
        report::write_series(campaign, path, &options)?;
    }
    console.summary(&run, &show::run(&run, campaign));
    console.notes(&run.notices);
    Ok(())
}

fn serve(
    file: &Path,
    port: Option<u16>,
    opens_browser: bool,
    options: Options,
    console: Console,
) -> Result<()> {
    if source::is_standard_input(file) {
        return Err(Error::input("serve needs a file to watch and to save", "give the campaign's path"));
    }
    let server = Server::start(file, port.unwrap_or(0), options)?;
    let url = server.url();
    if console.json {
        console.raw(&json!({"url": url}).to_string());
    } else {
        console
            .raw(&format!("Review at {url}\nNothing is written until you press Save there. Ctrl-C stops."));
    }
    if server.offered_changes() > 0 {
        let changes = sitesel_base::text::count(server.offered_changes(), "change");
        console.note(&format!("the page offers {changes} that you left unsaved last time"));
    }
    if opens_browser && let Err(cause) = browser::open_privately(&url) {
        console.note(&format!("cannot open a browser ({cause}); open the address yourself"));
    }
    server.run()
}

fn plan(campaign: &Campaign, dot: bool, options: &Options, console: Console) -> Result<()> {
    let mut planner = Planner::new(options);
    let plan = planner.plan(campaign).map_err(|error| campaign.locate(error))?;
    if dot {
        console.raw(&show::dot(&planner, [&plan]));
    } else {
        console.result(&plan, &show::plan(&plan));
    }
    console.notes(&plan.notices);
    let routes =
        plan.stages.iter().any(|stage| stage.name == "conditioning" && stage.status != PlannedStatus::Cached);
    if routes
        && let Some(grid) = plan.grid
        && let needs = (GridNeeds { cols: grid.cols, rows: grid.rows, sums_areas: false })
        && let Err(error) = needs.check(options.budget_bytes(), &options.cache_dir)
    {
        console.note(&format!("a run here would be refused: {}", Error::from(error)));
    }
    Ok(())
}

fn check(campaign: &Campaign, path: &Path, console: Console) -> Result<()> {
    campaign.check_crs_keys()?;
    let missing = campaign
        .missing_files()
        .into_iter()
        .map(|(key, path)| format!("`{key}`: {} does not exist yet", path.display()));
    let mut notices: Vec<String> = campaign.notices.iter().cloned().chain(missing).collect();
    if !campaign.writes("input.mode") && campaign.config.site_selection.input.mode == InputMode::PlanOnly {
        notices.push(
            "`input.mode` is not set, so a run only writes a plan (plan_only) and selects no site; set it to \
             dem_area_light, generated_candidates, hydrometry or delineated_catchments"
                .to_owned(),
        );
    }
    console.summary(&json!({"valid": true, "notices": notices}), &format!("{} is valid", source::name(path)));
    console.notes(&notices);
    Ok(())
}

fn delineate(
    arguments: DelineateArguments,
    overrides: &[KeyOverride],
    options: &Options,
    console: Console,
) -> Result<i32> {
    let DelineateArguments { lon, lat, points, crs, dem, flow_directions, area_km2, output } = arguments;
    let settings = delineate::Settings { crs, dem, flow_directions, output };
    if let Some((lon, lat)) = lon.zip(lat) {
        let point = delineate::Point { position: [lon, lat], area_km2 };
        let done = delineate::of_point(&point, &settings, overrides, options)?;
        console.summary(&done, &show::delineated(&done));
        console.notes(&done.notices);
        return Ok(0);
    }
    let done = delineate::of_table(&points.unwrap_or_default(), &settings, overrides, options)?;
    console.summary(&done, &show::delineated_table(&done));
    console.notes(&done.notices);
    Ok(if done.failed.is_empty() { 0 } else { 1 })
}

fn check_sweep(sweep: &Sweep, path: &Path, console: Console) -> Result<()> {
    for member in &sweep.members {
        if let Err(error) = &member.campaign {
            return Err(error.clone().within(&member.id));
        }
    }
    let campaigns = sweep.members.len();
    let text = format!("{} is valid: {campaigns} campaigns", source::name(path));
    console.summary(&json!({"valid": true, "campaigns": campaigns}), &text);
    Ok(())
}

fn show_slurm_scripts(sweep: &Sweep, options: &Options, console: Console) -> Result<i32> {
    let scripts = sweep.slurm_scripts(options)?;
    console.result(&json!({"scripts": scripts}), &scripts.join("\n\n"));
    let errors = sweep.members.iter().map(|member| member.campaign.as_ref().err());
    Ok(if report_failures(sweep, errors, console) { 1 } else { 0 })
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
    if report_failures(sweep, plans.iter().map(|plan| plan.as_ref().err()), console) { 2 } else { 0 }
}

fn run_sweep(sweep: &Sweep, executor: Executor, options: &Options, console: Console) -> Result<i32> {
    let cache = options.open_cache();
    let outcomes = if executor == Executor::Slurm {
        sweep.run_on_slurm(&cache, options)?
    } else {
        sweep.run_here(&cache, options)
    };
    let own_notices = sweep.publish(&outcomes, &cache, options)?;
    let (document, text) = show::sweep(sweep, &outcomes);
    console.summary(&document, &text);
    console.notes(show::notes_of_sweep(sweep, &outcomes).iter().chain(&own_notices));
    let errors = outcomes.iter().map(|outcome| outcome.as_ref().err());
    Ok(if report_failures(sweep, errors, console) { 1 } else { 0 })
}

/// Prints each distinct error once, with the campaigns that it stopped. `errors` has one item for each
/// member. Returns whether there was any error.
fn report_failures<'a>(
    sweep: &Sweep,
    errors: impl Iterator<Item = Option<&'a Error>>,
    console: Console,
) -> bool {
    let mut failures = indexmap::IndexMap::<String, (&Error, Vec<&str>)>::new();
    for (member, error) in sweep.members.iter().zip(errors) {
        if let Some(error) = error {
            let (_, ids) = failures.entry(error.to_string()).or_insert((error, Vec::new()));
            ids.push(&member.id);
        }
    }
    for (error, ids) in failures.values() {
        console.error(&Error::clone(error).within(&show::some_of(ids)));
    }
    !failures.is_empty()
}

fn maintain(command: CacheCommand, options: &Options, console: Console) -> Result<i32> {
    let cache = options.open_cache_for_maintenance();
    match command {
        CacheCommand::Info => {
            let usage = cache.usage()?;
            console.result(&usage, &show::usage(&options.cache_dir, &usage));
        }
        CacheCommand::Verify => {
            let verified = cache.verify()?;
            for path in &verified.damaged {
                console.note(&format!("{} was damaged or incomplete, and is removed", path.display()));
            }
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
