//! What is measured on the flow record of each site.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::contract::arrow_table::{ArrowTable, record};
use crate::contract::part::{Batch, Json, Part};

/// The artifact of `flow_columns`.
pub struct FlowColumns;

impl FlowColumns {
    /// One row for each site.
    pub const ROWS: Part<Self, ArrowTable<FlowMeasures>> = Part::new("rows");
    /// The same rows, with a column of numbers for each of [`crate::signatures::SIGNATURES`].
    pub const SIGNATURES: Part<Self, Batch> = Part::new("signatures");
}

record! {
    /// What is known of a record besides its signatures. All are `None` without a series.
    #[derive(Default)]
    pub struct FlowMeasures {
        pub years: Option<f64>,
        /// Set if the record has only this one value, in its own unit.
        pub only_value: Option<f64>,
        /// The longest run of one value that rounding does not explain.
        pub stuck: Option<StuckRun>,
        /// The false discovery rate of its trend, among all the gauges that are tested.
        pub trend_q: Option<f64>,
        pub relative_step: Option<StepAgainstNeighbours>,
    }
}

record! {
    pub struct StepAgainstNeighbours {
        /// The last year before it.
        pub year: u32,
        pub p: f64,
        pub percent: f64,
        /// Whether it is both large and significant.
        pub fails: bool,
    }
}

record! {
    pub struct StuckRun {
        pub start: String,
        pub days: u32,
    }
}

/// The artifact of `hydrographs`.
pub struct Hydrographs;

impl Hydrographs {
    /// One for each site that has a value.
    pub const ALL: Part<Self, Json<Vec<Hydrograph>>> = Part::new("hydrographs");
}

/// A record, made small enough for the page. Each text is Base64.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Hydrograph {
    pub site: usize,
    pub unit: String,
    /// The days since 1970.
    pub first_day: i32,
    pub days: usize,
    pub bin_days: usize,
    pub peak: f32,
    /// Three bytes for each bin: its least flow, its greatest, and its marks. A flow is `peak` times the square of its
    /// byte over 255. The marks are 1 for some value, 2 for some gap and 4 for some flagged value.
    pub bins: String,
    /// The daily flows that are exceeded on 1, 5, 10, 20 ... 90, 95 and 99 % of the days. Empty if none is daily.
    pub duration: Vec<f32>,
    /// The shares of those days on which the flow is 0, and on which it is negative.
    #[serde(default)]
    pub dry_share: f32,
    #[serde(default)]
    pub negative_share: f32,
    pub first_year: i16,
    /// A byte for each calendar year: the percentage of its days that have a value.
    pub coverage: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rain: Option<Hyetograph>,
}

/// The rain on the bins of a [`Hydrograph`].
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Hyetograph {
    pub peak_mm: f32,
    /// A byte for each bin: its wettest day, in 254ths of `peak_mm`. It is 255 if no day of the bin is known.
    pub bins: String,
}
