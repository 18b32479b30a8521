//! Files named by their digest.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};

use memmap2::Mmap;
use serde::{Deserialize, Serialize};
use sitesel_system::pages::MappedFile;
use sitesel_system::{budget, replacing};
use tempfile::TempPath;

use crate::{Cache, Digest, Error, Result, at, digest, locked, temporary_file};

/// One stored file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Object {
    /// Its name.
    pub digest: Digest,
    /// Its size.
    pub bytes: u64,
}

/// What a stage produced: objects by part name.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Artifact(pub BTreeMap<String, Object>);

impl Artifact {
    /// One digest for all the parts.
    pub fn digest(&self) -> Digest {
        Digest::of_json(self)
    }
}

/// The bytes of an object. Stages that read it at the same time share one mapping, so its pages count once.
pub struct Mapped(Arc<MappedFile>);

impl Deref for Mapped {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl AsRef<[u8]> for Mapped {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

/// Hashes what passes through it, beside the write when the block is large.
pub struct HashingWriter {
    file: File,
    hasher: blake3::Hasher,
}

impl HashingWriter {
    /// Lets `write` fill `file`, and gives the digest and size of what it wrote.
    pub fn fill(
        file: File,
        write: impl FnOnce(&mut (dyn Write + Send)) -> io::Result<()>,
    ) -> io::Result<Object> {
        let mut writer = BufWriter::with_capacity(1 << 17, Self { file, hasher: blake3::Hasher::new() });
        write(&mut writer)?;
        let Self { hasher, .. } = writer.into_inner().map_err(io::IntoInnerError::into_error)?;
        Ok(Object { digest: hasher.finalize().into(), bytes: hasher.count() })
    }
}

impl Write for HashingWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        /// A grid may be larger than the memory, so it passes in parts.
        const MAX_BYTES: usize = 1 << 23;
        /// The system zeroes the pages of a write before it fills them. A small write stays in the processor's cache meanwhile.
        const WRITE_BYTES: usize = 1 << 17;
        let Self { file, hasher } = self;
        budget::checkpoint();
        // BLAKE3 is quickest on blocks that start at a multiple of their size.
        let bytes = &bytes[..bytes.len().min(MAX_BYTES - hasher.count() as usize % MAX_BYTES)];
        let mut write = || bytes.chunks(WRITE_BYTES).try_for_each(|piece| file.write_all(piece));
        if bytes.len() > 1 << 20 {
            rayon::join(write, || digest::update(hasher, bytes)).0?;
        } else {
            hasher.update(bytes);
            write()?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// Puts a file that is named by its content in place, unless an intact copy is there. On NFS, a rename over
/// that copy would break it for any other machine that has it open.
pub fn install(temporary: TempPath, path: &Path, digest: Digest) -> io::Result<()> {
    let Err(failure) = temporary.persist_noclobber(path) else { return Ok(()) };
    if Digest::of_file(path).is_ok_and(|found| found == digest) {
        return Ok(());
    }
    replacing::persist_over_mapped(failure.path, path)
}

impl Cache {
    /// Stores what `write` writes.
    pub fn put(&self, write: impl FnOnce(&mut (dyn Write + Send)) -> io::Result<()>) -> Result<Object> {
        let (file, temporary) = temporary_file(&self.temporary_dir()).map_err(at(&self.root))?.into_parts();
        let object = HashingWriter::fill(file, write).map_err(at(&self.root))?;
        let path = self.folder("objects")?.join(object.digest.to_string());
        if !locked(&self.trusted).contains(&object.digest) {
            install(temporary, &path, object.digest).map_err(at(&path))?;
            locked(&self.trusted).insert(object.digest);
        }
        Ok(object)
    }

    /// Opens an object, checking it against its digest the first time.
    fn open_checked(&self, object: Object) -> Result<File> {
        let path = self.object_path(object.digest);
        let file = match File::open(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                locked(&self.trusted).remove(&object.digest);
                return Err(Error::Damaged(object.digest));
            }
            opened => opened.map_err(at(&path))?,
        };
        if !locked(&self.trusted).contains(&object.digest) {
            if Digest::of_open_file(&file).map_err(at(&path))? != object.digest {
                // Another process may have found the same damage and removed it first.
                let _ = fs::remove_file(&path);
                return Err(Error::Damaged(object.digest));
            }
            locked(&self.trusted).insert(object.digest);
        }
        Ok(file)
    }

    /// Maps an object, checking it against its digest the first time.
    pub fn get(&self, object: Object) -> Result<Mmap> {
        let file = self.open_checked(object)?;
        // SAFETY: an object is never written in place. It is unlinked, or replaced by a rename if damaged,
        // and both leave an existing mapping as it was.
        #[allow(unsafe_code)]
        unsafe { Mmap::map(&file) }.map_err(at(&self.object_path(object.digest)))
    }

    /// As [`Cache::get`], but within the memory budget, and with the mapping that another reader holds if there is one.
    pub fn get_shared(&self, object: Object) -> Result<Mapped> {
        let file = self.open_checked(object)?;
        let mut mappings = locked(&self.mappings);
        mappings.retain(|_, mapping| mapping.strong_count() > 0);
        if let Some(shared) = mappings.get(&object.digest).and_then(Weak::upgrade) {
            return Ok(Mapped(shared));
        }
        // SAFETY: as in `get`.
        #[allow(unsafe_code)]
        let shared =
            Arc::new(unsafe { MappedFile::map(&file) }.map_err(at(&self.object_path(object.digest)))?);
        mappings.insert(object.digest, Arc::downgrade(&shared));
        Ok(Mapped(shared))
    }

    /// Whether every part is present with its recorded size. Opens none.
    pub fn holds(&self, artifact: &Artifact) -> bool {
        let present = |object: &Object| {
            fs::metadata(self.object_path(object.digest)).is_ok_and(|file| file.len() == object.bytes)
        };
        artifact.0.values().all(present)
    }

    pub(crate) fn object_path(&self, digest: Digest) -> PathBuf {
        self.root.join("objects").join(digest.to_string())
    }
}
