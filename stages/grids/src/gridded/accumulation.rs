//! What time an amount such as rain stands for: its own step, all since midnight, or one day of its step.
//!
//! ECMWF's products have the same unit and nearly the same attributes in all three cases, so the values must tell.

use serde::{Deserialize, Serialize};
use sitesel_base::text::key;
use sitesel_base::units::Unit;

use super::steps::{Refusal, Timeline, midnight_before};

/// ECMWF's names for depths of water that add up over time, in GRIB and in NetCDF.
const ECMWF_TOTALS: [&str; 11] = ["tp", "cp", "lsp", "sf", "e", "pev", "ro", "sro", "ssro", "smlt", "evabs"];
/// No cell gets this much rain on a mean day of its mean month.
const MAX_MEAN_DAY_M: f64 = 0.03;
/// Hardly one hour in a thousand has this much rain, and none has this much evaporation.
const MAX_HOUR_OF_RAIN_M: f64 = 0.01;
const MAX_HOUR_OF_EVAPORATION_M: f64 = 0.002;
/// Within its day, a running total falls by less than this share of its fall at midnight. Dew makes it fall a little.
const MAX_FALL_OF_RUNNING_TOTAL: f64 = 0.1;
const MIN_FALL_OF_STEPS: f64 = 0.5;
/// One storm may end at midnight by chance.
const MIN_DAYS_WITH_FALLS: usize = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Accumulation {
    #[default]
    PerStep,
    /// The value at 00:00 holds all of the day before.
    SinceMidnight,
    /// The value is that of a mean day of its step.
    PerDay,
}

impl Accumulation {
    /// It follows "taken as".
    pub fn meaning(self) -> &'static str {
        match self {
            Self::PerStep => "the amount of its own step",
            Self::SinceMidnight => "a running total since midnight",
            Self::PerDay => "the amount of a mean day of its step",
        }
    }
}

/// What the attributes of a variable say of its accumulation.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct AccumulationHints {
    /// Whether it is one of ECMWF's totals, whose steps end at their stamps.
    pub is_ecmwf_total: bool,
    pub is_monthly_mean: bool,
    is_daily_statistic: bool,
    is_daily_sum: bool,
}

/// The attributes that [`AccumulationHints`] are drawn from. One that the file lacks is empty.
#[derive(Default)]
pub struct TimeAttributes {
    pub step_type: String,
    pub long_name: String,
    pub history: String,
    /// Whether the axis of time has a `time_shift`, as ECMWF's daily statistics do.
    pub has_time_shift: bool,
}

impl AccumulationHints {
    pub fn new(name: &str, unit: Option<&str>, attributes: &TimeAttributes) -> Self {
        let TimeAttributes { step_type, long_name, history, has_time_shift } = attributes;
        let is_in_metres = unit.and_then(Unit::parse).and_then(Unit::length_m) == Some(1.0);
        let is_ecmwf_total = ["accum", "avgad"].contains(&step_type.as_str())
            || is_in_metres && ECMWF_TOTALS.contains(&name.to_lowercase().as_str());
        // After a merge, the history may be that of another variable.
        let own_reduction = format!("daily_reduce({}", key(long_name));
        let sums_it = |line: &str| line.contains(&own_reduction) && line.contains("how=sum");
        Self {
            is_ecmwf_total,
            is_monthly_mean: is_ecmwf_total && (step_type == "avgad" || history.contains("\"moda\"")),
            is_daily_statistic: *has_time_shift,
            is_daily_sum: !long_name.is_empty() && history.lines().any(sums_it),
        }
    }
}

/// What some values show of their accumulation. It takes the same places at each step, in order.
#[derive(Default)]
pub struct ValueEvidence {
    /// The depth in metres for which a value of 1 stands, if the values are depths.
    unit_m: Option<f64>,
    previous: Option<(f64, Vec<f64>)>,
    fall_at_midnight: f64,
    fall_within_days: f64,
    days_with_falls: usize,
    last_day_with_fall: Option<f64>,
    values: usize,
    total: f64,
    too_large_for_an_hour: usize,
}

impl ValueEvidence {
    pub fn new(unit_m: Option<f64>) -> Self {
        Self { unit_m, ..Self::default() }
    }

    /// `end` is the day number at which the step ends.
    pub fn add(&mut self, end: f64, values: Vec<f64>) {
        let unit_m = self.unit_m.unwrap_or(0.0);
        for &value in values.iter().filter(|value| !value.is_nan()) {
            self.values += 1;
            self.total += value.abs();
            let is_an_hour = (-MAX_HOUR_OF_EVAPORATION_M..=MAX_HOUR_OF_RAIN_M).contains(&(value * unit_m));
            self.too_large_for_an_hour += usize::from(!is_an_hour);
        }
        let midnight = midnight_before(end);
        if let Some((previous_midnight, previous)) = &self.previous {
            // `max` also turns NaN into 0.
            let fall: f64 =
                previous.iter().zip(&values).map(|(before, now)| (before.abs() - now.abs()).max(0.0)).sum();
            if *previous_midnight == midnight {
                self.fall_within_days += fall;
            } else {
                self.fall_at_midnight += fall;
            }
            if fall > 0.0 && self.last_day_with_fall.replace(midnight) != Some(midnight) {
                self.days_with_falls += 1;
            }
        }
        self.previous = Some((midnight, values));
    }

