//! The daily forcing of each basin, and the climate indices that follow from it.

use std::collections::BTreeMap;
use std::ops::Range;

use arrow::buffer::ScalarBuffer;
use arrow::datatypes::Float32Type;
use serde::{Deserialize, Serialize};
use sitesel_base::Result;
use sitesel_config::Quantity;
use sitesel_signatures::Day;
use sitesel_system::budget;

use crate::contract::arrow_table::{ArrowTable, record};
use crate::contract::part::{Cells, Json, Part};
use crate::contract::{ByLayer, Context, Edge};

/// The artifact of a `forcing` stage: one quantity, on each day, over each basin.
pub struct BasinSeries;

impl BasinSeries {
    pub const HEADER: Part<Self, Json<SeriesAccount>> = Part::new("header");
    /// Site after site, a value for each of the header's days. NaN is unknown.
    pub const VALUES: Part<Self, Cells<Float32Type>> = Part::new("values");
}

/// What a series holds, and how it was made.
#[derive(Clone, Serialize, Deserialize)]
pub struct SeriesAccount {
    pub days: Range<Day>,
    /// The days from the first that has a value to the last. Only those at the ends can differ from `days`.
    pub known_days: Range<Day>,
    /// `None` for a quantity whose file states no unit.
    pub unit: Option<String>,
    /// Whether a value stands for more than a day, so that it says nothing of single days.
    pub is_coarse: bool,
    /// It follows "was", in Markdown: ``the area-weighted mean of `tp` in …``.
    pub method: String,
}

/// One quantity. Its values are mapped, and not copied.
pub struct LoadedSeries {
    pub account: SeriesAccount,
    values: ScalarBuffer<f32>,
}

impl LoadedSeries {
    pub fn load(cx: &Context<'_>, edge: Edge<BasinSeries>) -> Result<Self> {
        Ok(Self { account: cx.load(edge, BasinSeries::HEADER)?, values: cx.load(edge, BasinSeries::VALUES)? })
    }

    /// The values of a site on any days.
    pub fn of_site(&self, site: usize, days: &Range<Day>) -> Vec<f64> {
        budget::checkpoint();
        let held = &self.account.days;
        let row = &self.values[site * day_count(held)..][..day_count(held)];
        let value = |day: i32| usize::try_from(day - held.start.0).ok().and_then(|offset| row.get(offset));
        (days.start.0..days.end.0).map(|day| value(day).map_or(f64::NAN, |&value| value.into())).collect()
    }
}

pub fn day_count(days: &Range<Day>) -> usize {
    (days.end - days.start).max(0) as usize
}

/// Such as `from 1989-01-01 to 1993-12-31`.
pub fn describe_days(days: &Range<Day>) -> String {
    format!("from {} to {}", days.start, days.end + -1)
}

/// Some quantities, by their names.
pub struct Forcing(pub BTreeMap<String, LoadedSeries>);

impl Forcing {
    pub fn load(cx: &Context<'_>, edges: &ByLayer<BasinSeries>) -> Result<Self> {
        let load = |(name, &edge): (&String, _)| Ok((name.clone(), LoadedSeries::load(cx, edge)?));
        edges.iter().map(load).collect::<Result<_>>().map(Self)
    }

    pub fn get(&self, quantity: Quantity) -> Option<&LoadedSeries> {
        self.0.iter().find(|(name, _)| Quantity::named(name) == quantity).map(|(_, series)| series)
    }

    /// Empty if there is no such quantity.
    pub fn of_site(&self, quantity: Quantity, site: usize, days: &Range<Day>) -> Vec<f64> {
        self.get(quantity).map_or_else(Vec::new, |series| series.of_site(site, days))
    }

    /// The mean temperature, or else the middle of the extremes. Empty if there is neither.
    pub fn temperature(&self, site: usize, days: &Range<Day>) -> Vec<f64> {
        if let Some(series) = self.get(Quantity::Temperature) {
            return series.of_site(site, days);
        }
        let maxima = self.of_site(Quantity::TemperatureMax, site, days);
        let minima = self.of_site(Quantity::TemperatureMin, site, days);
        minima.into_iter().zip(maxima).map(|(minimum, maximum)| minimum.midpoint(maximum)).collect()
    }

    /// The days that all its quantities share. It is empty if there are none.
    pub fn shared_days(&self) -> Range<Day> {
        let each = self.0.values().map(|series| series.account.known_days.clone());
        each.reduce(|one, other| one.start.max(other.start)..one.end.min(other.end)).unwrap_or_default()
    }
}

/// The artifact of `climate`.
pub struct ClimateColumns;

impl ClimateColumns {
    /// One row for each site.
    pub const ROWS: Part<Self, ArrowTable<ClimateIndices>> = Part::new("rows");
    /// The days of the indices, and of the data set.
    pub const DAYS: Part<Self, Json<Range<Day>>> = Part::new("days");
}

record! {
    /// As CAMELS defines and names them.
    #[derive(Default)]
    pub struct ClimateIndices {
        pub p_mean: Option<f64>,
        pub pet_mean: Option<f64>,
        pub aridity: Option<f64>,
        pub frac_snow: Option<f64>,
        pub p_seasonality: Option<f64>,
        pub high_prec_freq: Option<f64>,
        pub high_prec_dur: Option<f64>,
        pub low_prec_freq: Option<f64>,
        pub low_prec_dur: Option<f64>,
        pub runoff_ratio: Option<f64>,
        pub stream_elas: Option<f64>,
    }
}
