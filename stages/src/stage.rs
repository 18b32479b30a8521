//! The contract between a stage and the engine that runs it.

use std::collections::BTreeMap;
use std::sync::Mutex;

use serde::Serialize;
use sitesel_cache::{Artifact, Cache, Object};

use crate::artifact::{Format, Json, Part};
use crate::{Error, Result};

/// A pure function of its own fields, which are its parameters, and of its input artifacts.
///
/// Fields serialize under the configuration keys that they come from: that form is both the
/// cache key and the text of `sitesel plan`.
pub trait Stage: Serialize + Send + Sync + 'static {
    const NAME: &str;
    /// Raise it whenever the result changes for the same parameters and inputs.
    const VERSION: u32;
    /// The name under which other stages ask for its parts.
    const ROLE: &str = Self::NAME;

    /// Loads parts from `cx`, and saves its own to it.
    fn run(&self, cx: &Context<'_>) -> Result<()>;

    /// How the stage depends on a public service.
    fn remote(&self) -> Remote {
        Remote::No
    }

    /// The downloads that a run would need, found without contacting anyone.
    fn pending_downloads(&self, _cache: &Cache) -> Vec<String> {
        Vec::new()
    }
}

/// Whether a stage downloads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Remote {
    No,
    /// Only what has not been downloaded before.
    WhenMissing,
    /// At every run.
    Always,
}

/// Hears what is being done, how many bytes or items are done, and how many there are.
pub type Progress<'a> = &'a (dyn Fn(&str, u64, Option<u64>) + Sync);

/// What a running stage may touch.
pub struct Context<'a> {
    pub(crate) cache: &'a Cache,
    pub(crate) offline: bool,
    pub(crate) progress: Progress<'a>,
    inputs: BTreeMap<String, Artifact>,
    saved: Mutex<Artifact>,
    notices: Mutex<Vec<String>>,
}

/// Kept with the result, so that a run that reuses it repeats them.
const NOTICES: Part<Json<Vec<String>>> = Part::new("", "notices");

/// What the stage that made `artifact` wanted its user to know.
pub fn notices(cache: &Cache, artifact: &Artifact) -> Result<Vec<String>> {
    Ok(NOTICES.load_from(cache, artifact)?.unwrap_or_default())
}

impl<'a> Context<'a> {
    /// `inputs` are by role.
    pub fn new(
        cache: &'a Cache,
        inputs: BTreeMap<String, Artifact>,
        offline: bool,
        progress: Progress<'a>,
    ) -> Self {
        Self { cache, offline, progress, inputs, saved: Mutex::default(), notices: Mutex::default() }
    }

    /// For reading artifacts outside any stage.
    pub fn reading(cache: &'a Cache, inputs: BTreeMap<String, Artifact>) -> Self {
        Self::new(cache, inputs, true, &|_, _, _| {})
    }

    /// A part that the graph always provides.
    pub fn load<F: Format>(&self, part: Part<F>) -> Result<F::Loaded> {
        self.load_as(part.role, part)
    }

    /// A part of one of several inputs of the same kind.
    pub(crate) fn load_as<F: Format>(&self, role: &str, part: Part<F>) -> Result<F::Loaded> {
        let artifact = self.inputs.get(role).ok_or_else(|| Error::internal(format!("no input {role}")))?;
        part.load_from(self.cache, artifact)?
            .ok_or_else(|| Error::internal(format!("{role} has no {}", part.name)))
    }

    /// A part that only some campaigns have.
    pub(crate) fn try_load<F: Format>(&self, part: Part<F>) -> Result<Option<F::Loaded>> {
        self.inputs.get(part.role).map_or(Ok(None), |artifact| part.load_from(self.cache, artifact))
    }

    /// The parts of an input that are files for the output folder, each under its path there.
    pub(crate) fn files(&self, role: &str) -> Vec<(&String, Object)> {
        let parts = self
            .inputs
            .get(role)
            .into_iter()
            .flat_map(|artifact| &artifact.0)
            .filter(|(name, _)| *name != NOTICES.name);
        parts.map(|(name, &object)| (name, object)).collect()
    }

    pub(crate) fn input(&self, role: &str) -> Option<&Artifact> {
        self.inputs.get(role)
    }

    pub(crate) fn save<F: Format>(&self, part: Part<F>, value: F::Saved<'_>) -> Result<()> {
        self.save_as::<F>(part.name, value)
    }

    pub(crate) fn save_as<F: Format>(&self, name: &str, value: F::Saved<'_>) -> Result<()> {
        let object = self.cache.put(|out| F::write(value, out))?;
        self.saved.lock().map_err(Error::internal)?.0.insert(name.to_owned(), object);
        Ok(())
    }

    /// Tells the user of an assumption or a repair. Name files without their folder, as the
    /// text is part of the result.
    pub(crate) fn notice(&self, text: String) {
        if let Ok(mut notices) = self.notices.lock() {
            notices.push(text);
        }
    }

    pub fn take_notices(&self) -> Result<Vec<String>> {
        let mut notices = std::mem::take(&mut *self.notices.lock().map_err(Error::internal)?);
        notices.sort();
        notices.dedup();
        Ok(notices)
    }

    /// Gives what the stage saved.
    pub fn finish(self) -> Result<Artifact> {
        let notices = self.take_notices()?;
        if !notices.is_empty() {
            self.save(NOTICES, &notices)?;
        }
        self.saved.into_inner().map_err(Error::internal)
    }
}
