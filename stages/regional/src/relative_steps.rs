//! Tests each gauge's annual flows for a step that its neighbours do not share. A shift of the climate is in all of
//! them, and so cancels out.

use std::collections::BTreeMap;

use rayon::prelude::*;
use sitesel_signatures::{median, step_change};

use crate::place::{Place, PlaceIndex};

const NEAREST: usize = 30;
const MAX_NEIGHBOURS: usize = 5;
const MIN_NEIGHBOURS: usize = 3;
const MIN_SHARED_YEARS: f64 = 0.8;
const MIN_SHARED_CHANGES: usize = 10;
const MIN_CORRELATION: f64 = 0.6;
const MIN_YEARS: usize = 15;
/// A step fails if one side is this much above the other, and if it is significant.
pub const MIN_STEP_PERCENT: f64 = 15.0;
/// Pettitt's test has little power on fewer years than this, so they get the looser level.
const LONG_RECORD_YEARS: usize = 30;
const LEVEL_OF_LONG_RECORD: f64 = 0.01;
const LEVEL_OF_SHORT_RECORD: f64 = 0.05;

/// One gauge.
pub struct AnnualFlows {
    /// Where it is.
    pub place: Place,
    /// Each complete year with its mean flow, in order.
    pub means: Vec<(i16, f64)>,
}

/// The likeliest step of a gauge against its neighbours.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RelativeStep {
    /// The last year before it.
    pub year: i16,
    /// Of Pettitt's test.
    pub p: f64,
    /// The logarithm of the later flows over the earlier.
    pub log_ratio: f64,
    /// Whether it is both large and significant.
    pub fails: bool,
}

impl RelativeStep {
    /// How much the later flows are above the earlier.
    pub fn percent(self) -> f64 {
        100.0 * libm::expm1(self.log_ratio)
    }
}

/// A gauge that varies from year to year as another does.
struct Neighbour {
    gauge: usize,
    correlation: f64,
    /// The other's logarithms less this one's, scaled alike and with a mean of 0.
    differences: Vec<(i16, f64)>,
}

/// One for each gauge. It is `None` with under three neighbours or 15 years.
///
/// A gauge that fails would spoil the tests of those around it. So the one with the largest step stops serving as a
/// neighbour, they are tested again, and so on until no failing gauge serves.
pub fn relative_steps(gauges: &[AnnualFlows]) -> Vec<Option<RelativeStep>> {
    let logarithms: Vec<BTreeMap<i16, f64>> = gauges.iter().map(|gauge| logarithms(&gauge.means)).collect();
    let places = PlaceIndex::new(
        gauges
            .iter()
            .map(|gauge| gauge.place)
            .enumerate()
            .filter(|(gauge, _)| !logarithms[*gauge].is_empty()),
    );
    let mut is_withdrawn = vec![false; gauges.len()];
    let test = |gauge: usize, is_withdrawn: &[bool]| {
        let nearest = places.nearest(gauges[gauge].place, NEAREST, |other| other != gauge);
        let serving = nearest.into_iter().filter(|&other| !is_withdrawn[other]);
        let mut neighbours: Vec<Neighbour> =
            serving.filter_map(|other| neighbour(&logarithms[gauge], other, &logarithms[other])).collect();
        neighbours.sort_by(|one, other| {
            other.correlation.total_cmp(&one.correlation).then(one.gauge.cmp(&other.gauge))
        });
        neighbours.truncate(MAX_NEIGHBOURS);
        (step_against(&neighbours), Vec::from_iter(neighbours.iter().map(|neighbour| neighbour.gauge)))
    };
    let (mut steps, mut neighbours): (Vec<Option<RelativeStep>>, Vec<Vec<usize>>) =
        (0..gauges.len()).into_par_iter().map(|gauge| test(gauge, &is_withdrawn)).unzip();
    loop {
        let failing = (0..gauges.len()).filter_map(|gauge| {
            Some((gauge, steps[gauge].filter(|step| step.fails && !is_withdrawn[gauge])?))
        });
        let worst =
            failing.min_by(|(_, one), (_, other)| other.log_ratio.abs().total_cmp(&one.log_ratio.abs()));
        let Some((worst, _)) = worst else { return steps };
        is_withdrawn[worst] = true;
        for gauge in 0..gauges.len() {
            if neighbours[gauge].contains(&worst) {
                (steps[gauge], neighbours[gauge]) = test(gauge, &is_withdrawn);
            }
        }
    }
}

