//! Which features meet which subbasins.

use std::collections::BTreeMap;

use geo::{BooleanOps, BoundingRect, Geometry, Intersects, LineString};
use rayon::prelude::*;
use sitesel_model::evidence::Hit;
use sitesel_spatial::frame::Frame;
use sitesel_spatial::geometry::{SimpleShape, multi_polygon, rings, visit};
use sitesel_spatial::index::BoxIndex;
use sitesel_spatial::metric::Metric;
use sitesel_spatial::run_index::RunIndex;
use sitesel_terrain::CellRun;

/// Areas are exact along a row, and are sampled on this many lines across it.
const LINES_PER_ROW: usize = 4;

/// What counts as meeting a subbasin.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum HitTest {
    /// Covering some of its area.
    Area,
    /// Touching it anywhere.
    AnyContact,
}

/// Each feature is drawn once on the labelled cells, however many basins there are.
pub fn on_cells(
    frame: &Frame,
    subbasins: &[Vec<CellRun>],
    shapes: &[Option<Geometry>],
    extent: HitTest,
) -> Vec<Hit> {
    let labels = RunIndex::labelled(frame.rows, subbasins);
    let grid = frame.grid();
    let area_by_subbasin = |shape: &Geometry| {
        let mut areas_km2 = BTreeMap::<usize, f64>::new();
        frame.scan(shape, LINES_PER_ROW, |line, west, east| {
            let row = line / LINES_PER_ROW;
            let middle = (west.max(0.0).midpoint(east.min(frame.cols as f64)) as usize).min(frame.cols - 1);
            let line_km2 = grid.size((row, middle)).area_km2() / LINES_PER_ROW as f64;
            for (subbasin, cells) in labels.along(row, west, east).filter(|&(_, cells)| cells > 0.0) {
                *areas_km2.entry(subbasin).or_default() += cells * line_km2;
            }
        });
        if extent == HitTest::AnyContact {
            trace_shape(frame, shape, |row, west, east| {
                for (subbasin, _) in labels.along(row, west, east) {
                    areas_km2.entry(subbasin).or_default();
                }
            });
        }
        areas_km2
    };
    let hits_of = |(feature, shape): (usize, &Option<Geometry>)| {
        let areas_km2 = shape.as_ref().map(area_by_subbasin).unwrap_or_default();
        let hit =
            move |(subbasin, area_km2)| Hit { subbasin: subbasin as u32, feature: feature as u32, area_km2 };
        areas_km2.into_iter().map(hit)
    };
    shapes.par_iter().enumerate().flat_map_iter(hits_of).collect()
}

/// Calls `span(row, west, east)` for each stretch of a row that the points, lines and rings of a shape cross.
fn trace_shape(frame: &Frame, shape: &Geometry, mut span: impl FnMut(usize, f64, f64)) {
    visit(shape, &mut |member| match member {
        SimpleShape::Point(point) => trace_line(frame, &LineString(vec![point, point]), &mut span),
        SimpleShape::Line(line) => trace_line(frame, line, &mut span),
        SimpleShape::Polygon(polygon) => rings(polygon).for_each(|ring| trace_line(frame, ring, &mut span)),
    });
}

fn trace_line(frame: &Frame, line: &LineString, span: &mut impl FnMut(usize, f64, f64)) {
    for segment in line.lines() {
        let mut ends = [frame.position(segment.start), frame.position(segment.end)];
        if ends[0][1] >= ends[1][1] {
            ends.reverse();
        }
        let [[top_col, top_row], [bottom_col, bottom_row]] = ends;
        let col_at = |row: f64| {
            top_col + (bottom_col - top_col) * ((row - top_row) / (bottom_row - top_row)).clamp(0.0, 1.0)
        };
        let is_level = top_row == bottom_row;
        for row in top_row as usize..((bottom_row + 1.0) as usize).min(frame.rows) {
            let enters = if is_level { top_col } else { col_at(row as f64) };
            let leaves = if is_level { bottom_col } else { col_at(row as f64 + 1.0) };
            span(row, enters.min(leaves), enters.max(leaves));
        }
    }
}

/// Supplied polygons may overlap in any way, so each is compared with the features near it.
pub fn on_polygons(
    metric: &Metric,
    basins: &[Option<Geometry>],
    shapes: &[Option<Geometry>],
    extent: HitTest,
) -> Vec<Hit> {
    let index = BoxIndex::new(shapes);
    let hits_of = |(subbasin, basin): (usize, &Option<Geometry>)| {
        let Some(basin) = basin else { return Vec::new() };
        let outline = multi_polygon(basin);
        let hit = |feature: usize| {
            let shape = shapes[feature].as_ref()?;
            let area_km2 = match extent {
                HitTest::Area => Some(metric.area_km2(&outline.intersection(&multi_polygon(shape)).into()))
                    .filter(|&area_km2| area_km2 > 0.0),
                HitTest::AnyContact => outline.intersects(shape).then_some(0.0),
            };
            Some(Hit { subbasin: subbasin as u32, feature: feature as u32, area_km2: area_km2? })
        };
        let near = basin.bounding_rect().map(|bounds| index.meeting(bounds)).unwrap_or_default();
        near.into_iter().filter_map(hit).collect()
    };
    basins.par_iter().enumerate().flat_map_iter(hits_of).collect()
}
