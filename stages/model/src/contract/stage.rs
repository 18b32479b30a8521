//! What a stage is.

use serde::Serialize;
use sitesel_base::Result;
use sitesel_cache::Cache;

use super::context::Context;
use super::edge::Edges;

/// A pure function of its own fields, which are its parameters, and of its input artifacts.
///
/// Each field is serialized under the configuration key that it comes from. That form is both the cache key
/// and the text of `sitesel plan`.
pub trait Stage: Serialize + Send + Sync + 'static {
    const NAME: &str;
    /// Raise it whenever the result changes for the same parameters and inputs.
    const VERSION: u32;

    /// Whether its result may depend on GDAL, PROJ or their settings. If so, they are part of its key.
    const USES_GDAL: bool = true;

    /// The edges to the artifacts that it reads.
    type Inputs: Edges + Send + Sync + 'static;
    /// The kind of artifact that it makes.
    type Output;

    /// Loads parts of its inputs from `cx`, and saves its own parts there.
    fn run(&self, inputs: &Self::Inputs, cx: &Context<'_>) -> Result<()>;

    /// How the stage depends on a public service.
    fn remote(&self) -> Remote {
        Remote::No
    }

    /// The downloads that a run would need. This must not contact a service.
    fn pending_downloads(&self, _cache: &Cache) -> Vec<String> {
        Vec::new()
    }
}

/// Whether a stage downloads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Remote {
    No,
    /// The stage downloads only what has not been downloaded before.
    WhenMissing,
    /// The stage downloads at every run.
    Always,
}
