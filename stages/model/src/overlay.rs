//! Questions about one layer and whole basins, answered from its hits and the nesting tree.

use std::collections::BTreeMap;

use geo::{Coord, Geometry, Rect};
use sitesel_base::Result;
use sitesel_spatial::crs::Crs;
use sitesel_spatial::index::BoxIndex;

use crate::contract::{Context, Edge};
use crate::evidence::{Feature, Hit, LayerHits};
use crate::nesting::NestingTree;

/// Which cells of a basin a question is about.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BasinPart {
    /// The site's own subbasin and all the subbasins upstream.
    WholeBasin,
    /// Only the cells that drain to no other site first.
    OwnSubbasin,
}

pub struct Overlay<'a> {
    pub features: Vec<Feature>,
    pub shapes: Vec<Option<Geometry>>,
    /// In the tree's order, so that those of a basin are consecutive.
    hits: Vec<Hit>,
    /// The subbasins that each feature meets, in the same order.
    subbasins: Vec<Vec<usize>>,
    index: BoxIndex,
    tree: &'a NestingTree,
    crs: &'a Crs,
}

impl<'a> Overlay<'a> {
    /// Loads the layer without its shapes, which only distances and maps need.
    pub fn load(
        cx: &Context<'_>,
        layer: Edge<LayerHits>,
        tree: &'a NestingTree,
        crs: &'a Crs,
    ) -> Result<Self> {
        let features = cx.load(layer, LayerHits::FEATURES)?;
        let mut hits = cx.load(layer, LayerHits::HITS)?;
        hits.sort_by_key(|hit| tree.span(hit.subbasin as usize).start);
        let mut subbasins = vec![Vec::new(); features.len()];
        for hit in &hits {
            subbasins[hit.feature as usize].push(hit.subbasin as usize);
        }
        Ok(Self { features, shapes: Vec::new(), hits, subbasins, index: BoxIndex::new(&[]), tree, crs })
    }

    pub fn load_with_shapes(
        cx: &Context<'_>,
        layer: Edge<LayerHits>,
        tree: &'a NestingTree,
        crs: &'a Crs,
    ) -> Result<Self> {
        let shapes = cx.load(layer, LayerHits::SHAPES)?;
        Ok(Self { index: BoxIndex::new(&shapes), shapes, ..Self::load(cx, layer, tree, crs)? })
    }

    /// Whether the basin of `subbasin` meets a feature.
    pub fn holds(&self, subbasin: Option<u32>, feature: usize) -> bool {
        subbasin.is_some_and(|outer| {
            self.subbasins[feature].iter().any(|&inner| self.tree.contains(outer as usize, inner))
        })
    }

    /// The hits in the basin of `subbasin`.
    pub fn hits(&self, subbasin: Option<u32>, reach: BasinPart) -> &[Hit] {
        let Some(span) = subbasin.map(|subbasin| self.tree.span(subbasin as usize)) else { return &[] };
        let end = match reach {
            BasinPart::WholeBasin => span.end,
            BasinPart::OwnSubbasin => span.start + 1,
        };
        let first_from = |place: usize| {
            self.hits.partition_point(|hit| self.tree.span(hit.subbasin as usize).start < place)
        };
        &self.hits[first_from(span.start)..first_from(end)]
    }

    /// The features of [`Overlay::hits`], each once, in order.
    pub fn inside(&self, subbasin: Option<u32>, reach: BasinPart) -> Vec<usize> {
        let mut features: Vec<usize> =
            self.hits(subbasin, reach).iter().map(|hit| hit.feature as usize).collect();
        features.sort_unstable();
        features.dedup();
        features
    }

