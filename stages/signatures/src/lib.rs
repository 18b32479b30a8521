//! What a daily flow record says of its river, and of itself.
//!
//! A [`DailyRecord`] is a slice with one flow for each day, in any unit, and NaN for a day without one. Gaps are never
//! filled.
//!
//! | Task | Function |
//! |---|---|
//! | Measure its length and its gaps | [`DailyRecord::years`], [`DailyRecord::longest_gap_days`], [`DailyRecord::flat_runs`] |
//! | Cut it into water years | [`DailyRecord::complete_years`] |
//! | Percentiles, and days of high and low flow | [`FlowDuration`] |
//! | Separate baseflow | [`baseflow_index`] |
//! | Test annual means for a trend or a step | [`trend`], [`step_change`] |
//! | Describe the climate of its basin | [`Climate`], [`oudin`], [`hargreaves`] |
//!
//! ```
//! use sitesel_signatures::{Day, DailyRecord};
//!
//! let flows = vec![2.5; 10_957];
//! let record = DailyRecord { first_day: Day::new(1981, 1, 1).unwrap(), flows: &flows };
//! assert_eq!(record.years(), 30.0);
//! ```

mod baseflow;
mod climate;
mod day;
mod duration;
mod evaporation;
mod percentiles;
mod record;
mod step_change;
mod trend;
mod water_years;

pub use baseflow::{ALPHA, baseflow_index};
pub use climate::{Climate, Seasons, Spells, WaterBalance};
pub use day::Day;
pub use duration::FlowDuration;
pub use evaporation::{extraterrestrial_radiation, hargreaves, oudin};
pub use percentiles::{median, percentile};
pub use record::{DailyRecord, DailyRecord as Record, FlatRun, years_of_counted_days, years_of_days};
pub use step_change::{StepChange, step_change};
pub use trend::{Trend, false_discovery_rates, trend};
pub use water_years::{WaterYear, WaterYearRule};

/// The mean length of a year.
pub const DAYS_PER_YEAR: f64 = 365.25;
