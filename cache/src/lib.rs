//! A content-addressed store that remembers what each [`Recipe`] produced. It knows no hydrology.
//!
//! ```text
//! <cache>/v1/objects/    artifact parts, named by digest
//!            stages/     one small record per key: the objects that the stage gave, its cost, and the downloads that it read
//!            files/      the digest of an input file, by size, inode and times
//!            seen/       parameter sets that were ever run
//!            campaigns/  what each campaign did last
//!            index/      sled: answers lookups, `usage` and `collect`; rebuilt from the records if lost
//!            locks/ tmp/ downloads/
//! ```
//!
//! Objects are renamed into place before the record that names them is written, and are checked
//! against their digest when read. Records carry a checksum. Damage is thus a miss, never a wrong
//! answer.

mod digest;
mod editions;
mod files;
mod index;
mod maintenance;
mod notes;
mod objects;
mod recipe;
mod results;

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, Weak};

use serde::Serialize;
use serde::de::DeserializeOwned;
use sitesel_system::pages::MappedFile;

pub use digest::Digest;
pub use editions::{EditionLog, Editions};
pub use files::Stamp;
pub use maintenance::{Collected, Eviction, StageUsage, Usage, Verified};
pub use notes::{read_sealed, write_sealed};
pub use objects::{Artifact, HashingWriter, Mapped, Object, install};
pub use recipe::Recipe;
pub use sitesel_system::replacing::temporary_file;

/// The folder of this layout. Another layout would live beside it.
const FORMAT: &str = "v1";

/// Why the cache could not answer.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The file system refused.
    #[error("cannot use the cache at {}: {source}", path.display())]
    Io {
        /// The file or folder concerned.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// An object is missing or does not match its digest. It has been removed.
    #[error("cached object {} is damaged or missing", .0.short())]
    Damaged(Digest),
}

/// A result whose error is this crate's.
pub type Result<T> = std::result::Result<T, Error>;

fn at(path: &Path) -> impl FnOnce(io::Error) -> Error + '_ {
    move |source| Error::Io { path: path.to_owned(), source }
}

/// One process's handle on a cache that many may share.
pub struct Cache {
    root: PathBuf,
    /// `None` when the handle must change nothing.
    index: Option<index::Index>,
    /// Objects that this process wrote or has already checked.
    trusted: Mutex<HashSet<Digest>>,
    /// The memory mappings of the objects that are being read.
    mappings: Mutex<HashMap<Digest, Weak<MappedFile>>>,
    _lease: Option<File>,
}

/// Held while a key is computed. The system frees it if the process dies.
pub struct KeyLock {
    _file: File,
}

impl Cache {
    /// Opens a cache for a run, which keeps collection away until the handle is dropped.
    /// `index_dir` moves the sled index, which must not be shared between machines.
    pub fn open(dir: &Path, index_dir: Option<&Path>) -> Self {
        let mut cache = Self::maintain(dir, index_dir);
        // A cache that cannot be written still serves hits; the first write reports the cause.
        cache._lease = cache.lock_file("runs").ok().filter(|file| file.lock_shared().is_ok());
        cache
    }

    /// Opens a cache and its index to measure, check or shrink it.
    pub fn maintain(dir: &Path, index_dir: Option<&Path>) -> Self {
        let cache = Self::inspect(dir);
        let index_dir =
            index_dir.map_or_else(|| cache.root.join("index"), |dir| dir.join(format!("index-{FORMAT}")));
        Self { index: Some(index::Index::new(index_dir)), ..cache }
    }

    /// Opens a cache to look at it. Lookups write nothing and wait for nobody, so they read the record files:
    /// sled cannot be opened without locking and writing it.
    pub fn inspect(dir: &Path) -> Self {
        Self {
            root: dir.join(FORMAT),
            index: None,
            trusted: Mutex::default(),
            mappings: Mutex::default(),
            _lease: None,
        }
    }

    /// Whether a folder is a cache.
    pub fn is_at(dir: &Path) -> bool {
        ["locks", "objects"].iter().any(|name| dir.join(FORMAT).join(name).is_dir())
    }

    /// Where downloads go when a campaign names no place for them.
    pub fn downloads_dir(&self) -> PathBuf {
        self.root.join("downloads")
    }

    /// Where temporary files go. It may not exist yet.
    pub fn temporary_dir(&self) -> PathBuf {
        self.root.join("tmp")
    }

    /// A folder for large temporary files. Collection removes it if its process dies.
    pub fn scratch_dir(&self) -> Result<tempfile::TempDir> {
        let folder = self.temporary_dir();
        fs::create_dir_all(&folder).and_then(|()| tempfile::tempdir_in(&folder)).map_err(at(&folder))
    }

    /// What the campaign called `name` last left with [`Cache::set_campaign_state`].
    pub fn campaign_state<T: DeserializeOwned>(&self, name: &[u8]) -> Option<T> {
        self.note("campaigns", Digest::of(name))
    }

    /// Replaces a campaign's state.
    pub fn set_campaign_state(&self, name: &[u8], state: &impl Serialize) -> Result<()> {
        self.write_note("campaigns", Digest::of(name), state)
    }

    /// Waits until no other process or thread is computing `key`.
    pub fn lock(&self, key: Digest) -> Result<KeyLock> {
        let file = self.lock_file(&key.to_string())?;
        file.lock().map_err(at(&self.root))?;
        Ok(KeyLock { _file: file })
    }

    /// Lets other processes have the index. Later lookups read the record files.
    pub fn release_index(&self) {
        if let Some(index) = &self.index {
            index.release();
        }
    }

    fn lock_file(&self, name: &str) -> Result<File> {
        let path = self.folder("locks")?.join(name);
        File::options().create(true).read(true).append(true).open(&path).map_err(at(&path))
    }

    fn folder(&self, name: &str) -> Result<PathBuf> {
        let path = self.root.join(name);
        fs::create_dir_all(&path).map_err(at(&path))?;
        Ok(path)
    }
}

/// Locks a mutex whose data stays sound even if a holder panicked.
fn locked<T>(mutex: &Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
