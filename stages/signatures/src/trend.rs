//! The test of Mann (1945) and Kendall for a trend, and Sen's (1968) slope.

use crate::median::median;

/// A monotonic trend in yearly values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Trend {
    /// The median change in a year, over all pairs of years.
    pub slope_per_year: f64,
    /// Two-sided, from the normal approximation, with corrections for ties and continuity. Serial correlation is
    /// not allowed for.
    pub p: f64,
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
    let p =
        if score == 0.0 { 1.0 } else { libm::erfc((score - 1.0) / (2.0 * variance_of_score(yearly)).sqrt()) };
    Some(Trend { slope_per_year, p })
}

fn variance_of_score(yearly: &[(i16, f64)]) -> f64 {
    let term = |count: usize| (count * (count - 1) * (2 * count + 5)) as f64 / 18.0;
    let mut values: Vec<f64> = yearly.iter().map(|&(_, value)| value).collect();
    values.sort_unstable_by(f64::total_cmp);
    term(values.len()) - values.chunk_by(|a, b| a == b).map(|tied| term(tied.len())).sum::<f64>()
}
