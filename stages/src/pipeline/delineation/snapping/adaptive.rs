//! Snapping without a written radius. Distance is a cost, on a scale that follows the cell size and the river.

use geo::Coord;

use super::{AREA_SCALE, Choice, Snap, Snapper, TOLERANCE};
use crate::spatial::frame::Frame;
use crate::text::figure;

/// A gauge usually lies within this distance of the DEM's stream.
const USUAL_MOVE_M: f64 = 225.0;
const USUAL_MOVE_CELLS: f64 = 1.5;
/// Without an area, the search ends at this many usual moves.
const BLIND_REACH: f64 = 5.0;
/// Up to this size, a larger stream is much likelier to be the gauged one. Beyond it, only slightly.
const SMALL_RIVER_KM2: f64 = 10.0;
const LARGE_RIVER_WEIGHT: f64 = 0.25;
/// Another river is a rival if its likelihood, as a logarithm, is within this of the best.
const RIVAL_MARGIN: f64 = 0.25;
/// With an area, the reach grows from the first of these to the second, with the root of that area.
const AREA_REACH_M: [f64; 2] = [1000.0, 3000.0];
const REACH_M_PER_ROOT_KM2: f64 = 100.0;

fn usual_move_m(frame: &Frame) -> f64 {
    let [width_m, height_m] = frame.middle_cell_m();
    USUAL_MOVE_M.max(USUAL_MOVE_CELLS * width_m.max(height_m))
}

/// A longer move is doubtful.
pub fn long_move_m(frame: &Frame) -> f64 {
    3.0 * usual_move_m(frame)
}

impl Snapper<'_> {
    pub(super) fn snap_adaptively(
        &self,
        point: Coord,
        own: (usize, usize),
        reported_km2: Option<f64>,
    ) -> Result<Snap, String> {
        if let Some(snap) = reported_km2.and_then(|reported_km2| self.by_area(point, own, reported_km2)) {
            return Ok(snap);
        }
        // If no river nearby has the reported area, the river at the gauge is the honest answer.
        self.by_position(point, own)
    }

    fn by_area(&self, point: Coord, own: (usize, usize), reported_km2: f64) -> Option<Snap> {
        let frame = &self.flow.frame;
        let [least_m, most_m] = AREA_REACH_M;
        let reach_m = (least_m + REACH_M_PER_ROOT_KM2 * reported_km2.sqrt()).min(most_m);
        let reach_m = reach_m.max(2.0 * usual_move_m(frame));
        let mut choices = self.in_reach(point, own, reach_m, reported_km2 / 2.0);
        choices.retain(|choice| (0.5..=2.0).contains(&(choice.area_km2 / reported_km2)));
        let cost = |choice: &Choice| {
            ((choice.area_km2 / reported_km2).ln() / AREA_SCALE).powi(2)
                + (2.0 * choice.distance_m / reach_m).powi(2)
        };
        let best = *choices.iter().min_by(|a, b| cost(a).total_cmp(&cost(b)))?;
        if best.distance_m > long_move_m(frame) {
            let doubt = format!(
                "the outlet moved {:.0} m to find a river of about the reported {} km²; check its position and \
                 its area",
                best.distance_m,
                figure(reported_km2)
            );
            return Some(Snap { cell: best.cell, doubt: Some(doubt) });
        }
        choices.retain(|choice| choice.distance_m <= long_move_m(frame));
        Some(Snap { cell: best.cell, doubt: self.doubt_with_area(&choices, best, reported_km2) })
    }

    fn by_position(&self, point: Coord, own: (usize, usize)) -> Result<Snap, String> {
        let frame = &self.flow.frame;
        let usual_m = usual_move_m(frame);
        let reach_m = BLIND_REACH * usual_m;
        let likelihood = |choice: &Choice| {
            choice.area_km2.min(SMALL_RIVER_KM2).ln() + LARGE_RIVER_WEIGHT * choice.area_km2.ln()
                - choice.distance_m / usual_m
        };
        let likeliest = |choices: &mut dyn Iterator<Item = &Choice>| {
            choices.max_by(|a, b| likelihood(a).total_cmp(&likelihood(b))).copied()
        };
        // A cell that drains less than the outlet's own is farther and smaller, so it cannot win.
        let own_km2 = self.flow.drainage().drained_km2(own.0 * frame.cols + own.1);
        let choices = self.in_reach(point, own, reach_m, own_km2.min(self.stream_km2));
        let best = likeliest(&mut choices.iter()).ok_or_else(|| super::no_land(point, reach_m))?;

        let differs = |other: &&Choice| (other.area_km2 / best.area_km2).ln().abs() > TOLERANCE.ln_1p();
        let rival = likeliest(&mut choices.iter().filter(differs));
        let doubt = if best.area_km2 < self.stream_km2 {
            Some(format!(
                "no stream is near: the outlet drains only {} km²; check its position",
                figure(best.area_km2)
            ))
        } else if let Some(rival) = rival.filter(|rival| likelihood(&best) - likelihood(rival) < RIVAL_MARGIN)
        {
            Some(format!(
                "two rivers in reach: took that of {} km² at {:.0} m over one of {} km² at {:.0} m; give the \
                 site's area to choose",
                figure(best.area_km2),
                best.distance_m,
                figure(rival.area_km2),
                rival.distance_m
            ))
        } else {
            (best.distance_m > long_move_m(frame)).then(|| {
                format!(
                    "the outlet moved {:.0} m to reach a river; check its position, or give its area",
                    best.distance_m
                )
            })
        };
        Ok(Snap { cell: best.cell, doubt })
    }
}
