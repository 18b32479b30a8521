//! Removes the overlaps between the polygons of a map.
//!
//! Intersecting every pair of neighbours would take minutes on a large map. So the map is first crossed by
//! many lines, which shows cheaply which few pairs overlap.

use std::collections::BTreeMap;

use geo::{BooleanOps, Geometry};
use rayon::prelude::*;
use sitesel_base::text::figure;
use sitesel_spatial::frame::Frame;
use sitesel_spatial::geometry::{dissolve, multi_polygon};
use sitesel_spatial::study_area::StudyArea;
use sitesel_tables::layer::Layer;

/// The study area is crossed by this many lines.
const LINES: usize = 4096;
/// An overlap below this share of the smaller polygon is a sliver from digitising, and stays.
const SLIVER_SHARE: f64 = 1e-3;

/// The part of one line that a polygon covers.
#[derive(Clone, Copy)]
struct Span {
    line: usize,
    west: f64,
    east: f64,
    feature: usize,
}

/// Makes each subbasin of ground belong to one polygon of a layer, and tells the user if that changed any.
pub fn remove_with_note(layer: &mut Layer, area: &StudyArea) {
    let overlap_km2 = remove(&mut layer.shapes, area);
    if overlap_km2 > 0.0 {
        let text = format!(
            "its polygons overlap on {} km²; that ground counts once, for the smaller polygon",
            figure(overlap_km2)
        );
        layer.table.note("overlap", None, text);
    }
}

/// Takes the ground that two polygons share away from the larger, because a small unit is usually drawn on
/// top of the one that surrounds it. Returns the area that was taken.
fn remove(shapes: &mut [Option<Geometry>], area: &StudyArea) -> f64 {
    let metric = &area.crs.metric;
    for shape in shapes.iter_mut().filter(|shape| matches!(shape, Some(Geometry::GeometryCollection(_)))) {
        *shape = dissolve(shape.iter());
    }
    let size = |feature: usize| shapes[feature].as_ref().map_or(0.0, |shape| metric.area_km2(shape));
    let mut covering = BTreeMap::<usize, Vec<usize>>::new();
    for (first, second) in overlapping_pairs(shapes, area) {
        let (smaller, larger) = if size(second) < size(first) { (second, first) } else { (first, second) };
        covering.entry(larger).or_default().push(smaller);
    }

    let trim = |(&larger, smaller): (&usize, &Vec<usize>)| {
        let above = dissolve(smaller.iter().filter_map(|&feature| shapes[feature].as_ref()))?;
        let rest: Geometry =
            multi_polygon(shapes[larger].as_ref()?).difference(&multi_polygon(&above)).into();
        Some((larger, size(larger) - metric.area_km2(&rest), rest))
    };
    let trimmed: Vec<(usize, f64, Geometry)> = covering.par_iter().filter_map(trim).collect();
    let mut taken_km2 = 0.0;
    for (feature, loss_km2, rest) in trimmed {
        taken_km2 += loss_km2;
        shapes[feature] = (!multi_polygon(&rest).0.is_empty()).then_some(rest);
    }
    taken_km2
}

/// In each pair, the first feature comes first in the file.
fn overlapping_pairs(shapes: &[Option<Geometry>], area: &StudyArea) -> Vec<(usize, usize)> {
    let frame = Frame {
        cols: 1,
        rows: LINES,
        west: area.bounds.min().x,
        north: area.bounds.max().y,
        cell_width: area.bounds.width().max(1e-9),
        cell_height: area.bounds.height().max(1e-9) / LINES as f64,
        crs: area.crs.clone(),
    };
    let spans_of = |(feature, shape): (usize, &Option<Geometry>)| {
        let mut spans = Vec::new();
        if let Some(shape) = shape {
            frame.scan(shape, 1, |line, west, east| {
                spans.push(Span { line, west: west.max(0.0), east: east.min(1.0), feature })
            });
        }
        spans.into_iter().filter(|span| span.west < span.east)
    };
    let mut spans: Vec<Span> = shapes.par_iter().enumerate().flat_map_iter(spans_of).collect();
    spans.par_sort_by(|a, b| a.line.cmp(&b.line).then(a.west.total_cmp(&b.west)));

    let mut own_lengths = vec![0.0; shapes.len()];
    let mut shared_lengths = BTreeMap::<(usize, usize), f64>::new();
    for (index, span) in spans.iter().enumerate() {
        own_lengths[span.feature] += span.east - span.west;
        let starting_within =
            spans[index + 1..].iter().take_while(|next| next.line == span.line && next.west < span.east);
        for next in starting_within.filter(|next| next.feature != span.feature) {
            let pair = (span.feature.min(next.feature), span.feature.max(next.feature));
            *shared_lengths.entry(pair).or_default() += span.east.min(next.east) - next.west;
        }
    }
    let is_real = |&((first, second), length): &((usize, usize), f64)| {
        length > SLIVER_SHARE * own_lengths[first].min(own_lengths[second])
    };
    shared_lengths.into_iter().filter(is_real).map(|(pair, _)| pair).collect()
}
