//! How likely a point without a reported area is to mean each cell near it.
//!
//! A cell weighs more the more it drains and the nearer it is. A stretch of river has many cells of about the same
//! area, and they support each other.

use sitesel_model::index::CellIndex;

use super::SnapCandidate;

/// Up to this size, a larger stream is much likelier to be the gauged one.
const SMALL_RIVER_KM2: f64 = 10.0;
/// Even an exact point is this far from the middle of its river, and this many cells from the DEM's stream.
const LEAST_ERROR_M: f64 = 20.0;
const ERROR_CELLS: f64 = 0.7;
/// On larger cells, the weight falls exponentially with distance, and cells do not support each other.
pub const COARSE_CELL_M: f64 = 250.0;
/// Cells support each other if the logarithms of their areas are this near.
const SUPPORT_WIDTH: f64 = 0.07;
/// The winner is among the cells that have this share of the greatest support.
const NEARLY_BEST: f64 = 0.9;
/// It also weighs at least this share of the heaviest cell that supports it.
const LEAST_OWN_SHARE: f64 = 0.05;
/// The deviation, in the logarithm of the area, of the cells that agree with a basin.
const AGREEMENT_WIDTH: f64 = 0.05;
/// A doubt allows for this much more error in the position than the choice does.
pub const DOUBTING_ERROR_M: f64 = 100.0;
/// An alternative differs by more than this in the logarithm of its area, and holds this share of the weight.
const ALTERNATIVE_GAP: f64 = 0.12;
const MIN_ALTERNATIVE_SHARE: f64 = 0.03;
const MAX_ALTERNATIVES: usize = 3;
/// A cell with less than this share of the greatest weight changes nothing.
const NEGLIGIBLE: f64 = 1e-5;

/// How the weight falls with distance.
#[derive(Clone, Copy)]
pub enum Falloff {
    Power { spread_m: f64 },
    Exponential { usual_move_m: f64 },
}

impl Falloff {
    /// `error_m` is what rounding, or the campaign, adds to the error of a position.
    pub fn new(cell_m: f64, usual_move_m: f64, error_m: f64) -> Self {
        // A point that is said to be exact within its cell must not be drawn to a larger river beside it.
        if cell_m > COARSE_CELL_M || usual_move_m <= cell_m / 2.0 {
            return Self::Exponential { usual_move_m };
        }
        Self::Power { spread_m: LEAST_ERROR_M.hypot(ERROR_CELLS * cell_m).hypot(error_m) }
    }

    fn of_area(self, ln_area: f64) -> f64 {
        let (of_small, of_any) = match self {
            Self::Power { .. } => (1.3, 0.75),
            Self::Exponential { .. } => (1.0, 0.25),
        };
        (of_small * ln_area.min(SMALL_RIVER_KM2.ln()) + of_any * ln_area).exp()
    }

    fn of_distance(self, distance_m: f64, more_error_m: f64) -> f64 {
        match self {
            Self::Power { spread_m } => {
                let base = 1.0 + distance_m.powi(2) / (spread_m.powi(2) + more_error_m.powi(2));
                (base * base.sqrt()).recip()
            }
            Self::Exponential { usual_move_m } => (-distance_m / usual_move_m.hypot(more_error_m)).exp(),
        }
    }
}

struct WeightedCell {
    candidate: SnapCandidate,
    ln_area: f64,
    of_area: f64,
    /// What the gauges nearby say of its river. It is 1 without them.
    of_neighbours: f64,
}

/// The cells that one point may mean.
pub struct CellWeights {
    /// By increasing area. It is never empty.
    cells: Vec<WeightedCell>,
    falloff: Falloff,
}

impl CellWeights {
    /// `None` if there is no candidate.
    pub fn new(candidates: Vec<SnapCandidate>, falloff: Falloff) -> Option<Self> {
        let weighted = |candidate: SnapCandidate| {
            let ln_area = candidate.area_km2.ln();
            WeightedCell { candidate, ln_area, of_area: falloff.of_area(ln_area), of_neighbours: 1.0 }
        };
        let mut cells: Vec<WeightedCell> = candidates.into_iter().map(weighted).collect();
        let weight = |cell: &WeightedCell| {
            cell.of_area * falloff.of_distance(cell.candidate.distance_m, DOUBTING_ERROR_M)
        };
        let greatest = cells.iter().map(weight).reduce(f64::max)?;
        cells.retain(|cell| weight(cell) >= NEGLIGIBLE * greatest);
        cells.sort_by(|a, b| a.ln_area.total_cmp(&b.ln_area));
        Some(Self { cells, falloff })
    }

