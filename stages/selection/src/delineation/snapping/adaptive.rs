//! Snapping without a written radius. Distance is a cost, on a scale that follows the cell size and the river.

use geo::Coord;
use sitesel_model::basin::{GROSS_RATIO, is_gross_error};
use sitesel_model::routing::DrainedCells;
use sitesel_spatial::frame::Frame;

use super::{Snap, SnapCandidate, SnapError, SnapMethod, Snapper};

/// A gauge usually lies within this distance of the DEM's stream.
const USUAL_MOVE_M: f64 = 225.0;
const USUAL_MOVE_CELLS: f64 = 1.5;
/// Even an exact point is this far from the centre of its cell.
const MIN_MOVE_CELLS: f64 = 0.5;
/// Without an area, the search ends at this many usual moves.
const BLIND_REACH: f64 = 5.0;
/// Up to this size, a larger stream is much likelier to be the gauged one. Beyond it, only slightly.
const SMALL_RIVER_KM2: f64 = 10.0;
const LARGE_RIVER_WEIGHT: f64 = 0.25;
/// With an area, the reach grows from the first of these to the second, with the root of that area.
const AREA_REACH_M: [f64; 2] = [1000.0, 3000.0];
const REACH_M_PER_ROOT_KM2: f64 = 100.0;

/// The longer side of a cell.
pub(super) fn cell_m(frame: &Frame) -> f64 {
    let [width_m, height_m] = frame.middle_cell_m();
    width_m.max(height_m)
}

pub fn usual_move_m(frame: &Frame) -> f64 {
    USUAL_MOVE_M.max(USUAL_MOVE_CELLS * cell_m(frame))
}

/// The length beyond which a move is doubtful.
pub fn long_move_m(usual_move_m: f64) -> f64 {
    3.0 * usual_move_m
}

impl SnapCandidate {
    /// How likely a gauge without an area is to mean this cell, as a logarithm.
    pub(super) fn likelihood(&self, usual_m: f64) -> f64 {
        self.area_km2.min(SMALL_RIVER_KM2).ln() + LARGE_RIVER_WEIGHT * self.area_km2.ln()
            - self.distance_m / usual_m
    }
}

pub(super) fn likeliest<'a>(
    candidates: impl Iterator<Item = &'a SnapCandidate>,
    usual_m: f64,
) -> Option<SnapCandidate> {
    candidates.max_by(|a, b| a.likelihood(usual_m).total_cmp(&b.likelihood(usual_m))).copied()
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
        self.by_position(point, start_cell)
    }

    fn by_area(&self, point: Coord, start_cell: usize, reported_km2: f64) -> Option<Snap> {
        let [min_m, max_m] = AREA_REACH_M;
        let reach_m = (min_m + REACH_M_PER_ROOT_KM2 * reported_km2.sqrt()).min(max_m);
        let usual_m = self.usual_move_m();
        let reach_m = (reach_m * (usual_m / USUAL_MOVE_M).min(1.0)).max(2.0 * usual_m);
        let mut candidates = self.in_reach(point, start_cell, reach_m, reported_km2 / GROSS_RATIO);
        candidates.retain(|candidate| !is_gross_error(candidate.area_km2 / reported_km2));
        let cost = |candidate: &SnapCandidate| candidate.cost(reported_km2, reach_m / 2.0);
        let best = *candidates.iter().min_by(|a, b| cost(a).total_cmp(&cost(b)))?;
        Some(Snap { best, candidates, rule: SnapMethod::Area { reported_km2 } })
    }

    fn by_position(&self, point: Coord, start_cell: usize) -> Result<Snap, SnapError> {
        let usual_m = self.usual_move_m();
        let reach_m = BLIND_REACH * usual_m;
        // A cell that drains less than the outlet's own is farther and smaller, so it cannot win.
        let own_km2 =
            self.drained.among(start_cell..start_cell + 1, 0.0).next().map_or(0.0, |(_, area_km2)| area_km2);
        let candidates = self.in_reach(point, start_cell, reach_m, own_km2.min(self.stream_km2));
        let best = likeliest(candidates.iter(), usual_m)
            .ok_or(SnapError::NoLand { outlet: point, radius_m: reach_m })?;
        Ok(Snap { best, candidates, rule: SnapMethod::Position })
    }
}
