//! Many campaigns, run as one graph.

mod file;
pub mod slurm;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use sitesel_cache::Cache;
use sitesel_stages::outputs::sweep as summary;
use sitesel_stages::thinning::{TOTALS, Thinning};
use sitesel_stages::{Context, Stage};

pub use file::SweepFile;

use crate::campaign::Override;
use crate::error::{Error, Result};
use crate::run::{Artifacts, run_all};
use crate::{Campaign, Options, Run};

pub struct Sweep {
    pub root: PathBuf,
    pub members: Vec<Member>,
    slurm: file::Slurm,
    path: PathBuf,
}

/// One campaign file under one combination of the matrix.
pub struct Member {
    /// Also the name of its folder.
    pub id: String,
    /// The keys of the matrix, with their values as text.
    pub settings: Vec<(String, String)>,
    pub campaign: Result<Campaign>,
}

pub type Outcome = Result<(Run, Artifacts)>;

impl Sweep {
    /// Whether a file is a sweep rather than a campaign.
    pub fn is_at(path: &Path) -> Result<bool> {
        Ok(crate::document::Item::read(path)?.find("sweep").is_some())
    }

    pub fn load(path: &Path, overrides: &[Override]) -> Result<Self> {
        file::read(path, overrides)
    }

    /// The campaigns that could be read.
    fn campaigns(&self) -> Vec<&Campaign> {
        self.members.iter().filter_map(|member| member.campaign.as_ref().ok()).collect()
    }

    /// Gives each member its own error, or else the next of the outcomes of [`Sweep::campaigns`].
    fn align(&self, outcomes: Vec<Outcome>) -> Vec<Outcome> {
        let mut outcomes = outcomes.into_iter();
        let outcome = |member: &Member| {
            let campaign = member.campaign.as_ref().map_err(Error::clone)?;
            outcomes.next().expect("one outcome a campaign").map_err(|error| campaign.locate(error))
        };
        self.members.iter().map(outcome).collect()
    }

    pub fn run_here(&self, cache: &Cache, options: &Options) -> Vec<Outcome> {
        self.align(run_all(&self.campaigns(), cache, options))
    }

    /// Writes the tables and the page that sum up the outcomes.
    pub fn publish(&self, outcomes: &[Outcome], cache: &Cache, options: &Options) -> Result<()> {
        let mut damaged = HashSet::new();
        loop {
            match self.try_publish(outcomes, cache) {
                Err(sitesel_stages::Error::Cache(sitesel_cache::Error::Damaged(object)))
                    if damaged.insert(object) =>
                {
                    drop(self.run_here(cache, options))
                }
                outcome => return Ok(outcome?),
            }
        }
    }

    fn try_publish(&self, outcomes: &[Outcome], cache: &Cache) -> sitesel_stages::Result<()> {
        let mut members = Vec::new();
        for (member, outcome) in self.members.iter().zip(outcomes) {
            let selection = outcome
                .as_ref()
                .ok()
                .and_then(|(_, artifacts)| Some((artifacts, artifacts.get(Thinning::NAME)?)));
            members.push(summary::Member {
                id: &member.id,
                settings: &member.settings,
                error: outcome.as_ref().err().map(Error::to_string),
                totals: selection
                    .map(|(_, thinning)| TOTALS.load_from(cache, thinning))
                    .transpose()?
                    .flatten()
                    .unwrap_or_default(),
                has_review: outcome.as_ref().is_ok_and(|(run, _)| run.review.is_some()),
                result: member.campaign.as_ref().ok().zip(selection).map(|(campaign, (artifacts, _))| {
                    (&campaign.config, Context::reading(cache, artifacts.clone()))
                }),
            });
        }
        summary::publish(&self.root, &members, std::slice::from_ref(&self.path))
    }
}
