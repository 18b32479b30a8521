//! What a basin shares with those already selected.

use geo::{BooleanOps, BoundingRect, Geometry};

use crate::delineation::{Basin, pieces};
use crate::geometry::multi_polygon;
use crate::metric::Metric;
use crate::nesting::{Chosen, Tree};
use crate::spatial_index::BoxIndex;
use crate::{Context, Result, candidates};

pub enum Shapes {
    /// Basins of one DEM nest or are apart.
    Routed(Tree),
    Supplied(Vec<Option<Geometry>>),
}

impl Shapes {
    pub fn load(cx: &Context<'_>, basins: &[Basin]) -> Result<Self> {
        Ok(match cx.try_load(candidates::POLYGONS)? {
            Some(polygons) => Self::Supplied(polygons),
            None => Self::Routed(pieces::tree(cx, basins)?),
        })
    }
}

/// The area common to a basin and a selected one, with the area of each.
#[derive(Clone, Copy)]
pub struct Shared {
    pub with: usize,
    pub common_km2: f64,
    pub own_km2: f64,
    pub other_km2: f64,
}

pub struct Overlaps<'a> {
    basins: &'a [Basin],
    selected: Selected<'a>,
}

enum Selected<'a> {
    Routed(Chosen<'a>),
    Supplied { polygons: &'a [Option<Geometry>], index: BoxIndex, taken: Vec<bool>, metric: Metric },
}

impl<'a> Overlaps<'a> {
    pub fn new(shapes: &'a Shapes, basins: &'a [Basin], metric: Metric) -> Self {
        let selected = match shapes {
            Shapes::Routed(tree) => Selected::Routed(Chosen::new(tree)),
            Shapes::Supplied(polygons) => Selected::Supplied {
                polygons,
                index: BoxIndex::new(polygons),
                taken: vec![false; basins.len()],
                metric,
            },
        };
        Self { basins, selected }
    }

    fn area_km2(&self, site: usize) -> f64 {
        self.basins[site].shape_km2.unwrap_or(0.0)
    }

    pub fn add(&mut self, site: usize) {
        let (Some(piece), area_km2) = (self.basins[site].piece, self.area_km2(site)) else { return };
        match &mut self.selected {
            Selected::Routed(chosen) => chosen.insert(piece as usize, area_km2, site),
            Selected::Supplied { taken, .. } => taken[site] = true,
        }
    }

    /// Among them is the worst overlap, whichever area it is a fraction of.
    pub fn of(&self, site: usize) -> Vec<Shared> {
        let (Some(piece), own_km2) = (self.basins[site].piece, self.area_km2(site)) else {
            return Vec::new();
        };
        let shared = |with: usize, common_km2: f64| Shared {
            with,
            common_km2: common_km2.min(own_km2).min(self.area_km2(with)),
            own_km2,
            other_km2: self.area_km2(with),
        };
        match &self.selected {
            Selected::Routed(chosen) => chosen
                .around(piece as usize)
                .into_iter()
                .chain(chosen.within(piece as usize))
                .map(|with| shared(with, own_km2))
                .collect(),
            Selected::Supplied { polygons, index, taken, metric } => {
                let Some((own, bounds)) =
                    polygons[site].as_ref().and_then(|own| Some((multi_polygon(own), own.bounding_rect()?)))
                else {
                    return Vec::new();
                };
                let common = |with: usize| {
                    Some(shared(
                        with,
                        metric.area_km2(&own.intersection(&multi_polygon(polygons[with].as_ref()?)).into()),
                    ))
                };
                // Neighbours share a sliver where their common border is rounded.
                index
                    .meeting(bounds)
                    .into_iter()
                    .filter(|&with| taken[with])
                    .filter_map(common)
                    .filter(|shared| shared.common_km2 > 1e-6 * own_km2)
                    .collect()
            }
        }
    }
}
