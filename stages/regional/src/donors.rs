//! Estimates the signatures of a site from the gauges that are most like it, and nearest.
//!
//! The squared distance between two sites is a weighted sum over their standardised predictors and the chord between
//! them. The estimate is a mean of the donors' signatures, each corrected linearly for how its predictors differ. The
//! weights and that correction are learned by leaving each gauge out in turn.

mod learning;
mod pool;
mod skill;

use std::ops::Range;

use sitesel_signatures::percentile;

use crate::place::Place;
use learning::Fit;
use pool::Pool;
pub use skill::{Skill, cross_validate};

/// With fewer gauges, the weights stay where they start, and there is no correction.
pub const MIN_GAUGES_TO_LEARN: usize = 20;
/// With fewer gauges, their errors say too little for an interval.
const MIN_GAUGES_FOR_INTERVAL: usize = 5;

/// What is known of any site.
#[derive(Clone)]
pub struct Basin {
    /// That of its outlet.
    pub place: Place,
    /// In any units. NaN is unknown, and counts as the mean of the gauges.
    pub predictors: Vec<f64>,
    /// Two basins are nested if their ranges overlap. `None` if that is not known.
    pub nesting: Option<Range<usize>>,
}

/// A site whose signatures are all known.
#[derive(Clone)]
pub struct Gauge {
    /// Its basin.
    pub basin: Basin,
    /// In any units.
    pub signatures: Vec<f64>,
}

/// Which gauges may serve, and how many.
#[derive(Clone, Copy)]
pub struct DonorRules {
    /// The most donors of one site.
    pub count: usize,
    /// Whether a donor may lie upstream or downstream of its site.
    pub allow_nested: bool,
}

impl DonorRules {
    fn allow(self, target: &Option<Range<usize>>, donor: &Option<Range<usize>>) -> bool {
        let are_nested =
            |(one, other): (&Range<usize>, &Range<usize>)| one.start < other.end && other.start < one.end;
        self.allow_nested || !target.as_ref().zip(donor.as_ref()).is_some_and(are_nested)
    }
}

/// One of the gauges from which a site is estimated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Donor {
    /// Its place among the gauges.
    pub gauge: usize,
    /// Those of one site add up to 1.
    pub weight: f64,
    /// The squared distance, which has no unit.
    pub unlikeness: f64,
}

/// One signature of one site.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// In the signature's own unit.
    pub value: f64,
    /// It holds the true value nine times in ten. `None` if there are too few gauges to tell.
    pub interval: Option<[f64; 2]>,
}

/// What has been learned from some gauges.
pub struct DonorModel {
    pool: Pool,
    fit: Fit,
    /// For each signature, the 5th and the 95th percentile of its standardised errors.
    error_ranges: Option<Vec<[f64; 2]>>,
}

impl DonorModel {
    /// There must be at least one gauge.
    pub fn learn(gauges: &[&Gauge], rules: DonorRules) -> Self {
        let pool = Pool::new(gauges, rules);
        let fit = learning::learn(&pool);
        let range_of = |signature: usize| {
            let mut errors: Vec<f64> = fit.errors.iter().map(|of_gauge| of_gauge[signature]).collect();
            [0.05, 0.95].map(|share| percentile(&mut errors, share))
        };
        let has_intervals = fit.errors.len() >= MIN_GAUGES_FOR_INTERVAL;
        let error_ranges = has_intervals.then(|| (0..pool.signature_scales.len()).map(range_of).collect());
        Self { pool, fit, error_ranges }
    }

    /// The weight of each predictor, and then that of the distance on the ground. They add up to 1.
    pub fn weights(&self) -> &[f64] {
        &self.fit.weights
    }

    /// The donors of a site, from the most alike, and an estimate of each signature. A site that is itself one of the
    /// gauges gives its place among them, and is left out. There is no estimate if no gauge may serve.
    pub fn estimate(&self, basin: &Basin, own_gauge: Option<usize>) -> (Vec<Donor>, Vec<Estimate>) {
        let site = self.pool.standardised(basin);
        let donors = self.pool.donors(&site, &self.fit.weights, own_gauge);
        if donors.is_empty() {
            return (donors, Vec::new());
        }
        let estimate = |(signature, scale): (usize, &pool::Scale)| {
            let of_donor = |donor: &Donor| donor.weight * self.fit.uncorrected[donor.gauge][signature];
            let score =
                donors.iter().map(of_donor).sum::<f64>() + self.fit.correction(&site.scores, signature);
            let errors = self.error_ranges.as_ref().map(|ranges| ranges[signature]);
            Estimate {
                value: scale.value(score),
                interval: errors.map(|errors| errors.map(|error| scale.value(score + error))),
            }
        };
        let estimates = self.pool.signature_scales.iter().enumerate().map(estimate).collect();
        (donors, estimates)
    }
}
