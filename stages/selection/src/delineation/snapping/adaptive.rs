//! Snapping without a written radius. Distance is a cost, on a scale that follows the cell size and the river.

use geo::Coord;
use sitesel_model::basin::{GROSS_RATIO, is_gross_error};
use sitesel_model::routing::DrainedCells;
use sitesel_spatial::frame::Frame;

use super::weights::{CellWeights, Falloff};
use super::{Snap, SnapCandidate, SnapError, SnapMethod, Snapper};

/// A gauge usually lies within this distance of the DEM's stream.
const USUAL_MOVE_M: f64 = 225.0;
const USUAL_MOVE_CELLS: f64 = 1.5;
/// Even an exact point is this far from the centre of its cell.
const MIN_MOVE_CELLS: f64 = 0.5;
/// Without an area, the search goes at least this many usual moves.
const BLIND_REACH_MOVES: f64 = 5.0;
/// Unless the campaign knows the error of its points, it goes this far, but on lidar not beyond so many cells.
const BLIND_REACH_M: f64 = 3000.0;
const MAX_BLIND_REACH_CELLS: f64 = 150.0;
/// It takes the point's own cell, and those that drain this much.
const LEAST_STREAM_KM2: f64 = 0.1;
const METRES_PER_DEGREE: f64 = 111_195.0;
/// With an area, the reach grows from the first of these to the second, with the root of that area.
const AREA_REACH_M: [f64; 2] = [1000.0, 3000.0];
const REACH_M_PER_ROOT_KM2: f64 = 100.0;

/// The longer side of a cell.
pub fn cell_m(frame: &Frame) -> f64 {
    let [width_m, height_m] = frame.middle_cell_m();
    width_m.max(height_m)
}

pub fn usual_move_m(frame: &Frame) -> f64 {
    USUAL_MOVE_M.max(USUAL_MOVE_CELLS * cell_m(frame))
}

/// The usual error of a point whose coordinates are rounded to `step_deg`: a quarter of that step.
pub fn rounding_error_m(step_deg: Option<f64>) -> f64 {
    step_deg.unwrap_or(0.0) * METRES_PER_DEGREE / 4.0
}

/// The length beyond which a move is doubtful.
pub fn long_move_m(usual_move_m: f64) -> f64 {
    3.0 * usual_move_m
}

impl<D: DrainedCells> Snapper<'_, D> {
    pub fn usual_move_m(&self) -> f64 {
        match self.position_error_m {
            Some(error_m) => error_m.max(MIN_MOVE_CELLS * cell_m(self.frame)),
            None => usual_move_m(self.frame),
        }
    }

    pub(super) fn snap_adaptively(
        &self,
        point: Coord,
        start_cell: usize,
        reported_km2: Option<f64>,
    ) -> Result<Snap, SnapError> {
        if let Some(snap) =
            reported_km2.and_then(|reported_km2| self.by_area(point, start_cell, reported_km2))
        {
            return Ok(snap);
        }
        // If no river nearby has the reported area, the river at the gauge is the honest answer.
        self.by_position(point)
    }

    fn by_area(&self, point: Coord, start_cell: usize, reported_km2: f64) -> Option<Snap> {
        let [min_m, max_m] = AREA_REACH_M;
        let reach_m = (min_m + REACH_M_PER_ROOT_KM2 * reported_km2.sqrt()).min(max_m);
        let usual_m = self.usual_move_m();
        let reach_m =
            (reach_m * (usual_m / USUAL_MOVE_M).min(1.0)).max(2.0 * usual_m) + self.farthest_rounding_m();
        let mut candidates = self.in_reach(point, start_cell, reach_m, reported_km2 / GROSS_RATIO);
        candidates.retain(|candidate| !is_gross_error(candidate.area_km2 / reported_km2));
        let cost = |candidate: &SnapCandidate| candidate.cost(reported_km2, reach_m / 2.0);
        let best = *candidates.iter().min_by(|a, b| cost(a).total_cmp(&cost(b)))?;
        Some(Snap { best, candidates, rule: SnapMethod::Area { reported_km2 }, weights: None })
    }

    /// Rounding moves a point by at most half the diagonal of a step.
    pub fn farthest_rounding_m(&self) -> f64 {
        2.0 * std::f64::consts::SQRT_2 * self.rounding_m
    }

    fn by_position(&self, point: Coord) -> Result<Snap, SnapError> {
        let weights =
            self.weigh(point).ok_or(SnapError::NoLand { outlet: point, radius_m: self.blind_reach_m() })?;
        Ok(Snap {
            best: weights.best(),
            candidates: Vec::new(),
            rule: SnapMethod::Position,
            weights: Some(weights),
        })
    }

    /// The cells that a point without an area may mean. `None` if no land is near.
    pub fn weigh(&self, point: Coord) -> Option<CellWeights> {
        let (row, col) = self.frame.locate(point)?;
        let start_cell = row * self.frame.cols + col;
        let least_km2 = LEAST_STREAM_KM2.min(self.stream_km2);
        let mut candidates = self.in_reach(point, start_cell, self.blind_reach_m(), least_km2);
        let own =
            self.in_reach(point, start_cell, 0.0, 0.0).into_iter().filter(|own| own.area_km2 < least_km2);
        candidates.extend(own);
        if candidates.is_empty() {
            candidates = self.in_reach(point, start_cell, BLIND_REACH_MOVES * self.usual_move_m(), 0.0);
        }
        let error_m = self.position_error_m.unwrap_or(self.rounding_m);
        CellWeights::new(
            candidates,
            Falloff::new(cell_m(self.frame), self.usual_move_m().hypot(self.rounding_m), error_m),
        )
    }

    fn blind_reach_m(&self) -> f64 {
        let of_moves_m = BLIND_REACH_MOVES * self.usual_move_m().max(self.rounding_m);
        match self.position_error_m {
            Some(_) => of_moves_m,
            None => of_moves_m.max(BLIND_REACH_M.min(MAX_BLIND_REACH_CELLS * cell_m(self.frame))),
        }
    }
}
