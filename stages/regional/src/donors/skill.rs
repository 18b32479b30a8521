//! How good the estimates are, on gauges that had no part in the learning.

use rayon::prelude::*;

use super::{DonorModel, DonorRules, Gauge};
use crate::place::PlaceIndex;

const FOLDS: usize = 10;
const NEAREST: usize = 5;

/// The share of the variance of one signature that is explained. It is 0 for the mean, and below 0 for worse.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Skill {
    /// By the donors.
    pub r2: f64,
    /// By the plain mean of the five nearest gauges.
    pub r2_nearest: f64,
}

/// The estimates of one gauge that was hidden.
struct Trial<'a> {
    truth: &'a [f64],
    by_donors: Vec<f64>,
    by_nearest: Vec<f64>,
}

/// Gauge `i` is in fold `i` mod 10, and all is learned again without each fold. The skill of a signature is `None` if
/// it does not vary.
pub fn cross_validate(gauges: &[&Gauge], rules: DonorRules) -> Vec<Option<Skill>> {
    let signature_count = gauges.first().map_or(0, |gauge| gauge.signatures.len());
    let folds = if gauges.len() > 1 { FOLDS.min(gauges.len()) } else { 0 };
    let trials: Vec<Trial<'_>> =
        (0..folds).into_par_iter().flat_map_iter(|fold| try_fold(gauges, fold, rules)).collect();
    let skill = |signature: usize| {
        let truths = || trials.iter().map(|trial| trial.truth[signature]);
        let first = truths().next()?;
        truths().find(|&truth| truth != first)?;
        let mean = truths().sum::<f64>() / trials.len() as f64;
        let squared_error = |estimate: &dyn Fn(&Trial<'_>) -> f64| -> f64 {
            trials.iter().map(|trial| (trial.truth[signature] - estimate(trial)).powi(2)).sum()
        };
        let of_mean = squared_error(&|_| mean);
        Some(Skill {
            r2: 1.0 - squared_error(&|trial| trial.by_donors[signature]) / of_mean,
            r2_nearest: 1.0 - squared_error(&|trial| trial.by_nearest[signature]) / of_mean,
        })
    };
    (0..signature_count).map(skill).collect()
}

fn try_fold<'a>(gauges: &[&'a Gauge], fold: usize, rules: DonorRules) -> Vec<Trial<'a>> {
    let with_fold = |is_in_fold: bool| {
        gauges.iter().enumerate().filter(move |(index, _)| (index % FOLDS == fold) == is_in_fold)
    };
    let known: Vec<&Gauge> = with_fold(false).map(|(_, &gauge)| gauge).collect();
    let model = DonorModel::learn(&known, rules);
    let places = PlaceIndex::new(known.iter().map(|gauge| gauge.basin.place).enumerate());
    let trial = |(_, hidden): (usize, &&'a Gauge)| {
        let (donors, estimates) = model.estimate(&hidden.basin, None);
        let nearest = places.nearest(hidden.basin.place, NEAREST, |gauge| {
            rules.allow(&hidden.basin.nesting, &known[gauge].basin.nesting)
        });
        let mean = |signature: usize| {
            nearest.iter().map(|&gauge| known[gauge].signatures[signature]).sum::<f64>()
                / nearest.len() as f64
        };
        (!donors.is_empty()).then(|| Trial {
            truth: &hidden.signatures,
            by_donors: estimates.iter().map(|estimate| estimate.value).collect(),
            by_nearest: (0..estimates.len()).map(mean).collect(),
        })
    };
    with_fold(true).filter_map(trial).collect()
}
