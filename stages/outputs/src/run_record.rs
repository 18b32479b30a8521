//! What sitesel adds to a manifest, so that a run can be replaced or drawn again.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use sitesel_base::{Error, Result, text_file};
use sitesel_cache::Digest;
use sitesel_config::Config;
use sitesel_files::authorship::RUN_RECORD_KEY;
use sitesel_model::provenance::Provenance;

use crate::MANIFEST;

#[derive(Serialize, Deserialize)]
pub struct RunRecord {
    pub version: String,
    /// Every key, with its default filled in.
    pub configuration: Config,
    /// The digest of each stage's artifact.
    stages: BTreeMap<String, Digest>,
    /// The version of each stage. Manifests of format v1 do not have it.
    #[serde(default)]
    versions: BTreeMap<String, u32>,
    files: BTreeSet<String>,
}

/// How a stage compares with the same stage in the run that wrote a manifest.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Comparison {
    /// It gave the same artifact, or that run did not have it.
    Same,
    /// It gave another artifact, and its version has changed.
    Upgraded,
    /// It gave another artifact in the same version.
    Different,
}

impl RunRecord {
    pub(super) fn new(config: &Config, stages: &[Provenance], files: BTreeSet<String>) -> Self {
        Self {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            configuration: Config { workflow: None, ..config.clone() },
            stages: stages.iter().map(|stage| (stage.name.clone(), stage.digest)).collect(),
            versions: stages.iter().map(|stage| (stage.name.clone(), stage.version)).collect(),
            files,
        }
    }

    pub fn read(path: &Path) -> Result<Self> {
        let refuse = |cause: serde_json::Error| {
            Error::in_file(
                path,
                format!("is not a manifest written by sitesel: {cause}"),
                format!("give the {MANIFEST} of a `sitesel run`"),
            )
        };
        let mut manifest: Map<String, Value> =
            serde_json::from_str(&text_file::read(path)?).map_err(refuse)?;
        serde_json::from_value(manifest.remove(RUN_RECORD_KEY).unwrap_or_else(|| json!({}))).map_err(refuse)
    }

    pub fn compare(&self, stage: &Provenance) -> Comparison {
        let version = self.versions.get(&stage.name).copied().unwrap_or_else(|| version_in_v1(&stage.name));
        if self.stages.get(&stage.name).is_none_or(|digest| *digest == stage.digest) {
            Comparison::Same
        } else if version == stage.version {
            Comparison::Different
        } else {
            Comparison::Upgraded
        }
    }
}

/// The version that a node such as `evidence:dams` had in format v1.
fn version_in_v1(node: &str) -> u32 {
    match node.split(':').next().unwrap_or(node) {
        "conditioning" => 3,
        "territory" | "catchment_table" | "stations" | "reference_network" | "evidence" | "map_layer"
        | "flow_rasters" => 2,
        _ => 1,
    }
}
