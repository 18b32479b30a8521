//! Which sites a row of the overrides means.

use sitesel_model::index::SiteIndex;
use sitesel_model::overrides::{Action, OverrideTarget, SiteFinder, SiteIds, by_id};
use sitesel_model::site_table::SiteTable;

use super::twins::TwinFinder;

pub struct RowMatcher<'a> {
    pub table: &'a SiteTable,
    pub ids: Vec<SiteIds<'a>>,
    pub finder: SiteFinder<'a>,
    pub twins: Option<&'a TwinFinder<'a>>,
}

pub struct RowSites {
    /// The site that has the row's id, or that is at its position.
    pub named: Option<SiteIndex>,
    /// For an exclusion: the sites that are that one again, by their basins.
    pub same_basin: Vec<SiteIndex>,
}

impl RowMatcher<'_> {
    pub fn sites_of(&self, target: &OverrideTarget) -> RowSites {
        let table = self.table;
        let given = table.sites().map(|site| (site.index, site.candidate().outlet()));
        let outlets = given.chain(table.sites().map(|site| (site.index, site.basin().outlet())));
        let named = self.finder.site(target, &self.ids, outlets);
        let Some(twins) = self.twins.filter(|_| target.action == Action::Exclude) else {
            return RowSites { named, same_basin: Vec::new() };
        };

        let is_generated = |site: SiteIndex| table.site(site).is_generated();
        let is_by_id = target.site_id.as_deref().is_some_and(|id| by_id(id, &self.ids).is_some());
        match (named, self.finder.point(target)) {
            (Some(site), _) if table.existing.contains(&site) => {
                RowSites { named, same_basin: twins.of_site(site) }
            }
            (_, Some(point)) if !is_by_id && named.is_none_or(is_generated) => {
                let alike = twins.at_position(point, target.area_km2);
                // Each gauge is a site of its own, so only the most alike may be meant.
                let is_meant = |&(rank, &site): &(usize, &SiteIndex)| rank == 0 || is_generated(site);
                let same_basin: Vec<SiteIndex> =
                    alike.iter().enumerate().filter(is_meant).map(|(_, &site)| site).collect();
                // Near a confluence, the nearest site may be on the other river.
                let named = named.filter(|site| same_basin.is_empty() || same_basin.contains(site));
                RowSites { named, same_basin }
            }
            _ => RowSites { named, same_basin: Vec::new() },
        }
    }
}