    /// The cells, by increasing area. The other lists are in this order.
    pub fn cells(&self) -> impl DoubleEndedIterator<Item = CellIndex> + ExactSizeIterator {
        self.cells.iter().map(|cell| cell.candidate.cell)
    }

    pub fn set_factors_of_neighbours(&mut self, factors: impl Iterator<Item = f64>) {
        for (cell, factor) in self.cells.iter_mut().zip(factors) {
            cell.of_neighbours = factor;
        }
    }

    /// The weights, which add up to 1, if the position may be `more_error_m` further out.
    pub fn shares(&self, more_error_m: f64) -> Vec<f64> {
        let weight = |cell: &WeightedCell| {
            cell.of_area
                * cell.of_neighbours
                * self.falloff.of_distance(cell.candidate.distance_m, more_error_m)
        };
        let mut weights: Vec<f64> = self.cells.iter().map(weight).collect();
        let total = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        weights.iter_mut().for_each(|weight| *weight /= total);
        weights
    }

    pub fn best(&self) -> SnapCandidate {
        self.cells[self.place_of_best(&self.shares(0.0))].candidate
    }

    fn place_of_best(&self, shares: &[f64]) -> usize {
        let supports = match self.falloff {
            Falloff::Power { .. } => self.supports(shares),
            Falloff::Exponential { .. } => vec![1.0; shares.len()],
        };
        let is_left = |&place: &usize| shares[place] > 0.0;
        let greatest = (0..shares.len()).filter(is_left).map(|place| supports[place]).fold(0.0, f64::max);
        let well_supported = (0..shares.len()).filter(|&place| supports[place] >= NEARLY_BEST * greatest);
        let by_share = |&a: &usize, &b: &usize| shares[a].total_cmp(&shares[b]);
        let best = well_supported.max_by(by_share).unwrap_or(0);
        // A cell far away may have the most support only because its area lies between those of two near streams.
        let is_alike =
            |&place: &usize| (self.cells[place].ln_area - self.cells[best].ln_area).abs() <= SUPPORT_WIDTH;
        let heaviest = (0..shares.len()).filter(is_alike).max_by(by_share).unwrap_or(best);
        if shares[best] < LEAST_OWN_SHARE * shares[heaviest] { heaviest } else { best }
    }

    /// For each cell, the sum of `shares` over the cells of about its area.
    fn supports(&self, shares: &[f64]) -> Vec<f64> {
        let mut sums_before = vec![0.0];
        for share in shares {
            sums_before.push(sums_before[sums_before.len() - 1] + share);
        }
        let support = |cell: &WeightedCell| {
            let first = self.cells.partition_point(|other| other.ln_area < cell.ln_area - SUPPORT_WIDTH);
            let end = self.cells.partition_point(|other| other.ln_area <= cell.ln_area + SUPPORT_WIDTH);
            sums_before[end] - sums_before[first]
        };
        self.cells.iter().map(support).collect()
    }

    /// The share of the weight, from 0 to 1, that is on cells which drain about `area_km2`.
    pub fn agreement(&self, area_km2: f64, more_error_m: f64) -> f64 {
        let ln_area = area_km2.ln();
        let likeness =
            |cell: &WeightedCell| (-0.5 * ((cell.ln_area - ln_area) / AGREEMENT_WIDTH).powi(2)).exp();
        self.cells.iter().zip(self.shares(more_error_m)).map(|(cell, share)| share * likeness(cell)).sum()
    }

    /// The likeliest cells that would give another basin than one of `area_km2`.
    pub fn alternatives(&self, area_km2: f64) -> Vec<SnapCandidate> {
        let mut shares = self.shares(DOUBTING_ERROR_M);
        let take_out = |shares: &mut [f64], ln_area: f64| -> f64 {
            let alike = self
                .cells
                .iter()
                .zip(shares)
                .filter(|(cell, _)| (cell.ln_area - ln_area).abs() <= ALTERNATIVE_GAP);
            alike.map(|(_, share)| std::mem::take(share)).sum()
        };
        take_out(&mut shares, area_km2.ln());
        let mut found = Vec::new();
        while found.len() < MAX_ALTERNATIVES {
            let next = &self.cells[self.place_of_best(&shares)];
            if take_out(&mut shares, next.ln_area) < MIN_ALTERNATIVE_SHARE {
                break;
            }
            found.push(next.candidate);
        }
        found
    }
}