    /// Whether more steps of under a day would hardly change what it shows.
    pub fn is_enough(&self) -> bool {
        self.days_with_falls >= 5 * MIN_DAYS_WITH_FALLS
    }

    fn mean_m(&self) -> Option<f64> {
        Some(self.unit_m? * self.total / self.values as f64)
    }
}

/// An accumulation that sitesel has worked out.
pub struct Finding {
    pub accumulation: Accumulation,
    /// What shows it. It is `None` if there was nothing to doubt.
    pub reason: Option<&'static str>,
    /// Set if the values may as well be a part of their step's amount.
    pub doubt: Option<Refusal>,
}

impl Finding {
    pub fn plain(accumulation: Accumulation) -> Self {
        Self { accumulation, reason: None, doubt: None }
    }

    fn shown(accumulation: Accumulation, reason: &'static str) -> Self {
        Self { reason: Some(reason), ..Self::plain(accumulation) }
    }

    fn doubtful(problem: &str, remedy: &'static str) -> Self {
        Self { doubt: Some((problem.to_owned(), remedy)), ..Self::plain(Accumulation::PerStep) }
    }

    /// It follows the file's name.
    pub fn note(&self) -> Option<String> {
        let meaning = self.accumulation.meaning();
        match (&self.doubt, self.reason) {
            (Some((problem, remedy)), _) => Some(format!("{problem}; each is taken as {meaning}; {remedy}")),
            (None, Some(reason)) => {
                Some(format!("{reason}, so each value is taken as {meaning}; `accumulation` overrules this"))
            }
            (None, None) => None,
        }
    }
}

/// Whether [`find`] looks at any values.
pub fn needs_values(hints: AccumulationHints, timeline: &Timeline) -> bool {
    hints.is_ecmwf_total || timeline.is_under_a_day()
}

/// The accumulation of a variable that is an amount, and no rate.
pub fn find(
    hints: AccumulationHints,
    timeline: &Timeline,
    values: &ValueEvidence,
) -> Result<Finding, Refusal> {
    match timeline.spacing_days() {
        _ if timeline.is_under_a_day() => within_days(hints, timeline, values),
        _ if !hints.is_ecmwf_total => Ok(Finding::plain(Accumulation::PerStep)),
        Some(28.0..) => of_months(hints, values),
        Some(1.5..) => Ok(Finding::plain(Accumulation::PerStep)),
        _ => Ok(of_days(hints, values)),
    }
}

fn within_days(
    hints: AccumulationHints,
    timeline: &Timeline,
    values: &ValueEvidence,
) -> Result<Finding, Refusal> {
    let &ValueEvidence { fall_at_midnight, fall_within_days, days_with_falls, total, .. } = values;
    let may_be_chance = days_with_falls < MIN_DAYS_WITH_FALLS && !hints.is_ecmwf_total;
    let shows_steps = fall_within_days >= MIN_FALL_OF_STEPS * fall_at_midnight && total > 0.0;
    if fall_within_days < MAX_FALL_OF_RUNNING_TOTAL * fall_at_midnight && !may_be_chance {
        Ok(Finding::shown(
            Accumulation::SinceMidnight,
            "grows through each day and starts again after midnight",
        ))
    } else if !hints.is_ecmwf_total {
        Ok(Finding::plain(Accumulation::PerStep))
    } else if !shows_steps {
        Err((
            "does not show whether its values accumulate since midnight".to_owned(),
            "set `accumulation`: \"since_midnight\" for ERA5-Land's running total, or \"per_step\" for ERA5",
        ))
    } else if timeline.spacing_days().is_some_and(|days| days > 1.5 / 24.0) && !timeline.has_bounds() {
        Ok(Finding::doubtful(
            &format!(
                "has steps of {}, whose values may each hold only one hour",
                timeline.spacing().unwrap_or_default()
            ),
            "download every hour, or set `accumulation = \"per_step\"` if they are sums",
        ))
    } else {
        Ok(Finding::shown(Accumulation::PerStep, "rises and falls within its days"))
    }
}

