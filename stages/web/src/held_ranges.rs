//! The record of a file that is read in part.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use sitesel_cache::Digest;

use crate::http::Edition;

/// What is known of an address.
#[derive(Serialize, Deserialize)]
pub(super) enum HeldRanges {
    Absent,
    /// The server gives it only whole.
    Whole,
    Parts(HeldParts),
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct HeldParts {
    pub edition: Edition,
    /// The day on which its first bytes were fetched.
    pub fetched: String,
    /// The end and the file of each piece, by its first byte. They do not overlap.
    pub pieces: BTreeMap<u64, (u64, Digest)>,
}
