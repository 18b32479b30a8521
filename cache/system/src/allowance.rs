//! Shares the budget among stages that run at once, and that each hold a block of memory in every thread.

use std::sync::{Condvar, Mutex, PoisonError};

use crate::{budget, memory};

/// What a thread's allocator may keep after it has freed large blocks.
const KEPT_BYTES_PER_THREAD: u64 = 64 << 20;

static ALLOWED_BYTES: Mutex<u64> = Mutex::new(0);
static RETURNED: Condvar = Condvar::new();

/// The right to hold some blocks, until this is dropped.
pub struct MemoryAllowance {
    /// How many may be held at once. It is at least one.
    pub blocks: usize,
    bytes: u64,
}

impl MemoryAllowance {
    /// Waits until the budget has room for one block, or until nobody else holds any. Then it gives as many as fit, up
    /// to one for each of `threads`. The threads of a pool must not call this, as they could wait for each other.
    pub fn wait_for(block_bytes: u64, threads: usize) -> Self {
        let room_bytes = budget::room_bytes() / 2;
        if room_bytes < threads as u64 * KEPT_BYTES_PER_THREAD {
            memory::keep_no_large_blocks();
        }
        let allowed_bytes = ALLOWED_BYTES.lock().unwrap_or_else(PoisonError::into_inner);
        let is_full =
            |allowed_bytes: &mut u64| *allowed_bytes > 0 && *allowed_bytes + block_bytes > room_bytes;
        let mut allowed_bytes =
            RETURNED.wait_while(allowed_bytes, is_full).unwrap_or_else(PoisonError::into_inner);
        let blocks =
            (room_bytes.saturating_sub(*allowed_bytes) / block_bytes.max(1)).clamp(1, threads as u64);
        *allowed_bytes += blocks * block_bytes;
        Self { blocks: blocks as usize, bytes: blocks * block_bytes }
    }
}

impl Drop for MemoryAllowance {
    fn drop(&mut self) {
        *ALLOWED_BYTES.lock().unwrap_or_else(PoisonError::into_inner) -= self.bytes;
        RETURNED.notify_all();
    }
}
