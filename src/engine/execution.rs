//! A graph, with what has become of each of its nodes.

use std::collections::{BTreeSet, HashMap};
use std::sync::OnceLock;

use sitesel_base::Error as StageError;
use sitesel_cache::{Artifact, Digest};
use sitesel_model::contract::{Artifacts, NodeId};
use sitesel_model::provenance::Provenance;
use sitesel_model::site_table::SiteTableEdges;

use crate::error::{Error, Result};
use crate::graph::{Graph, Wired};

/// A node that is up to date.
#[derive(Clone)]
pub struct Done {
    pub artifact: Artifact,
    /// `None` if it was cached.
    pub seconds: Option<f64>,
    pub notices: Vec<String>,
    /// For the outputs: the selection of the previous run.
    pub earlier_selection: Option<SelectionArtifacts>,
}

/// What is needed to compare the sites of one run with those of another.
#[derive(Clone)]
pub struct SelectionArtifacts {
    pub decisions: Artifact,
    /// `None` for the run of a release that did not record it.
    pub basins: Option<Artifact>,
}

pub struct Execution {
    pub graph: Graph,
    /// One for each campaign.
    pub wired: Vec<Result<Wired>>,
    /// A notice for each piece of damage that was found and repaired.
    pub repairs: Vec<String>,
    pub(super) results: HashMap<NodeId, OnceLock<sitesel_base::Result<Done>>>,
}

impl Execution {
    pub(super) fn new(graph: Graph, wired: Vec<Result<Wired>>, nodes: &BTreeSet<NodeId>) -> Self {
        let results = nodes.iter().map(|&id| (id, OnceLock::new())).collect();
        Self { graph, wired, repairs: Vec::new(), results }
    }

    fn result(&self, id: NodeId) -> Option<&sitesel_base::Result<Done>> {
        self.results.get(&id)?.get()
    }

    pub fn done(&self, id: NodeId) -> Option<&Done> {
        self.result(id)?.as_ref().ok()
    }

    pub fn selection(&self, edges: SiteTableEdges) -> Option<SelectionArtifacts> {
        let decisions = self.artifact(edges.decisions.node())?.clone();
        Some(SelectionArtifacts { decisions, basins: self.artifact(edges.basins.node()).cloned() })
    }

    pub fn artifact(&self, id: NodeId) -> Option<&Artifact> {
        Some(&self.done(id)?.artifact)
    }

    /// The nodes of the campaign at `index`, or the first error among them.
    pub fn campaign(&self, index: usize) -> Result<&Wired> {
        let wired = self.wired[index].as_ref().map_err(Error::clone)?;
        for id in self.graph.lineage(wired.outputs) {
            if let Some(Err(error)) = self.result(id) {
                return Err(self.with_addresses(error, wired).within(&self.graph[id].name));
            }
        }
        Ok(wired)
    }

    /// An error names a downloaded file by its address, and not by the path of its copy.
    fn with_addresses(&self, error: &StageError, wired: &Wired) -> Error {
        let (Some(bad_input), Some(outputs)) = (error.bad_input(), self.graph.outputs(wired.outputs)) else {
            return error.into();
        };
        let mut bad_input = bad_input.clone();
        for (copy, download) in &outputs.input_digests.downloads.held {
            let file = bad_input.file.clone();
            bad_input.name_by_address(copy, &download.name);
            if bad_input.file != file {
                bad_input.remedy += "; `--set input.force_refresh=true` fetches the file again";
            }
        }
        bad_input.into()
    }

    /// The artifacts of a node's inputs.
    pub fn inputs(&self, id: NodeId) -> Artifacts {
        self.graph.artifacts(id, |input| self.artifact(input))
    }

    /// The stages upstream of an outputs node.
    pub fn provenance(&self, outputs: NodeId) -> Vec<Provenance> {
        let upstream = self.graph.lineage(outputs).into_iter().filter(|&id| id != outputs);
        upstream.filter_map(|id| self.provenance_of(id)).collect()
    }

    pub fn provenance_of(&self, id: NodeId) -> Option<Provenance> {
        let done = self.done(id)?;
        Some(Provenance {
            name: self.graph[id].name.clone(),
            version: self.graph[id].recipe.version(),
            reused: done.seconds.is_none(),
            digest: done.artifact.digest(),
        })
    }
}

/// What earlier attempts at the same campaigns did and found.
#[derive(Default)]
pub(super) struct History {
    /// The nodes that ran, by identity.
    pub ran: HashMap<Digest, Done>,
    pub damage: BTreeSet<String>,
    /// A downloaded file is gone, so the stages that download must run again.
    pub lost_download: bool,
}

impl History {
    pub fn learn_from(&mut self, execution: &Execution) {
        for (&id, result) in &execution.results {
            match result.get() {
                Some(Ok(done)) if done.seconds.is_some() => {
                    self.ran.insert(execution.graph.identity(id), done.clone());
                }
                Some(Err(error @ StageError::LostDownload(_))) => {
                    self.lost_download = true;
                    self.damage.insert(error.to_string());
                }
                Some(Err(
                    error @ (StageError::Cache(sitesel_cache::Error::Damaged(_))
                    | StageError::InputChanged(_)),
                )) => {
                    self.damage.insert(error.to_string());
                }
                _ => {}
            }
        }
    }
}
