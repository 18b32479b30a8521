//! R-trees of geometries and of outlets.

use geo::{BoundingRect, Coord, Geometry, Rect};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, PointDistance, RTree};

use crate::metric::Metric;

/// Finds geometries by their bounding boxes.
pub struct BoxIndex(RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>);

impl BoxIndex {
    pub fn new(shapes: &[Option<Geometry>]) -> Self {
        let boxes = shapes.iter().enumerate().filter_map(|(index, shape)| {
            let bounds = shape.as_ref()?.bounding_rect()?;
            Some(GeomWithData::new(Rectangle::from_corners(bounds.min().into(), bounds.max().into()), index))
        });
        Self(RTree::bulk_load(boxes.collect()))
    }

    /// The indices of the geometries whose box meets `bounds`, in order.
    pub fn meeting(&self, bounds: Rect) -> Vec<usize> {
        let envelope = AABB::from_corners(bounds.min().into(), bounds.max().into());
        let mut found: Vec<usize> =
            self.0.locate_in_envelope_intersecting(envelope).map(|entry| entry.data).collect();
        found.sort_unstable();
        found
    }
}

/// A growing set of outlets, searched by distance on the ground.
pub struct Spacing {
    metric: Metric,
    kept: RTree<GeomWithData<Rectangle<[f64; 3]>, usize>>,
}

impl Spacing {
    pub fn new(metric: &Metric) -> Self {
        Self { metric: metric.clone(), kept: RTree::new() }
    }

    pub fn insert(&mut self, point: Coord, index: usize) {
        // The R-tree splits its nodes by volume, and points in one plane have none. Giving them a thickness
        // keeps the tree balanced, and changes no distance within that plane.
        let [x, y, z] = self.metric.embed(point);
        let thickness = if matches!(self.metric, Metric::Planar { .. }) { 1.0 } else { 0.0 };
        self.kept.insert(GeomWithData::new(Rectangle::from_corners([x, y, z], [x, y, z + thickness]), index));
    }

    /// Whether an outlet is strictly nearer than `limit_m`.
    pub fn any_within(&self, point: Coord, limit_m: f64) -> bool {
        let place = self.metric.embed(point);
        self.kept
            .locate_within_distance(place, limit_m * limit_m)
            .any(|entry| entry.distance_2(&place).sqrt() < limit_m)
    }

    /// As [`Spacing::nearest`], but quicker if an outlet usually lies within `likely_m`.
    pub fn nearest_likely_within(&self, point: Coord, likely_m: f64) -> Option<(usize, f64)> {
        let place = self.metric.embed(point);
        let near = self.kept.locate_within_distance(place, likely_m * likely_m);
        let distances = near.map(|entry| (entry.data, entry.distance_2(&place)));
        match distances.min_by(|a, b| a.1.total_cmp(&b.1).then(a.0.cmp(&b.0))) {
            Some((index, squared)) => Some((index, squared.sqrt())),
            None => self.nearest(point),
        }
    }

    /// The index of the nearest outlet, and its distance in metres. The lowest index wins a tie.
    pub fn nearest(&self, point: Coord) -> Option<(usize, f64)> {
        let mut by_distance = self.kept.nearest_neighbor_iter_with_distance_2(self.metric.embed(point));
        let (first, squared) = by_distance.next()?;
        let tied = by_distance.take_while(|(_, other)| *other == squared);
        Some((tied.fold(first.data, |lowest, (entry, _)| lowest.min(entry.data)), squared.sqrt()))
    }
}
