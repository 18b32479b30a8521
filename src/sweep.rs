//! Many campaigns, run as one graph.

mod file;
pub mod slurm;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use serde_json::json;
use sitesel_cache::Cache;
use sitesel_config::OutputKeys;
use sitesel_model::contract::Context;
use sitesel_model::decision::{Decisions, Totals};
use sitesel_outputs::sweep as summary;
use sitesel_outputs::sweep::{MemberSummary, SweepGround};

use crate::campaign::{Campaign, KeyOverride};
use crate::commands::run::{Finished, run_all};
use crate::engine::{Goal, Options, execute};
use crate::error::{Error, Result};

pub use file::SweepFile;

pub struct Sweep {
    pub root: PathBuf,
    pub members: Vec<Member>,
    slurm: file::Slurm,
    path: PathBuf,
}

/// One campaign file under one combination of the matrix.
pub struct Member {
    /// The campaign's id, which is also the name of its output folder.
    pub id: String,
    /// The keys of the matrix, with their values as text.
    pub settings: Vec<(String, String)>,
    pub campaign: Result<Campaign>,
}

/// What became of one campaign.
pub type CampaignOutcome = Result<Finished>;

impl Sweep {
    /// Whether a file is a sweep rather than a campaign.
    pub fn is_at(path: &Path) -> Result<bool> {
        Ok(crate::document::Item::read(path)?.find("sweep").is_some())
    }

    pub fn load(path: &Path, overrides: &[KeyOverride]) -> Result<Self> {
        file::read(path, overrides)
    }

    /// The campaigns that could be read.
    fn campaigns(&self) -> Vec<&Campaign> {
        self.members.iter().filter_map(|member| member.campaign.as_ref().ok()).collect()
    }

    /// Turns one outcome for each of [`Sweep::campaigns`] into one for each member. A member that could not be
    /// read gets its own error.
    fn align(&self, outcomes: Vec<CampaignOutcome>) -> Vec<CampaignOutcome> {
        let mut outcomes = outcomes.into_iter();
        let outcome = |member: &Member| {
            let campaign = member.campaign.as_ref().map_err(Error::clone)?;
            outcomes.next().expect("one outcome a campaign").map_err(|error| campaign.locate(error))
        };
        self.members.iter().map(outcome).collect()
    }

    pub fn run_here(&self, cache: &Cache, options: &Options) -> Vec<CampaignOutcome> {
        self.align(run_all(&self.campaigns(), cache, options))
    }

    /// Writes the tables and the page that sum up the outcomes, and returns any notices.
    pub fn publish(
        &self,
        outcomes: &[CampaignOutcome],
        cache: &Cache,
        options: &Options,
    ) -> Result<Vec<String>> {
        let mut damaged = HashSet::new();
        loop {
            match self.try_publish(outcomes, cache, options) {
                Err(sitesel_base::Error::Cache(sitesel_cache::Error::Damaged(object)))
                    if damaged.insert(object) =>
                {
                    // The damaged object has been removed, so this computes it again.
                    self.run_here(cache, options);
                }
                outcome => return Ok(outcome?),
            }
        }
    }

    fn try_publish(
        &self,
        outcomes: &[CampaignOutcome],
        cache: &Cache,
        options: &Options,
    ) -> sitesel_base::Result<Vec<String>> {
        let mut members = Vec::new();
        let mut territories = HashSet::new();
        for (member, outcome) in self.members.iter().zip(outcomes) {
            let finished = outcome.as_ref().ok();
            let mut summary = MemberSummary {
                id: &member.id,
                settings: &member.settings,
                error: outcome.as_ref().err().map(Error::to_string),
                totals: Totals::default(),
                has_review: finished.is_some_and(|finished| finished.run.review.is_some()),
                selection: None,
                ground: None,
            };
            if let Some(Finished { selection: Some(selection), artifacts, .. }) = finished
                && let Ok(campaign) = &member.campaign
            {
                let cx = Context::reading(cache, artifacts.clone());
                summary.totals = cx.load(selection.decisions, Decisions::TOTALS)?;
                summary.selection = Some((&campaign.config, *selection, cx));
                let keys = &campaign.config.site_selection;
                if territories
                    .insert(json!([keys.territory, keys.dem.path, keys.dem.source, keys.dem.crs]).to_string())
                {
                    summary.ground = ground(campaign, cache, options);
                }
            }
            members.push(summary);
        }
        summary::publish(&self.root, &members, std::slice::from_ref(&self.path))
    }
}

/// The relief and the streams of a campaign that has run. Nothing is downloaded for them, and the map does without
/// them if they cannot be made.
fn ground<'a>(campaign: &Campaign, cache: &'a Cache, options: &Options) -> Option<SweepGround<'a>> {
    let mut drawn = campaign.clone();
    drawn.config.site_selection.output =
        OutputKeys { write_methods: true, write_geojson: false, ..OutputKeys::default() };
    let options = Options { offline: true, progress: false, ..options.clone() };
    let execution = execute(&[&drawn], Goal::Artifacts, cache, &options);
    let outputs = execution.campaign(0).ok()?.outputs;
    let map = &execution.graph.outputs(outputs)?.inputs.as_ref()?.map;
    Some(SweepGround {
        cx: Context::reading(cache, execution.inputs(outputs)),
        relief: map.relief,
        streams: map.streams,
    })
}
