//! All that the stages found about each site, loaded once for every output.

use crate::check::Check;
use crate::crs::Crs;
use crate::delineation::{BASINS, Basin, pieces};
use crate::nesting::Tree;
use crate::reference_network::{NEAREST, Nearest};
use crate::site::{Facts, Failure, Site};
use crate::thinning::{DECISIONS, Decision};
use crate::{Context, Result, candidates, criteria, thinning};

pub struct Dossier {
    pub crs: Crs,
    pub sites: Vec<Site>,
    facts: Vec<Facts>,
    no_facts: Facts,
    basins: Vec<Basin>,
    rivers: Vec<Nearest>,
    decisions: Vec<Decision>,
    /// By site, then in the order of evaluation.
    checks: Vec<Check>,
    /// Where the checks of each site start, and where the last end.
    first_checks: Vec<usize>,
}

/// One site.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub index: usize,
    pub site: &'a Site,
    pub facts: &'a Facts,
    pub basin: &'a Basin,
    /// The nearest mapped river.
    pub river: Option<&'a Nearest>,
    pub decision: &'a Decision,
    pub checks: &'a [Check],
}

impl Dossier {
    pub fn load(cx: &Context<'_>) -> Result<Self> {
        let (dossier, (judged, spatial)) = rayon::join(
            || Self::without_checks(cx),
            || rayon::join(|| cx.load(criteria::CHECKS), || cx.load(thinning::CHECKS)),
        );
        let dossier = dossier?;
        let mut checks = judged?;
        checks.append(&mut spatial?);
        checks.sort_by_cached_key(|check| check.site);
        let first_checks = (0..=dossier.sites.len())
            .map(|site| checks.partition_point(|check| (check.site as usize) < site))
            .collect();
        Ok(Self { checks, first_checks, ..dossier })
    }

    pub fn without_checks(cx: &Context<'_>) -> Result<Self> {
        let sites = cx.load(candidates::SITES)?;
        Ok(Self {
            crs: cx.load(candidates::CRS)?,
            facts: cx.try_load(candidates::FACTS)?.unwrap_or_default(),
            no_facts: Facts::default(),
            basins: cx.load(BASINS)?,
            rivers: cx.try_load(NEAREST)?.unwrap_or_default(),
            decisions: cx.load(DECISIONS)?,
            checks: Vec::new(),
            first_checks: vec![0; sites.len() + 1],
            sites,
        })
    }

    pub fn tree(&self, cx: &Context<'_>) -> Result<Tree> {
        pieces::tree(cx, &self.basins)
    }

    pub fn entry(&self, index: usize) -> Entry<'_> {
        Entry {
            index,
            site: &self.sites[index],
            facts: self.facts.get(index).unwrap_or(&self.no_facts),
            basin: &self.basins[index],
            river: self.rivers.get(index),
            decision: &self.decisions[index],
            checks: &self.checks[self.first_checks[index]..self.first_checks[index + 1]],
        }
    }

    /// In the order of the candidates.
    pub fn entries(&self) -> impl Iterator<Item = Entry<'_>> {
        (0..self.sites.len()).map(|index| self.entry(index))
    }

    pub fn by_id(&self) -> Vec<Entry<'_>> {
        let mut entries: Vec<Entry<'_>> = self.entries().collect();
        entries.sort_by_key(|entry| &entry.site.id);
        entries
    }

    pub fn id_of(&self, site: Option<u32>) -> Option<&String> {
        Some(&self.sites[site? as usize].id)
    }
}

impl<'a> Entry<'a> {
    pub fn label(self) -> &'a str {
        self.site.label.as_ref().unwrap_or(&self.site.id)
    }

    pub fn candidate_id(self) -> &'a str {
        self.facts.candidate_id.as_ref().unwrap_or(&self.site.id)
    }

    pub fn status(self) -> &'a str {
        self.basin.failure.as_ref().map_or(Failure::DELINEATED, |failure| &failure.status)
    }

    pub fn failure_reason(self) -> Option<&'a String> {
        Some(&self.basin.failure.as_ref()?.reason)
    }
}
