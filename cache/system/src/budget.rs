//! Keeps the resident memory of the process under a bound.
//!
//! What is too large for the bound lives in mapped files: see [`pages`](crate::pages). Algorithms see the same
//! slices either way, and go through them band by band. When the process nears its bound, the pages of all those files
//! are released, and those that are still in use come back. If everything fits, nothing is ever released.
//!
//! A thread watches the process. That is too slow for scattered reads, each of which may bring in 2 MB, so loops
//! over a grid also call [`checkpoint`].

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::memory;
use crate::shortage::{MemoryUse, Shortage};

/// The program, its libraries and their caches.
pub const PROGRAM_BYTES: u64 = 100_000_000;
const BYTES_PER_CELL: u64 = 12;

/// Smaller needs are covered by the margin under the bound.
const MIN_CHECKED_BYTES: u64 = 1 << 20;
/// A release that could give back less than this is not worth its page faults.
const MIN_RELEASE_BYTES: u64 = 16 << 20;
/// The fastest that one thread brings in pages.
const BYTES_PER_MICROSECOND: u64 = 500_000;
const CHECKPOINTS_PER_LOOK_AT_CLOCK: u8 = 4;
const WATCH_INTERVAL: Duration = Duration::from_millis(1);

static BUDGET_BYTES: AtomicU64 = AtomicU64::new(u64::MAX);
/// Whether enough is mapped for the bound to be within reach.
static IS_TIGHT: AtomicBool = AtomicBool::new(false);
static ACCOUNTS: Mutex<MemoryAccounts> = Mutex::new(MemoryAccounts {
    scratch_folder: None,
    files: BTreeMap::new(),
    file_bytes: 0,
    private_bytes: 0,
    kept_bytes: 0,
    is_watched: false,
});

/// The large blocks of the process.
struct MemoryAccounts {
    scratch_folder: Option<PathBuf>,
    /// The addresses of the mapped files, by their start.
    files: BTreeMap<usize, Range<usize>>,
    file_bytes: u64,
    /// The grids that are in memory, and cannot be released.
    private_bytes: u64,
    /// What the process still held after the last release.
    kept_bytes: u64,
    is_watched: bool,
}

fn accounts() -> MutexGuard<'static, MemoryAccounts> {
    ACCOUNTS.lock().unwrap_or_else(PoisonError::into_inner)
}

impl MemoryAccounts {
    fn after_change(&mut self) {
        let is_tight = self.file_bytes + self.private_bytes > room_bytes() / 4;
        IS_TIGHT.store(is_tight, Relaxed);
        self.kept_bytes = 0;
        if is_tight && !self.is_watched {
            self.is_watched = std::thread::Builder::new().stack_size(1 << 17).spawn(watch).is_ok();
        }
    }

    fn release(&mut self) {
        for addresses in self.files.values() {
            // SAFETY: an entry is that of a shared mapping, which stays until the entry is removed.
            #[allow(unsafe_code)]
            unsafe {
                memory::release(addresses)
            };
        }
        if resident_bytes() > bytes() / 2 {
            memory::trim_heap();
        }
        // A thread may have brought in pages meanwhile, so a rise is believed only as further releases confirm it.
        self.kept_bytes = resident_bytes().min(self.kept_bytes + MIN_RELEASE_BYTES);
    }
}

/// Sets the bound of the whole process, and the folder of the temporary files that keep to it.
pub fn set(budget_bytes: u64, scratch_folder: PathBuf) {
    let mut accounts = accounts();
    BUDGET_BYTES.store(budget_bytes, Relaxed);
    accounts.scratch_folder = Some(scratch_folder);
    accounts.after_change();
}

/// The bound. There is none until it is [`set`].
pub fn bytes() -> u64 {
    BUDGET_BYTES.load(Relaxed)
}

/// The bound that leaves its usual margin above what is held.
pub fn with_margin(held_bytes: u64) -> u64 {
    (held_bytes / 3).saturating_mul(4)
}

/// Pages are released above this.
fn high_water_bytes() -> u64 {
    bytes() / 4 * 3
}

/// What the bound leaves for data.
pub fn room_bytes() -> u64 {
    high_water_bytes().saturating_sub(PROGRAM_BYTES)
}

/// The peak of a whole run whose grid is routed in memory.
pub fn grid_bytes(cells: u64) -> u64 {
    cells.saturating_mul(BYTES_PER_CELL).saturating_add(PROGRAM_BYTES)
}

/// Whether a grid of this many cells is routed in memory.
pub fn holds_grid(cells: usize) -> bool {
    grid_bytes(cells as u64) <= bytes()
}

fn resident_bytes() -> u64 {
    memory::resident_bytes().unwrap_or(0)
}

/// Releases the pages of every mapped file now.
pub fn release() {
    accounts().release();
}

