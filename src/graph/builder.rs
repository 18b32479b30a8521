//! Adds one campaign's stages to a graph, and gives a typed edge for each.

use std::path::PathBuf;

use serde_json::{Value, json};
use sitesel_cache::{Cache, Recipe};
use sitesel_config::Config;
use sitesel_files::input_file::{HashedFolders, InputFiles};
use sitesel_model::contract::{Edge, Edges, NodeId, Remote, Stage};
use sitesel_model::growth::GrowthRound;
use sitesel_outputs::Outputs;
use sitesel_sources::addresses::LocalConfig;
use sitesel_spatial::plumbing::libraries;

use super::dag::{Graph, Node, WiredStage, Work};
use crate::campaign::Campaign;

pub struct Builder<'a> {
    graph: &'a mut Graph,
    /// Files on the web are named by their copies here, and by their addresses in `written`.
    pub config: &'a Config,
    written: &'a Config,
    pub growth_round: &'a GrowthRound,
    /// Hashes the files that a stage reads. They belong to the next stage that is added.
    pub files: InputFiles<'a>,
    /// The campaign's own files, and every file hashed so far.
    input_files: Vec<PathBuf>,
}

impl<'a> Builder<'a> {
    pub fn new(
        graph: &'a mut Graph,
        cache: &'a Cache,
        folders: &HashedFolders,
        campaign: &'a Campaign,
        local: &'a LocalConfig<'a>,
        growth_round: &'a GrowthRound,
    ) -> Self {
        Self {
            graph,
            config: &local.config,
            written: &campaign.config,
            growth_round,
            files: InputFiles::new(cache, local.downloads.clone(), folders.clone()),
            input_files: campaign.files.clone(),
        }
    }

    pub fn add<S: Stage>(&mut self, stage: S, inputs: S::Inputs) -> Edge<S::Output> {
        self.add_labelled(None, stage, inputs)
    }

    /// Adds one of several stages of a kind. Its name is such as `evidence:dams`.
    pub fn add_for<S: Stage>(&mut self, label: &str, stage: S, inputs: S::Inputs) -> Edge<S::Output> {
        self.add_labelled(Some(label), stage, inputs)
    }

    pub fn add_labelled<S: Stage>(
        &mut self,
        label: Option<&str>,
        stage: S,
        inputs: S::Inputs,
    ) -> Edge<S::Output> {
        let stamps = self.files.take_stamps();
        self.input_files.extend(stamps.iter().map(|(path, _)| path.clone()));
        let upstream = inputs.nodes();
        let parameters = if S::USES_GDAL { with_libraries(json!(stage)) } else { json!(stage) };
        let node = Node {
            name: label.map_or_else(|| S::NAME.to_owned(), |label| format!("{}:{label}", S::NAME)),
            recipe: Recipe::new(S::NAME, S::VERSION, parameters),
            remote: stage.remote(),
            work: Work::Stage(Box::new(WiredStage { stage, inputs })),
            stamps,
        };
        Edge::from_node(self.graph.add(node, &upstream))
    }

    /// Adds the last node of the campaign.
    pub fn add_outputs(self, inputs: Option<sitesel_outputs::Inputs>) -> NodeId {
        let upstream = inputs.nodes();
        let (named_inputs, input_digests) = self.files.finish();
        let outputs = Outputs {
            config: self.written.clone(),
            inputs,
            input_files: self.input_files,
            named_inputs,
            input_digests,
        };
        let node = Node {
            name: Outputs::NAME.to_owned(),
            recipe: Recipe::new(Outputs::NAME, Outputs::VERSION, with_libraries(outputs.parameters())),
            remote: Remote::No,
            work: Work::Outputs(Box::new(outputs)),
            stamps: Vec::new(),
        };
        self.graph.add(node, &upstream)
    }
}

fn with_libraries(mut parameters: Value) -> Value {
    parameters["libraries"] = json!(libraries::fingerprint());
    parameters
}