/// A hundredth of the mean is added, so that a dry year has a logarithm too.
fn logarithms(means: &[(i16, f64)]) -> BTreeMap<i16, f64> {
    let floor = 0.01 * means.iter().map(|(_, mean)| mean).sum::<f64>() / means.len() as f64;
    means
        .iter()
        .map(|&(year, mean)| (year, libm::log(mean + floor)))
        .filter(|(_, logarithm)| logarithm.is_finite())
        .collect()
}

/// `None` unless the other gauge shares enough years, and varies alike.
fn neighbour(own: &BTreeMap<i16, f64>, gauge: usize, other: &BTreeMap<i16, f64>) -> Option<Neighbour> {
    let shared: Vec<(i16, [f64; 2])> =
        own.iter().filter_map(|(year, &own)| Some((*year, [own, *other.get(year)?]))).collect();
    let consecutive = shared.windows(2).filter(|pair| pair[1].0 == pair[0].0 + 1);
    let changes: Vec<[f64; 2]> =
        consecutive.map(|pair| [0, 1].map(|side| pair[1].1[side] - pair[0].1[side])).collect();
    if (shared.len() as f64) < MIN_SHARED_YEARS * own.len() as f64 || changes.len() < MIN_SHARED_CHANGES {
        return None;
    }
    let means =
        [0, 1].map(|side| changes.iter().map(|change| change[side]).sum::<f64>() / changes.len() as f64);
    let moment = |one: usize, other: usize| -> f64 {
        changes.iter().map(|change| (change[one] - means[one]) * (change[other] - means[other])).sum()
    };
    let correlation = Some(moment(0, 1) / (moment(0, 0) * moment(1, 1)).sqrt())
        .filter(|&correlation| correlation >= MIN_CORRELATION)?;
    let scale = (moment(0, 0) / moment(1, 1)).sqrt();
    let difference = |[own, other]: [f64; 2]| own - scale * other;
    let mean = shared.iter().map(|&(_, pair)| difference(pair)).sum::<f64>() / shared.len() as f64;
    let differences = shared.iter().map(|&(year, pair)| (year, difference(pair) - mean)).collect();
    Some(Neighbour { gauge, correlation, differences })
}

fn step_against(neighbours: &[Neighbour]) -> Option<RelativeStep> {
    let mut by_year = BTreeMap::<i16, Vec<f64>>::new();
    for &(year, difference) in neighbours.iter().flat_map(|neighbour| &neighbour.differences) {
        by_year.entry(year).or_default().push(difference);
    }
    by_year.retain(|_, differences| differences.len() >= 2);
    let series: Vec<(i16, f64)> =
        by_year.into_iter().filter_map(|(year, mut all)| Some((year, median(&mut all)?))).collect();
    if neighbours.len() < MIN_NEIGHBOURS || series.len() < MIN_YEARS {
        return None;
    }
    let change = step_change(&series)?;
    let (earlier, later) = series.split_at(series.partition_point(|&(year, _)| year <= change.year));
    let across = later.iter().flat_map(|(_, later)| earlier.iter().map(move |(_, earlier)| later - earlier));
    let log_ratio = median(&mut Vec::from_iter(across))?;
    let level = if series.len() < LONG_RECORD_YEARS { LEVEL_OF_SHORT_RECORD } else { LEVEL_OF_LONG_RECORD };
    let is_large = log_ratio.abs() >= libm::log1p(MIN_STEP_PERCENT / 100.0);
    Some(RelativeStep { year: change.year, p: change.p, log_ratio, fails: is_large && change.p <= level })
}
