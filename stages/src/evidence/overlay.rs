//! Questions about one layer and whole basins, answered from its hits and the nesting tree.

use std::collections::BTreeMap;

use geo::{Coord, Geometry, Rect};

use super::{FEATURES, Feature, HITS, Hit, SHAPES, role};
use crate::crs::Crs;
use crate::geometry::nearest_point;
use crate::nesting::Tree;
use crate::spatial_index::BoxIndex;
use crate::{Context, Result};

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
    /// Without its shapes, which only distances and maps need.
    pub fn load(cx: &Context<'_>, layer: &str, tree: &'a Tree, crs: &'a Crs) -> Result<Self> {
        let features = cx.load_as(&role(layer), FEATURES)?;
        let mut hits = cx.load_as(&role(layer), HITS)?;
        hits.sort_by_key(|hit| tree.span(hit.piece as usize).start);
        let mut pieces = vec![Vec::new(); features.len()];
        hits.iter().for_each(|hit| pieces[hit.feature as usize].push(hit.piece as usize));
        Ok(Self { features, shapes: Vec::new(), hits, pieces, index: BoxIndex::new(&[]), tree, crs })
    }

    pub fn load_with_shapes(cx: &Context<'_>, layer: &str, tree: &'a Tree, crs: &'a Crs) -> Result<Self> {
        let shapes = cx.load_as(&role(layer), SHAPES)?;
        Ok(Self { index: BoxIndex::new(&shapes), shapes, ..Self::load(cx, layer, tree, crs)? })
    }

    /// Whether the basin of `piece` meets a feature.
    pub fn holds(&self, piece: Option<u32>, feature: usize) -> bool {
        piece.is_some_and(|outer| {
            self.pieces[feature].iter().any(|&inner| self.tree.contains(outer as usize, inner))
        })
    }

    /// The hits in the whole basin of `piece`, or in that piece alone.
    pub fn hits(&self, piece: Option<u32>, whole: bool) -> &[Hit] {
        let Some(span) = piece.map(|piece| self.tree.span(piece as usize)) else { return &[] };
        let first_from =
            |place: usize| self.hits.partition_point(|hit| self.tree.span(hit.piece as usize).start < place);
        &self.hits[first_from(span.start)..first_from(if whole { span.end } else { span.start + 1 })]
    }

    /// The features of [`Overlay::hits`], each once, in order.
    pub fn inside(&self, piece: Option<u32>, whole: bool) -> Vec<usize> {
        let mut features: Vec<usize> =
            self.hits(piece, whole).iter().map(|hit| hit.feature as usize).collect();
        features.sort_unstable();
        features.dedup();
        features
    }

    /// How many of the features that pass `test` the basin of each piece meets.
    pub fn counts(&self, test: impl Fn(&Feature) -> bool) -> Vec<usize> {
        let mut counts = vec![0; self.tree.len()];
        for (_, pieces) in self.features.iter().zip(&self.pieces).filter(|(feature, _)| test(feature)) {
            pieces.iter().for_each(|&piece| counts[piece] += 1);
            // A feature in two pieces counts once from where they join.
            pieces
                .windows(2)
                .filter_map(|pair| self.tree.junction(pair[0], pair[1]))
                .for_each(|junction| counts[junction] -= 1);
        }
        self.tree.sum_down(&mut counts, |total: &mut isize, upstream, _| *total += upstream);
        counts.into_iter().map(isize::unsigned_abs).collect()
    }

    /// The area of each class in the basin of each piece.
    pub fn class_areas_km2(&self) -> Vec<BTreeMap<&str, f64>> {
        let mut areas = vec![BTreeMap::new(); self.tree.len()];
        for hit in &self.hits {
            if let Some(class) = self.features[hit.feature as usize].kind.as_deref() {
                *areas[hit.piece as usize].entry(class).or_default() += hit.area_km2;
            }
        }
        self.tree.sum_down(&mut areas, |total, upstream, _| {
            upstream.into_iter().for_each(|(class, area_km2)| *total.entry(class).or_default() += area_km2)
        });
        areas
    }

    pub fn distance_km(&self, feature: usize, from: Coord) -> Option<f64> {
        let nearest = nearest_point(self.crs.metric, self.shapes[feature].as_ref()?, from)?;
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
        self.hits(piece, true).first()?;
        let inside = |radius_km: f64| {
            self.nearest(
                self.near(outlet, Some(radius_km)).into_iter().filter(|&feature| self.holds(piece, feature)),
                outlet,
            )
        };
        (0..20).find_map(|step| inside(0.05 * 2f64.powi(step))).map(|(feature, _)| feature)
    }

    /// The first of the nearest, with its distance in km.
    pub fn nearest(&self, features: impl Iterator<Item = usize>, from: Coord) -> Option<(usize, f64)> {
        features
            .filter_map(|feature| Some((feature, self.distance_km(feature, from)?)))
            .min_by(|a, b| a.1.total_cmp(&b.1).then(a.0.cmp(&b.0)))
    }
}
