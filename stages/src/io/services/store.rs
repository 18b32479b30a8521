//! Downloads, named by content and shared among campaigns.
//!
//! `files/<digest>` holds the bytes, `entries/` says which files answer which request, and
//! `partial/` holds what an interrupted download can resume from.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sitesel_cache::{Cache, Digest, read_sealed, temporary_file, write_sealed};

use super::http::Service;
use crate::io::services::Progress;
use crate::{Error, Result};

/// When a service may be asked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FetchPolicy {
    WhenMissing,
    Always,
    Never,
}

impl FetchPolicy {
    /// Being offline wins over a refresh.
    pub fn new(refresh: bool, offline: bool) -> Self {
        match (offline, refresh) {
            (true, _) => Self::Never,
            (_, true) => Self::Always,
            _ => Self::WhenMissing,
        }
    }
}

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

/// What a client brings back.
pub struct Fetched {
    pub edition: Option<String>,
    pub files: Vec<Digest>,
}

pub struct Store {
    root: PathBuf,
    policy: FetchPolicy,
}

impl Store {
    pub fn new(cache: &Cache, root: Option<&Path>, policy: FetchPolicy) -> Self {
        Self { root: root.map_or_else(|| cache.downloads_dir(), |root| root.join("sitesel-v1")), policy }
    }

    fn entry_path(&self, name: &str) -> PathBuf {
        self.root.join("entries").join(Digest::of(name.as_bytes()).to_string())
    }

    fn file_path(&self, digest: Digest) -> PathBuf {
        self.root.join("files").join(digest.to_string())
    }

    pub fn would_fetch(&self, name: &str) -> bool {
        self.policy == FetchPolicy::Always
            || !self
                .held(name)
                .is_some_and(|held| held.files.iter().all(|&digest| self.file_path(digest).exists()))
    }

    pub fn held(&self, name: &str) -> Option<Download> {
        read_sealed(&self.entry_path(name))
    }

    /// The answer to the request called `name`: as stored, or else from `fetch`.
    pub fn obtain(
        &self,
        name: &str,
        service: &Service,
        credit: &str,
        fetch: impl FnOnce() -> Result<Fetched>,
    ) -> Result<Download> {
        let intact = || {
            self.held(name).filter(|held| {
                self.policy != FetchPolicy::Always
                    && held.files.iter().all(|&digest| self.path(name, digest).is_ok())
            })
        };
        if let Some(held) = intact() {
            return Ok(held);
        }
        if self.policy == FetchPolicy::Never {
            let remedy =
                "run once with the network, without --offline or `dem.cache_policy = \"cache_only\"`";
            return Err(Error::failure(format!("not downloaded yet, and downloads are off: {name}"), remedy));
        }
        let lock = self.scratch_file("locks", name)?.0;
        lock.lock().map_err(Error::writing(&self.root))?;
        if let Some(held) = intact() {
            return Ok(held);
        }
        let Fetched { edition, files } = fetch()?;
        let unchanged = self.held(name).filter(|held| held.files == files).map(|held| held.fetched);
        let fetched = unchanged.unwrap_or_else(|| jiff::Timestamp::now().strftime("%Y-%m-%d").to_string());
        let download = Download {
            name: name.to_owned(),
            source: service.name.to_owned(),
            edition,
            fetched,
            credit: credit.to_owned(),
            files,
        };
        write_sealed(&self.entry_path(name), &download).map_err(Error::writing(&self.root))?;
        Ok(download)
    }

    /// Where a file of the download `name` is, once checked against its digest.
    pub fn path(&self, name: &str, digest: Digest) -> Result<PathBuf> {
        let path = self.file_path(digest);
        if Digest::of_file(&path).is_ok_and(|found| found == digest) {
            Ok(path)
        } else {
            Err(Error::LostDownload(name.to_owned()))
        }
    }

    /// The value that [`Store::put_json`] stored as a download's only file.
    pub fn json<T: serde::de::DeserializeOwned>(&self, download: &Download) -> Result<T> {
        let path = self.path(&download.name, download.files[0])?;
        serde_json::from_slice(&fs::read(&path).map_err(Error::reading(&path))?).map_err(Error::internal)
    }

    pub fn put_json(&self, value: &impl Serialize) -> Result<Fetched> {
        let bytes = serde_json::to_vec(value).map_err(Error::internal)?;
        let digest = Digest::of(&bytes);
        let stored = temporary_file(&self.root.join("files"));
        stored
            .and_then(|file| fs::write(&file, bytes).and_then(|()| Ok(file.persist(self.file_path(digest))?)))
            .map_err(Error::writing(&self.root))?;
        Ok(Fetched { edition: None, files: vec![digest] })
    }

    /// Downloads a file, which enters the store only once `check` accepts it. `None` if the
    /// service has no such file.
    pub fn put_url(
        &self,
        service: &Service,
        url: &str,
        progress: Progress<'_>,
        check: impl Fn(&mut File, &Path) -> std::result::Result<(), String>,
    ) -> Result<Option<Digest>> {
        let (mut file, partial) = self.scratch_file("partial", url)?;
        let label = url.rsplit('/').next().unwrap_or(url);
        let outcome = service.download(url, &mut file, &|done, total| progress(label, done, total), |file| {
            check(file, &partial)
        });
        if !matches!(outcome, Ok(true)) {
            if file.metadata().is_ok_and(|held| held.len() == 0) {
                fs::remove_file(&partial).map_err(Error::writing(&partial))?;
            }
            return outcome.map(|_| None);
        }
        let digest = Digest::of_file(&partial).map_err(Error::writing(&partial))?;
        fs::create_dir_all(self.root.join("files"))
            .and_then(|()| fs::rename(&partial, self.file_path(digest)))
            .map_err(Error::writing(&self.root))?;
        Ok(Some(digest))
    }

    fn scratch_file(&self, folder: &str, name: &str) -> Result<(File, PathBuf)> {
        let path = self.root.join(folder).join(Digest::of(name.as_bytes()).to_string());
        let open = || File::options().create(true).truncate(false).read(true).write(true).open(&path);
        Ok((
            fs::create_dir_all(self.root.join(folder))
                .and_then(|()| open())
                .map_err(Error::writing(&self.root))?,
            path,
        ))
    }
}
