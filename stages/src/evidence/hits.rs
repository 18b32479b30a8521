//! Which features meet which pieces.

use std::collections::BTreeMap;

use geo::{BooleanOps, BoundingRect, Geometry, Intersects, LineString};
use rayon::prelude::*;
use sitesel_terrain::Run;

use super::Hit;
use crate::frame::Frame;
use crate::geometry::{Member, multi_polygon, rings, visit};
use crate::metric::Metric;
use crate::run_index::RunIndex;
use crate::spatial_index::BoxIndex;

/// Areas are exact along a row, and sampled on this many lines across it.
const LINES_PER_ROW: usize = 4;

/// Each feature is drawn once on the labelled cells, whatever the number of basins.
pub fn on_cells(frame: &Frame, pieces: &[Vec<Run>], shapes: &[Option<Geometry>], by_area: bool) -> Vec<Hit> {
    let labels = RunIndex::labelled(frame.rows, pieces);
    let grid = frame.grid();
    let hits = shapes.par_iter().enumerate().flat_map_iter(|(feature, shape)| {
        let mut met = BTreeMap::<usize, f64>::new();
        if let Some(shape) = shape {
            frame.scan(shape, LINES_PER_ROW, |line, west, east| {
                let row = line / LINES_PER_ROW;
                let line_km2 = grid.size(line / LINES_PER_ROW).area_km2() / LINES_PER_ROW as f64;
                labels
                    .along(row, west, east)
                    .filter(|&(_, cells)| cells > 0.0)
                    .for_each(|(piece, cells)| *met.entry(piece).or_default() += cells * line_km2);
            });
            if !by_area {
                let mut touch = |row, west, east| {
                    labels.along(row, west, east).for_each(|(piece, _)| *met.entry(piece).or_default() += 0.0)
                };
                visit(shape, &mut |member| match member {
                    Member::Point(point) => trace(frame, &LineString(vec![point, point]), &mut touch),
                    Member::Line(line) => trace(frame, line, &mut touch),
                    Member::Polygon(polygon) => {
                        rings(polygon).for_each(|ring| trace(frame, ring, &mut touch))
                    }
                });
            }
        }
        met.into_iter().map(move |(piece, area_km2)| Hit {
            piece: piece as u32,
            feature: feature as u32,
            area_km2,
        })
    });
    hits.collect()
}

/// Calls `span(row, west, east)` for the stretch of each row that a line crosses.
fn trace(frame: &Frame, line: &LineString, span: &mut impl FnMut(usize, f64, f64)) {
    for side in line.lines() {
        let from = frame.position(side.start);
        let to = frame.position(side.end);
        let (top, bottom) = if from[1] < to[1] { (from, to) } else { (to, from) };
        let column = |row: f64, level: f64| {
            if top[1] == bottom[1] {
                level
            } else {
                top[0] + (bottom[0] - top[0]) * ((row - top[1]) / (bottom[1] - top[1])).clamp(0.0, 1.0)
            }
        };
        for row in top[1] as usize..((bottom[1] + 1.0) as usize).min(frame.rows) {
            let enters = column(row as f64, top[0]);
            let leaves = column(row as f64 + 1.0, bottom[0]);
            span(row, enters.min(leaves), enters.max(leaves));
        }
    }
}

/// Supplied polygons may overlap in any way, so each is laid over the features near it.
pub fn on_polygons(
    metric: Metric,
    basins: &[Option<Geometry>],
    shapes: &[Option<Geometry>],
    by_area: bool,
) -> Vec<Hit> {
    let index = BoxIndex::new(shapes);
    let hits = basins
        .par_iter()
        .enumerate()
        .filter_map(|(piece, basin)| Some((piece, basin.as_ref()?)))
        .flat_map_iter(|(piece, basin)| {
            let near = basin.bounding_rect().map(|bounds| index.meeting(bounds)).unwrap_or_default();
            let outline = multi_polygon(basin);
            near.into_iter().filter_map(move |feature| {
                let shape = shapes[feature].as_ref()?;
                let area_km2 = if by_area {
                    metric.area_km2(&outline.intersection(&multi_polygon(shape)).into())
                } else {
                    0.0
                };
                (area_km2 > 0.0 || !by_area && outline.intersects(shape)).then_some(Hit {
                    piece: piece as u32,
                    feature: feature as u32,
                    area_km2,
                })
            })
        });
    hits.collect()
}
