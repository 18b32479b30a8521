//! The sites that entered or left the selection between two runs.

use serde::{Deserialize, Serialize};
use sitesel_cache::Cache;
use sitesel_model::index::SiteIndex;
use sitesel_model::same_site::RunSites;

use crate::engine::SelectionArtifacts;

/// A site that entered or left the selection.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Change {
    /// Its id.
    pub site_id: String,
    /// Why it is rejected now, or was before.
    pub reason: String,
    /// Its row among the sites of each run that has it.
    #[serde(skip)]
    pub(crate) row_now: Option<usize>,
    #[serde(skip)]
    pub(crate) row_before: Option<usize>,
}

/// The sites that entered, and those that left. `None` if the earlier decisions are no longer in the cache.
pub(crate) fn between(
    cache: &Cache,
    before: &SelectionArtifacts,
    now: &SelectionArtifacts,
) -> Option<(Vec<Change>, Vec<Change>)> {
    let load = |run: &SelectionArtifacts| RunSites::load(cache, &run.decisions, run.basins.as_ref()).ok();
    let now = load(now)?;
    let before = load(before)?;
    let entered = only_selected_in(&now, &before, |rejection| match rejection {
        Some(reason) => format!("before: {reason}"),
        None => "a new candidate".to_owned(),
    });
    let mut left =
        only_selected_in(&before, &now, |rejection| rejection.unwrap_or("no longer a candidate").to_owned());
    for change in &mut left {
        std::mem::swap(&mut change.row_now, &mut change.row_before);
    }
    Some((entered, left))
}

/// The sites that `these` select, and that `those` neither select nor have as existing. `describe` gets the reason
/// why `those` reject a site, or `None` if they do not have it. The rows are given as if `these` were the later run.
fn only_selected_in(these: &RunSites, those: &RunSites, describe: fn(Option<&str>) -> String) -> Vec<Change> {
    let mut sites = these.sites_where(|site| !site.is_rejected());
    let kept = these.pair_with(&sites, those, &those.sites_where(|site| !site.is_rejected()));
    sites.retain(|site| !kept.contains_key(site) && !these.outcomes[*site].is_existing);

    let rejected = these.pair_with(&sites, those, &those.sites_where(|site| site.is_rejected()));
    let change = |site: SiteIndex| Change {
        site_id: these.outcomes[site].site_id.clone(),
        reason: describe(rejected.get(&site).map(|&other| those.outcomes[other].reason.as_str())),
        row_now: Some(site.get()),
        row_before: rejected.get(&site).map(|other| other.get()),
    };
    sites.into_iter().map(change).collect()
}
