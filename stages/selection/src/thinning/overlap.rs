//! The area that a basin shares with those already selected.

use std::collections::HashMap;

use geo::{BooleanOps, BoundingRect, Geometry};
use rayon::prelude::*;
use sitesel_base::Result;
use sitesel_model::basin::Basins;
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::{Context, Edge};
use sitesel_model::index::SiteIndex;
use sitesel_model::nesting::{ChosenNodes, NestingTree};
use sitesel_model::site_table::SiteTable;
use sitesel_model::subbasins;
use sitesel_spatial::geometry::multi_polygon;
use sitesel_spatial::index::BoxIndex;
use sitesel_spatial::metric::Metric;

/// Neighbouring polygons share slivers where their border was rounded. A smaller share is not an overlap.
const SLIVER_SHARE: f64 = 1e-6;

/// The ground that each basin covers.
pub enum Footprints {
    /// Two basins of one DEM either nest or are disjoint, so their tree is enough.
    Routed(NestingTree),
    Supplied(Vec<Option<Geometry>>),
}

impl Footprints {
    pub fn load(
        cx: &Context<'_>,
        candidates: Edge<CandidateSites>,
        basins: Edge<Basins>,
        sites: usize,
    ) -> Result<Self> {
        Ok(match cx.try_load(candidates, CandidateSites::POLYGONS)? {
            Some(polygons) => Self::Supplied(polygons),
            None => Self::Routed(subbasins::tree(cx, basins, sites)?),
        })
    }
}

/// The area common to a basin and a selected one, with the area of each.
#[derive(Clone, Copy)]
pub struct SharedArea {
    /// The selected site.
    pub with: SiteIndex,
    pub common_km2: f64,
    pub own_km2: f64,
    pub other_km2: f64,
}

pub struct Overlaps<'a> {
    table: &'a SiteTable,
    selected: SelectedBasins<'a>,
}

enum SelectedBasins<'a> {
    Routed(ChosenNodes<'a>),
    Supplied { polygons: &'a [Option<Geometry>], index: BoxIndex, is_selected: Vec<bool>, metric: &'a Metric },
}

impl<'a> Overlaps<'a> {
    pub fn new(footprints: &'a Footprints, table: &'a SiteTable) -> Self {
        let metric = &table.crs.metric;
        let selected = match footprints {
            Footprints::Routed(tree) => SelectedBasins::Routed(ChosenNodes::new(tree)),
            Footprints::Supplied(polygons) => SelectedBasins::Supplied {
                polygons,
                index: BoxIndex::new(polygons),
                is_selected: vec![false; table.len()],
                metric,
            },
        };
        Self { table, selected }
    }

    pub fn add(&mut self, site: SiteIndex) {
        let Some(subbasin) = self.table.site(site).basin().subbasin() else { return };
        let area_km2 = self.area_km2(site);
        match &mut self.selected {
            SelectedBasins::Routed(chosen) => chosen.insert(subbasin as usize, area_km2, site.get()),
            SelectedBasins::Supplied { is_selected, .. } => is_selected[site] = true,
        }
    }

    /// A site's overlaps with selected basins. Some may be left out, but never the largest fraction of either
    /// basin.
    pub fn of(&self, site: SiteIndex) -> Vec<SharedArea> {
        let Some(subbasin) = self.table.site(site).basin().subbasin() else { return Vec::new() };
        let own_km2 = self.area_km2(site);
        match &self.selected {
            SelectedBasins::Routed(chosen) => {
                let nesting = [chosen.around(subbasin as usize), chosen.within(subbasin as usize)];
                nesting
                    .into_iter()
                    .flatten()
                    .map(|with| self.shared(site, SiteIndex::new(with), own_km2))
                    .collect()
            }
            SelectedBasins::Supplied { polygons, index, is_selected, metric } => {
                let Some(outline) = polygons[site.get()].as_ref().map(multi_polygon) else {
                    return Vec::new();
                };
                let near = outline.bounding_rect().map(|bounds| index.meeting(bounds)).unwrap_or_default();
                let intersect = |with: SiteIndex| {
                    let common = outline.intersection(&multi_polygon(polygons[with.get()].as_ref()?));
                    let shared = self.shared(site, with, metric.area_km2(&common.into()));
                    (shared.common_km2 > SLIVER_SHARE * own_km2).then_some(shared)
                };
                near.into_iter()
                    .map(SiteIndex::new)
                    .filter(|&with| is_selected[with])
                    .filter_map(intersect)
                    .collect()
            }
        }
    }

    fn area_km2(&self, site: SiteIndex) -> f64 {
        self.table.site(site).basin().shape_km2().unwrap_or(0.0)
    }

