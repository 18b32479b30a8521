//! The test of Mann (1945) and Kendall for a trend, and Sen's (1968) slope.

use crate::percentiles::median;

/// A monotonic trend in yearly values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Trend {
    /// The median change in a year, over all pairs of years.
    pub slope_per_year: f64,
    /// Two-sided, from the normal approximation, with corrections for ties and continuity. Serial correlation is
    /// not allowed for.
    pub p: f64,
    /// The same, with the variance widened for the persistence from one year to the next that the trend leaves.
    pub p_corrected: f64,
}

/// `yearly` holds each year with its value, in order. Years may be missing. `None` for fewer than two.
pub fn trend(yearly: &[(i16, f64)]) -> Option<Trend> {
    let mut slopes = Vec::new();
    for (index, &(year, value)) in yearly.iter().enumerate() {
        let later = yearly[index + 1..].iter();
        slopes.extend(
            later.map(|&(later_year, later_value)| (later_value - value) / f64::from(later_year - year)),
        );
    }
    let slope_per_year = median(&mut slopes)?;

    let rises = slopes.iter().filter(|&&slope| slope > 0.0).count();
    let falls = slopes.iter().filter(|&&slope| slope < 0.0).count();
    let score = rises.abs_diff(falls) as f64;
    let variance = variance_of_score(yearly);
    let p =
        |variance: f64| if score == 0.0 { 1.0 } else { libm::erfc((score - 1.0) / (2.0 * variance).sqrt()) };
    let persistence = persistence(yearly, slope_per_year);
    Some(Trend {
        slope_per_year,
        p: p(variance),
        p_corrected: p(variance * (1.0 + persistence) / (1.0 - persistence)),
    })
}

/// The lag-one autocorrelation of the ranks of what the slope leaves, corrected for its bias, from 0 to 0.9.
fn persistence(yearly: &[(i16, f64)], slope_per_year: f64) -> f64 {
    let residuals: Vec<f64> =
        yearly.iter().map(|&(year, value)| value - slope_per_year * f64::from(year - yearly[0].0)).collect();
    // This is twice the rank less its mean. Ties share their ranks.
    let centred_rank = |value: &f64| {
        residuals.iter().map(|other| f64::from(i8::from(value > other) - i8::from(value < other))).sum()
    };
    let ranks: Vec<f64> = residuals.iter().map(centred_rank).collect();
    let follows = (1..yearly.len()).filter(|&index| yearly[index].0 == yearly[index - 1].0 + 1);
    let covariance: f64 = follows.map(|index| ranks[index] * ranks[index - 1]).sum();
    let correlation = covariance / ranks.iter().map(|rank| rank * rank).sum::<f64>();
    let count = yearly.len() as f64;
    let unbiased = (count * correlation + 2.0) / (count - 4.0);
    if unbiased.is_finite() { unbiased.clamp(0.0, 0.9) } else { 0.0 }
}

/// Benjamini and Hochberg's (1995) q of each of some p-values: the share of false discoveries that one accepts by
/// calling it significant.
///
/// ```
/// assert_eq!(sitesel_signatures::false_discovery_rates(&[0.5, 0.125, 0.125, 0.75]), [2.0 / 3.0, 0.25, 0.25, 0.75]);
/// ```
pub fn false_discovery_rates(p_values: &[f64]) -> Vec<f64> {
    let mut order = Vec::from_iter(0..p_values.len());
    order.sort_by(|&one, &other| p_values[one].total_cmp(&p_values[other]));
    let mut rates = vec![0.0; p_values.len()];
    let mut least = 1.0_f64;
    for (rank, &test) in order.iter().enumerate().rev() {
        least = least.min(p_values[test] * p_values.len() as f64 / (rank + 1) as f64);
        rates[test] = least;
    }
    rates
}

fn variance_of_score(yearly: &[(i16, f64)]) -> f64 {
    let term = |count: usize| (count * (count - 1) * (2 * count + 5)) as f64 / 18.0;
    let mut values: Vec<f64> = yearly.iter().map(|&(_, value)| value).collect();
    values.sort_unstable_by(f64::total_cmp);
    term(values.len()) - values.chunk_by(|a, b| a == b).map(|tied| term(tied.len())).sum::<f64>()
}
