//! What thinning is given.

use std::collections::BTreeMap;

use sitesel_config::SpatialSelectionKeys;
use sitesel_model::contract::arrow_table::{ArrowTable, RowView};
use sitesel_model::index::SiteIndex;
use sitesel_model::site_table::SiteTable;
use sitesel_model::verdict::Verdict;

use super::overlap::Footprints;
use super::stop::Stop;

/// The sites to choose among, and the rules.
pub struct ThinningInputs<'a> {
    pub keys: &'a SpatialSelectionKeys,
    pub max_sites: Option<u32>,
    pub stop: Option<Stop<'a>>,
    pub random_seed: Option<i64>,
    /// The candidates that are the same site as an existing or an added one, each with that one.
    pub twins: BTreeMap<SiteIndex, SiteIndex>,
    pub table: &'a SiteTable,
    pub verdicts: &'a ArrowTable<Verdict>,
    pub footprints: &'a Footprints,
}

impl<'a> ThinningInputs<'a> {
    pub fn verdict(&self, site: SiteIndex) -> RowView<'a, Verdict> {
        self.verdicts.row(site.get())
    }
}
