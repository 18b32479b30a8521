//! The world's coasts and land borders, in longitude and latitude, for maps that have no relief.

use geo::{LineString, MapCoords};

use crate::packed_lines;

pub const CREDIT: &str = "Coasts and borders: Natural Earth";
/// How far the lines may be from those that they were simplified from.
pub const TOLERANCE_M: f64 = 1500.0;

const UNITS_PER_DEGREE: f64 = 500.0;

pub fn coasts() -> Vec<LineString> {
    unpack(include_str!("../data/coasts.txt"))
}

pub fn borders() -> Vec<LineString> {
    unpack(include_str!("../data/borders.txt"))
}

fn unpack(text: &str) -> Vec<LineString> {
    text.lines().map(|line| packed_lines::decode(line).map_coords(|point| point / UNITS_PER_DEGREE)).collect()
}

#[cfg(test)]
mod tests {
    use geo::{Distance, Euclidean, Point};

    use super::*;

    #[test]
    fn brest_is_on_a_coast_and_basel_on_a_border() {
        let degrees_from = |lines: Vec<LineString>, place: Point| {
            lines.iter().map(|line| Euclidean.distance(&place, line)).fold(f64::MAX, f64::min)
        };
        let (brest, basel) = (Point::new(-4.49, 48.38), Point::new(7.59, 47.59));
        assert!(degrees_from(coasts(), brest) < 0.03 && degrees_from(coasts(), basel) > 2.0);
        assert!(degrees_from(borders(), basel) < 0.03 && degrees_from(borders(), brest) > 2.0);
    }
}
