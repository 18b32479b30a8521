//! What is declared of a signature, and what it is measured on.

use std::cell::OnceCell;

use sitesel_signatures::{DailyRecord, Day, FlowDuration, WaterYear, WaterYearRule};

use crate::references::Reference;

/// Trends and steps are tested on at least this many complete years.
const MIN_TESTED_YEARS: usize = 10;

pub struct Signature {
    /// The name of its column.
    pub name: &'static str,
    pub unit: &'static str,
    /// It starts with "The", so that it can also follow "is" in the methods.
    pub meaning: &'static str,
    pub reference: Option<&'static Reference>,
    /// Whether it depends on what a complete water year is. The methods then say that too.
    pub uses_water_years: bool,
    pub formula: Formula,
}

/// The type of a signature, with the function that measures it.
#[derive(Clone, Copy)]
pub enum Formula {
    Number(fn(&GaugedFlows<'_>) -> Option<f64>),
    Whole(fn(&GaugedFlows<'_>) -> Option<usize>),
    Date(fn(&GaugedFlows<'_>) -> Option<Day>),
}

impl Signature {
    pub const fn new(name: &'static str, meaning: &'static str, formula: Formula) -> Self {
        Self { name, unit: "", meaning, reference: None, uses_water_years: false, formula }
    }

    pub const fn unit(self, unit: &'static str) -> Self {
        Self { unit, ..self }
    }

    pub const fn citing(self, reference: &'static Reference) -> Self {
        Self { reference: Some(reference), ..self }
    }

    pub const fn in_water_years(self) -> Self {
        Self { uses_water_years: true, ..self }
    }

    /// Its value as it is stored. A date is its number of days since 1970.
    pub fn measure(&self, flows: &GaugedFlows<'_>) -> Option<f64> {
        match self.formula {
            Formula::Number(measure) => measure(flows),
            Formula::Whole(measure) => measure(flows).map(|count| count as f64),
            Formula::Date(measure) => measure(flows).map(|day| f64::from(day.0)),
        }
    }
}

/// The record of one gauge. What several signatures need is worked out once.
pub struct GaugedFlows<'a> {
    /// A value that stands for more than a day is on each of its days.
    pub record: DailyRecord<'a>,
    /// The same, with only the values that stand for one day.
    pub daily: DailyRecord<'a>,
    /// How many days the agency marks as estimated or doubtful.
    pub doubtful_days: usize,
    /// One unit of the flows, in m³/s and in mm/d. Either may need an area that is not known.
    pub unit_m3s: Option<f64>,
    pub unit_mm_per_day: Option<f64>,
    /// For each day of the record, the sum of the nearest gauges upstream.
    pub upstream_m3s: Option<&'a [f64]>,
    pub water_year_rule: WaterYearRule,
    complete_years: OnceCell<Vec<WaterYear<'a>>>,
    mean: OnceCell<Option<f64>>,
    annual_means: OnceCell<Vec<(i16, f64)>>,
    duration: OnceCell<Option<FlowDuration>>,
}

impl<'a> GaugedFlows<'a> {
    pub fn new(record: DailyRecord<'a>, water_year_rule: WaterYearRule) -> Self {
        Self {
            record,
            daily: record,
            doubtful_days: 0,
            unit_m3s: None,
            unit_mm_per_day: None,
            upstream_m3s: None,
            water_year_rule,
            complete_years: OnceCell::new(),
            mean: OnceCell::new(),
            annual_means: OnceCell::new(),
            duration: OnceCell::new(),
        }
    }

    pub fn complete_years(&self) -> &[WaterYear<'a>] {
        self.complete_years.get_or_init(|| self.record.complete_years(self.water_year_rule))
    }

    pub fn mean(&self) -> Option<f64> {
        *self.mean.get_or_init(|| self.record.mean())
    }

    /// The mean of each complete year. `None` if the years are too few to be tested.
    pub fn annual_means(&self) -> Option<&[(i16, f64)]> {
        let mean_of = |year: &WaterYear<'_>| Some((year.year, without_noise(year.record.mean()?)));
        let means =
            self.annual_means.get_or_init(|| self.complete_years().iter().filter_map(mean_of).collect());
        (means.len() >= MIN_TESTED_YEARS).then_some(means.as_slice())
    }

    /// The flow duration curve of the daily values. `None` if there are none.
    pub fn duration(&self) -> Option<&FlowDuration> {
        self.duration.get_or_init(|| FlowDuration::of(self.daily)).as_ref()
    }
}

/// Two years with the same total are tied, in whatever order their days were added up.
fn without_noise(mean: f64) -> f64 {
    const NOISY_BITS: u32 = 16;
    f64::from_bits((mean.to_bits() + (1 << (NOISY_BITS - 1))) >> NOISY_BITS << NOISY_BITS)
}
