//! How long the flow record of each site is.

use crate::contract::arrow_table::{ArrowTable, record};
use crate::contract::part::Part;
use crate::site::RecordLength;

/// The artifact of `records`. Only the crate of flows reads its other part, the matches.
pub struct Records;

impl Records {
    /// One row for each site.
    pub const LENGTHS: Part<Self, ArrowTable<SiteRecord>> = Part::new("lengths");
}

record! {
    /// What its series change in a supplied site.
    #[derive(Default)]
    pub struct SiteRecord {
        /// Set if it has series.
        pub length: Option<RecordLength>,
        /// Set for a station that has no value to study.
        pub no_record: Option<String>,
    }
}
