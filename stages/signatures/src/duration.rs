//! The flow duration curve, and what is read from it.

use std::cell::RefCell;

use crate::percentiles::percentile;
use crate::{DAYS_PER_YEAR, DailyRecord};

/// The values of a record, without their order.
pub struct FlowDuration {
    /// Each search for a percentile sorts them a little more, which makes the next one quicker.
    flows: RefCell<Vec<f64>>,
}

impl FlowDuration {
    /// `None` if the record has no value.
    pub fn of(record: DailyRecord<'_>) -> Option<Self> {
        let mut flows = Vec::with_capacity(record.flows.len());
        flows.extend(record.values());
        (!flows.is_empty()).then_some(Self { flows: RefCell::new(flows) })
    }

    /// The flow below which a share of the values lies.
    pub fn percentile(&self, share: f64) -> f64 {
        percentile(&mut self.flows.borrow_mut(), share)
    }

    /// The [`percentile`](Self::percentile) of each share.
    pub fn percentiles<const N: usize>(&self, shares: [f64; N]) -> [f64; N] {
        shares.map(|share| self.percentile(share))
    }

    /// The share of the days whose flow passes a test.
    pub fn share(&self, test: impl Fn(f64) -> bool) -> f64 {
        let flows = self.flows.borrow();
        flows.iter().filter(|&&flow| test(flow)).count() as f64 / flows.len() as f64
    }

    /// That share as a number of days in a year.
    pub fn days_a_year(&self, test: impl Fn(f64) -> bool) -> f64 {
        DAYS_PER_YEAR * self.share(test)
    }
}
