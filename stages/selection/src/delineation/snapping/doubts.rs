//! Says why a snap may be on the wrong river. The criterion `snapping` judges the area itself.

use sitesel_base::text::figure;
use sitesel_model::routing::Flow;
use sitesel_terrain::Drained;

use super::{Snap, SnapCandidate, SnapMethod};

/// Cells whose drained areas differ by less than this count as the same river.
const TOLERANCE: f64 = 0.2;

pub struct SnapCheck<'a> {
    pub flow: &'a Flow,
    pub stream_km2: f64,
    /// The length beyond which a move is doubtful.
    pub long_move_m: f64,
}

impl SnapCheck<'_> {
    pub fn doubt(&self, snap: &Snap) -> Option<String> {
        let long_m = self.long_move_m;
        match snap.rule {
            SnapMethod::AreaInRadius { reported_km2 } => {
                self.another_river_fits(snap, reported_km2, f64::INFINITY)
            }
            SnapMethod::LargestInRadius { reach_m } => self.about_the_largest(snap, reach_m),
            SnapMethod::Area { reported_km2 } if snap.best.distance_m > long_m => Some(format!(
                "the outlet moved {:.0} m to find a river of about the reported {} km²; check its position and \
                 its area",
                snap.best.distance_m,
                figure(reported_km2)
            )),
            SnapMethod::Area { reported_km2 } => self.another_river_fits(snap, reported_km2, long_m),
            SnapMethod::Position => self.about_the_stream(snap),
        }
    }

    fn another_river_fits(&self, snap: &Snap, reported_km2: f64, reach_m: f64) -> Option<String> {
        let best = &snap.best;
        let fits = |other: &&SnapCandidate| (other.area_km2 / reported_km2 - 1.0).abs() <= TOLERANCE;
        let mut near = snap.candidates.iter().filter(|other| other.distance_m <= reach_m).filter(fits);
        let rival = near.find(|other| !self.drains_to(other, best) && !self.drains_to(best, other))?;
        Some(format!(
            "two rivers in reach fit the reported area: this one of {} km² and one of {} km²; check on the map",
            figure(best.area_km2),
            figure(rival.area_km2)
        ))
    }

    /// Taking the largest river is doubtful if a smaller one is as near.
    fn about_the_largest(&self, snap: &Snap, reach_m: f64) -> Option<String> {
        let best = &snap.best;
        if best.area_km2 < self.stream_km2 {
            return Some(format!(
                "no stream within {reach_m} m: the outlet drains only {} km²; check its position, or remove \
                 `outlets.snap_dist_m`",
                figure(best.area_km2)
            ));
        }
        let same_river = |other: &&SnapCandidate| self.is_same_river(other, best);
        let (on_same_river, others): (Vec<&SnapCandidate>, Vec<&SnapCandidate>) =
            snap.candidates.iter().filter(|other| other.area_km2 >= self.stream_km2).partition(same_river);
        let nearest_m =
            on_same_river.iter().map(|candidate| candidate.distance_m).fold(f64::INFINITY, f64::min);
        let is_rival = |other: &&SnapCandidate| {
            other.distance_m <= nearest_m
                || (other.area_km2 > TOLERANCE * best.area_km2 && !self.drains_to(other, best))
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

    /// The criterion `confidence` weighs the rivers that a point without an area may mean.
    fn about_the_stream(&self, snap: &Snap) -> Option<String> {
        (snap.best.area_km2 < self.stream_km2).then(|| {
            format!(
                "no stream is near: the outlet drains only {} km²; check its position",
                figure(snap.best.area_km2)
            )
        })
    }

    /// Whether `upper` drains to `lower`, and no stream of note joins between them.
    fn is_same_river(&self, upper: &SnapCandidate, lower: &SnapCandidate) -> bool {
        lower.area_km2 - upper.area_km2 < self.stream_km2.max(TOLERANCE * lower.area_km2)
            && self.drains_to(upper, lower)
    }

    fn drains_to(&self, from: &SnapCandidate, to: &SnapCandidate) -> bool {
        let drainage = self.flow.drainage();
        let max_cells = drainage.drained_cells(to.cell.get());
        self.flow
            .downstream(from.cell.get())
            .take_while(|&cell| drainage.drained_cells(cell) <= max_cells)
            .any(|cell| cell == to.cell.get())
    }
}
