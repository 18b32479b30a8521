//! The climate indices of CAMELS (Addor et al., 2017) and of Caravan (Kratzert et al., 2023).
//!
//! Each is taken over the days that have the values which it needs.

use std::f64::consts::TAU;

use crate::percentiles::median;
use crate::{DAYS_PER_YEAR, DailyRecord, Day, WaterYearRule};

const HIGH_DAY_FACTOR: f64 = 5.0;
const DRY_DAY_MM: f64 = 1.0;
/// From the first day with both rain and flow to the last, this share of the days may lack one.
const MAX_MISSING_SHARE: f64 = 0.05;
const MIN_YEARS_FOR_ELASTICITY: usize = 3;

/// The days of a period, with what is needed of their dates. It is the same for all basins.
pub struct Seasons {
    first_day: Day,
    /// From 0.
    months: Vec<usize>,
    /// The sine and the cosine of each day's place in its year.
    phases: Vec<[f64; 2]>,
}

impl Seasons {
    /// For `days` days from `first_day`.
    pub fn new(first_day: Day, days: usize) -> Self {
        let dates = || (0..days as i32).map(|offset| (first_day + offset).date());
        let angles = dates().map(|date| TAU * f64::from(date.day_of_year() - 1) / DAYS_PER_YEAR);
        Self {
            first_day,
            months: dates().map(|date| date.month() as usize - 1).collect(),
            phases: angles.map(|angle| [libm::sin(angle), libm::cos(angle)]).collect(),
        }
    }

    /// `None` unless each month has a value.
    fn monthly_means(&self, values: &[f64]) -> Option<[f64; 12]> {
        let mut sums = [(0.0, 0.0); 12];
        for (&month, value) in self.months.iter().zip(values).filter(|(_, value)| !value.is_nan()) {
            sums[month] = (sums[month].0 + value, sums[month].1 + 1.0);
        }
        sums.iter().all(|&(_, days)| days > 0.0).then(|| sums.map(|(sum, days)| sum / days))
    }

    /// The sine and the cosine that best fit the departures of some values from their mean. It takes all twelve months.
    fn annual_wave(&self, values: &[f64]) -> Option<[f64; 2]> {
        self.monthly_means(values)?;
        let mean = mean(values)?;
        let [mut sines, mut cosines, mut mixed, mut with_sine, mut with_cosine] = [0.0; 5];
        for ([sine, cosine], value) in self.phases.iter().zip(values).filter(|(_, value)| !value.is_nan()) {
            sines += sine * sine;
            cosines += cosine * cosine;
            mixed += sine * cosine;
            with_sine += sine * (value - mean);
            with_cosine += cosine * (value - mean);
        }
        let determinant = sines * cosines - mixed * mixed;
        Some([
            (cosines * with_sine - mixed * with_cosine) / determinant,
            (sines * with_cosine - mixed * with_sine) / determinant,
        ])
    }
}

/// The weather of one basin, with a value for each day of `seasons`, or NaN. A quantity that is not known may be empty.
#[derive(Clone, Copy)]
pub struct Climate<'a> {
    /// The days.
    pub seasons: &'a Seasons,
    /// In mm/day.
    pub precipitation: &'a [f64],
    /// In mm/day.
    pub pet: &'a [f64],
    /// In °C.
    pub temperature: &'a [f64],
}

/// How often days of one kind come.
#[derive(Clone, Copy)]
pub struct Spells {
    /// Their share of the days that have a value.
    pub share: f64,
    /// The mean length of a run of them. A gap ends a run.
    pub mean_days: Option<f64>,
}

/// What a basin's flow makes of its rain.
#[derive(Clone, Copy, Default)]
pub struct WaterBalance {
    /// The mean flow over the mean precipitation.
    pub runoff_ratio: Option<f64>,
    /// The median over water years of the relative change in flow, over that in precipitation.
    pub elasticity: Option<f64>,
}

