//! What is measured on the flow record of each site.

use serde::{Deserialize, Serialize};

use crate::contract::arrow_table::{ArrowTable, record};
use crate::contract::part::{Json, Part};

/// The artifact of `flow_columns`.
pub struct FlowColumns;

impl FlowColumns {
    /// One row for each site.
    pub const ROWS: Part<Self, ArrowTable<FlowMeasures>> = Part::new("rows");
}

record! {
    /// [`super::columns`] gives the meaning of each field that is a column. All are `None` without a series.
    #[derive(Default)]
    pub struct FlowMeasures {
        pub years: Option<f64>,
        pub start: Option<String>,
        pub end: Option<String>,
        pub span_years: Option<f64>,
        pub missing_fraction: Option<f64>,
        pub longest_gap_days: Option<u32>,
        pub complete_years: Option<u32>,
        pub consecutive_years: Option<u32>,
        pub longest_flat_days: Option<u32>,
        pub flagged_fraction: Option<f64>,
        pub mean_m3s: Option<f64>,
        pub low_m3s: Option<f64>,
        pub high_m3s: Option<f64>,
        pub runoff_mm: Option<f64>,
        pub baseflow_index: Option<f64>,
        pub fdc_slope: Option<f64>,
        pub high_flow_days: Option<f64>,
        pub low_flow_days: Option<f64>,
        pub zero_flow_fraction: Option<f64>,
        pub half_flow_day: Option<f64>,
        pub trend_percent_per_decade: Option<f64>,
        pub trend_p: Option<f64>,
        pub step_change_year: Option<u32>,
        pub step_change_p: Option<f64>,
        pub upstream_flow_ratio: Option<f64>,
        /// Set if the record has only this one value, in its own unit.
        pub only_value: Option<f64>,
        /// The longest run of one value that rounding does not explain.
        pub stuck: Option<StuckRun>,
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
#[derive(Serialize, Deserialize)]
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
    pub first_year: i16,
    /// A byte for each calendar year: the percentage of its days that have a value.
    pub coverage: String,
}
