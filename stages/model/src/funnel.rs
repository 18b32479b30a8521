//! How many sites each step removed.

use std::collections::BTreeMap;

use crate::check::Family;
use crate::decision::{DecisionStage, OVERRIDE, TARGET_COUNT};
use crate::site_table::SiteTable;

/// Each cause of rejection with its number of sites, in the order in which they are tested. A site counts once,
/// under the first that it fails.
pub fn steps(table: &SiteTable) -> Vec<(&str, usize)> {
    let judged =
        table.sites().find(|site| site.has_basin() && !site.is_existing() && site.checks().next().is_some());
    let checks = judged.into_iter().flat_map(|site| site.checks());
    let criteria: Vec<&str> = checks
        .filter(|check| check.family() != Family::SpatialSelection)
        .map(|check| check.criterion())
        .collect();

    let mut counts = BTreeMap::<(u8, Option<usize>, &str), usize>::new();
    for site in table.sites() {
        let Some(cause) = site.decision().cause() else { continue };
        let step = match site.decision().stage() {
            _ if cause == OVERRIDE.as_str() => 0,
            DecisionStage::Delineation => 1,
            DecisionStage::Criteria | DecisionStage::Selection => 2,
            DecisionStage::SpatialSelection if cause == TARGET_COUNT.as_str() => 4,
            DecisionStage::SpatialSelection => 3,
        };
        *counts
            .entry((step, criteria.iter().position(|&criterion| criterion == cause), cause))
            .or_default() += 1;
    }
    counts.into_iter().map(|((.., cause), count)| (cause, count)).collect()
}
