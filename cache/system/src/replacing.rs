//! Puts one file in the place of another. Unix always allows it, and Windows does not while the other is in use.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::time::{Duration, SystemTime};

use tempfile::{NamedTempFile, TempPath};

/// A virus scanner or another run may hold a file for a moment.
const PAUSES_MS: [u64; 6] = [1, 5, 20, 50, 200, 500];

/// A temporary file that others may read once it is renamed, as the umask allows.
pub fn temporary_file(folder: &Path) -> io::Result<NamedTempFile> {
    fs::create_dir_all(folder)?;
    #[cfg(unix)]
    return tempfile::Builder::new()
        .permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666))
        .tempfile_in(folder);
    #[cfg(not(unix))]
    return NamedTempFile::new_in(folder);
}

/// Whether an error may only mean that a program has the file open.
fn may_be_in_use(error: &io::Error) -> bool {
    cfg!(windows) && (is_sharing_violation(error) || error.kind() == io::ErrorKind::PermissionDenied)
}

pub(crate) fn is_sharing_violation(error: &io::Error) -> bool {
    const ERROR_SHARING_VIOLATION: i32 = 32;
    cfg!(windows) && error.raw_os_error() == Some(ERROR_SHARING_VIOLATION)
}

/// Tries again for a moment while a file may be in use.
pub(crate) fn patiently<T>(mut attempt: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    for pause_ms in PAUSES_MS {
        match attempt() {
            Err(error) if may_be_in_use(&error) => std::thread::sleep(Duration::from_millis(pause_ms)),
            outcome => return outcome,
        }
    }
    attempt()
}

/// Renames a file, over another if need be.
pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    patiently(|| fs::rename(from, to))
}

/// Gives a temporary file its lasting name. It is removed if that fails.
pub fn persist(temporary: TempPath, path: &Path) -> io::Result<()> {
    let kept = temporary.keep()?;
    rename(&kept, path).inspect_err(|_| drop(fs::remove_file(&kept)))
}

/// As [`persist`], over a file that a process may have mapped. Windows lets such a file be moved, but not replaced.
pub fn persist_over_mapped(temporary: TempPath, path: &Path) -> io::Result<()> {
    if cfg!(windows) {
        let aside = temporary.with_extension("replaced");
        // What cannot be removed yet stays among the temporary files.
        let _ = fs::rename(path, &aside).and_then(|()| fs::remove_file(&aside));
    }
    persist(temporary, path)
}

/// Whether another program keeps a file from being replaced or removed, as Excel and QGIS do on Windows.
pub fn is_held_open(_path: &Path) -> bool {
    #[cfg(windows)]
    {
        use std::os::windows::fs::OpenOptionsExt;
        use windows_sys::Win32::Storage::FileSystem::DELETE;
        patiently(|| File::options().access_mode(DELETE).open(_path))
            .is_err_and(|error| is_sharing_violation(&error))
    }
    #[cfg(not(windows))]
    false
}

/// Sets the time of a file's last write to now.
pub fn touch(path: &Path) -> io::Result<()> {
    File::options().read(true).write(cfg!(windows)).open(path)?.set_modified(SystemTime::now())
}
