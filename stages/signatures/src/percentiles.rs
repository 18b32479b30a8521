//! The values at a rank among others.

/// It reorders `values`, none of which may be NaN. `None` if there are none.
pub fn median(values: &mut [f64]) -> Option<f64> {
    let count = values.len();
    if count == 0 {
        return None;
    }
    let (lower, &mut middle, _) = values.select_nth_unstable_by(count / 2, f64::total_cmp);
    let below = if count.is_multiple_of(2) { lower.iter().copied().fold(f64::MIN, f64::max) } else { middle };
    Some(middle.midpoint(below))
}

/// The value below which a share of them lies, interpolated linearly (type 7 of Hyndman and Fan, 1996). It reorders
/// `values`, of which there must be some.
pub fn percentile(values: &mut [f64], share: f64) -> f64 {
    let rank = share * (values.len() - 1) as f64;
    let (_, &mut lower, above) = values.select_nth_unstable_by(rank as usize, f64::total_cmp);
    let upper = above.iter().copied().reduce(f64::min).unwrap_or(lower);
    lower + (upper - lower) * rank.fract()
}
