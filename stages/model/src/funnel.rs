//! How many sites each step removed.

use std::collections::BTreeMap;

use crate::check::Family;
use crate::decision::{DecisionStage, OVERRIDE, TARGET_COUNT};
use crate::site_table::{SiteRow, SiteTable};

/// Why a site was rejected first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rejection<'a> {
    pub cause: &'a str,
    /// Whether it failed only because the value to test was unknown.
    pub lacks_value: bool,
}

impl<'a> Rejection<'a> {
    pub fn of(site: SiteRow<'a>) -> Option<Self> {
        let cause = site.decision().cause()?;
        let lacks_value = site.checks().any(|check| check.criterion() == cause && check.lacks_value());
        Some(Self { cause, lacks_value })
    }
}

/// Each cause of rejection with its number of sites, in the order in which they are tested. A site counts once,
/// under the first that it fails.
pub fn steps(table: &SiteTable) -> Vec<(&str, usize)> {
    let rejections = rejections(table);
    let of_each_cause = rejections.chunk_by(|(one, _), (other, _)| one.cause == other.cause);
    of_each_cause.map(|kinds| (kinds[0].0.cause, kinds.iter().map(|(_, sites)| sites).sum())).collect()
}

/// As [`steps`], with the sites whose value was unknown counted apart.
pub fn rejections(table: &SiteTable) -> Vec<(Rejection<'_>, usize)> {
    let judged =
        table.sites().find(|site| site.has_basin() && !site.is_existing() && site.checks().next().is_some());
    let checks = judged.into_iter().flat_map(|site| site.checks());
    let criteria: Vec<&str> = checks
        .filter(|check| check.family() != Family::SpatialSelection)
        .map(|check| check.criterion())
        .collect();

    let mut counts = BTreeMap::<(u8, Option<usize>, Rejection<'_>), usize>::new();
    for site in table.sites() {
        let Some(rejection @ Rejection { cause, .. }) = Rejection::of(site) else { continue };
        let step = match site.decision().stage() {
            _ if cause == OVERRIDE.as_str() => 0,
            DecisionStage::Delineation => 1,
            DecisionStage::Criteria | DecisionStage::Selection => 2,
            DecisionStage::SpatialSelection if cause == TARGET_COUNT.as_str() => 4,
            DecisionStage::SpatialSelection => 3,
        };
        *counts
            .entry((step, criteria.iter().position(|&criterion| criterion == cause), rejection))
            .or_default() += 1;
    }
    counts.into_iter().map(|((.., rejection), count)| (rejection, count)).collect()
}
