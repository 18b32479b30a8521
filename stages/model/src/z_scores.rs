//! Standard scores, which put columns of any unit on one scale.

/// Each value less the mean, over the population standard deviation. Returns `None` if the values do not differ.
pub fn z_scores(values: &[Option<f64>]) -> Option<Vec<Option<f64>>> {
    let known = || values.iter().flatten();
    let first = known().next()?;
    known().find(|&value| value != first)?;
    let len = known().count() as f64;
    let mean = known().sum::<f64>() / len;
    let deviation = (known().map(|value| (value - mean) * (value - mean)).sum::<f64>() / len).sqrt();
    let score = |value: &Option<f64>| value.map(|value| (value - mean) / deviation);
    deviation.is_normal().then(|| values.iter().map(score).collect())
}
