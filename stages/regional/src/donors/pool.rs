//! The gauges on one scale, and the search for the donors of a site.

use std::ops::Range;

use super::{Basin, Donor, DonorRules, Gauge};
use crate::place::Place;

/// Keeps the weight of a donor finite where it is just like its site.
pub const SOFTENING: f64 = 1e-4;
/// The gauges whose distances are added up side by side.
const LANES: usize = 16;

/// The mean and the population deviation of some values.
pub struct Scale {
    mean: f64,
    deviation: f64,
}

impl Scale {
    /// NaN is left out.
    fn of(values: impl Iterator<Item = f64>) -> Self {
        let known: Vec<f64> = values.filter(|value| !value.is_nan()).collect();
        let count = known.len() as f64;
        let mean = known.iter().sum::<f64>() / count;
        let is_constant = known.iter().all(|&value| value == known[0]);
        let variance = known.iter().map(|value| (value - mean) * (value - mean)).sum::<f64>() / count;
        Self { mean, deviation: if is_constant { 0.0 } else { variance.sqrt() } }
    }

    /// It is 0 for an unknown value, and for any value of a constant.
    fn score(&self, value: f64) -> f64 {
        if self.deviation > 0.0 && !value.is_nan() { (value - self.mean) / self.deviation } else { 0.0 }
    }

    pub fn value(&self, score: f64) -> f64 {
        self.mean + score * self.deviation
    }
}

/// A site on the scale of the gauges.
pub struct Site {
    pub scores: Vec<f64>,
    /// In units of the gauges' root-mean-square distance from their mean point.
    pub place: Place,
    nesting: Option<Range<usize>>,
}

impl Site {
    fn coordinates(&self) -> impl Iterator<Item = f64> {
        self.scores.iter().copied().chain(self.place.0)
    }

    /// The terms of the squared distance to another site, before their weights.
    pub fn squared_differences(&self, other: &Self) -> impl Iterator<Item = f64> {
        let of_predictors =
            self.scores.iter().zip(&other.scores).map(|(own, other)| (own - other) * (own - other));
        of_predictors.chain([self.place.squared_chord(other.place)])
    }
}

pub struct Pool {
    pub gauges: Vec<Site>,
    /// The standardised signatures of each gauge.
    pub signatures: Vec<Vec<f64>>,
    pub signature_scales: Vec<Scale>,
    predictor_scales: Vec<Scale>,
    spread_km: f64,
    rules: DonorRules,
    /// For each group of gauges, each of their coordinates. With a dozen of those a tree prunes little, so all the
    /// gauges are scanned.
    lanes: Vec<[f64; LANES]>,
}

impl Pool {
    pub fn new(gauges: &[&Gauge], rules: DonorRules) -> Self {
        let scale_of = |value: &dyn Fn(&Gauge) -> f64| Scale::of(gauges.iter().map(|gauge| value(gauge)));
        let predictor_count = gauges[0].basin.predictors.len();
        let predictor_scales =
            (0..predictor_count).map(|index| scale_of(&|gauge| gauge.basin.predictors[index])).collect();
        let signature_scales: Vec<Scale> =
            (0..gauges[0].signatures.len()).map(|index| scale_of(&|gauge| gauge.signatures[index])).collect();
        let deviations_km = [0, 1, 2].map(|axis| scale_of(&|gauge| gauge.basin.place.0[axis]).deviation);
        let spread_km = deviations_km.iter().map(|deviation| deviation * deviation).sum::<f64>().sqrt();
        let scores_of = |gauge: &&Gauge| {
            signature_scales.iter().zip(&gauge.signatures).map(|(scale, &value)| scale.score(value)).collect()
        };
        let mut pool = Self {
            gauges: Vec::new(),
            signatures: gauges.iter().map(scores_of).collect(),
            signature_scales,
            predictor_scales,
            spread_km: if spread_km > 0.0 { spread_km } else { 1.0 },
            rules,
            lanes: Vec::new(),
        };
        pool.gauges = gauges.iter().map(|gauge| pool.standardised(&gauge.basin)).collect();
        for group in pool.gauges.chunks(LANES) {
            let first = pool.lanes.len();
            pool.lanes.resize(first + predictor_count + 3, [0.0; LANES]);
            for (lane, gauge) in group.iter().enumerate() {
                pool.lanes[first..]
                    .iter_mut()
                    .zip(gauge.coordinates())
                    .for_each(|(lanes, value)| lanes[lane] = value);
            }
        }
        pool
    }

    pub fn predictor_count(&self) -> usize {
        self.predictor_scales.len()
    }

    pub fn standardised(&self, basin: &Basin) -> Site {
        Site {
            scores: self
                .predictor_scales
                .iter()
                .zip(&basin.predictors)
                .map(|(scale, &value)| scale.score(value))
                .collect(),
            place: Place(basin.place.0.map(|coordinate_km| coordinate_km / self.spread_km)),
            nesting: basin.nesting.clone(),
        }
    }

    /// `weights` are those of the predictors, and then that of the distance on the ground.
    pub fn donors(&self, site: &Site, weights: &[f64], own_gauge: Option<usize>) -> Vec<Donor> {
        let of_axes = weights.iter().chain([&weights[weights.len() - 1]; 2]).copied();
        let weighted_coordinates: Vec<(f64, f64)> = of_axes.zip(site.coordinates()).collect();
        let mut donors: Vec<Donor> = Vec::with_capacity(self.rules.count.min(self.gauges.len()) + 1);
        let mut limit = f64::INFINITY;
        for (group, coordinates) in self.lanes.chunks(weighted_coordinates.len()).enumerate() {
            let mut distances = [0.0; LANES];
            for (&(weight, own), others) in weighted_coordinates.iter().zip(coordinates) {
                for lane in 0..LANES {
                    distances[lane] += weight * (others[lane] - own) * (others[lane] - own);
                }
            }
            if !distances.iter().fold(false, |any, &distance| any | (distance < limit)) {
                continue;
            }
            for (gauge, unlikeness) in (group * LANES..self.gauges.len()).zip(distances) {
                if unlikeness < limit
                    && Some(gauge) != own_gauge
                    && self.rules.allow(&site.nesting, &self.gauges[gauge].nesting)
                {
                    let place = donors.partition_point(|donor| donor.unlikeness <= unlikeness);
                    donors.insert(place, Donor { gauge, weight: 0.0, unlikeness });
                    donors.truncate(self.rules.count);
                    limit = donors.get(self.rules.count - 1).map_or(f64::INFINITY, |last| last.unlikeness);
                }
            }
        }
        let closeness =
            |donor: &Donor| 1.0 / ((donor.unlikeness + SOFTENING) * (donor.unlikeness + SOFTENING).sqrt());
        let total: f64 = donors.iter().map(closeness).sum();
        donors.iter_mut().for_each(|donor| donor.weight = closeness(donor) / total);
        donors
    }
}