fn of_days(hints: AccumulationHints, values: &ValueEvidence) -> Finding {
    if hints.is_daily_sum || values.unit_m.is_none() {
        Finding::plain(Accumulation::PerStep)
    } else if 1000 * values.too_large_for_an_hour <= values.values {
        Finding::doubtful(
            "has one value a day, which may be the day's sum or only its mean hour",
            "set `accumulation = \"per_step\"` for sums, and multiply `scale` by 24 too for means",
        )
    } else if hints.is_daily_statistic {
        Finding::shown(Accumulation::PerStep, "has daily values that are too large to be means of hours")
    } else {
        Finding::shown(
            Accumulation::PerStep,
            "has daily totals, and does not say that they are ERA5-Land's of 00:00, which hold the day before",
        )
    }
}

fn of_months(hints: AccumulationHints, values: &ValueEvidence) -> Result<Finding, Refusal> {
    match values.mean_m() {
        Some(mean_m) if mean_m > MAX_MEAN_DAY_M => {
            Ok(Finding::shown(Accumulation::PerStep, "has values that are too large to be those of one day"))
        }
        _ if hints.is_monthly_mean => {
            Ok(Finding::shown(Accumulation::PerDay, "is one of ECMWF's monthly means"))
        }
        None => Ok(Finding::plain(Accumulation::PerStep)),
        Some(_) => Err((
            "does not show whether each value is its month's total, or a monthly mean per day".to_owned(),
            "set `accumulation`: \"per_day\" for ERA5's monthly means, or \"per_step\" for totals",
        )),
    }
}

/// Turns running totals into the amount since the step before.
#[derive(Default)]
pub struct RunningTotals {
    /// The end of the last step, and its totals.
    previous: Option<(f64, Vec<f64>)>,
}

impl RunningTotals {
    /// Steps must come in order. Returns the day number from which the amounts count: the step before, or midnight.
    pub fn take_apart(&mut self, end: f64, totals: &mut [f64]) -> f64 {
        let midnight = midnight_before(end);
        match self.previous.replace((end, totals.to_vec())) {
            Some((previous_end, previous)) if midnight_before(previous_end) == midnight => {
                totals.iter_mut().zip(previous).for_each(|(total, before)| *total -= before);
                previous_end
            }
            _ => midnight,
        }
    }
}

#[cfg(test)]
mod tests {
    use sitesel_base::calendar::{Calendar, CalendarDate};

    use super::*;

    fn found(step_type: &str, step_days: f64, values: &[f64]) -> Result<(Accumulation, bool), String> {
        let calendar = Calendar::Standard;
        let start = calendar.day_number(CalendarDate::new(2003, 1, 1));
        let ends = Vec::from_iter((0..values.len()).map(|step| start + step as f64 * step_days));
        let timeline = Timeline::new(
            calendar,
            ends.iter().map(|&end| calendar.date(end).unwrap().into()).collect(),
            None,
        );
        let mut evidence = ValueEvidence::new(Some(1.0));
        ends.iter().zip(values).for_each(|(&end, &value)| evidence.add(end, vec![value]));
        let attributes = TimeAttributes { step_type: step_type.to_owned(), ..TimeAttributes::default() };
        let finding = find(AccumulationHints::new("tp", Some("m"), &attributes), &timeline, &evidence);
        finding.map(|finding| (finding.accumulation, finding.doubt.is_some())).map_err(|(problem, _)| problem)
    }

    #[test]
    fn showers_are_told_from_their_running_totals_under_the_same_attributes() {
        for seed in 0..200 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let hours =
                Vec::from_iter((0..480).map(|_| if rng.f64() < 0.15 { rng.f64() * 0.003 } else { 0.0 }));
            let total_at =
                |hour: usize| hours[(hour.saturating_sub(1) / 24 * 24 + 1).min(hour)..=hour].iter().sum();
            let totals: Vec<f64> = (0..hours.len()).map(total_at).collect();
            assert_eq!(found("accum", 1.0 / 24.0, &hours), Ok((Accumulation::PerStep, false)));
            assert_eq!(found("accum", 1.0 / 24.0, &totals), Ok((Accumulation::SinceMidnight, false)));
            let every_sixth = |values: &[f64]| Vec::from_iter(values.iter().copied().step_by(6));
            assert_eq!(found("accum", 0.25, &every_sixth(&totals)), Ok((Accumulation::SinceMidnight, false)));
        }
    }

    #[test]
    fn what_the_values_cannot_tell_is_refused_or_doubted() {
        assert!(found("accum", 1.0 / 24.0, &[0.0; 100]).is_err());
        assert!(found("", 30.4, &[0.003; 24]).is_err());
        assert_eq!(found("avgad", 30.4, &[0.003; 24]), Ok((Accumulation::PerDay, false)));
        assert_eq!(found("avgad", 30.4, &[0.09; 24]), Ok((Accumulation::PerStep, false)));
        assert_eq!(found("accum", 1.0, &[0.0002, 0.0005, 0.0]), Ok((Accumulation::PerStep, true)));
        assert_eq!(found("accum", 1.0, &[0.002, 0.025, 0.0]), Ok((Accumulation::PerStep, false)));
    }
}
