//! The DAG of stages. Campaigns that need the same stage on the same inputs share its node.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt::Write;
use std::path::PathBuf;

use petgraph::Direction::Incoming;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, Reversed, Walker};
use sitesel_cache::{Artifact, Cache, Digest, Recipe, Stamp};
use sitesel_model::contract::{Artifacts, Context, NodeId, Remote, Stage, is_provisional};
use sitesel_outputs::Outputs;
use sitesel_web::editions;

/// A stage, with the edges to its inputs.
pub struct WiredStage<S: Stage> {
    pub stage: S,
    pub inputs: S::Inputs,
}

/// A [`WiredStage`] of any type.
pub trait AnyStage: Send + Sync {
    fn run(&self, cx: &Context<'_>) -> sitesel_base::Result<()>;
    fn pending_downloads(&self, cache: &Cache) -> Vec<String>;
}

impl<S: Stage> AnyStage for WiredStage<S> {
    fn run(&self, cx: &Context<'_>) -> sitesel_base::Result<()> {
        self.stage.run(&self.inputs, cx)
    }

    fn pending_downloads(&self, cache: &Cache) -> Vec<String> {
        self.stage.pending_downloads(cache)
    }
}

pub enum Work {
    Stage(Box<dyn AnyStage>),
    Outputs(Box<Outputs>),
}

pub struct Node {
    /// The node's name, such as `criteria` or `evidence:dams`.
    pub name: String,
    /// Without its inputs, whose digests are known only once they have run.
    pub recipe: Recipe,
    pub work: Work,
    pub remote: Remote,
    /// The files that it reads, as they were when they were hashed.
    pub stamps: Vec<(PathBuf, Stamp)>,
}

/// Inputs are added before their dependants, so the order of ids is topological.
#[derive(Default)]
pub struct Graph {
    dag: DiGraph<Node, ()>,
    identities: Vec<Digest>,
    by_identity: HashMap<Digest, NodeId>,
}

impl Graph {
    /// Adds a node, or returns the one that has the same parameters and inputs.
    pub fn add(&mut self, node: Node, inputs: &[NodeId]) -> NodeId {
        let upstream: Vec<Digest> = inputs.iter().map(|&input| self.identity(input)).collect();
        let refreshes = node.remote == Remote::Always;
        let identity = Digest::of_json(&(&node.name, node.recipe.parameters_key(), refreshes, upstream));
        *self.by_identity.entry(identity).or_insert_with(|| {
            let index = self.dag.add_node(node);
            for input in inputs {
                self.dag.update_edge(NodeIndex::new(input.0), index, ());
            }
            self.identities.push(identity);
            NodeId(index.index())
        })
    }

    /// A digest of a node's parameters and of those of every node upstream.
    pub fn identity(&self, id: NodeId) -> Digest {
        self.identities[id.0]
    }

    pub fn inputs(&self, id: NodeId) -> BTreeSet<NodeId> {
        self.dag
            .neighbors_directed(NodeIndex::new(id.0), Incoming)
            .map(|index| NodeId(index.index()))
            .collect()
    }

    /// A node and every node upstream of it.
    pub fn lineage(&self, id: NodeId) -> BTreeSet<NodeId> {
        let reversed = Reversed(&self.dag);
        Dfs::new(reversed, NodeIndex::new(id.0)).iter(reversed).map(|index| NodeId(index.index())).collect()
    }

    /// The work of a node, if it writes the outputs.
    pub fn outputs(&self, id: NodeId) -> Option<&Outputs> {
        match &self[id].work {
            Work::Outputs(outputs) => Some(outputs),
            Work::Stage(_) => None,
        }
    }

    /// The full recipe of a node, if `known` has the artifacts of all its inputs.
    pub fn recipe<'a>(&self, id: NodeId, known: impl Fn(NodeId) -> Option<&'a Artifact>) -> Option<Recipe> {
        // The manifest records the digest of every stage, so the outputs depend on them all.
        let inputs = if self.outputs(id).is_some() { self.lineage(id) } else { self.inputs(id) };
        let mut recipe = self[id].recipe.clone();
        for input in inputs.into_iter().filter(|&input| input != id) {
            recipe.inputs.insert(self[input].name.clone(), known(input)?.digest());
        }
        Some(recipe)
    }

    /// The artifacts that `known` has of a node's inputs.
    pub fn artifacts<'a>(&self, id: NodeId, known: impl Fn(NodeId) -> Option<&'a Artifact>) -> Artifacts {
        self.inputs(id).into_iter().filter_map(|input| Some((input, known(input)?.clone()))).collect()
    }

    /// What the cache holds for a stage. A refresh by any campaign may have replaced a download.
    pub fn lookup(&self, id: NodeId, recipe: &Recipe, cache: &Cache, offline: bool) -> Option<Artifact> {
        if self[id].remote == Remote::No {
            return cache.lookup(recipe);
        }
        let artifact = cache.lookup_current(recipe, |read| editions::are_current(cache, read));
        artifact.filter(|artifact| offline || !is_provisional(artifact))
    }

    /// The nodes of `colours`, in Graphviz's language.
    pub fn to_dot(&self, colours: &BTreeMap<NodeId, &str>) -> String {
        let mut text = String::from("digraph sitesel {\n  node [shape=box, style=\"rounded,filled\"];\n");
        for (&id, colour) in colours {
            let _ = writeln!(text, "  n{} [label={:?}, fillcolor={colour:?}];", id.0, self[id].name);
            for input in self.inputs(id) {
                let _ = writeln!(text, "  n{} -> n{};", input.0, id.0);
            }
        }
        text + "}"
    }
}

impl std::ops::Index<NodeId> for Graph {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.dag[NodeIndex::new(id.0)]
    }
}
