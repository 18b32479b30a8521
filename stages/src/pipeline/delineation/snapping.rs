//! Moves a supplied outlet onto the stream cell that it most likely means.
//!
//! With a reported area, the cell with the least cost wins, after Lehner (2012). The cost is the squared area
//! error plus the squared distance. An area error of 5 % costs as much as a move by the whole reach.

mod adaptive;

use geo::{Coord, Rect};

pub use adaptive::long_move_m;

use crate::model::flow::Flow;
use crate::spatial::geometry::{describe, describe_point};
use crate::spatial::run_index::RunIndex;
use crate::text::figure;

const AREA_SCALE: f64 = 0.05;
/// Cells whose drained areas differ by less than this count as the same river.
const TOLERANCE: f64 = 0.2;

pub struct Snapper<'a> {
    pub flow: &'a Flow,
    /// 0 keeps an outlet in its own cell. With `None`, the reach adapts.
    pub reach_m: Option<f64>,
    pub stream_km2: f64,
    /// An outlet that is in the territory stays in it.
    pub territory: Option<&'a RunIndex<()>>,
}

pub struct Snap {
    pub cell: usize,
    pub doubt: Option<String>,
}

#[derive(Clone, Copy)]
struct Choice {
    cell: usize,
    area_km2: f64,
    distance_m: f64,
}

fn no_land(point: Coord, reach_m: f64) -> String {
    format!("the DEM has only sea or no data within {reach_m:.0} m of the outlet {}", describe_point(point))
}

impl Snapper<'_> {
    /// Returns the cell, or the reason why there is none.
    pub fn snap(&self, point: Coord, reported_km2: Option<f64>) -> Result<Snap, String> {
        let frame = &self.flow.frame;
        let own = frame.locate(point).ok_or_else(|| {
            format!(
                "the outlet {} is outside the DEM, which spans {}",
                describe_point(point),
                describe(frame.bounds())
            )
        })?;
        let Some(reach_m) = self.reach_m else { return self.snap_adaptively(point, own, reported_km2) };
        let choices = self.in_reach(point, own, reach_m, 0.0);
        let cost = |choice: &Choice| match reported_km2 {
            Some(reported_km2) => {
                ((choice.area_km2 / reported_km2).ln() / AREA_SCALE).powi(2)
                    + (choice.distance_m / reach_m.max(1.0)).powi(2)
            }
            None => -choice.area_km2,
        };
        let best = choices
            .iter()
            .min_by(|a, b| cost(a).total_cmp(&cost(b)).then(a.distance_m.total_cmp(&b.distance_m)));
        let best = *best.ok_or_else(|| no_land(point, reach_m))?;
        let doubt = match reported_km2 {
            Some(reported_km2) => self.doubt_with_area(&choices, best, reported_km2),
            None => self.doubt_without_area(&choices, best, reach_m),
        };
        Ok(Snap { cell: best.cell, doubt })
    }

    /// The land cells that drain `least_km2` or more and whose centre is in reach, in index order. The point's own
    /// cell is always in reach.
    fn in_reach(&self, point: Coord, own: (usize, usize), reach_m: f64, least_km2: f64) -> Vec<Choice> {
        let frame = &self.flow.frame;
        let drainage = self.flow.drainage();
        let square = frame.crs.grow(Rect::new(point, point), reach_m);
        let [left, bottom] = frame.position(square.min());
        let [right, top] = frame.position(square.max());
        let cols = left as usize..=(right as usize).min(frame.cols - 1);
        let positions = (top as usize..=(bottom as usize).min(frame.rows - 1))
            .flat_map(|row| cols.clone().map(move |col| (row, col)));
        let choice = |position: (usize, usize)| {
            let cell = position.0 * frame.cols + position.1;
            let choice = Choice {
                cell,
                area_km2: Some(drainage.drained_km2(cell)).filter(|&area_km2| area_km2 >= least_km2)?,
                distance_m: frame.crs.metric.distance_m(point, frame.centre(cell)),
            };
            let allowed = choice.distance_m <= reach_m
                && self.territory.is_none_or(|territory| territory.at(position).is_some());
            (choice.area_km2 > 0.0 && (allowed || position == own)).then_some(choice)
        };
        positions.filter_map(choice).collect()
    }

    /// The criterion `snapping` judges the area itself.
    fn doubt_with_area(&self, choices: &[Choice], best: Choice, reported_km2: f64) -> Option<String> {
        let error = |choice: &Choice| choice.area_km2 / reported_km2 - 1.0;
        let rival = choices.iter().find(|other| {
            error(other).abs() <= TOLERANCE && !self.drains_to(other, &best) && !self.drains_to(&best, other)
        })?;
        Some(format!(
            "two rivers in reach fit the reported area: this one of {} km² and one of {} km²; check on the map",
            figure(best.area_km2),
            figure(rival.area_km2)
        ))
    }

    /// Without an area the largest river is taken. That is doubtful if a smaller river is as near.
    fn doubt_without_area(&self, choices: &[Choice], best: Choice, reach_m: f64) -> Option<String> {
        if best.area_km2 < self.stream_km2 {
            return Some(format!(
                "no stream within {reach_m} m: the outlet drains only {} km²; check its position, or remove \
                 `outlets.snap_dist_m`",
                figure(best.area_km2)
            ));
        }
        let same_river = |other: &&Choice| {
            best.area_km2 - other.area_km2 < self.stream_km2.max(TOLERANCE * best.area_km2)
                && self.drains_to(other, &best)
        };
        let (own, others): (Vec<&Choice>, Vec<&Choice>) =
            choices.iter().filter(|other| other.area_km2 >= self.stream_km2).partition(same_river);
        let nearest_m = own.iter().map(|choice| choice.distance_m).fold(f64::INFINITY, f64::min);
        let is_rival = |other: &&Choice| {
            other.distance_m <= nearest_m
                || (other.area_km2 > TOLERANCE * best.area_km2 && !self.drains_to(other, &best))
        };
        let rival =
            others.into_iter().filter(is_rival).min_by(|a, b| a.distance_m.total_cmp(&b.distance_m))?;
        Some(format!(
            "two rivers in reach: took that of {} km² over one of {} km² at {:.0} m; give the site's area to choose",
            figure(best.area_km2),
            figure(rival.area_km2),
            rival.distance_m
        ))
    }

    fn drains_to(&self, from: &Choice, to: &Choice) -> bool {
        let counts = self.flow.drainage().cells;
        self.flow
            .downstream(from.cell)
            .take_while(|&cell| counts[cell] <= counts[to.cell])
            .any(|cell| cell == to.cell)
    }
}
