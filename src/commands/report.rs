//! Looking at a campaign's result without writing it again.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use sitesel_base::Error as StageError;
use sitesel_base::text::count;
use sitesel_config::{InputMode, OutputKeys};
use sitesel_model::contract::{Context, Remote, Stage};
use sitesel_model::decision::Decisions;
use sitesel_model::explanation::Explanation;
use sitesel_model::site_table::SiteTable;
use sitesel_outputs::{Comparison, MANIFEST, Outputs, RunRecord, stored_sites};
use sitesel_sources::addresses::whole_files;
use sitesel_sources::backdrop::Backdrop;
use sitesel_tables::write::csv;

use super::finished_run::{RecordedInputs, inputs, inputs_are_in_place, relocated};
use super::plan::Planner;
use crate::campaign::Campaign;
use crate::document::inherit::folder_of;
use crate::engine::{Execution, Goal, Options, execute};
use crate::error::{Error, Result};
use crate::graph::Wired;

/// Runs a campaign as far as `goal`, and reads its artifacts. If `reader` finds damage, it starts again.
pub(super) fn read<T>(
    campaign: &Campaign,
    goal: Goal,
    options: &Options,
    reader: impl Fn(&Execution, &Wired, &Context<'_>) -> sitesel_base::Result<T>,
) -> Result<T> {
    let cache = options.open_cache();
    let mut damaged = Vec::new();
    loop {
        let execution = execute(&[campaign], goal, &cache, options);
        let wired = execution.campaign(0).map_err(|error| campaign.locate(error))?;
        match reader(&execution, wired, &Context::reading(&cache, execution.inputs(wired.outputs))) {
            Err(StageError::Cache(sitesel_cache::Error::Damaged(object))) if !damaged.contains(&object) => {
                damaged.push(object);
            }
            outcome => return Ok(outcome?),
        }
    }
}

pub fn explain(campaign: &Campaign, site_id: &str, options: &Options) -> Result<Explanation> {
    if campaign.config.site_selection.input.mode == InputMode::PlanOnly {
        return Err(Error::input("mode plan_only has no sites", "set `input.mode`"));
    }
    read(campaign, Goal::Decisions, options, |_, wired, cx| {
        let mut selection = wired.selection.ok_or_else(|| StageError::internal("no selection"))?;
        // The decisions may not need the mapped rivers, and an explanation does not show them.
        selection.rivers = None;
        Explanation::of_site(&SiteTable::load(cx, selection, &campaign.config.site_selection)?, site_id)
    })
}

/// Writes the sites of a campaign that has just run to a GeoPackage, whichever outputs the campaign asks for.
/// Mode `plan_only` has no sites, and writes nothing.
pub fn write_sites(campaign: &Campaign, path: &Path, options: &Options) -> Result<()> {
    let mut outlined = campaign.clone();
    outlined.config.site_selection.output =
        OutputKeys { write_geopackage: true, ..campaign.config.site_selection.output.with_only_tables() };
    // A refresh could bring other data than the run had.
    let options = Options { offline: true, ..options.clone() };
    read(&outlined, Goal::Artifacts, &options, |execution, wired, cx| {
        let Some(inputs) = execution.graph.outputs(wired.outputs).and_then(|outputs| outputs.inputs.as_ref())
        else {
            return Ok(());
        };
        let package = inputs.every_site(cx, &campaign.config.site_selection)?;
        std::fs::write(path, package).map_err(StageError::writing(path))
    })
}

/// Writes the daily series of a campaign that has just run to one table, if it has forcing or writes a data set.
pub fn write_series(campaign: &Campaign, path: &Path, options: &Options) -> Result<()> {
    let keys = &campaign.config.site_selection;
    if keys.forcing.is_empty() && !keys.output.write_dataset {
        return Ok(());
    }
    let options = Options { offline: true, ..options.clone() };
    read(campaign, Goal::Artifacts, &options, |execution, wired, cx| {
        let inputs = execution.graph.outputs(wired.outputs).and_then(|outputs| outputs.inputs.as_ref());
        inputs.map_or(Ok(()), |inputs| inputs.write_series(cx, &campaign.config, path))
    })
}

/// A review that was drawn again.
pub struct Redrawn {
    pub page: PathBuf,
    /// Set if the page may not agree with the other files of the folder.
    pub warning: Option<String>,
    /// One for each of the user's files that was set aside, or that did not move with the folder.
    pub notices: Vec<String>,
}

/// Draws the review of the run that wrote a manifest, from the cache or else from its inputs.
pub fn report(manifest: &Path, options: &Options) -> Result<Redrawn> {
    let manifest = if manifest.is_dir() { manifest.join(MANIFEST) } else { manifest.to_owned() };
    let root = folder_of(&manifest);
    let name = manifest.file_name().unwrap_or_default().to_string_lossy();
    let run_record = RunRecord::read(&manifest)?;
    let recorded = RecordedInputs::read(&manifest)?;
    let mut path_notices = Vec::new();
    let mut campaign = if inputs_are_in_place(&run_record.configuration) {
        Campaign::of_config(run_record.configuration.clone())
    } else {
        relocated(&root, &run_record.configuration, &mut path_notices)?.0
    };
    campaign.config.site_selection.output =
        OutputKeys { write_report_html: true, ..campaign.config.site_selection.output.with_only_tables() };
    let mut options = options.clone();
    // A refresh could bring other data than the run had.
    options.offline |= asks_for_refresh(&campaign, &options);

    read(&campaign, Goal::Artifacts, &options, |execution, wired, cx| {
        let is_upgraded = match compare_stages(execution, wired, &run_record, &manifest) {
            // Another system or another GDAL may round differently.
            Err(_) if has_same_inputs(cx, execution, wired, &recorded, &root)? => true,
            compared => compared?,
        };
        let warning = if is_upgraded { selection_warning(cx, wired, &root)? } else { None };
        let outputs = Outputs {
            config: run_record.configuration.clone(),
            inputs: execution.graph.outputs(wired.outputs).and_then(|outputs| outputs.inputs.clone()),
            input_files: Vec::new(),
            named_inputs: Vec::new(),
            input_digests: Default::default(),
        };
        let (page, notices) =
            outputs.redraw(cx, &execution.provenance(wired.outputs), warning.as_deref(), &root, &name)?;
        Ok(Redrawn { page, warning, notices: [path_notices.clone(), notices].concat() })
    })
}

/// Whether the files and downloads are known to be those of the manifest's run.
fn has_same_inputs(
    cx: &Context<'_>,
    execution: &Execution,
    wired: &Wired,
    recorded: &RecordedInputs,
    root: &Path,
) -> sitesel_base::Result<bool> {
    let Some(outputs) = execution.graph.outputs(wired.outputs) else { return Ok(false) };
    let (Some(files), Some(edges)) = (&recorded.input_files, &outputs.inputs) else { return Ok(false) };
    Ok(inputs::differing_files(files, outputs, root)?.is_empty()
        && inputs::differing_downloads(&recorded.downloads, &outputs.downloads(cx, edges)?).is_empty())
}

/// Fails if a stage gives another result than in the manifest's run, unless a new version of that stage or of
/// one upstream explains it. Returns whether any new version changed a result.
fn compare_stages(
    execution: &Execution,
    wired: &Wired,
    run_record: &RunRecord,
    manifest: &Path,
) -> sitesel_base::Result<bool> {
    let mut upgraded = BTreeSet::new();
    for id in execution.graph.lineage(wired.outputs) {
        let Some(stage) = execution.provenance_of(id) else { continue };
        let follows_upgrade = !execution.graph.inputs(id).is_disjoint(&upgraded);
        match run_record.compare(&stage) {
            Comparison::Same => {}
            // The relief is only a picture, and may have been downloaded since.
            _ if stage.name == Backdrop::NAME => {}
            Comparison::Different if !follows_upgrade => {
                return Err(StageError::in_file(
                    manifest,
                    format!(
                        "stage {} no longer gives what it gave in that run, so an input has changed",
                        stage.name
                    ),
                    "run the campaign again, with `--set output.write_report_html=true`",
                ));
            }
            Comparison::Different | Comparison::Upgraded => {
                upgraded.insert(id);
            }
        }
    }
    Ok(!upgraded.is_empty())
}

/// Says so if this version of sitesel selects other sites than the folder's files list.
fn selection_warning(cx: &Context<'_>, wired: &Wired, root: &Path) -> sitesel_base::Result<Option<String>> {
    let Some(selection) = wired.selection else { return Ok(None) };
    let totals = cx.load(selection.decisions, Decisions::TOTALS)?;
    let selected: BTreeSet<String> = totals.selected.iter().map(|id| csv::inert(id).into_owned()).collect();
    let stored: Option<BTreeSet<String>> = stored_sites::read(root)
        .ok()
        .map(|sites| sites.into_iter().filter(|site| site.is_selected).map(|site| site.site_id).collect());
    let finding = match stored.map(|stored| stored.symmetric_difference(&selected).count()) {
        Some(0) => return Ok(None),
        Some(differing) => format!("it decides {} differently", count(differing, "site")),
        None => "its decisions cannot be compared with those of the folder".to_owned(),
    };
    Ok(Some(format!(
        "This page is drawn by another version of sitesel or of its libraries than the other files, and \
         {finding}. Run the campaign again to bring them up to date."
    )))
}

pub(super) fn asks_for_refresh(campaign: &Campaign, options: &Options) -> bool {
    let mut planner = Planner::new(options);
    let Ok(plan) = planner.plan(campaign) else { return false };
    plan.stages.iter().any(|stage| planner.graph[stage.id].remote == Remote::Always)
        || whole_files(&campaign.config).iter().any(|source| source.remote() == Remote::Always)
}
