//! Finds the sites whose longitude and latitude have been rounded to minutes, or to hundredths of a degree.

use std::collections::HashMap;

use sitesel_model::site::{Facts, Site, Xy};
use sitesel_spatial::crs::Crs;

/// A lattice of positions that rounding gives.
struct Lattice {
    steps_per_degree: f64,
    /// How far from it a point may be, in degrees. Minutes are often written with only four decimals.
    tolerance_deg: f64,
}

const MINUTES: Lattice = Lattice { steps_per_degree: 60.0, tolerance_deg: 7e-5 };
const HUNDREDTHS: Lattice = Lattice { steps_per_degree: 100.0, tolerance_deg: 1e-5 };
const THOUSANDTHS: Lattice = Lattice { steps_per_degree: 1000.0, tolerance_deg: 1e-5 };

impl Lattice {
    fn holds(&self, point: Xy) -> bool {
        [point.x, point.y].into_iter().all(|degrees| {
            let steps = degrees * self.steps_per_degree;
            (steps - steps.round()).abs() <= self.tolerance_deg * self.steps_per_degree
        })
    }
}

/// Call it before the outlets are moved from their own CRSs.
pub fn mark_rounded(sites: &[Site], facts: &mut [Facts]) {
    let mut is_geographic = HashMap::new();
    let mut in_degrees = Vec::new();
    for (site, facts) in sites.iter().zip(facts) {
        let Some(name) = facts.crs.clone() else { continue };
        let parse = |name: &String| Crs::parse(name).is_ok_and(|crs| crs.is_geographic);
        if *is_geographic.entry(name).or_insert_with_key(parse) {
            in_degrees.push((site.outlet, facts));
        }
    }
    let steps = steps_of(&Vec::from_iter(in_degrees.iter().map(|(point, _)| *point)));
    for ((_, facts), step) in in_degrees.into_iter().zip(steps) {
        facts.rounded_to_deg = step;
    }
}

/// The step of each point, in degrees. A table may mix rounded and exact points.
fn steps_of(points: &[Xy]) -> Vec<Option<f64>> {
    let count_on = |lattice: &Lattice| points.iter().filter(|&&point| lattice.holds(point)).count();
    // Of points with three decimals, one in a hundred lies on the hundredths by chance.
    let on_hundredths = count_on(&HUNDREDTHS);
    let are_by_chance = 100 * on_hundredths < 4 * count_on(&THOUSANDTHS);
    let prefers_minutes = count_on(&MINUTES) >= on_hundredths;
    let step_of = |&point: &Xy| {
        let lattice = match (MINUTES.holds(point), HUNDREDTHS.holds(point)) {
            (_, true) if are_by_chance => return None,
            (true, true) if !prefers_minutes => HUNDREDTHS,
            (true, _) => MINUTES,
            (false, true) => HUNDREDTHS,
            (false, false) => return None,
        };
        Some(lattice.steps_per_degree.recip())
    };
    points.iter().map(step_of).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_point_of_a_mixed_table_has_its_own_step() {
        let points = [(5.1833, 44.7167), (5.21, 44.69), (5.2085, 44.6899), (5.21, 44.6899), (-5.0167, -3.05)];
        let steps = steps_of(&points.map(|(x, y)| Xy { x, y }));
        assert_eq!(steps, [Some(1.0 / 60.0), Some(0.01), None, None, Some(1.0 / 60.0)]);
    }

    #[test]
    fn a_few_round_points_among_many_with_three_decimals_are_not_rounded() {
        let point = |index: i32| Xy {
            x: f64::from(5000 + index / 20) / 1e3,
            y: f64::from(44_000 + index % 20) / 1e3,
        };
        assert!(steps_of(&Vec::from_iter((0..400).map(point))).iter().all(Option::is_none));
    }
}