impl Climate<'_> {
    /// In mm/day.
    pub fn mean_precipitation(self) -> Option<f64> {
        mean(self.precipitation)
    }

    /// In mm/day.
    pub fn mean_pet(self) -> Option<f64> {
        mean(self.pet)
    }

    /// The mean PET over the mean precipitation.
    pub fn aridity(self) -> Option<f64> {
        ratio(self.mean_pet()?, self.mean_precipitation()?)
    }

    /// The days with at least five times the mean precipitation.
    pub fn wet_spells(self) -> Option<Spells> {
        let least_mm = HIGH_DAY_FACTOR * self.mean_precipitation().filter(|&mean| mean > 0.0)?;
        spells(self.precipitation, |depth_mm| depth_mm >= least_mm)
    }

    /// The days with under 1 mm.
    pub fn dry_spells(self) -> Option<Spells> {
        spells(self.precipitation, |depth_mm| depth_mm < DRY_DAY_MM)
    }

    /// CAMELS's share of the precipitation that falls on days no warmer than `threshold_celsius`.
    pub fn snow_fraction(self, threshold_celsius: f64) -> Option<f64> {
        let days = || {
            self.precipitation
                .iter()
                .zip(self.temperature)
                .filter(|(depth, celsius)| !(*depth + *celsius).is_nan())
        };
        let snow_mm = days()
            .filter(|&(_, &celsius)| celsius <= threshold_celsius)
            .fold(0.0, |sum, (depth, _)| sum + depth);
        ratio(snow_mm, days().map(|(depth, _)| depth).sum())
    }

    /// Caravan's share of the twelve monthly means of precipitation that falls in months which average below 0 °C.
    pub fn monthly_snow_fraction(self) -> Option<f64> {
        let depths_mm = self.seasons.monthly_means(self.precipitation)?;
        let months = depths_mm.iter().zip(self.seasons.monthly_means(self.temperature)?);
        ratio(
            months.filter(|(_, celsius)| *celsius < 0.0).fold(0.0, |sum, (depth, _)| sum + depth),
            depths_mm.iter().sum(),
        )
    }

    /// CAMELS's `p_seasonality` (Woods, 2009): above 0 if the wet season is the warm one.
    pub fn precipitation_seasonality(self) -> Option<f64> {
        let rain = self.seasons.annual_wave(self.precipitation)?;
        let warmth = self.seasons.annual_wave(self.temperature)?;
        let amplitude = libm::hypot(warmth[0], warmth[1]);
        ratio(rain[0] * warmth[0] + rain[1] * warmth[1], amplitude * self.mean_precipitation()?)
    }

    /// Caravan's moisture of each month (Knoben et al., 2018), from -1 with no rain to 1 with no PET.
    pub fn monthly_moisture(self) -> Option<[f64; 12]> {
        let rain = self.seasons.monthly_means(self.precipitation)?;
        let pet = self.seasons.monthly_means(self.pet)?;
        Some(std::array::from_fn(|month| match (rain[month], pet[month]) {
            (rain, pet) if rain > pet => 1.0 - pet / rain,
            (rain, pet) if rain < pet => rain / pet - 1.0,
            _ => 0.0,
        }))
    }

    /// `flows` are in mm/day, on the same days. Only the days with both rain and flow count.
    pub fn water_balance(self, flows: &[f64], rule: WaterYearRule) -> WaterBalance {
        let paired = |values: &[f64], others: &[f64]| -> Vec<f64> {
            values
                .iter()
                .zip(others)
                .map(|(&value, other)| if other.is_nan() { f64::NAN } else { value })
                .collect()
        };
        let (rain, flows) = (paired(self.precipitation, flows), paired(flows, self.precipitation));
        let [rain, flows] =
            [&rain, &flows].map(|values| DailyRecord { first_day: self.seasons.first_day, flows: values });
        let (Some([first, last]), Some(mean_rain), Some(mean_flow)) =
            (rain.extent(), rain.mean(), flows.mean())
        else {
            return WaterBalance::default();
        };
        if (rain.days_with_value() as f64) < (1.0 - MAX_MISSING_SHARE) * f64::from(last - first + 1) {
            return WaterBalance::default();
        }
        let years = rain.complete_years(rule).into_iter().zip(flows.complete_years(rule));
        let changes = years.filter_map(|(rain, flow)| {
            Some((flow.record.mean()? / mean_flow - 1.0) / (rain.record.mean()? / mean_rain - 1.0))
        });
        let mut changes: Vec<f64> = changes.filter(|change| change.is_finite()).collect();
        WaterBalance {
            runoff_ratio: ratio(mean_flow, mean_rain),
            elasticity: if changes.len() >= MIN_YEARS_FOR_ELASTICITY { median(&mut changes) } else { None },
        }
    }
}

fn mean(values: &[f64]) -> Option<f64> {
    DailyRecord { first_day: Day::default(), flows: values }.mean()
}

fn ratio(part: f64, whole: f64) -> Option<f64> {
    (whole > 0.0).then(|| part / whole)
}

fn spells(values: &[f64], is_of_kind: impl Fn(f64) -> bool) -> Option<Spells> {
    let runs = || values.split(|&value| !is_of_kind(value)).filter(|run| !run.is_empty());
    let days = runs().map(<[f64]>::len).sum::<usize>() as f64;
    let known_days = values.iter().filter(|value| !value.is_nan()).count();
    Some(Spells { share: ratio(days, known_days as f64)?, mean_days: ratio(days, runs().count() as f64) })
}