/// Releases pages if the process is near its bound. It costs next to nothing if the bound is far.
#[inline(always)]
pub fn checkpoint() {
    if IS_TIGHT.load(Relaxed) {
        look_if_due();
    }
}

#[inline(never)]
fn look_if_due() {
    static THREADS: LazyLock<u64> =
        LazyLock::new(|| std::thread::available_parallelism().map_or(1, |threads| threads.get() as u64));
    thread_local! {
        static COUNTDOWN: Cell<u8> = const { Cell::new(0) };
        static DUE: Cell<Option<Instant>> = const { Cell::new(None) };
    }
    if let Some(left) = COUNTDOWN.get().checked_sub(1) {
        return COUNTDOWN.set(left);
    }
    COUNTDOWN.set(CHECKPOINTS_PER_LOOK_AT_CLOCK - 1);
    if DUE.get().is_none_or(|due| Instant::now() >= due) {
        let spare_bytes = bytes().saturating_sub(look());
        let safe_microseconds = (spare_bytes / (*THREADS * BYTES_PER_MICROSECOND)).clamp(20, 10_000);
        DUE.set(Some(Instant::now() + Duration::from_micros(safe_microseconds)));
    }
}

/// Gives freed memory back to the system, if the process is near its bound. For work that frees as much as it takes.
pub fn return_freed_memory() {
    if resident_bytes() > high_water_bytes() {
        memory::trim_heap();
    }
}

/// Releases pages if need be, and gives what the process then holds.
fn look() -> u64 {
    let held_bytes = resident_bytes();
    if held_bytes <= high_water_bytes() {
        return held_bytes;
    }
    // The other threads wait here, so they bring in no page during a release.
    let mut accounts = accounts();
    if resident_bytes() > high_water_bytes().max(accounts.kept_bytes + MIN_RELEASE_BYTES) {
        accounts.release();
    }
    resident_bytes()
}

fn watch() {
    loop {
        std::thread::sleep(WATCH_INTERVAL);
        look();
        let mut accounts = accounts();
        if !IS_TIGHT.load(Relaxed) {
            accounts.is_watched = false;
            return;
        }
    }
}

/// Makes room for ordinary memory that is about to be taken, or raises a [`Shortage`].
pub fn require(needed_bytes: u64, needed_for: impl FnOnce() -> MemoryUse) {
    if needed_bytes < MIN_CHECKED_BYTES || resident_bytes() + needed_bytes <= high_water_bytes() {
        return;
    }
    memory::trim_heap();
    release();
    require_in_all(resident_bytes() + needed_bytes, needed_for);
}

/// Raises a [`Shortage`] if the bound could not hold this much at once, even if the process held nothing else.
pub fn require_at_once(needed_bytes: u64, needed_for: impl FnOnce() -> MemoryUse) {
    if needed_bytes >= MIN_CHECKED_BYTES {
        require_in_all(PROGRAM_BYTES + needed_bytes, needed_for);
    }
}

fn require_in_all(held_bytes: u64, needed_for: impl FnOnce() -> MemoryUse) {
    if held_bytes > high_water_bytes() {
        let needed_bytes = with_margin(held_bytes + MIN_RELEASE_BYTES);
        Shortage::Memory { needed_for: needed_for(), needed_bytes, budget_bytes: bytes() }.raise();
    }
}

pub(crate) fn scratch_folder() -> PathBuf {
    accounts().scratch_folder.clone().unwrap_or_else(std::env::temp_dir)
}

/// A block in the accounts, until this is dropped.
pub(crate) enum Entry {
    File { start: usize },
    Private { bytes: u64 },
}

impl Entry {
    /// # Safety
    /// `mapping` must be a shared mapping of a file, and must outlive the entry.
    #[allow(unsafe_code)]
    pub unsafe fn of_file(mapping: &[u8]) -> Self {
        let start = mapping.as_ptr().expose_provenance();
        let mut accounts = accounts();
        if !mapping.is_empty() {
            accounts.files.insert(start, start..start + mapping.len());
            accounts.file_bytes += mapping.len() as u64;
        }
        accounts.after_change();
        Self::File { start }
    }

    /// `None` if the grids that are in memory leave no room for this one.
    pub fn of_private(bytes: u64) -> Option<Self> {
        let mut accounts = accounts();
        if accounts.private_bytes + bytes > room_bytes() / 8 * 7 {
            return None;
        }
        accounts.private_bytes += bytes;
        accounts.after_change();
        Some(Self::Private { bytes })
    }
}

impl Drop for Entry {
    fn drop(&mut self) {
        let mut accounts = accounts();
        match *self {
            Self::File { start } => {
                accounts.file_bytes -=
                    accounts.files.remove(&start).map_or(0, |addresses| addresses.len() as u64);
            }
            Self::Private { bytes } => accounts.private_bytes -= bytes,
        }
        accounts.after_change();
    }
}
