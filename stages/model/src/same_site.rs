//! Which site of one run is which of another. A generated site's id and outlet change when the campaign does, so
//! two sites are the same if their basins are.

mod overlaps;
mod traced_basins;

use std::cell::LazyCell;
use std::collections::{HashMap, HashSet};

use geo::Geometry;
use rayon::prelude::*;
use sitesel_base::{Error, Result};
use sitesel_cache::{Artifact, Cache};

use crate::decision::{Decisions, SiteOutcome};
use crate::index::SiteIndex;
use overlaps::Overlaps;
use traced_basins::TracedBasins;

/// Two sites are the same if their basins share this much of the larger.
pub const SAME_SITE_SHARE: f64 = 0.8;

/// Whether two areas could be those of one site.
pub fn are_alike(first_km2: f64, second_km2: f64) -> bool {
    first_km2.min(second_km2) >= SAME_SITE_SHARE * first_km2.max(second_km2)
}

/// The sites of one run, with what is needed to find them in another.
pub struct RunSites {
    pub outcomes: Vec<SiteOutcome>,
    /// `None` for ready catchments, and if the basins are no longer in the cache. Ids and outlets then decide alone.
    basins: Option<TracedBasins>,
}

impl RunSites {
    /// `decisions` and `basins` are the artifacts of `thinning` and `delineation`.
    pub fn load(cache: &Cache, decisions: &Artifact, basins: Option<&Artifact>) -> Result<Self> {
        let outcomes = Decisions::OUTCOMES.load_from(cache, decisions)?;
        Ok(Self {
            outcomes: outcomes.ok_or_else(|| Error::internal("thinning left no decisions"))?,
            basins: basins.and_then(|artifact| TracedBasins::load(cache, artifact).ok()),
        })
    }

    /// The polygon of a basin that was traced on the DEM.
    pub fn outline(&self, site: SiteIndex) -> Option<Geometry> {
        let basins = self.basins.as_ref()?;
        Some(basins.cells(site)).filter(|runs| !runs.is_empty()).map(|runs| basins.frame.outline(&runs))
    }

    pub fn sites_where(&self, test: impl Fn(&SiteOutcome) -> bool) -> Vec<SiteIndex> {
        (0..self.outcomes.len()).map(SiteIndex::new).filter(|&site| test(&self.outcomes[site])).collect()
    }

    /// Pairs some of these sites with some of another run's. No site is in two pairs, and the closest come first.
    pub fn pair_with(
        &self,
        given: &[SiteIndex],
        run: &Self,
        others: &[SiteIndex],
    ) -> HashMap<SiteIndex, SiteIndex> {
        let by_identity: HashMap<&str, SiteIndex> =
            others.iter().map(|&other| (run.outcomes[other].identity.as_str(), other)).collect();
        let twin = |&site: &SiteIndex| Some((site, *by_identity.get(self.outcomes[site].identity.as_str())?));
        let mut pairs: HashMap<SiteIndex, SiteIndex> = given.iter().filter_map(twin).collect();
        let mut taken: HashSet<SiteIndex> = pairs.values().copied().collect();

        let given: Vec<SiteIndex> = given.iter().copied().filter(|site| !pairs.contains_key(site)).collect();
        let others: Vec<SiteIndex> = others.iter().copied().filter(|other| !taken.contains(other)).collect();
        let mut matches = self.matches_by_basin(&given, run, others);
        matches.sort_by(|a, b| b.share.total_cmp(&a.share));
        for BasinMatch { site, other, .. } in matches {
            if !pairs.contains_key(&site) && taken.insert(other) {
                pairs.insert(site, other);
            }
        }
        pairs
    }

    fn matches_by_basin(
        &self,
        given: &[SiteIndex],
        run: &Self,
        mut others: Vec<SiteIndex>,
    ) -> Vec<BasinMatch> {
        let (Some(basins), Some(other_basins)) = (&self.basins, &run.basins) else { return Vec::new() };
        if given.is_empty() || others.is_empty() || basins.frame.crs.name != other_basins.frame.crs.name {
            return Vec::new();
        }
        let overlaps = Overlaps::measure(basins, given, other_basins, &others);
        others.sort_by(|&a, &b| other_basins.area_km2(a).total_cmp(&other_basins.area_km2(b)));
        let matches_of = |&site: &SiteIndex| {
            let area_km2 = basins.area_km2(site);
            let first =
                others.partition_point(|&other| other_basins.area_km2(other) < SAME_SITE_SHARE * area_km2);
            let alike = others[first..]
                .iter()
                .take_while(|&&other| are_alike(area_km2, other_basins.area_km2(other)));
            // Two gauges with different ids are different gauges, however near they are.
            let may_match = |other: &&SiteIndex| {
                (is_generated(&self.outcomes[site]) || is_generated(&run.outcomes[**other]))
                    && basins.is_near(site, other_basins, **other)
            };
            let cover = LazyCell::new(|| overlaps.cover_of(site));
            let measure = |&other: &SiteIndex| {
                let common_km2 = area_km2 * cover.share_within(other);
                BasinMatch { site, other, share: common_km2 / area_km2.max(other_basins.area_km2(other)) }
            };
            alike
                .filter(may_match)
                .map(measure)
                .filter(|found| found.share >= SAME_SITE_SHARE)
                .collect::<Vec<_>>()
        };
        given.par_iter().flat_map_iter(matches_of).collect()
    }
}

fn is_generated(outcome: &SiteOutcome) -> bool {
    outcome.identity != outcome.site_id
}

struct BasinMatch {
    site: SiteIndex,
    other: SiteIndex,
    /// The part of the larger basin that the two have in common.
    share: f64,
}
