//! Downloads, named by content and shared among campaigns.
//!
//! `files/<digest>` holds the bytes, and `entries/` says which files answer which request. An interrupted
//! download resumes from `partial/`, which holds the start of a file, and from `pieces/`, which holds the
//! finished pages or volumes of a request. `ranges/` says which bytes are held of a file that is read in part, and
//! `copies/` gives whole files under their own names, which `names/` has.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use sitesel_base::address::Address;
use sitesel_base::download::{Download, DownloadAccess, Progress};
use sitesel_base::{Error, Result};
use sitesel_cache::{Digest, install, read_sealed, temporary_file, write_sealed};
use sitesel_system::replacing;

use crate::editions::{RANGES_FOLDER, StoreRecords};
use crate::held_ranges::HeldRanges;
use crate::http::{PartialFile, Service, SizeLimit};
use crate::request::Request;

/// An older page may no longer fit with the pages that the service gives now.
const PAGE_LIFE: Duration = Duration::from_secs(24 * 3600);

/// When a service may be asked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FetchPolicy {
    WhenMissing,
    Always,
    Never,
}

impl FetchPolicy {
    pub fn refreshing_if(refresh: bool) -> Self {
        if refresh { Self::Always } else { Self::WhenMissing }
    }
}

/// What a client brings back.
pub struct Fetched {
    pub edition: Option<String>,
    pub files: Vec<Digest>,
}

pub(super) struct StoredAnswer {
    pub digest: Digest,
    /// Its header `Content-Disposition`.
    pub disposition: Option<String>,
}

pub(super) fn today() -> String {
    jiff::Timestamp::now().strftime("%Y-%m-%d").to_string()
}

pub struct Store {
    root: PathBuf,
    policy: FetchPolicy,
    records: StoreRecords,
}

impl Store {
    /// `root` replaces the cache's folder of downloads. Being offline wins over `policy`.
    pub fn new(access: &DownloadAccess<'_>, root: Option<&Path>, policy: FetchPolicy) -> Self {
        Self {
            root: root.map_or_else(|| access.cache.downloads_dir(), |root| root.join("sitesel-v1")),
            policy: if access.offline { FetchPolicy::Never } else { policy },
            records: StoreRecords::new(access),
        }
    }

    fn entry_path(&self, name: &str) -> PathBuf {
        self.root.join("entries").join(Digest::of(name.as_bytes()).to_string())
    }

    fn file_path(&self, digest: Digest) -> PathBuf {
        self.root.join("files").join(digest.to_string())
    }

    fn pieces_dir(&self, name: &str) -> PathBuf {
        self.root.join("pieces").join(Digest::of(name.as_bytes()).to_string())
    }

    fn piece_path(&self, name: &str, piece: &str) -> PathBuf {
        self.pieces_dir(name).join(Digest::of(piece.as_bytes()).to_string())
    }

    /// One page of the request `name`: as an interrupted attempt left it, or else from `fetch`.
    pub fn page<T: Serialize + DeserializeOwned>(
        &self,
        name: &str,
        page: &str,
        fetch: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let path = self.piece_path(name, page);
        let age =
            fs::metadata(&path).and_then(|file| file.modified()).ok().and_then(|time| time.elapsed().ok());
        if let Some(held) = age.filter(|&age| age < PAGE_LIFE).and_then(|_| read_sealed(&path)) {
            return Ok(held);
        }
        let value = fetch()?;
        write_sealed(&path, &value).map_err(Error::writing(&self.root))?;
        Ok(value)
    }

    /// One file of the request `name`, like [`Store::page`]. `volume` must name its edition.
    pub fn volume(&self, name: &str, volume: &str, fetch: impl FnOnce() -> Result<Digest>) -> Result<Digest> {
        let path = self.piece_path(name, volume);
        if let Some(held) = read_sealed(&path).filter(|&digest| self.path(name, digest).is_ok()) {
            return Ok(held);
        }
        let digest = fetch()?;
        write_sealed(&path, &digest).map_err(Error::writing(&self.root))?;
        Ok(digest)
    }

