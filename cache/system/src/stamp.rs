//! What the file system changes when a file is written or replaced.

use std::io;
use std::path::Path;

use serde::Serialize;

/// The identity, size and times of a file or a folder. Times are seconds since 1970, and nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct FileState {
    pub device: u64,
    pub inode: u64,
    pub bytes: u64,
    pub modified: (i64, i64),
    /// The last change of any kind. Unlike `modified`, programs do not set it back.
    pub changed: (i64, i64),
}

#[cfg(unix)]
impl FileState {
    pub fn of(path: &Path) -> io::Result<Self> {
        use std::os::unix::fs::MetadataExt;
        let file = std::fs::metadata(path)?;
        Ok(Self {
            device: file.dev(),
            inode: file.ino(),
            bytes: file.len(),
            modified: (file.mtime(), file.mtime_nsec()),
            changed: (file.ctime(), file.ctime_nsec()),
        })
    }
}

#[cfg(windows)]
impl FileState {
    pub fn of(path: &Path) -> io::Result<Self> {
        use std::os::windows::fs::OpenOptionsExt;
        use std::os::windows::io::AsRawHandle;
        use windows_sys::Win32::Storage::FileSystem as win;

        // With no right to read, the handle conflicts with no other program's. The flag lets a folder open too.
        let file = std::fs::File::options()
            .access_mode(win::FILE_READ_ATTRIBUTES)
            .custom_flags(win::FILE_FLAG_BACKUP_SEMANTICS)
            .open(path)?;
        let mut identity = win::BY_HANDLE_FILE_INFORMATION::default();
        let mut times = win::FILE_BASIC_INFO::default();
        // SAFETY: the handle is open, and each call writes one structure of the size that it is given.
        #[allow(unsafe_code)]
        let are_read = unsafe {
            let handle = file.as_raw_handle();
            let times_size = size_of_val(&times) as u32;
            win::GetFileInformationByHandle(handle, &mut identity) != 0
                && win::GetFileInformationByHandleEx(
                    handle,
                    win::FileBasicInfo,
                    (&raw mut times).cast(),
                    times_size,
                ) != 0
        };
        if !are_read {
            return Err(io::Error::last_os_error());
        }
        let joined = |high: u32, low: u32| u64::from(high) << 32 | u64::from(low);
        Ok(Self {
            device: identity.dwVolumeSerialNumber.into(),
            inode: joined(identity.nFileIndexHigh, identity.nFileIndexLow),
            bytes: joined(identity.nFileSizeHigh, identity.nFileSizeLow),
            modified: since_1970(times.LastWriteTime),
            // FAT keeps no time of change.
            changed: since_1970(times.ChangeTime.max(times.LastWriteTime)),
        })
    }
}

/// Windows counts in steps of 100 ns, from 1601.
#[cfg(windows)]
fn since_1970(steps: i64) -> (i64, i64) {
    const STEPS_PER_SECOND: i64 = 10_000_000;
    const SECONDS_BEFORE_1970: i64 = 11_644_473_600;
    (steps / STEPS_PER_SECOND - SECONDS_BEFORE_1970, steps % STEPS_PER_SECOND * 100)
}
