//! Measuring, checking and shrinking a cache.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, io};

use serde::Serialize;

use crate::index::Keyspace;
use crate::results::{IndexedResult, StoredResult};
use crate::{Cache, Digest, Result, at, read_sealed};

/// What a cache holds.
#[derive(Debug, Serialize)]
pub struct Usage {
    /// The usage of each kind of stage, by its name.
    pub stages: BTreeMap<String, StageUsage>,
    /// All objects, including those that no record names.
    pub object_bytes: u64,
    /// Downloads, which collection leaves alone.
    pub download_bytes: u64,
}

/// What one kind of stage holds.
#[derive(Debug, Default, Serialize)]
pub struct StageUsage {
    /// How many results.
    pub results: usize,
    /// Their size, a shared object counted once.
    pub bytes: u64,
    /// How long they took to compute, as far as that is recorded.
    pub seconds: f64,
}

/// The outcome of [`Cache::verify`].
#[derive(Debug, Default, Serialize)]
pub struct Verified {
    /// How many objects were read.
    pub objects: usize,
    /// Damaged objects, and records that were damaged or named a missing object. All are removed.
    pub damaged: Vec<PathBuf>,
}

/// Which results [`Cache::collect`] removes, least recently used first.
#[derive(Clone, Copy, Debug, Default)]
pub struct Eviction {
    /// Remove until the objects take no more than this.
    pub max_bytes: Option<u64>,
    /// Remove what has not been used for this long.
    pub older_than: Option<Duration>,
    /// Whether to count what would be evicted, and remove nothing.
    pub dry_run: bool,
}

/// The outcome of [`Cache::collect`].
#[derive(Debug, Default, Serialize)]
pub struct Collected {
    /// How many results went.
    pub removed_results: usize,
    /// The space freed.
    pub removed_bytes: u64,
    /// The size of the objects left.
    pub kept_bytes: u64,
}

/// What a collection leaves in the cache.
#[derive(Default)]
struct Kept {
    results: HashMap<Digest, IndexedResult>,
    objects: HashSet<Digest>,
    bytes: u64,
}

impl Cache {
    /// Sizes by stage.
    pub fn usage(&self) -> Result<Usage> {
        let mut stages = BTreeMap::<String, StageUsage>::new();
        let mut counted = HashSet::new();
        for key in self.result_keys()? {
            let Some(IndexedResult { record, .. }) = self.current_result(key) else { continue };
            let usage = stages.entry(record.stage).or_default();
            usage.results += 1;
            usage.seconds += record.seconds;
            usage.bytes += record
                .artifact
                .0
                .values()
                .filter(|object| counted.insert(object.digest))
                .map(|object| object.bytes)
                .sum::<u64>();
        }
        Ok(Usage {
            stages,
            object_bytes: size(&self.root.join("objects")),
            download_bytes: size(&self.downloads_dir()),
        })
    }

    /// Reads every object and record, and removes the damaged ones so that they are made again.
    pub fn verify(&self) -> Result<Verified> {
        let mut report = Verified::default();
        for path in self.list("objects")? {
            report.objects += 1;
            if digest_in_name(&path) != Some(Digest::of_file(&path).map_err(at(&path))?) {
                remove(&path)?;
                report.damaged.push(path);
            }
        }
        for path in self.list("stages")? {
            if !read_sealed::<StoredResult>(&path).is_some_and(|record| self.holds(&record.artifact)) {
                remove(&path)?;
                report.damaged.push(path);
            }
        }
        Ok(report)
    }

    /// Evicts results, and removes what dead runs left. Live runs finish first: `waiting` is
    /// called if there are any. Use a handle from [`Cache::maintain`] or [`Cache::inspect`].
    pub fn collect(&self, eviction: Eviction, waiting: impl FnOnce()) -> Result<Collected> {
        let runs = (!eviction.dry_run).then(|| self.lock_file("runs")).transpose()?;
        if let Some(runs) = runs.as_ref().filter(|runs| runs.try_lock().is_err()) {
            waiting();
            runs.lock().map_err(at(&self.root))?;
        }

        let keys = self.result_keys()?;
        let kept = self.choose_kept(&keys, eviction);
        let mut doomed: Vec<PathBuf> = keys
            .iter()
            .filter(|key| !kept.results.contains_key(key))
            .map(|&key| self.note_path("stages", key))
            .collect();
        let mut report =
            Collected { removed_results: doomed.len(), removed_bytes: 0, kept_bytes: kept.bytes };
        let is_kept =
            |path: &PathBuf| digest_in_name(path).is_some_and(|digest| kept.objects.contains(&digest));
        doomed.extend(self.list("objects")?.into_iter().filter(|path| !is_kept(path)));
        doomed.extend(self.list("locks")?);
        doomed.push(self.temporary_dir());
        report.removed_bytes = doomed.iter().map(|path| size(path)).sum();
        if eviction.dry_run {
            return Ok(report);
        }

        for path in doomed {
            remove(&path)?;
        }
        match &self.index {
            Some(index) => index.clear().map_err(at(&self.root))?,
            None => remove(&self.root.join("index"))?,
        }
        for (&key, result) in &kept.results {
            self.add_to_index(Keyspace::Results, key, result);
        }
        Ok(report)
    }

    /// Keeps the most recently used results that `eviction` allows.
    fn choose_kept(&self, keys: &[Digest], eviction: Eviction) -> Kept {
        let mut results: Vec<_> =
            keys.iter().filter_map(|&key| Some((key, self.current_result(key)?))).collect();
        results.sort_by_key(|(key, result)| Reverse((result.last_used, *key)));
        let mut kept = Kept::default();
        for (key, result) in results {
            let age = result.last_used.elapsed().unwrap_or_default();
            if eviction.older_than.is_some_and(|limit| age > limit) || !self.holds(&result.record.artifact) {
                continue;
            }
            let objects =
                result.record.artifact.0.values().filter(|object| !kept.objects.contains(&object.digest));
            let added: HashMap<Digest, u64> = objects.map(|object| (object.digest, object.bytes)).collect();
            let bytes = kept.bytes + added.values().sum::<u64>();
            if eviction.max_bytes.is_none_or(|most| bytes <= most) {
                kept.bytes = bytes;
                kept.objects.extend(added.into_keys());
                kept.results.insert(key, result);
            }
        }
        kept
    }

    fn result_keys(&self) -> Result<Vec<Digest>> {
        Ok(self.list("stages")?.iter().filter_map(|path| digest_in_name(path)).collect())
    }

    /// The files of a folder, except those being written.
    fn list(&self, folder: &str) -> Result<Vec<PathBuf>> {
        let path = self.root.join(folder);
        let entries = match fs::read_dir(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries.map_err(at(&path))?,
        };
        Ok(entries
            .flatten()
            .map(|entry| entry.path())
            .filter(|path| digest_in_name(path).is_some())
            .collect())
    }
}

fn digest_in_name(path: &Path) -> Option<Digest> {
    path.file_name()?.to_str()?.parse().ok()
}

fn size(path: &Path) -> u64 {
    match fs::read_dir(path) {
        Ok(entries) => entries.flatten().map(|entry| size(&entry.path())).sum(),
        Err(_) => fs::metadata(path).map_or(0, |file| file.len()),
    }
}

fn remove(path: &Path) -> Result<()> {
    match if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) } {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(at(path)(error)),
        _ => Ok(()),
    }
}
