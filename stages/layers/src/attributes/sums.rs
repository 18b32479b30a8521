//! The sums over one subbasin, which add up to those of a whole basin.

use std::collections::{BTreeMap, BTreeSet};

pub use crate::zones::windows::Weight;

/// With more different values than this, a layer holds measures and not classes.
pub const MAX_CLASSES: usize = 1000;

#[derive(Clone)]
pub struct ZonalSums {
    /// The size of the subbasin, and of its part that has data, in any one unit.
    pub extent: f64,
    pub extent_with_data: f64,
    /// A count, a length, or a sum of values.
    pub total: f64,
    pub min: f64,
    pub max: f64,
    /// The area that has a value, and the sums of value and squared value times area.
    area: f64,
    sum: f64,
    squares: f64,
    /// The area of each class, by its code.
    pub classes: BTreeMap<i128, f64>,
    /// For angles, the sums of their sines and of their cosines times area.
    direction: [f64; 2],
    /// The polygons that lie in other subbasins too. They are counted apart, so that each counts once in a basin.
    pub shared_polygons: BTreeSet<u32>,
}

impl Default for ZonalSums {
    fn default() -> Self {
        Self {
            extent: 0.0,
            extent_with_data: 0.0,
            total: 0.0,
            min: f64::INFINITY,
            max: f64::NEG_INFINITY,
            area: 0.0,
            sum: 0.0,
            squares: 0.0,
            classes: BTreeMap::new(),
            direction: [0.0; 2],
            shared_polygons: BTreeSet::new(),
        }
    }
}

impl ZonalSums {
    /// The sums of a subbasin of which nothing has been measured yet.
    pub fn of_extent(extent: f64) -> Self {
        Self { extent, ..Self::default() }
    }

    /// Adds values of equal weight. NaN is no data.
    pub fn add_values(&mut self, values: impl Iterator<Item = f64>, weight: Weight) {
        let mut count = 0.0;
        let mut sum = 0.0;
        let mut squares = 0.0;
        for value in values.filter(|value| value.is_finite()) {
            count += 1.0;
            sum += value;
            squares += value * value;
            self.min = self.min.min(value);
            self.max = self.max.max(value);
        }
        self.extent_with_data += count * weight.extent;
        self.total += sum * weight.share;
        self.area += count * weight.area;
        self.sum += sum * weight.area;
        self.squares += squares * weight.area;
    }

    /// Adds angles in degrees. NaN is no data.
    pub fn add_angles(&mut self, angles: impl Iterator<Item = f64>, weight: Weight) {
        for degrees in angles.filter(|degrees| degrees.is_finite()) {
            let (sine, cosine) = degrees.to_radians().sin_cos();
            self.extent_with_data += weight.extent;
            self.area += weight.area;
            self.direction =
                [self.direction[0] + sine * weight.area, self.direction[1] + cosine * weight.area];
        }
    }

    pub fn add_class(&mut self, code: i128, count: usize, weight: Weight) {
        self.extent_with_data += count as f64 * weight.extent;
        self.area += count as f64 * weight.area;
        *self.classes.entry(code).or_default() += count as f64 * weight.area;
    }

    pub fn merge(&mut self, other: &Self) {
        self.extent += other.extent;
        self.extent_with_data += other.extent_with_data;
        self.total += other.total;
        self.min = self.min.min(other.min);
        self.max = self.max.max(other.max);
        self.area += other.area;
        self.sum += other.sum;
        self.squares += other.squares;
        self.direction = [0, 1].map(|axis| self.direction[axis] + other.direction[axis]);
        self.shared_polygons.extend(&other.shared_polygons);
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
        (self.sum / self.area).max(self.min).min(self.max)
    }

    /// The direction of the mean of unit vectors, from 0 to 360 degrees. NaN if they cancel out.
    pub fn circular_mean(&self) -> f64 {
        let [sines, cosines] = self.direction;
        if sines.hypot(cosines) <= 1e-9 * self.area {
            return f64::NAN;
        }
        // Rounding must not turn north into 360.
        ((sines.atan2(cosines).to_degrees() * 1e9).round() / 1e9).rem_euclid(360.0) + 0.0
    }

    pub fn count(&self) -> f64 {
        self.total + self.shared_polygons.len() as f64
    }

    /// The population standard deviation.
    pub fn deviation(&self) -> f64 {
        if self.min == self.max {
            return 0.0;
        }
        (self.squares / self.area - self.mean().powi(2)).max(0.0).sqrt()
    }

    /// The share of the part with data that some classes cover.
    pub fn share(&self, codes: &[i128]) -> f64 {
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

/// One layer, measured over every subbasin.
pub struct LayerSums {
    pub all_sums: Vec<ZonalSums>,
    /// The class of each code. It is empty for a raster without `field`, whose codes are its classes.
    pub class_names: Vec<String>,
}

impl LayerSums {
    /// The codes of the classes that some subbasin has.
    pub fn codes(&self) -> BTreeSet<i128> {
        self.all_sums.iter().flat_map(|sums| sums.classes.keys().copied()).collect()
    }
}
