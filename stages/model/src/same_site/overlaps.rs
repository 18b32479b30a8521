//! How the basins of one run lie over those of another, on grids that need not be the same.
//!
//! Nested basins share their subbasins. So cells are compared once, subbasin with subbasin, and what two whole
//! basins have in common is a sum of those overlaps. Lengths are along rows, in cells of the other run's grid.

use rayon::prelude::*;
use sitesel_terrain::CellRun;

use super::traced_basins::TracedBasins;
use crate::index::SiteIndex;

pub struct Overlaps<'a> {
    basins: &'a TracedBasins,
    other_basins: &'a TracedBasins,
    by_subbasin: Vec<SubbasinOverlaps>,
}

#[derive(Default)]
struct SubbasinOverlaps {
    length: f64,
    overlaps: Vec<Overlap>,
}

/// A length that lies in one subbasin of the other run.
#[derive(Clone, Copy)]
struct Overlap {
    /// That subbasin's place in the depth-first order of its tree.
    place: usize,
    length: f64,
}

impl<'a> Overlaps<'a> {
    /// Only the basins of `sites` and of `others` are measured.
    pub fn measure(
        basins: &'a TracedBasins,
        sites: &[SiteIndex],
        other_basins: &'a TracedBasins,
        others: &[SiteIndex],
    ) -> Self {
        let other_runs = runs_with_places(other_basins, others);
        let measure_subbasin = |(runs, is_wanted): (&Vec<CellRun>, bool)| {
            let mut found = SubbasinOverlaps::default();
            if !is_wanted {
                return found;
            }
            for run in runs {
                let on_other_grid = |col: u32| {
                    other_basins.frame.position(basins.frame.point([col.into(), f64::from(run.row) + 0.5]))
                };
                let [start, row] = on_other_grid(run.start);
                let [end, _] = on_other_grid(run.end);
                found.length += end - start;
                found.overlaps.extend(overlaps_along(&other_runs, row.floor(), start, end));
            }
            found.overlaps = summed_by_place(found.overlaps);
            found
        };
        let by_subbasin = basins.runs.par_iter().zip(basins.parts_of(sites)).map(measure_subbasin).collect();
        Self { basins, other_basins, by_subbasin }
    }

    pub fn cover_of(&self, site: SiteIndex) -> BasinCover<'a> {
        let parts = self.basins.subbasin(site).map_or(&[][..], |outlet| self.basins.tree.upstream(outlet));
        let parts = || parts.iter().map(|&part| &self.by_subbasin[part]);
        let overlaps = summed_by_place(parts().flat_map(|part| &part.overlaps).copied().collect());
        let mut lengths_before = vec![0.0];
        for (index, overlap) in overlaps.iter().enumerate() {
            lengths_before.push(lengths_before[index] + overlap.length);
        }
        BasinCover {
            other_basins: self.other_basins,
            length: parts().map(|part| part.length).sum(),
            places: overlaps.iter().map(|overlap| overlap.place).collect(),
            lengths_before,
        }
    }
}

/// The subbasins of the other run that one whole basin lies over.
pub struct BasinCover<'a> {
    other_basins: &'a TracedBasins,
    length: f64,
    /// In increasing order, so that those of any basin are consecutive.
    places: Vec<usize>,
    /// The length that lies in all the places before each one, and last in all of them.
    lengths_before: Vec<f64>,
}

impl BasinCover<'_> {
    /// The part of this basin that lies in the basin of a site of the other run.
    pub fn share_within(&self, other: SiteIndex) -> f64 {
        let Some(outlet) = self.other_basins.subbasin(other) else { return 0.0 };
        let span = self.other_basins.tree.span(outlet);
        let length_before =
            |end: usize| self.lengths_before[self.places.partition_point(|&place| place < end)];
        (length_before(span.end) - length_before(span.start)) / self.length
    }
}

/// The cells of some basins, row by row and from west to east, each run with the place of its subbasin.
fn runs_with_places(basins: &TracedBasins, sites: &[SiteIndex]) -> Vec<(CellRun, usize)> {
    let is_part = basins.parts_of(sites);
    let mut runs = Vec::new();
    for subbasin in (0..is_part.len()).filter(|&subbasin| is_part[subbasin]) {
        let place = basins.tree.span(subbasin).start;
        runs.extend(basins.runs[subbasin].iter().map(|&run| (run, place)));
    }
    runs.par_sort_unstable_by_key(|(run, _)| (run.row, run.start));
    runs
}

fn overlaps_along(
    runs: &[(CellRun, usize)],
    row: f64,
    start: f64,
    end: f64,
) -> impl Iterator<Item = Overlap> {
    let first = runs.partition_point(|(run, _)| (f64::from(run.row), f64::from(run.end)) <= (row, start));
    runs[first..]
        .iter()
        .take_while(move |(run, _)| f64::from(run.row) == row && f64::from(run.start) < end)
        .map(move |&(run, place)| Overlap {
            place,
            length: end.min(run.end.into()) - start.max(run.start.into()),
        })
}

fn summed_by_place(mut overlaps: Vec<Overlap>) -> Vec<Overlap> {
    overlaps.sort_by_key(|overlap| overlap.place);
    let sum = |same: &[Overlap]| Overlap {
        place: same[0].place,
        length: same.iter().map(|overlap| overlap.length).sum(),
    };
    overlaps.chunk_by(|first, second| first.place == second.place).map(sum).collect()
}
