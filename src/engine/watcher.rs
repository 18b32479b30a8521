//! Lets a caller follow a run, and stop it.

use std::fmt::Debug;
use std::panic::RefUnwindSafe;

pub trait Watcher: Debug + Send + Sync + RefUnwindSafe {
    /// Called before each of the `stages` that were not found in the cache. If it returns false, that stage and
    /// those downstream do not run.
    fn may_start(&self, stage: &str, stages: usize) -> bool;
}
