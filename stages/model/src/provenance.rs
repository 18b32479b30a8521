//! Which stages a run rests on.

use serde::Serialize;
use sitesel_cache::Digest;

/// A stage upstream of the outputs, as one run found it.
#[derive(Clone, Serialize)]
pub struct Provenance {
    pub name: String,
    pub version: u32,
    pub reused: bool,
    /// The digest of its artifact.
    pub digest: Digest,
}
