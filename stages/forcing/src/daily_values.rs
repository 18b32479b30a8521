//! One quantity, on each day and for each site, while it is being made.

use std::ops::Range;

use sitesel_model::forcing::day_count;
use sitesel_signatures::Day;
use sitesel_system::budget;
use sitesel_terrain::Buffer;

pub struct DailyValues {
    pub days: Range<Day>,
    /// Site after site.
    pub values: Buffer<f32>,
}

/// The values of a source, with what is told of them.
pub struct Reading {
    pub daily: DailyValues,
    /// The unit of `daily`.
    pub unit: Option<String>,
    /// The unit that the source was read in, if the file does not state it.
    pub assumed_unit: Option<String>,
    pub is_coarse: bool,
    /// It follows "was", in Markdown.
    pub method: String,
    /// How many files were read, and the time from one of their values to the next.
    pub files: usize,
    pub step: Option<String>,
}

impl DailyValues {
    /// All its values are unknown. It has those of `days` that are in `period`, of which there must be some.
    pub fn new(days: Range<Day>, period: Option<&Range<Day>>, sites: usize) -> Option<Self> {
        let days =
            period.map_or(days.clone(), |period| days.start.max(period.start)..days.end.min(period.end));
        let values = (!days.is_empty()).then(|| Buffer::zeroed(sites * day_count(&days)))?;
        let mut daily = Self { days, values };
        daily.rows_mut().for_each(|row| row.fill(f32::NAN));
        Some(daily)
    }

    /// The values of each site.
    pub fn rows(&self) -> impl Iterator<Item = &[f32]> {
        self.values.chunks(day_count(&self.days)).inspect(|_| budget::checkpoint())
    }

    pub fn rows_mut(&mut self) -> impl Iterator<Item = &mut [f32]> {
        self.values.chunks_mut(day_count(&self.days)).inspect(|_| budget::checkpoint())
    }

    /// A day that it does not have is passed over.
    pub fn set(&mut self, site: usize, day: Day, value: f64) {
        if self.days.contains(&day) {
            self.values[site * day_count(&self.days) + (day - self.days.start) as usize] = value as f32;
        }
    }

    /// From the first day on which some site has a value to the last. `None` if there is no value.
    pub fn known_days(&self) -> Option<Range<Day>> {
        let is_known = |value: &f32| !value.is_nan();
        let first = self.rows().filter_map(|row| row.iter().position(is_known)).min()?;
        let last = self.rows().filter_map(|row| row.iter().rposition(is_known)).max()?;
        Some(self.days.start + first as i32..self.days.start + last as i32 + 1)
    }
}
