//! Questions about one layer and whole basins, answered from its hits and the nesting tree.

use std::collections::BTreeMap;

use geo::{Coord, Geometry, Rect};

use super::evidence::{Feature, Hit, LayerHits};
use super::nesting::Tree;
use crate::Result;
use crate::contract::{Context, Edge};
use crate::spatial::crs::Crs;
use crate::spatial::index::BoxIndex;

/// Which cells of a basin a question is about.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    /// The site's own piece and all the pieces upstream.
    WholeBasin,
    /// Only the cells that drain to no other site first.
    OwnPiece,
}

pub struct Overlay<'a> {
    pub features: Vec<Feature>,
    pub shapes: Vec<Option<Geometry>>,
    /// In the tree's order, so that those of a basin are consecutive.
    hits: Vec<Hit>,
    /// The pieces that each feature meets, in the same order.
    pieces: Vec<Vec<usize>>,
    index: BoxIndex,
    tree: &'a Tree,
    crs: &'a Crs,
}

impl<'a> Overlay<'a> {
    /// Loads the layer without its shapes, which only distances and maps need.
    pub fn load(cx: &Context<'_>, layer: Edge<LayerHits>, tree: &'a Tree, crs: &'a Crs) -> Result<Self> {
        let features = cx.load(layer, LayerHits::FEATURES)?;
        let mut hits = cx.load(layer, LayerHits::HITS)?;
        hits.sort_by_key(|hit| tree.span(hit.piece as usize).start);
        let mut pieces = vec![Vec::new(); features.len()];
        for hit in &hits {
            pieces[hit.feature as usize].push(hit.piece as usize);
        }
        Ok(Self { features, shapes: Vec::new(), hits, pieces, index: BoxIndex::new(&[]), tree, crs })
    }

    pub fn load_with_shapes(
        cx: &Context<'_>,
        layer: Edge<LayerHits>,
        tree: &'a Tree,
        crs: &'a Crs,
    ) -> Result<Self> {
        let shapes = cx.load(layer, LayerHits::SHAPES)?;
        Ok(Self { index: BoxIndex::new(&shapes), shapes, ..Self::load(cx, layer, tree, crs)? })
    }

    /// Whether the basin of `piece` meets a feature.
    pub fn holds(&self, piece: Option<u32>, feature: usize) -> bool {
        piece.is_some_and(|outer| {
            self.pieces[feature].iter().any(|&inner| self.tree.contains(outer as usize, inner))
        })
    }

    /// The hits in the basin of `piece`.
    pub fn hits(&self, piece: Option<u32>, reach: Reach) -> &[Hit] {
        let Some(span) = piece.map(|piece| self.tree.span(piece as usize)) else { return &[] };
        let end = match reach {
            Reach::WholeBasin => span.end,
            Reach::OwnPiece => span.start + 1,
        };
        let first_from =
            |place: usize| self.hits.partition_point(|hit| self.tree.span(hit.piece as usize).start < place);
        &self.hits[first_from(span.start)..first_from(end)]
    }

    /// The features of [`Overlay::hits`], each once, in order.
    pub fn inside(&self, piece: Option<u32>, reach: Reach) -> Vec<usize> {
        let mut features: Vec<usize> =
            self.hits(piece, reach).iter().map(|hit| hit.feature as usize).collect();
        features.sort_unstable();
        features.dedup();
        features
    }

    /// For the basin of each piece, the number of features in it that pass `test`.
    pub fn counts(&self, test: impl Fn(&Feature) -> bool) -> Vec<usize> {
        let mut counts = vec![0; self.tree.node_count()];
        for (_, pieces) in self.features.iter().zip(&self.pieces).filter(|(feature, _)| test(feature)) {
            for &piece in pieces {
                counts[piece] += 1;
            }
            // A feature that meets two pieces must count once downstream of their junction.
            for junction in pieces.windows(2).filter_map(|pair| self.tree.junction(pair[0], pair[1])) {
                counts[junction] -= 1;
            }
        }
        self.tree.sum_down(&mut counts, |total: &mut isize, upstream, _| *total += upstream);
        counts.into_iter().map(isize::unsigned_abs).collect()
    }

    /// The area of each class in the basin of each piece.
    pub fn class_areas_km2(&self) -> Vec<BTreeMap<&str, f64>> {
        let mut areas = vec![BTreeMap::new(); self.tree.node_count()];
        for hit in &self.hits {
            if let Some(class) = self.features[hit.feature as usize].kind.as_deref() {
                *areas[hit.piece as usize].entry(class).or_default() += hit.area_km2;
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
    pub fn nearest_inside(&self, piece: Option<u32>, outlet: Coord) -> Option<usize> {
        self.hits(piece, Reach::WholeBasin).first()?;
        let nearest_within = |radius_km: f64| {
            let near = self.near(outlet, Some(radius_km)).into_iter();
            self.nearest(near.filter(|&feature| self.holds(piece, feature)), outlet)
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
