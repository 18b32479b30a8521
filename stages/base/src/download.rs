//! What is known of a download, and what is needed to make one.

use serde::{Deserialize, Serialize};
use sitesel_cache::{Cache, Digest, EditionLog};

/// The answer to one request, with its provenance.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Download {
    pub name: String,
    pub source: String,
    pub edition: Option<String>,
    /// The day on which these bytes were first fetched.
    pub fetched: String,
    pub credit: String,
    pub files: Vec<Digest>,
}

/// Progress callback: label, done, total.
pub type Progress<'a> = &'a (dyn Fn(&str, u64, Option<u64>) + Sync);

/// The only way into the store of downloads. A stage gets it from its context, and the edition of every download
/// that it then reads is recorded with its result.
#[derive(Clone)]
pub struct DownloadAccess<'a> {
    pub cache: &'a Cache,
    pub offline: bool,
    pub progress: Progress<'a>,
    pub editions: EditionLog,
}

impl<'a> DownloadAccess<'a> {
    pub fn new(cache: &'a Cache, offline: bool, progress: Progress<'a>) -> Self {
        Self { cache, offline, progress, editions: EditionLog::default() }
    }

    /// For a plan, which only looks at what is held.
    pub fn for_planning(cache: &'a Cache) -> Self {
        Self::new(cache, false, &|_, _, _| {})
    }
}
