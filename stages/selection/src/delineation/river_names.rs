//! Gauges of one river lie on one main stem, and gauges of other rivers do not (after Lindsay, Rothwell and Davies,
//! 2008). So each gauge's weights are corrected by where its neighbours probably are.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use geo::Coord;
use rayon::prelude::*;
use sitesel_base::text::words;
use sitesel_model::index::CellIndex;
use sitesel_model::routing::Flow;
use sitesel_terrain::Drained;

use super::snapping::CellWeights;

/// A nearer gauge of the same river is often the same station, with the same error.
const MIN_DISTANCE_M: f64 = 1000.0;
const MAX_DISTANCE_M: f64 = 50_000.0;
/// A stem that surely has a gauge of the same river weighs e² times as much, and one of another river e⁻² times.
const GAIN: f64 = 6.39;
const LOSS: f64 = 0.865;
const ROUNDS: usize = 3;
/// A gauge that is less likely than this to be on a stem has no say about it.
const MIN_PROBABILITY: f64 = 0.001;
/// A neighbour counts as having had a say if it and the gauge are both this likely to be on one stem.
const TELLING_PROBABILITY: f64 = 0.05;

const ARTICLES: [&str; 13] =
    ["le", "la", "l", "les", "the", "der", "die", "das", "el", "los", "las", "il", "lo"];

/// A main stem goes by its last cell. At a junction, the larger branch keeps the stem.
type Stem = usize;

pub struct NamedGauge<'a> {
    /// As [`river_key`] gives it.
    pub river: String,
    pub position: Coord,
    pub place: GaugePlace<'a>,
}

pub enum GaugePlace<'a> {
    /// Its reported area, or the user, has settled its cell.
    Settled(CellIndex),
    Weighted(&'a mut CellWeights),
}

/// A river's name without its case, its accents, anything in brackets, and a leading article.
pub fn river_key(name: &str) -> Option<String> {
    let outside_brackets: Vec<&str> = name.split(['(', ')', '[', ']']).step_by(2).collect();
    let plain = words(&outside_brackets.join(" "));
    let key = match plain.split_once(' ') {
        Some((first, rest)) if ARTICLES.contains(&first) => rest,
        _ => &plain,
    };
    (!key.is_empty()).then(|| key.to_owned())
}

/// Corrects the weights of all the gauges together. Returns, for each, how many others had a say.
pub fn correct_weights(flow: &Flow, gauges: &mut [NamedGauge<'_>]) -> Vec<u32> {
    let stems: Vec<Vec<Stem>> = gauges.par_iter().map(|gauge| stems_of(flow, &gauge.place)).collect();
    let mut neighbours = vec![0; gauges.len()];
    for _ in 0..ROUNDS {
        let probabilities: Vec<BTreeMap<Stem, f64>> = gauges
            .par_iter()
            .zip(&stems)
            .map(|(gauge, stems)| probabilities_of(&gauge.place, stems))
            .collect();
        let mut on_stem = HashMap::<Stem, Vec<(usize, f64)>>::new();
        for (gauge, of_stems) in probabilities.iter().enumerate() {
            for (&stem, &probability) in
                of_stems.iter().filter(|(_, probability)| **probability >= MIN_PROBABILITY)
            {
                on_stem.entry(stem).or_default().push((gauge, probability));
            }
        }
        let weigh = |gauge: usize| opinion_on(flow, gauges, gauge, &probabilities[gauge], &on_stem);
        let opinions: Vec<Opinion> = (0..gauges.len()).into_par_iter().map(weigh).collect();
        for (((gauge, stems), opinion), count) in
            gauges.iter_mut().zip(&stems).zip(opinions).zip(&mut neighbours)
        {
            if let GaugePlace::Weighted(weights) = &mut gauge.place {
                weights.set_factors_of_neighbours(stems.iter().map(|stem| opinion.factors[stem]));
                *count = opinion.neighbours.max(*count);
            }
        }
    }
    neighbours
}

/// What the other gauges say of one gauge's stems.
struct Opinion {
    factors: HashMap<Stem, f64>,
    neighbours: u32,
}

fn opinion_on(
    flow: &Flow,
    gauges: &[NamedGauge<'_>],
    gauge: usize,
    own_probabilities: &BTreeMap<Stem, f64>,
    on_stem: &HashMap<Stem, Vec<(usize, f64)>>,
) -> Opinion {
    let NamedGauge { river, position, .. } = &gauges[gauge];
    let mut factors = HashMap::new();
    let mut telling = BTreeSet::new();
    for (stem, &own_probability) in own_probabilities {
        let (mut of_same, mut of_other) = (0.0_f64, 0.0_f64);
        for &(other, probability) in
            on_stem.get(stem).into_iter().flatten().filter(|(other, _)| *other != gauge)
        {
            let distance_m = flow.frame.crs.metric.distance_m(*position, gauges[other].position);
            let is_same_river = gauges[other].river == *river;
            if distance_m > MAX_DISTANCE_M || (is_same_river && distance_m < MIN_DISTANCE_M) {
                continue;
            }
            let greatest = if is_same_river { &mut of_same } else { &mut of_other };
            *greatest = greatest.max(probability);
            if probability.min(own_probability) >= TELLING_PROBABILITY {
                telling.insert(other);
            }
        }
        factors.insert(*stem, (1.0 + GAIN * of_same) * (1.0 - LOSS * of_other * (1.0 - of_same)));
    }
    Opinion { factors, neighbours: telling.len() as u32 }
}

fn probabilities_of(place: &GaugePlace<'_>, stems: &[Stem]) -> BTreeMap<Stem, f64> {
    let shares = match place {
        GaugePlace::Settled(_) => vec![1.0],
        GaugePlace::Weighted(weights) => weights.shares(0.0),
    };
    let mut probabilities = BTreeMap::new();
    for (&stem, share) in stems.iter().zip(shares) {
        *probabilities.entry(stem).or_default() += share;
    }
    probabilities
}

/// The stem of each cell that the gauge may be on.
fn stems_of(flow: &Flow, place: &GaugePlace<'_>) -> Vec<Stem> {
    let mut known = HashMap::new();
    let weights = match place {
        GaugePlace::Settled(cell) => return vec![stem_of(flow, cell.get(), &known)],
        GaugePlace::Weighted(weights) => weights,
    };
    // From the largest, so that the cell downstream is mostly known already.
    for cell in weights.cells().rev() {
        known.insert(cell.get(), stem_of(flow, cell.get(), &known));
    }
    weights.cells().map(|cell| known[&cell.get()]).collect()
}

fn stem_of(flow: &Flow, start: usize, known: &HashMap<usize, Stem>) -> Stem {
    let drainage = flow.drainage();
    let mut cell = start;
    let mut drained = drainage.drained_cells(cell);
    for next in flow.downstream(start).skip(1) {
        let drained_next = drainage.drained_cells(next);
        let is_larger = |other: usize| (drainage.drained_cells(other), other) > (drained, cell);
        if drained <= drained_next / 2 && flow.donors(next).any(is_larger) {
            break;
        }
        if let Some(&stem) = known.get(&next) {
            return stem;
        }
        (cell, drained) = (next, drained_next);
    }
    cell
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_of_one_river_have_one_key() {
        let names = ["L'Ardèche", "ardeche [partielle]", "l’ARDÈCHE (amont)"];
        assert!(names.iter().all(|name| river_key(name).as_deref() == Some("ardeche")));
        assert_eq!([river_key("Die"), river_key(" (?) ")], [Some("die".to_owned()), None]);
    }
}
