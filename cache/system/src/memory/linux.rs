//! The figures of `/proc` and of the cgroups.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::LazyLock;

/// The memory that the process holds now, with the pages of the files that it has mapped.
pub fn resident_bytes() -> Option<u64> {
    // This is asked thousands of times a second, so the file stays open.
    static COUNTS: LazyLock<Option<File>> = LazyLock::new(|| File::open("/proc/self/statm").ok());
    let mut line = [0; 160];
    let len = COUNTS.as_ref()?.read_at(&mut line, 0).ok()?;
    let pages: u64 = str::from_utf8(&line[..len]).ok()?.split(' ').nth(1)?.parse().ok()?;
    // SAFETY: it has no precondition.
    #[allow(unsafe_code)]
    let page_bytes = unsafe { libc::sysconf(libc::_SC_PAGESIZE) };
    Some(pages * u64::try_from(page_bytes).ok()?)
}

/// The most that the process has held so far.
pub fn peak_bytes() -> Option<u64> {
    Some(number_after("/proc/self/status", "VmHWM:")? * 1024)
}

/// The most that the process can hold: what it has and what is free, within the limits of its cgroups and of `ulimit`.
pub fn limit_bytes() -> Option<u64> {
    let free_bytes = number_after("/proc/meminfo", "MemAvailable:").map(|kib| kib * 1024);
    let rooms = [free_bytes, address_room_bytes(), room_under("Max data size", "VmData:")];
    let held_bytes = resident_bytes().unwrap_or(0);
    rooms.into_iter().flatten().map(|room_bytes| room_bytes + held_bytes).chain(cgroup_limits()).min()
}

/// What `ulimit -v` still allows. Unlike the other limits, it counts mapped files whole.
pub fn address_room_bytes() -> Option<u64> {
    room_under("Max address space", "VmSize:")
}

fn room_under(limit: &str, usage: &str) -> Option<u64> {
    let limit_bytes = number_after("/proc/self/limits", limit)?;
    Some(limit_bytes.saturating_sub(number_after("/proc/self/status", usage)? * 1024))
}

fn cgroup_limits() -> Vec<u64> {
    let mut limits = Vec::new();
    for line in fs::read_to_string("/proc/self/cgroup").unwrap_or_default().lines() {
        let (mount, file) = if line.contains(":memory:") {
            ("/sys/fs/cgroup/memory", "memory.limit_in_bytes")
        } else {
            ("/sys/fs/cgroup", "memory.max")
        };
        let own = line.splitn(3, ':').nth(2).unwrap_or_default().trim_start_matches('/');
        let limit_of = |group: &Path| number_after(Path::new(mount).join(group).join(file), "");
        limits.extend(Path::new(own).ancestors().filter_map(limit_of));
    }
    limits
}

/// The first number of the line that starts with `label`. `None` if it is a word, such as "unlimited".
fn number_after(file: impl AsRef<Path>, label: &str) -> Option<u64> {
    let text = fs::read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}
