//! Keeps other processes out of a folder.

use std::fs::File;
use std::io;
use std::path::Path;

/// The system frees it if the process dies.
pub struct FolderLock {
    _file: File,
}

impl FolderLock {
    /// Waits for the folder.
    #[cfg(unix)]
    pub fn take(folder: &Path) -> io::Result<Self> {
        let file = File::open(folder)?;
        // Some network file systems cannot lock a folder. Runs into one are then not serialised.
        let _ = file.lock();
        Ok(Self { _file: file })
    }

    /// Waits for the folder. Windows cannot lock one, so the lock is a file in it that only one process can open, and
    /// that goes when it is closed.
    #[cfg(windows)]
    pub fn take(folder: &Path) -> io::Result<Self> {
        use std::os::windows::fs::OpenOptionsExt;
        use windows_sys::Win32::Storage::FileSystem::FILE_FLAG_DELETE_ON_CLOSE;

        use crate::replacing::{is_sharing_violation, patiently};

        let mut options = File::options();
        options
            .write(true)
            .create(true)
            .truncate(false)
            .share_mode(0)
            .custom_flags(FILE_FLAG_DELETE_ON_CLOSE);
        loop {
            match patiently(|| options.open(folder.join(".sitesel-lock"))) {
                Err(error) if is_sharing_violation(&error) => {}
                opened => return opened.map(|file| Self { _file: file }),
            }
        }
    }
}
