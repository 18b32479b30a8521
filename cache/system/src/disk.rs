//! Room on a disk.

use std::fs::File;
use std::io;
use std::path::Path;

/// The free space where a folder is, or will be.
pub fn free_bytes(folder: &Path) -> Option<u64> {
    let absolute = std::path::absolute(folder).ok()?;
    fs4::available_space(absolute.ancestors().find(|folder| folder.exists())?).ok()
}

/// Makes a file this long, and takes its room now. A write through a mapping has no way to report a full disk.
pub fn reserve(file: &File, bytes: u64) -> io::Result<()> {
    match fs4::fs_std::FileExt::allocate(file, bytes) {
        Err(error) if matches!(error.kind(), io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded) => {
            Err(error)
        }
        // Some network file systems cannot reserve.
        _ => file.set_len(bytes),
    }
}
