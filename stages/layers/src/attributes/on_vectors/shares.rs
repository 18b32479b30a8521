//! How much of each feature lies in each subbasin: its area, its length, or its number of points.

use std::collections::BTreeMap;

use geo::{BooleanOps, BoundingRect, Coord, Geometry, Intersects, Line, LineString, MultiLineString};
use rayon::prelude::*;
use sitesel_base::Result;
use sitesel_spatial::crs::{Crs, Reprojection};
use sitesel_spatial::frame::Frame;
use sitesel_spatial::geometry::{SimpleShape, multi_polygon, visit};
use sitesel_spatial::index::BoxIndex;
use sitesel_spatial::metric::Metric;
use sitesel_spatial::run_index::RunIndex;
use sitesel_terrain::{Covered, Grid};

use crate::zones::{BasinZones, Subbasins, zone_of_shape};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dimension {
    Points,
    Lines,
    Polygons,
}

impl Dimension {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Points => "points",
            Self::Lines => "lines",
            Self::Polygons => "polygons",
        }
    }

    pub fn is_in(self, shape: &Geometry) -> bool {
        let mut found = false;
        visit(shape, &mut |member| found |= Self::of(&member) == self);
        found
    }

    fn of(member: &SimpleShape<'_>) -> Self {
        match member {
            SimpleShape::Point(_) => Self::Points,
            SimpleShape::Line(_) => Self::Lines,
            SimpleShape::Polygon(_) => Self::Polygons,
        }
    }
}

pub struct FeatureShare {
    pub subbasin: usize,
    pub feature: usize,
    /// A number of points, km or km².
    pub amount: f64,
}

pub fn find(
    basin_zones: &BasinZones,
    shapes: &[Option<Geometry>],
    dimension: Dimension,
) -> Vec<FeatureShare> {
    let metric = &basin_zones.area.crs.metric;
    match &basin_zones.subbasins {
        Subbasins::Cells { frame, runs } => {
            let cells =
                LabelledCells { frame, grid: frame.grid(), labels: RunIndex::labelled(frame.rows, runs) };
            let of_feature = |(feature, shape): (usize, &Option<Geometry>)| {
                let amounts = shape.as_ref().map(|shape| cells.amounts(shape, dimension)).unwrap_or_default();
                amounts.into_iter().map(move |(subbasin, amount)| FeatureShare { subbasin, feature, amount })
            };
            shapes.par_iter().enumerate().flat_map_iter(of_feature).collect()
        }
        Subbasins::Polygons(basins) => {
            let index = BoxIndex::new(shapes);
            let of_basin = |(subbasin, basin): (usize, &Option<Geometry>)| {
                let near =
                    basin.as_ref().and_then(BoundingRect::bounding_rect).map(|bounds| index.meeting(bounds));
                near.into_iter()
                    .flatten()
                    .filter_map(move |feature| {
                        let amount =
                            amount_within(basin.as_ref()?, shapes[feature].as_ref()?, dimension, metric);
                        (amount > 0.0).then_some(FeatureShare { subbasin, feature, amount })
                    })
                    .collect::<Vec<_>>()
            };
            basins.par_iter().enumerate().flat_map_iter(of_basin).collect()
        }
    }
}

/// The area of each subbasin.
pub fn areas_km2(basin_zones: &BasinZones) -> Vec<f64> {
    match &basin_zones.subbasins {
        Subbasins::Cells { frame, runs } => {
            let grid = frame.grid();
            let of_run = |run: &sitesel_terrain::CellRun| {
                f64::from(run.end - run.start) * grid.size(run.middle()).area_km2()
            };
            runs.iter().map(|runs| runs.iter().map(of_run).sum()).collect()
        }
        Subbasins::Polygons(basins) => {
            let metric = &basin_zones.area.crs.metric;
            basins.iter().map(|basin| basin.as_ref().map_or(0.0, |basin| metric.area_km2(basin))).collect()
        }
    }
}

/// The area of each whole polygon that has a share, with what lies beyond the study area. `shapes` are in `own_crs`.
pub fn whole_areas_km2(
    mut shapes: Vec<Option<Geometry>>,
    shares: &[FeatureShare],
    own_crs: &Crs,
    crs: &Crs,
) -> Result<Vec<f64>> {
    let reprojection = Reprojection::new(own_crs, crs)?;
    let mut areas = vec![f64::NAN; shapes.len()];
    for share in shares {
        if let Some(shape) = shapes[share.feature].take() {
            let moved = reprojection.geometry(shape);
            areas[share.feature] = moved.map_or(f64::INFINITY, |shape| crs.metric.area_km2(&shape));
        }
    }
    Ok(areas)
}

fn length_km(side: Line, metric: &Metric) -> f64 {
    metric.distance_m(side.start, side.end) / 1000.0
}

fn amount_within(basin: &Geometry, shape: &Geometry, dimension: Dimension, metric: &Metric) -> f64 {
    let mut amount = 0.0;
    visit(shape, &mut |member| match member {
        _ if Dimension::of(&member) != dimension => {}
        SimpleShape::Point(point) => amount += f64::from(basin.intersects(&point)),
        SimpleShape::Line(line) => {
            let inside = multi_polygon(basin).clip(&MultiLineString(vec![line.clone()]), false);
            amount +=
                inside.iter().flat_map(LineString::lines).map(|side| length_km(side, metric)).sum::<f64>();
        }
        SimpleShape::Polygon(polygon) => {
            amount += metric.area_km2(&multi_polygon(basin).intersection(polygon).into())
        }
    });
    amount
}

/// The cells of a grid, each with its subbasin.
struct LabelledCells<'a> {
    frame: &'a Frame,
    grid: Grid,
    labels: RunIndex<usize>,
}

impl LabelledCells<'_> {
    fn amounts(&self, shape: &Geometry, dimension: Dimension) -> BTreeMap<usize, f64> {
        let mut amounts = BTreeMap::new();
        let mut add = |subbasin: Option<usize>, amount: f64| {
            if let Some(subbasin) = subbasin
                && amount > 0.0
            {
                *amounts.entry(subbasin).or_default() += amount;
            }
        };
        if dimension == Dimension::Polygons {
            let zone = zone_of_shape(shape, self.frame);
            for Covered { row, cols, share } in zone.covered(&(0..self.frame.cols), &(0..self.frame.rows)) {
                for (subbasin, stretch) in self.labels.stretches(row, cols) {
                    let cell_km2 = self.grid.size((row, stretch.start.midpoint(stretch.end))).area_km2();
                    add(Some(subbasin), share * stretch.len() as f64 * cell_km2);
                }
            }
            return amounts;
        }
        visit(shape, &mut |member| match member {
            SimpleShape::Point(point) if dimension == Dimension::Points => add(self.subbasin_at(point), 1.0),
            SimpleShape::Line(line) if dimension == Dimension::Lines => {
                for side in line.lines() {
                    let whole_km = length_km(side, &self.frame.crs.metric);
                    let ends = [side.start, side.end].map(|point| self.frame.position(point));
                    for part in self.grid.cut_at_cells(ends).windows(2) {
                        let middle = side.start + side.delta() * part[0].midpoint(part[1]);
                        add(self.subbasin_at(middle), whole_km * (part[1] - part[0]));
                    }
                }
            }
            _ => {}
        });
        amounts
    }

    fn subbasin_at(&self, point: Coord) -> Option<usize> {
        self.labels.at(self.frame.locate(point)?)
    }
}
