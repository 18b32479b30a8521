//! Learns the weights of the distance by resilient backpropagation (Riedmiller and Braun, 1993), and the linear
//! correction by ridge regression.

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::pool::{Pool, SOFTENING};
use super::{Donor, MIN_GAUGES_TO_LEARN};

/// At the start, the distance on the ground weighs as much as this many predictors.
const FIRST_WEIGHT_OF_GROUND: f64 = 16.0;
const RIDGE: f64 = 20.0;
const STEPS: usize = 20;
const FIRST_STEP: f64 = 0.5;
const MAX_STEP: f64 = 1.0;
const STEP_GROWTH: f64 = 1.2;
const STEP_SHRINKAGE: f64 = 0.5;

/// The model at one choice of weights.
pub struct Fit {
    pub weights: Vec<f64>,
    /// A row for each predictor, and a column for each signature.
    slopes: DMatrix<f64>,
    /// The signatures of each gauge, less what the slopes make of its predictors.
    pub uncorrected: Vec<Vec<f64>>,
    /// Each gauge that has donors when it is left out, with them.
    left_out: Vec<(usize, Vec<Donor>)>,
    /// The errors of those gauges, as the true signature less its estimate.
    pub errors: Vec<Vec<f64>>,
}

pub fn learn(pool: &Pool) -> Fit {
    let mut start = vec![0.0; pool.predictor_count()];
    start.push(libm::log(FIRST_WEIGHT_OF_GROUND));
    if pool.signature_scales.is_empty() || pool.gauges.len() < MIN_GAUGES_TO_LEARN {
        return Fit::new(pool, &start, false);
    }
    let gauge_count = pool.gauges.len() as f64;
    let mut logits = start.clone();
    let mut steps = vec![FIRST_STEP; logits.len()];
    let mut last_gradient = vec![0.0; logits.len()];
    let mut best: Option<(f64, Fit)> = None;
    for _ in 0..=STEPS {
        let fit = Fit::new(pool, &logits, true);
        let departures: Vec<f64> = logits.iter().zip(&start).map(|(now, start)| now - start).collect();
        let loss = libm::log(fit.squared_error())
            + departures.iter().map(|departure| departure * departure).sum::<f64>() / gauge_count;
        for (index, of_error) in fit.gradient(pool).into_iter().enumerate() {
            let gradient = of_error + 2.0 * departures[index] / gauge_count;
            if gradient * last_gradient[index] > 0.0 {
                steps[index] = MAX_STEP.min(steps[index] * STEP_GROWTH);
            } else if gradient * last_gradient[index] < 0.0 {
                steps[index] *= STEP_SHRINKAGE;
            }
            if gradient.is_normal() {
                logits[index] -= steps[index].copysign(gradient);
            }
            last_gradient[index] = gradient;
        }
        if best.as_ref().is_none_or(|(least_loss, _)| loss < *least_loss) {
            best = Some((loss, fit));
        }
    }
    best.expect("there is a first fit").1
}

/// The mean of something over donors, by their weights.
fn mean_of(donors: &[Donor], value: impl Fn(usize) -> f64) -> f64 {
    donors.iter().map(|donor| donor.weight * value(donor.gauge)).sum()
}

impl Fit {
    /// The weights are the softmax of `logits`.
    fn new(pool: &Pool, logits: &[f64], corrects: bool) -> Self {
        let total: f64 = logits.iter().map(|&logit| libm::exp(logit)).sum();
        let weights: Vec<f64> = logits.iter().map(|&logit| libm::exp(logit) / total).collect();
        let leave_out = |gauge: usize| (gauge, pool.donors(&pool.gauges[gauge], &weights, Some(gauge)));
        let mut left_out: Vec<(usize, Vec<Donor>)> =
            (0..pool.gauges.len()).into_par_iter().map(leave_out).collect();
        left_out.retain(|(_, donors)| !donors.is_empty());

        let signature_count = pool.signature_scales.len();
        let slopes = if corrects { ridge_slopes(pool, &left_out) } else { None };
        let slopes = slopes.unwrap_or_else(|| DMatrix::zeros(pool.predictor_count(), signature_count));
        let mut fit = Self { weights, slopes, uncorrected: Vec::new(), left_out, errors: Vec::new() };
        let uncorrected = |gauge: usize| {
            let less_correction = |signature| {
                pool.signatures[gauge][signature] - fit.correction(&pool.gauges[gauge].scores, signature)
            };
            (0..signature_count).map(less_correction).collect()
        };
        fit.uncorrected = (0..pool.gauges.len()).map(uncorrected).collect();
        let errors = |(gauge, donors): &(usize, Vec<Donor>)| {
            let error = |signature: usize| {
                fit.uncorrected[*gauge][signature]
                    - mean_of(donors, |donor| fit.uncorrected[donor][signature])
            };
            (0..signature_count).map(error).collect()
        };
        fit.errors = fit.left_out.iter().map(errors).collect();
        fit
    }

