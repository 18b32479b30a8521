//! What a running stage may read and write.

use std::collections::BTreeMap;
use std::sync::{Mutex, mpsc};

use sitesel_base::download::{DownloadAccess, Progress};
use sitesel_base::memory::GridNeeds;
use sitesel_base::{Error, Result};
use sitesel_cache::{Artifact, Cache, Digest, Editions, Object};
use sitesel_spatial::frame::Frame;
use sitesel_system::budget;
use sitesel_terrain::{Grid, ProgressStep};

use super::edge::{Edge, NodeId};
use super::part::{Format, Json, Part};

/// The artifacts of a node's inputs.
pub type Artifacts = BTreeMap<NodeId, Artifact>;

/// A stage's access to its inputs and to the cache.
pub struct Context<'a> {
    pub cache: &'a Cache,
    pub downloads: DownloadAccess<'a>,
    pub progress: Progress<'a>,
    inputs: Artifacts,
    saved: Mutex<Artifact>,
    notices: Mutex<Vec<String>>,
}

/// Notices are stored with the result, so that a run that reuses the result repeats them.
const NOTICES: Part<(), Json<Vec<String>>> = Part::new("notices");

/// The notices of the stage that made `artifact`.
pub fn notices(cache: &Cache, artifact: &Artifact) -> Result<Vec<String>> {
    Ok(NOTICES.load_from(cache, artifact)?.unwrap_or_default())
}

/// Marks a result that makes do without a download.
const PROVISIONAL: Part<(), Json<bool>> = Part::new("provisional");

/// Whether a run with the network must compute this result again.
pub fn is_provisional(artifact: &Artifact) -> bool {
    artifact.0.contains_key(PROVISIONAL.name())
}

impl<'a> Context<'a> {
    pub fn new(cache: &'a Cache, inputs: Artifacts, offline: bool, progress: Progress<'a>) -> Self {
        let downloads = DownloadAccess::new(cache, offline, progress);
        Self { cache, downloads, progress, inputs, saved: Mutex::default(), notices: Mutex::default() }
    }

    /// A context for reading artifacts outside any stage.
    pub fn reading(cache: &'a Cache, inputs: Artifacts) -> Self {
        Self::new(cache, inputs, true, &|_, _, _| {})
    }

    /// Loads a part that every artifact of its kind has.
    pub fn load<K, F: Format>(&self, edge: Edge<K>, part: Part<K, F>) -> Result<F::Loaded> {
        let loaded = part.load_from(self.cache, self.artifact(edge)?)?;
        loaded.ok_or_else(|| Error::internal(format!("an input has no part {}", part.name())))
    }

    /// Loads a part, or returns `None` if the campaign has no such input or the input has no such part.
    pub fn try_load<K, F: Format>(
        &self,
        edge: impl Into<Option<Edge<K>>>,
        part: Part<K, F>,
    ) -> Result<Option<F::Loaded>> {
        match edge.into() {
            Some(edge) => part.load_from(self.cache, self.artifact(edge)?),
            None => Ok(None),
        }
    }

    /// The parts of an input that holds ready files, each under its path in the output folder.
    pub fn files<K>(&self, edge: Edge<K>) -> Result<Vec<(&String, Object)>> {
        let parts = self.artifact(edge)?.0.iter().filter(|(name, _)| *name != NOTICES.name());
        Ok(parts.map(|(name, &object)| (name, object)).collect())
    }

    /// Identifies the content of an input.
    pub fn digest_of(&self, node: NodeId) -> Option<Digest> {
        self.inputs.get(&node).map(Artifact::digest)
    }

    pub fn artifact<K>(&self, edge: Edge<K>) -> Result<&Artifact> {
        self.inputs.get(&edge.node()).ok_or_else(|| Error::internal("an input is not ready"))
    }

    pub fn save<K, F: Format>(&self, part: Part<K, F>, value: F::Saved<'_>) -> Result<()> {
        let object = self.cache.put(|out| F::write(value, out))?;
        self.saved.lock().map_err(Error::internal)?.0.insert(part.name().to_owned(), object);
        Ok(())
    }

    /// Makes a part of another artifact a part of this one, without a copy.
    pub fn adopt<K, F: Format>(&self, part: Part<K, F>, from: &Artifact, as_part: Part<K, F>) -> Result<()> {
        let object =
            from.0.get(part.name()).ok_or_else(|| Error::internal(format!("no part {}", part.name())))?;
        self.saved.lock().map_err(Error::internal)?.0.insert(as_part.name().to_owned(), *object);
        Ok(())
    }

    /// Refuses a grid that the memory or the cache's disk could not take.
    pub fn check_room(&self, needs: GridNeeds) -> Result<()> {
        needs.check(budget::bytes(), &self.cache.temporary_dir())
    }

    /// Checks the room for the grid of a frame, and measures its CRS over it.
    pub fn admit_grid(&self, mut frame: Frame) -> Result<Frame> {
        let needs = GridNeeds { cols: frame.cols, rows: frame.rows, sums_areas: false };
        self.check_room(needs)?;
        frame.crs = frame.crs.clone().measured_over_or_flat(frame.bounds(), |warning| self.notice(warning));
        self.check_room(GridNeeds { sums_areas: !frame.grid().is_uniform(), ..needs })?;
        Ok(frame)
    }

    /// Runs `work` on a copy of `grid` whose tasks show their progress.
    pub fn showing_progress<T>(&self, grid: &Grid, work: impl FnOnce(&Grid) -> T) -> T {
        let (sender, receiver) = mpsc::channel::<ProgressStep>();
        let show = || {
            let mut current = "";
            let mut done_cells = 0;
            for ProgressStep { task, cells, all_cells } in receiver {
                if std::mem::replace(&mut current, task) != task {
                    done_cells = 0;
                }
                done_cells = all_cells.min(done_cells + cells);
                (self.progress)(task, done_cells as u64, Some(all_cells as u64));
            }
        };
        std::thread::scope(|scope| {
            // The work matters more than its progress, so it goes on if no thread can be started.
            let _ = std::thread::Builder::new().spawn_scoped(scope, show);
            work(&grid.clone().reporting_to(sender))
        })
    }

    /// Tells the user of an assumption or a repair. Name files without their folder, because the text is
    /// part of the cached result.
    pub fn notice(&self, text: impl Into<String>) {
        if let Ok(mut notices) = self.notices.lock() {
            notices.push(text.into());
        }
    }

    /// Tells the user what the result lacks. Only runs without the network will reuse it.
    pub fn provisional(&self, text: impl Into<String>) -> Result<()> {
        self.notice(text);
        self.save(PROVISIONAL, &true)
    }

    pub fn notice_all(&self, texts: impl IntoIterator<Item = String>) {
        for text in texts {
            self.notice(text);
        }
    }

    /// The notices so far, sorted and without repeats.
    pub fn take_notices(&self) -> Result<Vec<String>> {
        let mut notices = std::mem::take(&mut *self.notices.lock().map_err(Error::internal)?);
        notices.sort();
        notices.dedup();
        Ok(notices)
    }

    /// The editions of the downloads that the stage has read.
    pub fn editions(&self) -> Editions {
        self.downloads.editions.editions()
    }

    /// Returns all that the stage saved.
    pub fn finish(self) -> Result<Artifact> {
        let notices = self.take_notices()?;
        if !notices.is_empty() {
            self.save(NOTICES, &notices)?;
        }
        self.saved.into_inner().map_err(Error::internal)
    }
}
