//! Moves a supplied outlet onto the stream cell that it most likely means.
//!
//! With a reported area, the cell with the least cost wins, after Lehner (2012). The cost is the squared area
//! error plus the squared distance. An area error of 5 % costs as much as a move by the whole reach.

mod adaptive;
mod doubts;
mod weights;

use geo::{Coord, Rect};
use sitesel_model::index::CellIndex;
use sitesel_model::routing::DrainedCells;
use sitesel_spatial::frame::Frame;
use sitesel_spatial::geometry::{describe, describe_point};
use sitesel_spatial::run_index::RunIndex;

pub use adaptive::{cell_m, long_move_m, rounding_error_m, usual_move_m};
pub use doubts::SnapCheck;
pub use weights::{COARSE_CELL_M, CellWeights, DOUBTING_ERROR_M};

const AREA_SCALE: f64 = 0.05;

pub struct Snapper<'a, D> {
    pub frame: &'a Frame,
    pub drained: &'a D,
    /// The snapping radius. 0 keeps an outlet in its own cell. With `None`, the radius adapts.
    pub reach_m: Option<f64>,
    /// The scale of that adaptive radius. With `None`, it suits the published positions of gauges.
    pub position_error_m: Option<f64>,
    /// What the rounding of the point adds to its error, if the campaign sets none.
    pub rounding_m: f64,
    pub stream_km2: f64,
    /// An outlet that is in the territory stays in it.
    pub territory: Option<&'a RunIndex<()>>,
}

pub struct Snap {
    pub best: SnapCandidate,
    /// The cells that it was chosen among by a radius or an area, in index order.
    candidates: Vec<SnapCandidate>,
    rule: SnapMethod,
    /// Set if it was chosen by them, from the position alone.
    pub weights: Option<CellWeights>,
}

#[derive(Clone, Copy)]
enum SnapMethod {
    AreaInRadius { reported_km2: f64 },
    LargestInRadius { reach_m: f64 },
    Area { reported_km2: f64 },
    Position,
}

#[derive(Clone, Copy)]
pub struct SnapCandidate {
    pub cell: CellIndex,
    pub area_km2: f64,
    pub distance_m: f64,
}

impl SnapCandidate {
    fn cost(&self, reported_km2: f64, reach_m: f64) -> f64 {
        ((self.area_km2 / reported_km2).ln() / AREA_SCALE).powi(2) + (self.distance_m / reach_m).powi(2)
    }
}

/// Why an outlet has no cell. Its text is the reason why the site is rejected.
#[derive(Debug, thiserror::Error)]
pub enum SnapError {
    #[error("the outlet {} is outside the DEM, which spans {}", describe_point(*outlet), describe(*dem_bounds))]
    OutsideDem { outlet: Coord, dem_bounds: Rect },
    #[error("the DEM has only sea or no data within {radius_m:.0} m of the outlet {}", describe_point(*outlet))]
    NoLand { outlet: Coord, radius_m: f64 },
    #[error("the reference network has no river")]
    NoMappedRiver,
    #[error(
        "the nearest mapped river is {distance_m:.0} m away, beyond the {limit_m} m of \
         `outlets.reference_network_max_distance_m`"
    )]
    FarFromMappedRiver { distance_m: f64, limit_m: f64 },
}

impl<D: DrainedCells> Snapper<'_, D> {
    pub fn snap(&self, point: Coord, reported_km2: Option<f64>) -> Result<Snap, SnapError> {
        let frame = self.frame;
        let (row, col) =
            frame.locate(point).ok_or(SnapError::OutsideDem { outlet: point, dem_bounds: frame.bounds() })?;
        let start_cell = row * frame.cols + col;
        let Some(reach_m) = self.reach_m else {
            return self.snap_adaptively(point, start_cell, reported_km2);
        };
        let candidates = self.in_reach(point, start_cell, reach_m, 0.0);
        let cost = |candidate: &SnapCandidate| match reported_km2 {
            Some(reported_km2) => candidate.cost(reported_km2, reach_m.max(1.0)),
            None => -candidate.area_km2,
        };
        let best = candidates
            .iter()
            .min_by(|a, b| cost(a).total_cmp(&cost(b)).then(a.distance_m.total_cmp(&b.distance_m)));
        let best = *best.ok_or(SnapError::NoLand { outlet: point, radius_m: reach_m })?;
        let rule = match reported_km2 {
            Some(reported_km2) => SnapMethod::AreaInRadius { reported_km2 },
            None => SnapMethod::LargestInRadius { reach_m },
        };
        Ok(Snap { best, candidates, rule, weights: None })
    }

    /// The stream cell nearest to a point that the user has placed. Without one close by, it snaps as any other.
    pub fn pin(&self, point: Coord) -> Result<Snap, SnapError> {
        let free =
            Snapper { reach_m: None, position_error_m: None, rounding_m: 0.0, territory: None, ..*self };
        let start_cell = self.frame.locate(point).map(|(row, col)| row * self.frame.cols + col);
        let candidates = start_cell
            .map(|start_cell| free.in_reach(point, start_cell, usual_move_m(self.frame), self.stream_km2));
        match candidates.iter().flatten().min_by(|a, b| a.distance_m.total_cmp(&b.distance_m)) {
            Some(&best) => {
                Ok(Snap { best, candidates: Vec::new(), rule: SnapMethod::Position, weights: None })
            }
            None => free.snap(point, None),
        }
    }

    /// The land cells that drain `min_km2` or more and whose centre is in reach, in index order. The point's own
    /// cell is always in reach.
    fn in_reach(&self, point: Coord, start_cell: usize, reach_m: f64, min_km2: f64) -> Vec<SnapCandidate> {
        let frame = self.frame;
        let square = frame.crs.grow(Rect::new(point, point), reach_m);
        let [left, bottom] = frame.position(square.min()).map(|at| at as usize);
        let [right, top] = frame.position(square.max()).map(|at| at as usize);
        let end = (right + 1).min(frame.cols);
        let mut candidates = Vec::new();
        for row in top..(bottom + 1).min(frame.rows) {
            let first = row * frame.cols;
            for (cell, area_km2) in self.drained.among(first + left..first + end, min_km2) {
                let distance_m = frame.crs.metric.distance_m(point, frame.centre(cell));
                let is_allowed = distance_m <= reach_m
                    && self.territory.is_none_or(|territory| territory.at((row, cell - first)).is_some());
                if is_allowed || cell == start_cell {
                    candidates.push(SnapCandidate { cell: CellIndex::new(cell), area_km2, distance_m });
                }
            }
        }
        candidates
    }
}
