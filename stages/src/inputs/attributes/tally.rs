//! The sums over one piece, which add up to those of a whole basin.

use std::collections::{BTreeMap, BTreeSet};

/// With more different values than this, a layer holds measures and not classes.
pub const MOST_CLASSES: usize = 1000;

#[derive(Clone)]
pub struct Tally {
    /// The size of the piece, and of its part that has data, in any one unit.
    pub extent: f64,
    pub extent_with_data: f64,
    /// A count, a length, or a sum of values.
    pub total: f64,
    pub least: f64,
    pub greatest: f64,
    /// The area that has a value, and the sums of value and squared value times area.
    area: f64,
    sum: f64,
    squares: f64,
    /// The area of each class, by its code.
    pub classes: BTreeMap<i64, f64>,
}

impl Default for Tally {
    fn default() -> Self {
        Self {
            extent: 0.0,
            extent_with_data: 0.0,
            total: 0.0,
            least: f64::INFINITY,
            greatest: f64::NEG_INFINITY,
            area: 0.0,
            sum: 0.0,
            squares: 0.0,
            classes: BTreeMap::new(),
        }
    }
}

/// How much each of some cells or polygons counts.
#[derive(Clone, Copy)]
pub struct Weight {
    /// In the unit of [`Tally::extent`].
    pub extent: f64,
    /// In proportion to its area on the ground.
    pub area: f64,
}

impl Tally {
    /// Adds values of equal weight. NaN is no data.
    pub fn add_values(&mut self, values: impl Iterator<Item = f64>, weight: Weight) {
        let mut count = 0.0;
        let mut sum = 0.0;
        let mut squares = 0.0;
        for value in values.filter(|value| value.is_finite()) {
            count += 1.0;
            sum += value;
            squares += value * value;
            self.least = self.least.min(value);
            self.greatest = self.greatest.max(value);
        }
        self.extent_with_data += count * weight.extent;
        self.total += sum * weight.extent;
        self.area += count * weight.area;
        self.sum += sum * weight.area;
        self.squares += squares * weight.area;
    }

    pub fn add_class(&mut self, code: i64, count: usize, weight: Weight) {
        self.extent_with_data += count as f64 * weight.extent;
        self.area += count as f64 * weight.area;
        *self.classes.entry(code).or_default() += count as f64 * weight.area;
    }

    pub fn merge(&mut self, other: &Self) {
        self.extent += other.extent;
        self.extent_with_data += other.extent_with_data;
        self.total += other.total;
        self.least = self.least.min(other.least);
        self.greatest = self.greatest.max(other.greatest);
        self.area += other.area;
        self.sum += other.sum;
        self.squares += other.squares;
        for (&code, area) in &other.classes {
            *self.classes.entry(code).or_default() += area;
        }
    }

    pub fn has_data(&self) -> bool {
        self.extent_with_data > 0.0
    }

    pub fn coverage(&self) -> f64 {
        if self.extent > 0.0 { tidy_share(self.extent_with_data / self.extent) } else { 0.0 }
    }

    /// Rounding could leave the mean of equal values a little beside them.
    pub fn mean(&self) -> f64 {
        (self.sum / self.area).max(self.least).min(self.greatest)
    }

    /// That of the population.
    pub fn deviation(&self) -> f64 {
        if self.least == self.greatest {
            return 0.0;
        }
        (self.squares / self.area - self.mean().powi(2)).max(0.0).sqrt()
    }

    /// The share of the part with data that some classes cover.
    pub fn share(&self, codes: &[i64]) -> f64 {
        tidy_share(
            codes.iter().filter_map(|code| self.classes.get(code)).fold(0.0, |sum, area| sum + area)
                / self.area,
        )
    }
}

/// Drops the errors of rounding, so that a whole basin has a share of exactly 1.
fn tidy_share(share: f64) -> f64 {
    ((share * 1e7).round() / 1e7).min(1.0)
}

/// One layer, measured over every piece.
pub struct Measured {
    pub tallies: Vec<Tally>,
    /// The class of each code. It is empty for a raster, whose codes are its classes.
    pub class_names: Vec<String>,
}

impl Measured {
    /// The codes of the classes that some piece has.
    pub fn codes(&self) -> BTreeSet<i64> {
        self.tallies.iter().flat_map(|tally| tally.classes.keys().copied()).collect()
    }
}
