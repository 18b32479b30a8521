//! Brings nodes up to date: finds each in the cache, or runs it once and records it.

mod worker;

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::OnceLock;

use sitesel_cache::{Artifact, Cache, Digest};
use sitesel_stages::outputs::Provenance;
use sitesel_stages::{Error as StageError, Remote, memory};

use crate::error::{Error, Result};
use crate::graph::{Graph, Id};
use crate::progress::Progress;
use crate::schedule::{self, Limits};
use crate::wiring::{Wired, wire};
use crate::{Campaign, GridSize, Options};

/// Which of a campaign's nodes are wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    Downloads,
    Terrain,
    Decisions,
    /// All but the writing of the outputs.
    Artifacts,
    Outputs,
}

/// A node that is up to date.
#[derive(Clone)]
pub struct Done {
    pub artifact: Artifact,
    /// `None` if it was cached.
    pub seconds: Option<f64>,
    pub notices: Vec<String>,
    /// For the outputs, the result of thinning at the run before.
    pub earlier_thinning: Option<Artifact>,
}

pub struct Execution {
    pub graph: Graph,
    /// One a campaign.
    pub wired: Vec<Result<Wired>>,
    /// The damage that was found and made good.
    pub repairs: Vec<String>,
    outcomes: HashMap<Id, OnceLock<sitesel_stages::Result<Done>>>,
}

/// What outlives an attempt that met damage.
#[derive(Default)]
struct History {
    ran: HashMap<Digest, Done>,
    damage: HashSet<String>,
    /// A download is gone, so the stages that download must look again.
    lost_download: bool,
}

/// Damage is removed where it is found, so another attempt computes what was lost. Attempts go
/// on for as long as each finds something new.
pub fn execute(campaigns: &[&Campaign], goal: Goal, cache: &Cache, options: &Options) -> Execution {
    let mut history = History::default();
    loop {
        let mut graph = Graph::default();
        let wired: Vec<Result<Wired>> =
            campaigns.iter().map(|campaign| Ok(wire(&mut graph, cache, campaign)?)).collect();
        let nodes: BTreeSet<Id> =
            wired.iter().flatten().flat_map(|wired| wanted(&graph, wired, goal)).collect();
        let mut execution = Execution {
            graph,
            wired,
            repairs: Vec::new(),
            outcomes: nodes.iter().map(|&id| (id, OnceLock::new())).collect(),
        };
        execution.attempt(nodes, cache, options, &history);

        let known_damage = history.damage.len();
        for (&id, outcome) in execution.outcomes.iter().filter_map(|(id, outcome)| Some((id, outcome.get()?)))
        {
            match outcome {
                Ok(done) if done.seconds.is_some() => {
                    drop(history.ran.insert(execution.graph.identity(id), done.clone()))
                }
                Err(
                    error @ (StageError::Cache(sitesel_cache::Error::Damaged(_))
                    | StageError::LostDownload(_)
                    | StageError::InputChanged(_)),
                ) => {
                    history.lost_download |= matches!(error, StageError::LostDownload(_));
                    history.damage.insert(error.to_string());
                }
                _ => {}
            }
        }
        if history.damage.len() == known_damage {
            execution.repairs = history
                .damage
                .into_iter()
                .map(|damage| format!("{damage}; what depends on it was done again"))
                .collect();
            return execution;
        }
    }
}

fn wanted(graph: &Graph, wired: &Wired, goal: Goal) -> BTreeSet<Id> {
    let is_wanted = |&id: &Id| match goal {
        Goal::Downloads => graph[id].remote != Remote::No,
        Goal::Terrain => wired.terrain.as_ref().is_some_and(|terrain| terrain.network == id),
        Goal::Decisions => graph[id].name == "thinning",
        Goal::Artifacts => id != wired.outputs,
        Goal::Outputs => id == wired.outputs,
    };
    graph.lineage(wired.outputs).into_iter().filter(is_wanted).flat_map(|id| graph.lineage(id)).collect()
}

impl Execution {
    pub fn done(&self, id: Id) -> Option<&Done> {
        self.outcomes.get(&id)?.get()?.as_ref().ok()
    }

    fn artifact(&self, id: Id) -> Option<&Artifact> {
        Some(&self.done(id)?.artifact)
    }

    /// The outputs node of a campaign, or the first error upstream of it.
    pub fn outcome(&self, campaign: usize) -> Result<Id> {
        let outputs = self.wired[campaign].as_ref().map_err(Error::clone)?.outputs;
        let failure = |id: Id| {
            Some(Error::from(self.outcomes.get(&id)?.get()?.as_ref().err()?).within(&self.graph[id].name))
        };
        self.graph.lineage(outputs).into_iter().find_map(failure).map_or(Ok(outputs), Err)
    }

    /// The artifacts of a node's inputs, by role.
    pub fn inputs(&self, id: Id) -> BTreeMap<String, Artifact> {
        self.graph.artifacts(id, |input| self.artifact(input))
    }

    /// The stages upstream of an outputs node.
    pub fn provenance(&self, outputs: Id) -> Vec<Provenance> {
        let upstream = self
            .graph
            .lineage(outputs)
            .into_iter()
            .filter(|&id| id != outputs)
            .filter_map(|id| Some((id, self.done(id)?)));
        upstream
            .map(|(id, done)| Provenance {
                name: self.graph[id].name.clone(),
                reused: done.seconds.is_none(),
                digest: done.artifact.digest(),
            })
            .collect()
    }

    fn attempt(&self, mut nodes: BTreeSet<Id>, cache: &Cache, options: &Options, history: &History) {
        let worker = worker::Worker { execution: self, cache, offline: options.offline, history };
        // The index admits one process, so it is held only for this first quick pass.
        nodes.retain(|&id| !worker.find(id).is_some_and(|done| worker.settle(id, Ok(done))));
        cache.release_index();

        let jobs = options.jobs.unwrap_or_else(rayon::current_num_threads);
        let mut needs = HashMap::new();
        let terrains = self.wired.iter().flatten().filter_map(|wired| wired.terrain.as_ref());
        for terrain in
            terrains.filter(|terrain| self.wired.len() > 1 && nodes.contains(&terrain.accumulation))
        {
            let need = needs.get(&terrain.dem.fetch).copied().unwrap_or_else(|| {
                (terrain.dem.size)()
                    .ok()
                    .flatten()
                    .map_or(u64::MAX / 2, |size| GridSize::new(size).memory_bytes.min(u64::MAX / 2))
            });
            needs
                .extend([terrain.dem.fetch, terrain.conditioning, terrain.accumulation].map(|id| (id, need)));
        }
        let memory_bytes = options
            .memory_bytes
            .or_else(|| if needs.is_empty() { None } else { memory::available_bytes() })
            .unwrap_or(u64::MAX / 4);
        let progress = Progress::new(options.progress, nodes.len(), "stages");
        schedule::run(&self.graph, &nodes, &Limits { jobs, memory_bytes, needs: &needs }, |id| {
            let outcome = catch_unwind(AssertUnwindSafe(|| worker.update(id, &progress)));
            progress.advance();
            worker.settle(id, outcome.unwrap_or_else(|_| Err(StageError::internal("the stage stopped"))))
        });
    }
}
