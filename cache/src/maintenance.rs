//! Measuring, checking and shrinking a cache.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};
use std::{fs, io};

use serde::Serialize;

use crate::{Cache, Digest, Record, Result, at, read_sealed};

/// What a cache holds.
#[derive(Debug, Serialize)]
pub struct Usage {
    /// By kind of stage.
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
    /// Only count.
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

impl Cache {
    /// Sizes by stage.
    pub fn usage(&self) -> Result<Usage> {
        let mut stages = BTreeMap::<String, StageUsage>::new();
        let mut counted = HashSet::new();
        for record in self.list("stages")?.iter().filter_map(|path| read_sealed::<Record>(path)) {
            let usage = stages.entry(record.stage).or_default();
            usage.results += 1;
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
            if !read_sealed::<Record>(&path).is_some_and(|record| self.holds(&record.artifact)) {
                remove(&path)?;
                report.damaged.push(path);
            }
        }
        Ok(report)
    }

    /// Evicts results, and removes what dead runs left. Live runs finish first: `waiting` is
    /// called if there are any. Use a handle from [`Cache::inspect`].
    pub fn collect(&self, eviction: Eviction, waiting: impl FnOnce()) -> Result<Collected> {
        let runs = (!eviction.dry_run).then(|| self.lock_file("runs")).transpose()?;
        if let Some(runs) = runs.as_ref().filter(|runs| runs.try_lock().is_err()) {
            waiting();
            runs.lock().map_err(at(&self.root))?;
        }

        let used = |path: &Path| {
            fs::metadata(path).and_then(|file| file.modified()).unwrap_or(SystemTime::UNIX_EPOCH)
        };
        let mut records: Vec<(SystemTime, PathBuf)> =
            self.list("stages")?.into_iter().map(|path| (used(&path), path)).collect();
        records.sort_by(|a, b| b.cmp(a));
        let mut report = Collected::default();
        let mut kept = HashMap::new();
        let mut doomed = Vec::new();
        for (used, path) in records {
            let recent = eviction.older_than.is_none_or(|limit| used.elapsed().unwrap_or_default() <= limit);
            let record = read_sealed::<Record>(&path).filter(|record| recent && self.holds(&record.artifact));
            let added: Option<HashMap<Digest, u64>> = record.map(|record| {
                let objects = record.artifact.0.into_values().map(|object| (object.digest, object.bytes));
                objects.filter(|(digest, _)| !kept.contains_key(digest)).collect()
            });
            let fits = |added: &HashMap<Digest, u64>| {
                eviction.max_bytes.is_none_or(|most| report.kept_bytes + added.values().sum::<u64>() <= most)
            };
            if let Some(added) = added.filter(fits) {
                report.kept_bytes += added.values().sum::<u64>();
                kept.extend(added);
            } else {
                report.removed_results += 1;
                doomed.push(path);
            }
        }
        let unnamed = |path: &PathBuf| !digest_in_name(path).is_some_and(|digest| kept.contains_key(&digest));
        doomed.extend(self.list("objects")?.into_iter().filter(unnamed));
        doomed.extend(self.list("locks")?);
        doomed.extend(["tmp", "index"].map(|name| self.root.join(name)));
        for path in doomed {
            report.removed_bytes += size(&path);
            if !eviction.dry_run {
                remove(&path)?;
            }
        }
        Ok(report)
    }

    /// The files of a folder, but for those being written.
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
