//! Stops work that cannot get its memory.
//!
//! Memory is asked for deep inside parallel loops. So a shortage unwinds, as a failed allocation would, and
//! [`catch`] turns it into a value. It is not a panic, and prints nothing.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::PathBuf;

/// What memory is needed for, in a user's words.
#[derive(Clone, Debug)]
pub struct MemoryUse {
    /// The subject of "needs ... of memory".
    pub name: String,
    /// How to need less.
    pub remedy: &'static str,
}

/// Why work was stopped.
#[derive(Debug)]
pub enum Shortage {
    /// The budget would have to be `needed_bytes`.
    Memory { needed_for: MemoryUse, needed_bytes: u64, budget_bytes: u64 },
    /// A temporary file of this size could not be made or mapped.
    Scratch { folder: PathBuf, bytes: u64, cause: std::io::Error },
}

impl Shortage {
    pub(crate) fn raise(self) -> ! {
        resume_unwind(Box::new(self))
    }
}

/// Runs `work`, and gives the shortage that stopped it, if one did.
pub fn catch<T>(work: impl FnOnce() -> T) -> Result<T, Shortage> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|payload| match payload.downcast() {
        Ok(shortage) => *shortage,
        Err(panic) => resume_unwind(panic),
    })
}
