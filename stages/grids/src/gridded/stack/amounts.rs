//! Makes the amounts of a stack fit to be combined over time: each becomes that of its own step.

use sitesel_base::Result;
use sitesel_base::text::figure;
use sitesel_base::units::{Period, Unit};
use sitesel_spatial::cell_window::CellWindow;

use super::schedule::refusal;
use super::{Stack, StackReader};
use crate::gridded::accumulation::{self, Accumulation, Finding, RunningTotals, ValueEvidence};
use crate::gridded::steps::Timeline;

/// The side of the window whose values show the accumulation, in cells.
const SAMPLE_SIDE: usize = 16;

impl StackReader<'_> {
    /// The accumulation of the stack, with notes that follow its name. `near` has cells that matter, and `scale` is the
    /// campaign's.
    pub fn find_accumulation(
        &mut self,
        given: Option<Accumulation>,
        near: &CellWindow,
        scale: Option<f64>,
    ) -> Result<(Accumulation, Option<String>)> {
        let stack = self.stack;
        let variable = &stack.files[0].variable;
        let unit = variable.unit.as_deref().unwrap_or_default();
        let rate_note = || if stack.over_time.is_total() { rate_note(unit, stack.timeline()) } else { None };
        let Some(timeline) = stack.timeline() else {
            if given.is_some_and(|given| given != Accumulation::PerStep) {
                let remedy = "give files with a coordinate of time, or with the date in their name";
                return Err(refusal(&stack.files, "has no dates, which `accumulation` needs", remedy));
            }
            return Ok((Accumulation::PerStep, rate_note()));
        };
        if let Some(given) = given {
            return Ok((given, None));
        }
        if let Some(period) = Period::of_rate(unit) {
            let has_other_steps = timeline.spacing_days().is_some_and(|days| (days - 1.0).abs() > 1e-3);
            // A `scale` may count the days already.
            if period == Period::Day && has_other_steps && scale.is_none() && stack.over_time.is_total() {
                let note =
                    format!("holds a rate, in {unit}, so each value is multiplied by the days of its step");
                return Ok((Accumulation::PerDay, Some(note)));
            }
            return Ok((Accumulation::PerStep, rate_note()));
        }
        let may_run_on = variable.hints.is_ecmwf_total && timeline.is_under_a_day();
        if !(stack.over_time.is_total() || may_run_on)
            || !accumulation::needs_values(variable.hints, timeline)
        {
            return Ok((Accumulation::PerStep, None));
        }
        if timeline.spacing_days() >= Some(28.0) && scale.is_some_and(counts_days_of_a_month) {
            return Ok((Accumulation::PerStep, None));
        }
        let unit_m = Unit::parse(unit).and_then(Unit::length_m).map(|metres| metres / scale.unwrap_or(1.0));
        let evidence = self.sample(timeline, near, unit_m)?;
        let finding: Finding = accumulation::find(variable.hints, timeline, &evidence)
            .map_err(|(problem, remedy)| refusal(&stack.files, &problem, remedy))?;
        Ok((finding.accumulation, finding.note()))
    }

    fn sample(
        &mut self,
        timeline: &Timeline,
        near: &CellWindow,
        unit_m: Option<f64>,
    ) -> Result<ValueEvidence> {
        let middle = |cells: &std::ops::Range<usize>| {
            let start = cells.start + cells.len().saturating_sub(SAMPLE_SIDE) / 2;
            start..cells.end.min(start + SAMPLE_SIDE)
        };
        let window = CellWindow { cols: middle(&near.cols), rows: middle(&near.rows) };
        let mut evidence = ValueEvidence::new(unit_m);
        for steps in self.stack.blocks(self.stack.steps_per_block(window.cell_count())) {
            let maps = self.read_steps(&window, steps.clone())?;
            for (step, map) in timeline.steps[steps].iter().zip(maps.chunks(window.cell_count())) {
                evidence.add(timeline.end(step), map.to_vec());
            }
            if timeline.is_under_a_day() && evidence.is_enough() {
                break;
            }
        }
        Ok(evidence)
    }
}

impl Stack {
    /// Changes the values of one step. Steps must come in order.
    pub(super) fn to_amounts_of_step(&self, step: usize, values: &mut [f64], totals: &mut RunningTotals) {
        let Some(timeline) = self.timeline() else { return };
        let step = &timeline.steps[step];
        let interval = timeline.interval(step);
        let days = interval.end - interval.start;
        let factor = match self.accumulation {
            Accumulation::PerDay if self.over_time.is_total() => days,
            Accumulation::PerStep | Accumulation::PerDay => return,
            Accumulation::SinceMidnight => {
                let end = timeline.end(step);
                let start = totals.take_apart(end, values);
                // The first step of all may hold hours that come before the stack. It keeps its own share of them.
                if start.fract() == 0.0 { (days / (end - start)).min(1.0) } else { 1.0 }
            }
        };
        values.iter_mut().for_each(|value| *value *= factor);
    }
}

/// Whether a scale is the days of a month, perhaps with a change of unit, as 30437.5 is.
fn counts_days_of_a_month(scale: f64) -> bool {
    [1.0, 1000.0].iter().any(|unit| (28.0..=31.0).contains(&(scale.abs() / unit)))
}

/// A sum of rates is an amount only if each step lasts the rate's own unit of time.
fn rate_note(unit: &str, timeline: Option<&Timeline>) -> Option<String> {
    let period = Period::of_rate(unit).filter(|period| period.days() <= 1.0)?;
    let (period, period_days) = (period.name(), period.days());
    let spacing_days = timeline.and_then(Timeline::spacing_days);
    let advice = match spacing_days.map(|days| days / period_days) {
        Some(periods) if (periods - 1.0).abs() < 1e-3 => return None,
        Some(periods) if spacing_days < Some(28.0) => {
            format!("each step lasts {0} {period}s, so `scale = {0}` gives an amount", figure(periods))
        }
        _ => format!("`scale` must hold the {period}s in a step"),
    };
    Some(format!("holds a rate, in {unit}, which is summed over time; {advice}"))
}
