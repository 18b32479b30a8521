//! What a run did, and what it changed.

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};
use sitesel_cache::Cache;
use sitesel_config::{InputMode, SiteSelection};
use sitesel_model::contract::{Artifacts, NodeId};
use sitesel_model::decision::{Cause, Decisions, Totals};
use sitesel_model::donors::{DonorReport, Donors};
use sitesel_model::site_table::SiteTableEdges;
use sitesel_selection::causes;

use super::changes::{self, Change};
use crate::campaign::Campaign;
use crate::engine::{Execution, Goal, Options, execute};
use crate::error::Result;
use crate::graph::Wired;

impl Campaign {
    /// Runs the stages that are not cached, and writes the outputs.
    pub fn run(&self, options: &Options) -> Result<Run> {
        let finished = run_all(&[self], &options.open_cache(), options).remove(0);
        finished.map(|finished| finished.run).map_err(|error| self.locate(error))
    }
}

/// The outcome of a run.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Run {
    /// The stages, each listed after its inputs.
    pub stages: Vec<StageRun>,
    /// How many sites are selected.
    pub selected: usize,
    /// How many were asked for, if the campaign sets a count.
    pub requested: Option<u32>,
    /// How many are rejected.
    pub rejected: usize,
    /// How many sites of `input.existing_path` are kept. They are neither selected nor rejected.
    #[serde(default)]
    pub existing: usize,
    /// How many each check rejected first.
    pub rejections: BTreeMap<String, usize>,
    /// How many selected sites carry each warning.
    pub warnings: BTreeMap<String, usize>,
    /// What was learned from the gauges, if the campaign has `donors`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub donors: Option<DonorReport>,
    /// The sites that the last run into this folder did not select.
    pub entered: Vec<Change>,
    /// The sites that it selected and this one does not.
    pub left: Vec<Change>,
    /// Assumptions, repairs and advice.
    pub notices: Vec<String>,
    /// Where the files are.
    pub output_root: PathBuf,
    /// The review page, if one is written.
    pub review: Option<PathBuf>,
}

/// One stage of a [`Run`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StageRun {
    /// The stage's name, such as `criteria` or `evidence:dams`.
    pub name: String,
    /// Whether it ran.
    pub status: StageStatus,
    /// How long it took; 0 if it was cached.
    pub seconds: f64,
}

/// Whether a stage ran.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum StageStatus {
    /// Its result was reused.
    Cached,
    /// It was computed.
    Ran,
}

/// A campaign that has run, with what a sweep needs to read its sites.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Finished {
    pub run: Run,
    /// `None` in mode `plan_only`.
    pub selection: Option<SiteTableEdges>,
    /// The artifacts that the edges of `selection` lead to.
    pub artifacts: Artifacts,
}

/// Runs campaigns as one graph. A shared stage is reported as `ran` only in the first campaign that succeeds.
pub(crate) fn run_all(campaigns: &[&Campaign], cache: &Cache, options: &Options) -> Vec<Result<Finished>> {
    let execution = execute(campaigns, Goal::Outputs, cache, options);
    let mut reported = HashSet::new();
    let finish = |(index, campaign): (usize, &&Campaign)| {
        let wired = execution.campaign(index)?;
        let run = summarise(campaign, wired, &execution, cache, &mut reported)?;
        Ok(Finished { run, selection: wired.selection, artifacts: execution.inputs(wired.outputs) })
    };
    campaigns.iter().enumerate().map(finish).collect()
}

pub(crate) fn summarise(
    campaign: &Campaign,
    wired: &Wired,
    execution: &Execution,
    cache: &Cache,
    reported: &mut HashSet<NodeId>,
) -> Result<Run> {
    let keys = &campaign.config.site_selection;
    let thinning = wired.selection.and_then(|edges| execution.selection(edges));
    let totals = match &thinning {
        Some(artifacts) => Decisions::TOTALS.load_from(cache, &artifacts.decisions)?.unwrap_or_default(),
        None => Totals::default(),
    };
    let earlier = execution.done(wired.outputs).and_then(|done| done.earlier_selection.as_ref());
    let (entered, left) = match (&thinning, earlier) {
        (Some(now), Some(before)) if now.decisions != before.decisions => {
            changes::between(cache, before, now).unwrap_or_default()
        }
        _ => Default::default(),
    };

    let mut notices: IndexSet<String> = campaign.notices.iter().chain(&execution.repairs).cloned().collect();
    for done in execution.graph.lineage(wired.outputs).into_iter().filter_map(|id| execution.done(id)) {
        notices.extend(done.notices.iter().cloned());
    }
    if thinning.is_some() && totals.selected.is_empty() {
        notices.insert(why_empty(&totals, keys));
    }

    let of_donors = wired.selection.and_then(|edges| execution.artifact(edges.donors?.node()));
    let by_name = |counts: &BTreeMap<Cause, usize>| {
        counts.iter().map(|(cause, &count)| (cause.as_str().to_owned(), count)).collect()
    };
    Ok(Run {
        stages: stage_runs(execution, wired.outputs, reported),
        selected: totals.selected.len(),
        requested: keys.requested(),
        rejected: totals.rejected.values().sum(),
        existing: totals.existing,
        rejections: by_name(&totals.rejected),
        warnings: by_name(&totals.warned),
        donors: of_donors.map(|artifact| Donors::REPORT.load_from(cache, artifact)).transpose()?.flatten(),
        entered,
        left,
        notices: Vec::from_iter(notices),
        output_root: keys.output_root.clone(),
        review: keys.output.write_report_html.then(|| sitesel_review::page_in(&keys.output_root)),
    })
}

/// The stages of a campaign that are done. Those in `reported` count as cached, and the others are added to it.
pub(crate) fn stage_runs(
    execution: &Execution,
    outputs: NodeId,
    reported: &mut HashSet<NodeId>,
) -> Vec<StageRun> {
    let stage = |id: NodeId| {
        let seconds = execution.done(id)?.seconds.filter(|_| reported.insert(id));
        Some(StageRun {
            name: execution.graph[id].name.clone(),
            status: if seconds.is_some() { StageStatus::Ran } else { StageStatus::Cached },
            seconds: seconds.unwrap_or(0.0),
        })
    };
    execution.graph.lineage(outputs).into_iter().filter_map(stage).collect()
}

fn why_empty(totals: &Totals, campaign: &SiteSelection) -> String {
    let Some((cause, count)) = totals.rejected.iter().max_by_key(|(_, count)| **count) else {
        return "no site is selected, as there is no candidate; see the other notes".to_owned();
    };
    let cause = cause.as_str();
    let remedy = if cause == "area" && campaign.input.mode == InputMode::GeneratedCandidates {
        "candidates do not follow the criteria, so aim them with `outlets.min_area_km2` and \
         `outlets.max_area_km2`, or relax `criteria.area`"
    } else if causes::rule_behind(campaign, cause).is_some() {
        "relax that rule; rejected_sites.csv gives each site's values"
    } else {
        causes::remedy(cause)
    };
    match causes::rule_behind(campaign, cause) {
        Some(rule) => format!("no site is selected, and {count} failed the rule {}; {remedy}", rule.name),
        None => {
            format!("no site is selected, and {count} are rejected for: {}; {remedy}", causes::label(cause))
        }
    }
}