    /// What the slopes make of some standardised predictors.
    pub fn correction(&self, scores: &[f64], signature: usize) -> f64 {
        scores.iter().enumerate().map(|(predictor, score)| score * self.slopes[(predictor, signature)]).sum()
    }

    fn squared_error(&self) -> f64 {
        self.errors.iter().flatten().map(|error| error * error).sum()
    }

    /// Of the logarithm of the squared error, by each logit. The slopes and the choice of donors are held fixed.
    fn gradient(&self, pool: &Pool) -> Vec<f64> {
        let mut gradient = vec![0.0; self.weights.len()];
        let squared_error = self.squared_error();
        for ((gauge, donors), errors) in self.left_out.iter().zip(&self.errors) {
            for donor in donors {
                // A donor that moves away loses weight, and so the estimate moves from its signatures to the others'.
                let pull = |(signature, error): (usize, &f64)| {
                    let estimate = self.uncorrected[*gauge][signature] - error;
                    error * (self.uncorrected[donor.gauge][signature] - estimate)
                };
                let pull: f64 = errors.iter().enumerate().map(pull).sum();
                let by_unlikeness =
                    3.0 * pull * donor.weight / (donor.unlikeness + SOFTENING) / squared_error;
                let terms = pool.gauges[*gauge].squared_differences(&pool.gauges[donor.gauge]);
                for ((slope, weight), term) in gradient.iter_mut().zip(&self.weights).zip(terms) {
                    *slope += by_unlikeness * weight * (term - donor.unlikeness);
                }
            }
        }
        gradient
    }
}

/// Regresses how each gauge's signatures differ from its donors' on how its predictors do.
fn ridge_slopes(pool: &Pool, left_out: &[(usize, Vec<Donor>)]) -> Option<DMatrix<f64>> {
    let differences = |columns: usize, value: &dyn Fn(usize, usize) -> f64| {
        DMatrix::from_fn(left_out.len(), columns, |row, column| {
            let (gauge, donors) = &left_out[row];
            value(*gauge, column) - mean_of(donors, |donor| value(donor, column))
        })
    };
    let predictors = pool.predictor_count();
    let of_predictors = differences(predictors, &|gauge, predictor| pool.gauges[gauge].scores[predictor]);
    let of_signatures =
        differences(pool.signature_scales.len(), &|gauge, signature| pool.signatures[gauge][signature]);
    let normal = of_predictors.tr_mul(&of_predictors) + DMatrix::identity(predictors, predictors) * RIDGE;
    Some(normal.cholesky()?.solve(&of_predictors.tr_mul(&of_signatures)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Basin, DonorRules, Gauge, Place};

    #[test]
    fn the_gradient_is_that_of_finite_differences() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut gauge = || {
            let predictors = vec![rng.f64(), rng.f64()];
            let signatures = vec![predictors[0] + rng.f64(), rng.f64()];
            Gauge {
                basin: Basin { place: Place::in_degrees(rng.f64(), rng.f64()), predictors, nesting: None },
                signatures,
            }
        };
        let gauges: Vec<Gauge> = (0..30).map(|_| gauge()).collect();
        // With all the others for donors, and no slopes, nothing but the weights can change.
        let pool = Pool::new(&Vec::from_iter(&gauges), DonorRules { count: 29, allow_nested: true });
        let logits = [0.3, -0.2, 1.0];
        for (index, slope) in Fit::new(&pool, &logits, false).gradient(&pool).into_iter().enumerate() {
            let loss = |change: f64| {
                let mut moved = logits;
                moved[index] += change;
                Fit::new(&pool, &moved, false).squared_error().ln()
            };
            assert!(((loss(1e-5) - loss(-1e-5)) / 2e-5 - slope).abs() < 1e-7, "{index}");
        }
    }
}