    /// The common area is capped at that of the smaller basin.
    fn shared(&self, site: SiteIndex, with: SiteIndex, common_km2: f64) -> SharedArea {
        let own_km2 = self.area_km2(site);
        let other_km2 = self.area_km2(with);
        SharedArea { with, common_km2: common_km2.min(own_km2).min(other_km2), own_km2, other_km2 }
    }
}

/// For some sites in an order, the others whose basin each one shares ground with. Indices refer to that order.
pub struct BasinConflicts<'a> {
    table: &'a SiteTable,
    order: &'a [SiteIndex],
    ground: SharedGround<'a>,
}

enum SharedGround<'a> {
    Ignored,
    /// The sites in the tree's depth-first order, each after its place in it. And for each subbasin, the next one
    /// downstream that has a site.
    Nested {
        tree: &'a NestingTree,
        by_place: Vec<(usize, usize)>,
        next: Vec<Option<usize>>,
    },
    /// For each site, the others with the area in common.
    Listed(Vec<Vec<(usize, f64)>>),
}

impl<'a> BasinConflicts<'a> {
    pub fn new(
        footprints: &'a Footprints,
        table: &'a SiteTable,
        order: &'a [SiteIndex],
        matters: bool,
    ) -> Self {
        let ground = match footprints {
            _ if !matters => SharedGround::Ignored,
            Footprints::Routed(tree) => SharedGround::nested(tree, table, order),
            Footprints::Supplied(_) => SharedGround::listed(Overlaps::new(footprints, table), order),
        };
        Self { table, order, ground }
    }

    /// The sites with which `forbids` holds. Of two sites, the earlier counts as the one that is selected.
    pub fn of(&self, index: usize, forbids: impl Fn(&SharedArea) -> bool) -> Vec<usize> {
        let area_km2 = |index: usize| self.table.site(self.order[index]).basin().shape_km2().unwrap_or(0.0);
        let clashes = |&(other, common_km2): &(usize, f64)| {
            let earlier = index.min(other);
            let own_km2 = area_km2(index.max(other));
            let other_km2 = area_km2(earlier);
            other != index
                && forbids(&SharedArea {
                    with: self.order[earlier],
                    common_km2: common_km2.min(own_km2).min(other_km2),
                    own_km2,
                    other_km2,
                })
        };
        match (&self.ground, self.table.site(self.order[index]).basin().subbasin()) {
            (SharedGround::Ignored, _) | (_, None) => Vec::new(),
            (SharedGround::Listed(lists), _) => {
                lists[index].iter().copied().filter(clashes).map(|(other, _)| other).collect()
            }
            (SharedGround::Nested { tree, by_place, next }, Some(subbasin)) => {
                let from = |place: usize| by_place.partition_point(|&(position, _)| position < place);
                let span = tree.span(subbasin as usize);
                let below = std::iter::successors(next[subbasin as usize], |&subbasin| next[subbasin]);
                let downstream = below.flat_map(|subbasin| {
                    &by_place[from(tree.span(subbasin).start)..from(tree.span(subbasin).start + 1)]
                });
                let nested = by_place[from(span.start)..from(span.end)].iter().chain(downstream);
                nested
                    .map(|&(_, other)| (other, f64::INFINITY))
                    .filter(clashes)
                    .map(|(other, _)| other)
                    .collect()
            }
        }
    }
}

impl<'a> SharedGround<'a> {
    fn nested(tree: &'a NestingTree, table: &SiteTable, order: &[SiteIndex]) -> Self {
        let mut by_place = Vec::new();
        let mut has_site = vec![false; tree.node_count()];
        for (index, &site) in order.iter().enumerate() {
            if let Some(subbasin) = table.site(site).basin().subbasin() {
                by_place.push((tree.span(subbasin as usize).start, index));
                has_site[subbasin as usize] = true;
            }
        }
        by_place.sort_unstable();
        let mut next = vec![None; tree.node_count()];
        for (subbasin, downstream) in Vec::from_iter(tree.downhill()).into_iter().rev() {
            next[subbasin] =
                downstream.and_then(|below| if has_site[below] { Some(below) } else { next[below] });
        }
        Self::Nested { tree, by_place, next }
    }

    fn listed(mut overlaps: Overlaps<'_>, order: &[SiteIndex]) -> Self {
        let indices: HashMap<SiteIndex, usize> = order.iter().copied().zip(0..).collect();
        order.iter().for_each(|&site| overlaps.add(site));
        let shared: Vec<Vec<SharedArea>> = order.par_iter().map(|&site| overlaps.of(site)).collect();
        let mut lists = vec![Vec::new(); order.len()];
        for (index, shared) in shared.into_iter().enumerate() {
            for SharedArea { with, common_km2, .. } in
                shared.into_iter().filter(|shared| indices[&shared.with] < index)
            {
                lists[index].push((indices[&with], common_km2));
                lists[indices[&with]].push((index, common_km2));
            }
        }
        Self::Listed(lists)
    }
}
