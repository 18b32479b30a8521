//! What each recipe produced.
//!
//! A result is written to a record file, which every machine that shares the cache can read, and to this
//! machine's index. The time of its last use is the record file's modification time.

use std::fs;
use std::path::Path;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use crate::index::Keyspace;
use crate::{Artifact, Cache, Digest, Editions, Recipe, Result, read_sealed};

/// The content of a record file.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct StoredResult {
    pub stage: String,
    /// Its objects, with their sizes.
    pub artifact: Artifact,
    /// How long it took to compute. 0 if that is not known.
    #[serde(default)]
    pub seconds: f64,
    /// `None` if they were not recorded, and so cannot be trusted.
    #[serde(default)]
    pub editions: Option<Editions>,
}

/// What the index holds for a result.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct IndexedResult {
    pub record: StoredResult,
    pub last_used: SystemTime,
}

impl Cache {
    /// What `recipe` produced, if all of it is still here.
    pub fn lookup(&self, recipe: &Recipe) -> Option<Artifact> {
        let key = recipe.key();
        let is_whole = |result: &IndexedResult| self.holds(&result.record.artifact);
        let indexed = self.read_index(Keyspace::Results, key).filter(is_whole);
        let result = indexed.or_else(|| self.index_record_file(key).filter(is_whole))?;
        self.mark_used(key);
        Some(result.record.artifact)
    }

    /// Like [`Cache::lookup`], for a stage that downloads. `are_current` judges the editions that it read. The
    /// index is not asked, because a refresh on another machine may have replaced the record.
    pub fn lookup_current(
        &self,
        recipe: &Recipe,
        are_current: impl FnOnce(&Editions) -> bool,
    ) -> Option<Artifact> {
        let record: StoredResult = self.note("stages", recipe.key())?;
        self.mark_used(recipe.key());
        (self.holds(&record.artifact) && are_current(&record.editions?)).then_some(record.artifact)
    }

    /// The editions that were read when `recipe` was last computed.
    pub fn editions_of(&self, recipe: &Recipe) -> Option<Editions> {
        self.note::<StoredResult>("stages", recipe.key())?.editions
    }

    /// Whether these parameters were ever run. If not, no inputs can make them a hit.
    pub fn has_seen(&self, recipe: &Recipe) -> bool {
        self.note_path("seen", recipe.parameters_key()).exists()
    }

    /// Remembers what `recipe` produced.
    pub fn record(&self, recipe: &Recipe, artifact: &Artifact) -> Result<()> {
        self.record_with_cost(recipe, artifact, Duration::ZERO)
    }

    /// Remembers what `recipe` produced, and how long that took.
    pub fn record_with_cost(&self, recipe: &Recipe, artifact: &Artifact, cost: Duration) -> Result<()> {
        self.record_with_editions(recipe, artifact, cost, Editions::new())
    }

    /// Also remembers which editions were read.
    pub fn record_with_editions(
        &self,
        recipe: &Recipe,
        artifact: &Artifact,
        cost: Duration,
        editions: Editions,
    ) -> Result<()> {
        if !self.has_seen(recipe) {
            self.write_note("seen", recipe.parameters_key(), &())?;
        }
        let key = recipe.key();
        let record = StoredResult {
            stage: recipe.stage.clone(),
            artifact: artifact.clone(),
            seconds: cost.as_secs_f64(),
            editions: Some(editions),
        };
        self.write_note("stages", key, &record)?;
        let last_used = modified(&self.note_path("stages", key));
        self.add_to_index(Keyspace::Results, key, &IndexedResult { record, last_used });
        Ok(())
    }

    /// The index's entry for a result, brought up to date. The record file is read only if the index lacks the
    /// entry, or if the file has been used or replaced since. `None` if that file is damaged.
    pub(crate) fn current_result(&self, key: Digest) -> Option<IndexedResult> {
        let last_used = modified(&self.note_path("stages", key));
        let indexed = self.read_index::<IndexedResult>(Keyspace::Results, key);
        indexed.filter(|result| result.last_used == last_used).or_else(|| self.index_record_file(key))
    }

    /// Reads a record file, and adds it to the index. This is how a lost index is rebuilt.
    fn index_record_file(&self, key: Digest) -> Option<IndexedResult> {
        let path = self.note_path("stages", key);
        let result = IndexedResult { last_used: modified(&path), record: read_sealed(&path)? };
        self.add_to_index(Keyspace::Results, key, &result);
        Some(result)
    }

    fn mark_used(&self, key: Digest) {
        // The time only orders evictions, so a failure to set it is harmless.
        if self.index.is_some() {
            let _ = sitesel_system::replacing::touch(&self.note_path("stages", key));
        }
    }
}

fn modified(path: &Path) -> SystemTime {
    let time = fs::metadata(path).and_then(|file| file.modified());
    time.unwrap_or(SystemTime::UNIX_EPOCH).max(SystemTime::UNIX_EPOCH)
}
