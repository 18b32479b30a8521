//! Which edition of each download a stage read, and whether a refresh has replaced one since.
//!
//! Campaigns share downloads, so a refresh by one of them outdates the results of the others. The store reads and
//! writes its records only through [`StoreRecords`], which notes each of them.

use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;
use sitesel_base::download::{Download, DownloadAccess};
use sitesel_base::{Error, Result};
use sitesel_cache::{Cache, Digest, EditionLog, Editions, read_sealed, write_sealed};
use sitesel_system::paths::with_slashes;

use crate::held_ranges::HeldRanges;

/// The folder of the records that are [`HeldRanges`]. The others are each a [`Download`].
pub(super) const RANGES_FOLDER: &str = "ranges";

/// A record of the store that says which bytes answer a request.
pub(super) trait StoreRecord: Serialize + DeserializeOwned {
    /// It changes whenever a stage that reads the record could give another result.
    fn edition(&self) -> Digest;
}

impl StoreRecord for Download {
    fn edition(&self) -> Digest {
        Digest::of_json(&(&self.files, &self.edition, &self.fetched))
    }
}

impl StoreRecord for HeldRanges {
    fn edition(&self) -> Digest {
        match self {
            // More parts of the same edition change no result.
            Self::Parts(parts) => Digest::of_json(&(&parts.edition, &parts.fetched)),
            Self::Absent | Self::Whole => Digest::of_json(self),
        }
    }
}

pub(super) struct StoreRecords {
    /// Records below it are noted by their relative paths, so that the cache can be moved.
    downloads_dir: PathBuf,
    log: EditionLog,
}

impl StoreRecords {
    pub fn new(access: &DownloadAccess<'_>) -> Self {
        Self { downloads_dir: access.cache.downloads_dir(), log: access.editions.clone() }
    }

    pub fn read<T: StoreRecord>(&self, path: &Path) -> Option<T> {
        let record = read_sealed(path);
        self.note(path, record.as_ref().map(T::edition));
        record
    }

    pub fn write(&self, path: &Path, record: &impl StoreRecord) -> Result<()> {
        write_sealed(path, record).map_err(Error::writing(path))?;
        self.note(path, Some(record.edition()));
        Ok(())
    }

    fn note(&self, path: &Path, edition: Option<Digest>) {
        let name = match path.strip_prefix(&self.downloads_dir) {
            Ok(relative) => with_slashes(relative),
            Err(_) => path.to_string_lossy().into_owned(),
        };
        self.log.note(name, edition);
    }
}

/// Whether no download has been replaced since a stage read these editions. One that was deleted has no successor,
/// so the stage's result stands.
pub fn are_current(cache: &Cache, editions: &Editions) -> bool {
    let downloads_dir = cache.downloads_dir();
    editions.iter().all(|(name, read)| {
        let held = held_edition(&downloads_dir.join(name));
        held.is_none() || held == *read
    })
}

fn held_edition(path: &Path) -> Option<Digest> {
    if path.parent()?.ends_with(RANGES_FOLDER) {
        Some(read_sealed::<HeldRanges>(path)?.edition())
    } else {
        Some(read_sealed::<Download>(path)?.edition())
    }
}
