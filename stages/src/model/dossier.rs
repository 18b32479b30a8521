//! All that the stages found about each site, loaded once for every output.

use arrow::array::{ArrayRef, RecordBatch};
use serde::{Deserialize, Serialize};

use super::attributes::{AttributeColumns, named_columns};
use super::basin::{Basin, Basins};
use super::candidates::CandidateSites;
use super::check::Check;
use super::decision::{Decision, Decisions};
use super::measures::Measured;
use super::nesting::Tree;
use super::pieces;
use super::rivers::{MappedRivers, NearestRiver};
use super::site::{Facts, Failure, Site};
use super::stability::{Agreement, Stabilities};
use super::verdict::Verdicts;
use crate::Result;
use crate::contract::{Context, Edge, edges};
use crate::spatial::crs::Crs;

edges! {
    /// The edges from which a [`Dossier`] is loaded.
    #[derive(Copy, Serialize, Deserialize)]
    pub struct Selection {
        pub candidates: Edge<CandidateSites>,
        pub basins: Edge<Basins>,
        pub verdicts: Edge<Verdicts>,
        pub decisions: Edge<Decisions>,
        pub rivers: Option<Edge<MappedRivers>>,
        pub stability: Option<Edge<Stabilities>>,
        pub attributes: Option<Edge<AttributeColumns>>,
    }
}

pub struct Dossier {
    pub selection: Selection,
    pub crs: Crs,
    pub sites: Vec<Site>,
    facts: Vec<Facts>,
    /// Stands in for the facts of a generated site.
    no_facts: Facts,
    basins: Vec<Basin>,
    rivers: Vec<NearestRiver>,
    stabilities: Vec<Agreement>,
    attributes: Option<RecordBatch>,
    decisions: Vec<Decision>,
    /// Sorted by site, then in the order of evaluation.
    checks: Vec<Check>,
    /// The index of each site's first check, and then the number of checks.
    first_checks: Vec<usize>,
}

/// One site of a [`Dossier`].
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub index: usize,
    pub site: &'a Site,
    pub facts: &'a Facts,
    pub basin: &'a Basin,
    pub river: Option<&'a NearestRiver>,
    pub stability: Option<&'a Agreement>,
    pub decision: &'a Decision,
    pub checks: &'a [Check],
}

impl Dossier {
    pub fn load(cx: &Context<'_>, selection: Selection) -> Result<Self> {
        let load_checks = || -> Result<Vec<Check>> {
            let (judged, thinned) = rayon::join(
                || cx.load(selection.verdicts, Verdicts::CHECKS),
                || cx.load(selection.decisions, Decisions::CHECKS),
            );
            let mut checks = judged?;
            checks.append(&mut thinned?);
            checks.sort_by_cached_key(|check| check.site);
            Ok(checks)
        };
        let (dossier, checks) = rayon::join(|| Self::without_checks(cx, selection), load_checks);
        let dossier = dossier?;
        let checks = checks?;
        let first_check = |site: usize| checks.partition_point(|check| (check.site as usize) < site);
        let first_checks = (0..=dossier.sites.len()).map(first_check).collect();
        Ok(Self { checks, first_checks, ..dossier })
    }

    /// Quicker than [`Dossier::load`], but every entry's list of checks is empty.
    pub fn without_checks(cx: &Context<'_>, selection: Selection) -> Result<Self> {
        let sites = cx.load(selection.candidates, CandidateSites::SITES)?;
        Ok(Self {
            selection,
            crs: cx.load(selection.candidates, CandidateSites::CRS)?,
            facts: cx.try_load(selection.candidates, CandidateSites::FACTS)?.unwrap_or_default(),
            no_facts: Facts::default(),
            basins: cx.load(selection.basins, Basins::ROWS)?,
            rivers: cx.try_load(selection.rivers, MappedRivers::NEAREST)?.unwrap_or_default(),
            stabilities: cx.try_load(selection.stability, Stabilities::ROWS)?.unwrap_or_default(),
            attributes: cx.try_load(selection.attributes, AttributeColumns::TABLE)?,
            decisions: cx.load(selection.decisions, Decisions::ROWS)?,
            checks: Vec::new(),
            first_checks: vec![0; sites.len() + 1],
            sites,
        })
    }

    pub fn tree(&self, cx: &Context<'_>) -> Result<Tree> {
        pieces::tree(cx, self.selection.basins, self.sites.len())
    }

    /// The columns of the attributes, each with its name. [`Entry::index`] is a site's row in them.
    pub fn attributes(&self) -> impl Iterator<Item = (&str, &ArrayRef)> {
        self.attributes.iter().flat_map(named_columns)
    }

    pub fn measured(&self) -> Measured<'_> {
        Measured {
            sites: &self.sites,
            facts: &self.facts,
            basins: &self.basins,
            stabilities: &self.stabilities,
        }
    }

    pub fn entry(&self, index: usize) -> Entry<'_> {
        Entry {
            index,
            site: &self.sites[index],
            facts: self.facts.get(index).unwrap_or(&self.no_facts),
            basin: &self.basins[index],
            river: self.rivers.get(index),
            stability: self.stabilities.get(index),
            decision: &self.decisions[index],
            checks: &self.checks[self.first_checks[index]..self.first_checks[index + 1]],
        }
    }

    /// Every site, in the order of the candidates.
    pub fn entries(&self) -> impl Iterator<Item = Entry<'_>> {
        (0..self.sites.len()).map(|index| self.entry(index))
    }

    /// Every site, sorted by id.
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
