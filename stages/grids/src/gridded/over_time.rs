//! Combines the time steps of a window into one value for each cell. Its memory does not grow with their number.

/// What is made of the steps of each cell.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum TimeStatistic {
    #[default]
    Mean,
    Sum,
    Min,
    Max,
    /// The mean of the totals of complete calendar years.
    AnnualTotal,
}

impl TimeStatistic {
    pub fn is_total(self) -> bool {
        matches!(self, Self::Sum | Self::AnnualTotal)
    }
}

/// How a time step counts.
#[derive(Clone, Copy)]
pub struct StepWeight {
    /// In a mean.
    pub weight: f32,
    pub year: i32,
}

pub struct TimeCombiner {
    over_time: TimeStatistic,
    /// Whether the values are angles in degrees, whose mean is that of their directions.
    holds_angles: bool,
    totals: Vec<f64>,
    weights: Vec<f64>,
    /// The year that is being added up, and its totals so far.
    year: Option<(i32, Vec<f64>)>,
}

impl TimeCombiner {
    pub fn new(over_time: TimeStatistic, holds_angles: bool, cells: usize) -> Self {
        let start = if matches!(over_time, TimeStatistic::Min | TimeStatistic::Max) { f64::NAN } else { 0.0 };
        Self { over_time, holds_angles, totals: vec![start; cells], weights: vec![0.0; cells], year: None }
    }

    /// Steps must come in the order of their years.
    pub fn add(&mut self, step: StepWeight, values: &[f64]) {
        let totals = self.totals.iter_mut().zip(values);
        match self.over_time {
            TimeStatistic::Mean if self.holds_angles => self.add_directions(step.weight.into(), values),
            TimeStatistic::Mean => self.add_to_mean(step.weight.into(), values),
            // A cell that lacks a step has no sum, which NaN sees to.
            TimeStatistic::Sum => totals.for_each(|(total, value)| *total += value),
            TimeStatistic::Min => totals.for_each(|(least, &value)| *least = least.min(value)),
            TimeStatistic::Max => totals.for_each(|(most, &value)| *most = most.max(value)),
            TimeStatistic::AnnualTotal => match &mut self.year {
                Some((year, totals)) if *year == step.year => {
                    totals.iter_mut().zip(values).for_each(|(total, value)| *total += value);
                }
                _ => {
                    self.close_year();
                    self.year = Some((step.year, values.to_vec()));
                }
            },
        }
    }

    fn add_to_mean(&mut self, weight: f64, values: &[f64]) {
        for ((total, weights), value) in self.totals.iter_mut().zip(&mut self.weights).zip(values) {
            let has_value = !value.is_nan();
            *total += if has_value { weight * value } else { 0.0 };
            *weights += if has_value { weight } else { 0.0 };
        }
    }

    /// The totals hold the sines, and the weights the cosines.
    fn add_directions(&mut self, weight: f64, values: &[f64]) {
        for (cell, degrees) in values.iter().enumerate().filter(|(_, degrees)| !degrees.is_nan()) {
            let (sine, cosine) = degrees.to_radians().sin_cos();
            self.totals[cell] += weight * sine;
            self.weights[cell] += weight * cosine;
        }
    }

    fn close_year(&mut self) {
        if let Some((_, totals)) = self.year.take() {
            self.add_to_mean(1.0, &totals);
        }
    }

    pub fn finish(mut self) -> Vec<f64> {
        self.close_year();
        let direction = |(&sine, &cosine): (&f64, &f64)| match sine == 0.0 && cosine == 0.0 {
            true => f64::NAN,
            false => sine.atan2(cosine).to_degrees(),
        };
        let pairs = self.totals.iter().zip(&self.weights);
        match self.over_time {
            TimeStatistic::Mean if self.holds_angles => pairs.map(direction).collect(),
            TimeStatistic::Mean | TimeStatistic::AnnualTotal => {
                pairs.map(|(total, weight)| total / weight).collect()
            }
            TimeStatistic::Sum | TimeStatistic::Min | TimeStatistic::Max => self.totals,
        }
    }
}