    /// Makes the next attempt at a request start afresh.
    pub fn forget_pieces(&self, name: &str) {
        // Most requests have none.
        let _ = fs::remove_dir_all(self.pieces_dir(name));
    }

    pub fn refreshes(&self) -> bool {
        self.policy == FetchPolicy::Always
    }

    fn ranges_path(&self, name: &str) -> PathBuf {
        self.root.join(RANGES_FOLDER).join(Digest::of(name.as_bytes()).to_string())
    }

    /// What is held of the file `name`, which is read in part.
    pub(super) fn held_ranges(&self, name: &str) -> Option<HeldRanges> {
        self.records.read(&self.ranges_path(name))
    }

    pub(super) fn save_ranges(&self, name: &str, ranges: &HeldRanges) -> Result<()> {
        self.records.write(&self.ranges_path(name), ranges)
    }

    fn name_path(&self, name: &str) -> PathBuf {
        self.root.join("names").join(Digest::of(name.as_bytes()).to_string())
    }

    /// The name of the file that the address `name` gave. Earlier releases stored none.
    pub(super) fn file_name(&self, name: &str) -> Option<String> {
        read_sealed(&self.name_path(name))
    }

    pub(super) fn save_file_name(&self, name: &str, file_name: &str) -> Result<()> {
        write_sealed(&self.name_path(name), &file_name).map_err(Error::writing(&self.root))
    }

    /// The name under which an address is stored: its own, unless only an earlier release has fetched it.
    pub(super) fn name_of(&self, address: &Address) -> String {
        let is_known = |name: &str| self.held(name).is_some() || self.held_ranges(name).is_some();
        let own = address.to_string();
        match address.earlier_name() {
            Some(earlier) if !self.refreshes() && !is_known(&own) && is_known(&earlier) => earlier,
            _ => own,
        }
    }

    /// The folder in which the files of a download are under their own names.
    pub(super) fn copies_dir(&self, files: &[Digest]) -> PathBuf {
        self.root.join("copies").join(Digest::of_json(&files).to_string())
    }

    /// Waits until no other run is fetching `name`, and keeps the others out until the result is dropped.
    pub(super) fn lock(&self, name: &str) -> Result<File> {
        let lock = self.scratch_file("locks", name)?.0;
        lock.lock().map_err(Error::writing(&self.root))?;
        Ok(lock)
    }

    /// Fails if no service may be asked for `name`.
    pub(super) fn check_may_fetch(&self, name: &str) -> Result<()> {
        if !self.is_offline() {
            return Ok(());
        }
        let remedy = "run once with the network, without --offline or `dem.cache_policy = \"cache_only\"`";
        Err(Error::failure(format!("not downloaded yet, and downloads are off: {name}"), remedy))
    }

    pub fn is_offline(&self) -> bool {
        self.policy == FetchPolicy::Never
    }

    pub fn would_fetch(&self, name: &str) -> bool {
        self.policy == FetchPolicy::Always
            || !self
                .held(name)
                .is_some_and(|held| held.files.iter().all(|&digest| self.file_path(digest).exists()))
    }

