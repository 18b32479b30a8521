//! How much memory the process has and may have, and how it gives some back.

use std::ops::Range;

#[cfg(target_os = "linux")]
mod linux;

#[cfg(target_os = "linux")]
pub use linux::{address_room_bytes, limit_bytes, peak_bytes, resident_bytes};

/// The memory that the process holds now, with the pages of the files that it has mapped.
#[cfg(not(target_os = "linux"))]
pub fn resident_bytes() -> Option<u64> {
    Some(memory_stats::memory_stats()?.physical_mem as u64)
}

/// The most that the process can hold: what it has, and what is free.
#[cfg(not(target_os = "linux"))]
pub fn limit_bytes() -> Option<u64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let free_bytes = Some(system.available_memory()).filter(|&bytes| bytes > 0)?;
    Some(free_bytes + resident_bytes()?)
}

/// Only Linux tells it.
#[cfg(not(target_os = "linux"))]
pub fn peak_bytes() -> Option<u64> {
    None
}

/// Only Linux enforces a limit on addresses.
#[cfg(not(target_os = "linux"))]
pub fn address_room_bytes() -> Option<u64> {
    None
}

/// Takes pages out of the process. The next access brings them back from their file.
///
/// # Safety
/// `addresses` must be those of a shared mapping of a file. A private one would lose what was written to it.
#[allow(unsafe_code)]
pub(crate) unsafe fn release(addresses: &Range<usize>) {
    // SAFETY: the content of a shared mapping is that of its file, which this does not change.
    #[cfg(unix)]
    unsafe {
        libc::madvise(addresses.start as *mut _, addresses.len(), libc::MADV_DONTNEED)
    };
    // SAFETY: as above. Unlocking pages that are not locked removes them from the working set.
    #[cfg(windows)]
    unsafe {
        windows_sys::Win32::System::Memory::VirtualUnlock(addresses.start as *const _, addresses.len())
    };
}

/// Returns to the system the freed memory that the allocator has kept.
pub(crate) fn trim_heap() {
    // SAFETY: it has no precondition.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[allow(unsafe_code)]
    unsafe {
        libc::malloc_trim(0)
    };
}

/// Has the allocator return each large block as soon as it is freed. Otherwise every thread keeps its own for later.
pub(crate) fn keep_no_large_blocks() {
    // SAFETY: it has no precondition.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[allow(unsafe_code)]
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 1 << 20)
    };
}

/// Asks for huge pages. With those of 4 kB, the first touch of a grid costs as much as a pass of most kernels.
pub(crate) fn prefer_huge_pages(_mapping: &memmap2::MmapMut) {
    // Only a hint: a kernel without huge pages refuses it.
    #[cfg(target_os = "linux")]
    let _ = _mapping.advise(memmap2::Advice::HugePage);
}
