//! The DAG of stages. Campaigns that need the same stage on the same inputs share its node.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt::Write;
use std::path::PathBuf;
use std::sync::Arc;

use petgraph::Direction::{Incoming, Outgoing};
use petgraph::graph::DiGraph;
pub use petgraph::graph::NodeIndex as Id;
use petgraph::visit::{Dfs, Reversed, Walker};
use sitesel_cache::{Artifact, Cache, Digest, Recipe, Stamp};
use sitesel_stages::outputs::Outputs;
use sitesel_stages::{Context, Remote, Stage};

/// A [`Stage`] of any type.
pub trait AnyStage: Send + Sync {
    fn run(&self, cx: &Context<'_>) -> sitesel_stages::Result<()>;
    fn pending_downloads(&self, cache: &Cache) -> Vec<String>;
}

impl<S: Stage> AnyStage for S {
    fn run(&self, cx: &Context<'_>) -> sitesel_stages::Result<()> {
        Stage::run(self, cx)
    }

    fn pending_downloads(&self, cache: &Cache) -> Vec<String> {
        Stage::pending_downloads(self, cache)
    }
}

pub enum Work {
    Stage(Arc<dyn AnyStage>),
    Outputs(Box<Outputs>),
}

pub struct Node {
    pub name: String,
    /// The name under which its dependants load it.
    pub role: String,
    /// Without its inputs, which are known only once they have run.
    pub recipe: Recipe,
    pub work: Work,
    pub remote: Remote,
    /// The files that it reads, as they were when hashed.
    pub stamps: Vec<(PathBuf, Stamp)>,
}

/// Inputs are added before their dependants, so the order of ids is topological.
#[derive(Default)]
pub struct Graph {
    dag: DiGraph<Node, ()>,
    identities: Vec<Digest>,
    by_identity: HashMap<Digest, Id>,
}

impl Graph {
    pub fn add(&mut self, node: Node, inputs: &[Id]) -> Id {
        let upstream: Vec<Digest> = inputs.iter().map(|&input| self.identity(input)).collect();
        let identity = Digest::of_json(&(
            &node.name,
            node.recipe.parameters_key(),
            node.remote == Remote::Always,
            upstream,
        ));
        *self.by_identity.entry(identity).or_insert_with(|| {
            let id = self.dag.add_node(node);
            for &input in inputs {
                self.dag.add_edge(input, id, ());
            }
            self.identities.push(identity);
            id
        })
    }

    /// Names a node by its parameters and by those of all that is upstream.
    pub fn identity(&self, id: Id) -> Digest {
        self.identities[id.index()]
    }

    pub fn inputs(&self, id: Id) -> BTreeSet<Id> {
        self.dag.neighbors_directed(id, Incoming).collect()
    }

    pub fn dependants(&self, id: Id) -> impl Iterator<Item = Id> + '_ {
        self.dag.neighbors_directed(id, Outgoing)
    }

    /// A node and all that it needs.
    pub fn lineage(&self, id: Id) -> BTreeSet<Id> {
        let reversed = Reversed(&self.dag);
        Dfs::new(reversed, id).iter(reversed).collect()
    }

    /// The full recipe of a node, if `known` has all its inputs. The manifest records every
    /// stage, so they all count for the outputs.
    pub fn recipe<'a>(&self, id: Id, known: impl Fn(Id) -> Option<&'a Artifact>) -> Option<Recipe> {
        let mut recipe = self[id].recipe.clone();
        let is_outputs = matches!(self[id].work, Work::Outputs(_));
        for input in if is_outputs { self.lineage(id) } else { self.inputs(id) }
            .into_iter()
            .filter(|&input| input != id)
        {
            recipe.inputs.insert(self[input].name.clone(), known(input)?.digest());
        }
        Some(recipe)
    }

    /// The artifacts of a node's inputs, by role.
    pub fn artifacts<'a>(
        &self,
        id: Id,
        known: impl Fn(Id) -> Option<&'a Artifact>,
    ) -> BTreeMap<String, Artifact> {
        self.inputs(id)
            .into_iter()
            .filter_map(|input| Some((self[input].role.clone(), known(input)?.clone())))
            .collect()
    }

    /// What the cache holds for a stage. A refresh, by any campaign, may have replaced a download.
    pub fn lookup(&self, id: Id, recipe: &Recipe, cache: &Cache) -> Option<Artifact> {
        if self[id].remote == Remote::No { cache.lookup(recipe) } else { cache.lookup_latest(recipe) }
    }

    /// In Graphviz's language, with a colour for each node.
    pub fn to_dot(&self, colours: &BTreeMap<Id, &str>) -> String {
        let mut text = String::from("digraph sitesel {\n  node [shape=box, style=\"rounded,filled\"];\n");
        for (&id, colour) in colours {
            let _ = writeln!(text, "  n{} [label={:?}, fillcolor={colour:?}];", id.index(), self[id].name);
            for input in self.inputs(id) {
                let _ = writeln!(text, "  n{} -> n{};", input.index(), id.index());
            }
        }
        text + "}"
    }
}

impl std::ops::Index<Id> for Graph {
    type Output = Node;

    fn index(&self, id: Id) -> &Node {
        &self.dag[id]
    }
}
