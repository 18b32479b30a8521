//! Looking at a campaign's result without writing it again.

use std::path::{Path, PathBuf};

use sitesel_stages::Context;
use sitesel_stages::config::InputMode;
use sitesel_stages::outputs::explanation::Explanation;
use sitesel_stages::outputs::{Ledger, MANIFEST, Outputs};

use crate::document::inherit::folder_of;
use crate::engine::{Execution, Goal, execute};
use crate::error::{Error, Result};
use crate::graph::Id;
use crate::{Campaign, Options};

/// Brings a campaign as far as `goal`, and reads it. Damage that only the reading finds is made good too.
fn read<T>(
    campaign: &Campaign,
    goal: Goal,
    options: &Options,
    reader: impl Fn(&Execution, Id, &Context<'_>) -> sitesel_stages::Result<T>,
) -> Result<T> {
    let cache = options.open_cache();
    let mut damaged = Vec::new();
    loop {
        let execution = execute(&[campaign], goal, &cache, options);
        let outputs = execution.outcome(0).map_err(|error| campaign.locate(error))?;
        match reader(&execution, outputs, &Context::reading(&cache, execution.inputs(outputs))) {
            Err(sitesel_stages::Error::Cache(sitesel_cache::Error::Damaged(object)))
                if !damaged.contains(&object) =>
            {
                damaged.push(object)
            }
            outcome => return Ok(outcome?),
        }
    }
}

pub fn explain(campaign: &Campaign, site_id: &str, options: &Options) -> Result<Explanation> {
    if campaign.config.site_selection.input.mode == InputMode::PlanOnly {
        return Err(Error::input("mode plan_only has no sites", "set `input.mode`"));
    }
    read(campaign, Goal::Decisions, options, |_, _, cx| Explanation::of_site(cx, site_id))
}

/// Draws the review of the run that wrote a manifest, from the cache or else from its inputs.
pub fn report(manifest: &Path, options: &Options) -> Result<PathBuf> {
    let manifest = if manifest.is_dir() { manifest.join(MANIFEST) } else { manifest.to_owned() };
    let Ledger { configuration, stages, .. } = Ledger::read(&manifest)?;
    let mut drawn = Campaign::of_config(configuration.clone());
    let mut options = options.clone();
    drawn.config.site_selection.output = sitesel_stages::config::Output {
        write_report_html: true,
        write_geojson: false,
        ..Default::default()
    };
    // A refresh could bring other data than the run had.
    options.offline |= asks_for_refresh(&drawn, &options);
    let outputs = Outputs { config: configuration, inputs: Vec::new() };
    let name = manifest.file_name().unwrap_or_default().to_string_lossy();
    read(&drawn, Goal::Artifacts, &options, |execution, id, cx| {
        let now = execution.provenance(id);
        if let Some(stage) =
            now.iter().find(|stage| stages.get(&stage.name).is_some_and(|then| *then != stage.digest))
        {
            let problem = format!(
                "stage {} no longer gives what it gave in that run, so an input has changed",
                stage.name
            );
            return Err(sitesel_stages::Error::in_file(
                &manifest,
                problem,
                "run the campaign again, with `--set output.write_report_html=true`",
            ));
        }
        outputs.redraw(cx, &now, &folder_of(&manifest), &name)
    })
}

fn asks_for_refresh(campaign: &Campaign, options: &Options) -> bool {
    let mut planner = crate::plan::Planner::new(options);
    planner.plan(campaign).is_ok_and(|plan| {
        plan.stages.iter().any(|stage| planner.graph[stage.id].remote == sitesel_stages::Remote::Always)
    })
}
