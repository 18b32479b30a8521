//! Places on the Earth, and the nearest ones to each.

use rstar::RTree;
use rstar::primitives::GeomWithData;

const EARTH_RADIUS_KM: f64 = 6371.0088;

/// A point of a sphere, in km from its centre.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place(pub(crate) [f64; 3]);

impl Place {
    /// From a longitude and a latitude.
    pub fn in_degrees(longitude: f64, latitude: f64) -> Self {
        let (east, across) = libm::sincos(longitude.to_radians());
        let (north, from_axis) = libm::sincos(latitude.to_radians());
        Self([from_axis * across, from_axis * east, north].map(|share| EARTH_RADIUS_KM * share))
    }

    /// The square of the straight line through the Earth, in km².
    pub(crate) fn squared_chord(self, other: Self) -> f64 {
        self.0.iter().zip(other.0).map(|(own, other)| (own - other) * (own - other)).sum()
    }

    /// Along the surface.
    pub fn distance_km(self, other: Self) -> f64 {
        2.0 * EARTH_RADIUS_KM
            * libm::asin((self.squared_chord(other).sqrt() / (2.0 * EARTH_RADIUS_KM)).min(1.0))
    }
}

pub(crate) struct PlaceIndex(RTree<GeomWithData<[f64; 3], usize>>);

impl PlaceIndex {
    /// Each place comes with the number by which it is found.
    pub fn new(places: impl IntoIterator<Item = (usize, Place)>) -> Self {
        Self(RTree::bulk_load(
            places.into_iter().map(|(number, place)| GeomWithData::new(place.0, number)).collect(),
        ))
    }

    /// Up to `count` of the places that pass a test, from the nearest.
    pub fn nearest(&self, to: Place, count: usize, is_allowed: impl Fn(usize) -> bool) -> Vec<usize> {
        let mut found: Vec<(f64, usize)> = Vec::new();
        for (point, squared_chord) in self.0.nearest_neighbor_iter_with_distance_2(to.0) {
            // Those that tie with the last are gathered too, so that the earliest can win.
            if found.len() >= count && found.last().is_none_or(|&(last, _)| squared_chord > last) {
                break;
            }
            if is_allowed(point.data) {
                found.push((squared_chord, point.data));
            }
        }
        found.sort_by(|one, other| one.0.total_cmp(&other.0).then(one.1.cmp(&other.1)));
        found.into_iter().take(count).map(|(_, number)| number).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_degree_of_the_equator_is_111_km_also_across_the_date_line() {
        let distance_km = Place::in_degrees(179.5, 0.0).distance_km(Place::in_degrees(-179.5, 0.0));
        assert!((distance_km - 111.195).abs() < 1e-3);
    }

    #[test]
    fn a_tie_goes_to_the_earlier_place() {
        let index =
            PlaceIndex::new((0..40).map(|number| (number, Place::in_degrees((number % 2) as f64, 45.0))));
        assert_eq!(index.nearest(Place::in_degrees(0.9, 45.0), 3, |number| number != 3), [1, 5, 7]);
    }
}