    pub fn held(&self, name: &str) -> Option<Download> {
        self.records.read(&self.entry_path(name))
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
            let held = self.held(name).filter(|held| {
                self.policy != FetchPolicy::Always
                    && held.files.iter().all(|&digest| self.path(name, digest).is_ok())
            });
            // The stored credit may be in the words of an earlier release.
            held.map(|held| Download { credit: credit.to_owned(), ..held })
        };
        if let Some(held) = intact() {
            return Ok(held);
        }
        self.check_may_fetch(name)?;
        let _lock = self.lock(name)?;
        if let Some(held) = intact() {
            return Ok(held);
        }
        let Fetched { edition, files } = fetch()?;
        let unchanged = self.held(name).filter(|held| held.files == files).map(|held| held.fetched);
        let fetched = unchanged.unwrap_or_else(today);
        let download = Download {
            name: name.to_owned(),
            source: service.name.to_owned(),
            edition,
            fetched,
            credit: credit.to_owned(),
            files,
        };
        self.records.write(&self.entry_path(name), &download)?;
        self.forget_pieces(name);
        Ok(download)
    }

    /// As [`Store::obtain`], for an answer that is kept as JSON.
    pub(super) fn obtain_json<T: Serialize + DeserializeOwned>(
        &self,
        name: &str,
        service: &Service,
        credit: &str,
        fetch: impl FnOnce() -> Result<T>,
    ) -> Result<(T, Download)> {
        let download = self.obtain(name, service, credit, || self.put_json(&fetch()?))?;
        Ok((self.json(&download)?, download))
    }

    /// Makes the next request for `name` fetch it again.
    pub(super) fn forget(&self, name: &str) {
        // Most requests have no entry yet.
        let _ = fs::remove_file(self.entry_path(name));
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
    pub fn json<T: DeserializeOwned>(&self, download: &Download) -> Result<T> {
        let path = self.path(&download.name, download.files[0])?;
        serde_json::from_slice(&fs::read(&path).map_err(Error::reading(&path))?).map_err(Error::internal)
    }

    pub fn put_json(&self, value: &impl Serialize) -> Result<Fetched> {
        let bytes = serde_json::to_vec(value).map_err(Error::internal)?;
        Ok(Fetched { edition: None, files: vec![self.put_bytes(&bytes)?] })
    }

    pub(super) fn put_bytes(&self, bytes: &[u8]) -> Result<Digest> {
        self.put_written(|file| fs::write(file, bytes).map_err(Error::writing(&self.root)))
    }

    /// Stores the file that `write` writes.
    pub(super) fn put_written(&self, write: impl FnOnce(&Path) -> Result<()>) -> Result<Digest> {
        let file =
            temporary_file(&self.root.join("files")).map_err(Error::writing(&self.root))?.into_temp_path();
        write(&file)?;
        let digest = Digest::of_file(&file).map_err(Error::writing(&self.root))?;
        install(file, &self.file_path(digest), digest).map_err(Error::writing(&self.root))?;
        Ok(digest)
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
        let answer = self.put_answer(service, &Request::to(url), SizeLimit::OF_SERVICES, progress, check)?;
        Ok(answer.map(|answer| answer.digest))
    }

    pub(super) fn put_answer(
        &self,
        service: &Service,
        request: &Request,
        limit: SizeLimit,
        progress: Progress<'_>,
        check: impl Fn(&mut File, &Path) -> std::result::Result<(), String>,
    ) -> Result<Option<StoredAnswer>> {
        let name = request.shown.as_ref().unwrap_or(&request.url);
        let (file, partial) = self.scratch_file("partial", name)?;
        let mut start =
            PartialFile { file, validator_path: partial.with_extension("validator"), disposition: None };
        let label = name.rsplit('/').next().unwrap_or(name);
        let report = |done, total| progress(label, done, total);
        let outcome = service.download(request, &mut start, limit, &report, |file| check(file, &partial));
        let is_whole = matches!(outcome, Ok(true));
        let is_empty = start.file.metadata().is_ok_and(|held| held.len() == 0);
        if is_whole || is_empty {
            // Some servers give no validator.
            let _ = fs::remove_file(&start.validator_path);
        }
        if !is_whole {
            if is_empty {
                fs::remove_file(&partial).map_err(Error::writing(&partial))?;
            }
            return outcome.map(|_| None);
        }
        let digest =
            self.put_written(|file| replacing::rename(&partial, file).map_err(Error::writing(&self.root)))?;
        Ok(Some(StoredAnswer { digest, disposition: start.disposition }))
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
