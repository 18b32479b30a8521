//! What a run did, and what it changed.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use sitesel_cache::{Artifact, Cache};
use sitesel_stages::Stage;
use sitesel_stages::config::InputMode;
use sitesel_stages::thinning::{DECISIONS, Decision, TOTALS, Thinning, Totals};

use crate::engine::{Execution, Goal, execute};
use crate::error::Result;
use crate::graph::Id;
use crate::{Campaign, Options};

/// The outcome of a run.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Run {
    /// Each stage after its inputs.
    pub stages: Vec<StageRun>,
    /// How many sites are selected.
    pub selected: usize,
    /// How many are rejected.
    pub rejected: usize,
    /// How many each check rejected first.
    pub rejections: BTreeMap<String, usize>,
    /// How many selected sites carry each warning.
    pub warnings: BTreeMap<String, usize>,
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
    /// Such as `criteria` or `evidence:dams`.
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

/// A site that entered or left the selection.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Change {
    /// Its id.
    pub site_id: String,
    /// Why it is rejected now, or was before.
    pub reason: String,
}

/// The inputs of a campaign's outputs, by role.
pub(crate) type Artifacts = BTreeMap<String, Artifact>;

/// Runs campaigns as one graph. A shared stage reads `ran` in the first that succeeds.
pub(crate) fn run_all(
    campaigns: &[&Campaign],
    cache: &Cache,
    options: &Options,
) -> Vec<Result<(Run, Artifacts)>> {
    let execution = execute(campaigns, Goal::Outputs, cache, options);
    let mut claimed = HashSet::new();
    let summarise = |(index, campaign): (usize, &&Campaign)| {
        let outputs = execution.outcome(index)?;
        let inputs = execution.inputs(outputs);
        let settings = &campaign.config.site_selection;
        let thinning = inputs.get(Thinning::NAME);
        let earlier = execution.done(outputs).and_then(|done| done.earlier_thinning.as_ref());
        let totals = thinning
            .map(|artifact| TOTALS.load_from(cache, artifact))
            .transpose()?
            .flatten()
            .unwrap_or_default();
        let (entered, left) = thinning
            .zip(earlier)
            .filter(|(now, before)| now != before)
            .and_then(|(now, before)| changes(cache, now, before))
            .unwrap_or_default();
        let upstream = execution
            .graph
            .lineage(outputs)
            .into_iter()
            .filter_map(|id| execution.done(id))
            .flat_map(|done| &done.notices);
        let mut told = HashSet::new();
        let notices = campaign
            .notices
            .iter()
            .chain(&execution.repairs)
            .chain(upstream)
            .filter(|notice| told.insert(*notice))
            .cloned();
        let run = Run {
            stages: stage_runs(&execution, outputs, &mut claimed),
            selected: totals.selected.len(),
            rejected: totals.rejected.values().sum(),
            notices: notices.chain(thinning.and_then(|_| why_empty(&totals, settings.input.mode))).collect(),
            rejections: totals.rejected,
            warnings: totals.warned,
            entered,
            left,
            output_root: settings.output_root.clone(),
            review: settings
                .output
                .write_report_html
                .then(|| settings.output_root.join(sitesel_stages::REVIEW_PAGE)),
        };
        Ok((run, inputs))
    };
    campaigns.iter().enumerate().map(summarise).collect()
}

/// The stages of a campaign that are done. Those in `claimed` count as cached, and the rest join it.
pub(crate) fn stage_runs(execution: &Execution, outputs: Id, claimed: &mut HashSet<Id>) -> Vec<StageRun> {
    let stage = |id: Id| {
        let seconds = execution.done(id)?.seconds.filter(|_| claimed.insert(id));
        Some(StageRun {
            name: execution.graph[id].name.clone(),
            status: seconds.map_or(StageStatus::Cached, |_| StageStatus::Ran),
            seconds: seconds.unwrap_or(0.0),
        })
    };
    execution.graph.lineage(outputs).into_iter().filter_map(stage).collect()
}

/// The sites that entered, and those that left; `None` if the earlier decisions have left the cache.
fn changes(cache: &Cache, now: &Artifact, before: &Artifact) -> Option<(Vec<Change>, Vec<Change>)> {
    let now = DECISIONS.load_from(cache, now).ok()??;
    let before = DECISIONS.load_from(cache, before).ok()??;
    let only_in = |these: &[Decision], those: &[Decision], prefix: &str, absent: &str| {
        let others: HashMap<&String, &Decision> =
            those.iter().map(|decision| (&decision.identity, decision)).collect();
        let change = |decision: &Decision| {
            let other = others.get(&decision.identity);
            let reason = other.map_or_else(|| absent.to_owned(), |other| format!("{prefix}{}", other.reason));
            other
                .is_none_or(|other| !other.is_selected())
                .then(|| Change { site_id: decision.site_id.clone(), reason })
        };
        these.iter().filter(|decision| decision.is_selected()).filter_map(change).collect()
    };
    Some((
        only_in(&now, &before, "before: ", "a new candidate"),
        only_in(&before, &now, "", "no longer a candidate"),
    ))
}

fn why_empty(totals: &Totals, mode: InputMode) -> Option<String> {
    let commonest = totals.rejected.iter().max_by_key(|(_, count)| **count);
    let remedy = match commonest.map(|(cause, _)| cause.as_str()) {
        _ if !totals.selected.is_empty() => return None,
        None => return Some("no site is selected, as there is no candidate; see the other notes".to_owned()),
        Some("area") if mode == InputMode::GeneratedCandidates => {
            "candidates do not follow the criteria, so aim them with `outlets.min_area_km2` and \
             `outlets.max_area_km2`, or relax `criteria.area`"
                .to_owned()
        }
        Some("rejected_outside_territory") => {
            "check the territory and the sites' CRS, or set `territory.clip_to_territory = false`".to_owned()
        }
        Some("rejected_no_record") => "check the series, `hydrometry.date_start` and `date_end`".to_owned(),
        Some("rejected_delineation_failed") => {
            "check that the DEM covers the sites, and `outlets.snap_dist_m`".to_owned()
        }
        Some("piezometer") => "relax `criteria.observations.piezometer_mode`".to_owned(),
        Some("observation") => "change `strategy.observation_role`".to_owned(),
        Some(cause @ ("flow_station" | "station_influence")) => {
            format!("relax `criteria.observations.{cause}`")
        }
        Some(cause @ ("area" | "influence" | "geology" | "truncation")) => {
            format!("relax `criteria.{cause}`")
        }
        Some(_) => "check the table's `status` column".to_owned(),
    };
    commonest.map(|(cause, count)| {
        format!(
            "no site is selected, and {count} are rejected for: {}; {remedy}",
            sitesel_stages::cause_label(cause)
        )
    })
}
