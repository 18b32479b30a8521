//! The middle of some values.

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
