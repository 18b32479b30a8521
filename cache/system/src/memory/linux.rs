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

/// Where one version of cgroups keeps its figures.
struct CgroupFiles {
    mount: &'static str,
    /// Above `memory.high`, the kernel slows a process to a crawl.
    limits: &'static [&'static str],
    /// The line of `memory.stat` that counts what the kernel cannot take back, unlike cached files.
    held: &'static str,
}

const CGROUP_V1: CgroupFiles =
    CgroupFiles { mount: "/sys/fs/cgroup/memory", limits: &["memory.limit_in_bytes"], held: "total_rss " };
const CGROUP_V2: CgroupFiles =
    CgroupFiles { mount: "/sys/fs/cgroup", limits: &["memory.max", "memory.high"], held: "anon " };

impl CgroupFiles {
    /// A group's limit, less what its other processes hold, as a notebook does beside a run in JupyterHub.
    fn limit_bytes(&self, group: &Path, own_bytes: u64) -> Option<u64> {
        let limit_bytes = self.limits.iter().filter_map(|file| number_after(group.join(file), "")).min()?;
        let held_bytes = number_after(group.join("memory.stat"), self.held).unwrap_or(0);
        Some(limit_bytes.saturating_sub(held_bytes.saturating_sub(own_bytes)))
    }
}

fn cgroup_limits() -> Vec<u64> {
    let own_bytes = number_after("/proc/self/status", "RssAnon:").unwrap_or(0) * 1024;
    let mut limits = Vec::new();
    for line in fs::read_to_string("/proc/self/cgroup").unwrap_or_default().lines() {
        let files = if line.contains(":memory:") { CGROUP_V1 } else { CGROUP_V2 };
        let own_group = line.splitn(3, ':').nth(2).unwrap_or_default().trim_start_matches('/');
        let limit_of = |group: &Path| files.limit_bytes(&Path::new(files.mount).join(group), own_bytes);
        limits.extend(Path::new(own_group).ancestors().filter_map(limit_of));
    }
    limits
}

/// The first number of the line that starts with `label`. `None` if it is a word, such as "unlimited".
fn number_after(file: impl AsRef<Path>, label: &str) -> Option<u64> {
    let text = fs::read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cgroup_allows_its_lowest_limit_less_what_others_hold() {
        let group = tempfile::tempdir().unwrap();
        let write = |name: &str, text: &str| fs::write(group.path().join(name), text).unwrap();
        write("memory.max", "max\n");
        write("memory.high", "max\n");
        write("memory.stat", "anon_thp 7\nanon 300\nfile 5000\n");
        assert_eq!(CGROUP_V2.limit_bytes(group.path(), 100), None);
        write("memory.max", "1000\n");
        assert_eq!(CGROUP_V2.limit_bytes(group.path(), 100), Some(800));
        write("memory.high", "900\n");
        assert_eq!(CGROUP_V2.limit_bytes(group.path(), 100), Some(700));

        write("memory.limit_in_bytes", "2000\n");
        write("memory.stat", "rss 1\ntotal_rss_huge 7\ntotal_rss 600\n");
        assert_eq!(CGROUP_V1.limit_bytes(group.path(), 100), Some(1500));
    }
}