    /// For the basin of each subbasin, the number of features in it that pass `test`.
    pub fn counts(&self, test: impl Fn(&Feature) -> bool) -> Vec<usize> {
        let mut counts = vec![0; self.tree.node_count()];
        for (_, subbasins) in self.features.iter().zip(&self.subbasins).filter(|(feature, _)| test(feature)) {
            for &subbasin in subbasins {
                counts[subbasin] += 1;
            }
            // A feature that meets two subbasins must count once downstream of their junction.
            for junction in subbasins.windows(2).filter_map(|pair| self.tree.junction(pair[0], pair[1])) {
                counts[junction] -= 1;
            }
        }
        self.tree.sum_down(&mut counts, |total: &mut isize, upstream, _| *total += upstream);
        counts.into_iter().map(isize::unsigned_abs).collect()
    }

    /// The area of each class in the basin of each subbasin.
    pub fn class_areas_km2(&self) -> Vec<BTreeMap<&str, f64>> {
        let mut areas = vec![BTreeMap::new(); self.tree.node_count()];
        for hit in &self.hits {
            if let Some(class) = self.features[hit.feature as usize].kind.as_deref() {
                *areas[hit.subbasin as usize].entry(class).or_default() += hit.area_km2;
            }
        }
        self.tree.sum_down(&mut areas, |total, upstream, _| {
            for (class, area_km2) in upstream {
                *total.entry(class).or_default() += area_km2;
            }
        });
        areas
    }

    pub fn distance_km(&self, feature: usize, from: Coord) -> Option<f64> {
        let nearest = self.crs.metric.nearest_point(self.shapes[feature].as_ref()?, from)?;
        Some(self.crs.metric.distance_m(from, nearest) / 1000.0)
    }

    /// The features within `radius_km` of a point, in order.
    pub fn near(&self, point: Coord, radius_km: Option<f64>) -> Vec<usize> {
        let Some(radius_km) = radius_km else { return Vec::new() };
        let mut found = self.index.meeting(self.crs.grow(Rect::new(point, point), radius_km * 1010.0));
        found.retain(|&feature| {
            self.distance_km(feature, point).is_some_and(|distance_km| distance_km <= radius_km)
        });
        found
    }

    /// The feature of a basin that is nearest to its outlet, sought in growing circles.
    pub fn nearest_inside(&self, subbasin: Option<u32>, outlet: Coord) -> Option<usize> {
        self.hits(subbasin, BasinPart::WholeBasin).first()?;
        let nearest_within = |radius_km: f64| {
            let near = self.near(outlet, Some(radius_km)).into_iter();
            self.nearest(near.filter(|&feature| self.holds(subbasin, feature)), outlet)
        };
        (0..20).find_map(|step| nearest_within(0.05 * 2f64.powi(step))).map(|(feature, _)| feature)
    }

    /// The nearest of some features, with its distance in km. The lowest index wins a tie.
    pub fn nearest(&self, features: impl Iterator<Item = usize>, from: Coord) -> Option<(usize, f64)> {
        features
            .filter_map(|feature| Some((feature, self.distance_km(feature, from)?)))
            .min_by(|a, b| a.1.total_cmp(&b.1).then(a.0.cmp(&b.0)))
    }
}

/// The class that covers most of a basin on any of the maps.
#[derive(Clone)]
pub struct LargestClass<'a> {
    pub class: String,
    pub area_km2: f64,
    pub layer: &'a str,
}

/// One for each subbasin. A tie goes to the earlier layer, then to the first class in alphabetical order.
pub fn largest_classes<'a>(
    layers: &'a [String],
    maps: &[Overlay<'_>],
    subbasins: usize,
) -> Vec<Option<LargestClass<'a>>> {
    let mut largest: Vec<Option<LargestClass<'_>>> = vec![None; subbasins];
    for (layer, map) in layers.iter().zip(maps) {
        for (largest, areas) in largest.iter_mut().zip(map.class_areas_km2()) {
            for (class, area_km2) in areas {
                if largest.as_ref().is_none_or(|largest| area_km2 > largest.area_km2) {
                    *largest = Some(LargestClass { class: class.to_owned(), area_km2, layer });
                }
            }
        }
    }
    largest
}
