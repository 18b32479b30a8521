//! Large blocks of bytes that count in the [`budget`].

use std::fs::{self, File};
use std::io;
use std::ops::{Deref, DerefMut};
use std::path::Path;

use memmap2::{Mmap, MmapMut};

use crate::budget::{self, Entry};
use crate::shortage::Shortage;
use crate::{disk, memory};

/// A file that is read through memory.
pub struct MappedFile {
    /// Fields are dropped in order, so the entry goes before its mapping.
    _entry: Entry,
    mapping: Mmap,
}

impl MappedFile {
    /// # Safety
    /// Nothing may write to the file, or shorten it, while it is mapped.
    #[allow(unsafe_code)]
    pub unsafe fn map(file: &File) -> io::Result<Self> {
        // SAFETY: the caller vouches for the file. The mapping is shared, and outlives the entry.
        unsafe {
            let mapping = Mmap::map(file)?;
            Ok(Self { _entry: Entry::of_file(&mapping), mapping })
        }
    }
}

impl Deref for MappedFile {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.mapping
    }
}

/// Bytes to work in. They start as zeros, on the boundary of a page.
pub struct Pages {
    /// Fields are dropped in order, so the entry goes before its mapping.
    _entry: Entry,
    mapping: MmapMut,
    len: usize,
}

impl Pages {
    /// In memory if the budget and the system allow it, and else as [`Pages::on_disk`].
    pub fn in_memory(len: usize) -> Self {
        match Entry::of_private(len as u64).zip(MmapMut::map_anon(len.max(1)).ok()) {
            Some((_entry, mapping)) => {
                memory::prefer_huge_pages(&mapping);
                Self { _entry, mapping, len }
            }
            None => Self::on_disk(len),
        }
    }

    /// In a temporary file, which the system removes even if the process is killed. Raises a [`Shortage`] if there
    /// is no room for it.
    pub fn on_disk(len: usize) -> Self {
        let folder = budget::scratch_folder();
        Self::in_folder(&folder, len)
            .unwrap_or_else(|cause| Shortage::Scratch { folder, bytes: len as u64, cause }.raise())
    }

    #[allow(unsafe_code)]
    fn in_folder(folder: &Path, len: usize) -> io::Result<Self> {
        fs::create_dir_all(folder)?;
        let file = tempfile::tempfile_in(folder)?;
        disk::reserve(&file, len.max(1) as u64)?;
        // SAFETY: no other process can open the file. The mapping is shared, and outlives the entry.
        unsafe {
            let mapping = MmapMut::map_mut(&file)?;
            Ok(Self { _entry: Entry::of_file(&mapping), mapping, len })
        }
    }
}

impl Deref for Pages {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.mapping[..self.len]
    }
}

impl DerefMut for Pages {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.mapping[..self.len]
    }
}
