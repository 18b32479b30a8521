//! What thinning is given.

use super::overlap::Footprints;
use crate::config::SpatialSelectionKeys;
use crate::model::basin::Basin;
use crate::model::site::{Facts, Site};
use crate::model::verdict::Verdict;
use crate::spatial::crs::Crs;

/// The sites to choose among, and the rules.
pub struct Field<'a> {
    pub keys: &'a SpatialSelectionKeys,
    pub most: Option<u32>,
    pub crs: &'a Crs,
    pub sites: &'a [Site],
    /// Empty for generated sites.
    pub facts: &'a [Facts],
    pub basins: &'a [Basin],
    pub verdicts: &'a [Verdict],
    pub footprints: &'a Footprints,
}
