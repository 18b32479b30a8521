//! Inputs that a stage finds only while it runs, such as the downloads that its basins need.
//!
//! They cannot be in its recipe, so they are recorded with its result, as a compiler records the headers that it
//! read. The result is reused only while they are all the same.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use crate::{Digest, locked};

/// The edition of each input, by its name. `None` if it was looked for and not found.
pub type Editions = BTreeMap<String, Option<Digest>>;

/// Collects the [`Editions`] that one stage reads. Its clones write to the same log.
#[derive(Clone, Default)]
pub struct EditionLog(Arc<Mutex<Editions>>);

impl EditionLog {
    /// Notes the edition of an input, in the place of any that was noted before.
    pub fn note(&self, name: String, edition: Option<Digest>) {
        locked(&self.0).insert(name, edition);
    }

    /// All that was noted.
    pub fn editions(&self) -> Editions {
        locked(&self.0).clone()
    }
}
