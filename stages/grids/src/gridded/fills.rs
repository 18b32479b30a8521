//! Tells the values of a grid from the fills that stand for "no data", whether the file declares them or not.

use std::collections::BTreeSet;
use std::sync::{Mutex, MutexGuard, PoisonError};

use sitesel_base::missing::{self, HUGE, USUAL_FILLS};

use super::storage::{CellType, LongCodes, Storage};

/// No usual fill lies strictly between these, so most values need no search.
const UNSUSPECTED: [f64; 2] = [-99.0, 9999.0];
/// The positive fills that are no likely code of a class.
const ENDS_OF_TYPES: [f64; 4] = [32_767.0, 65_535.0, 2_147_483_647.0, 4_294_967_295.0];

/// What the campaign says of a layer's values. No-data and the valid range are in stored numbers.
#[derive(Clone, Default)]
pub struct ValueRules {
    /// An empty list turns off every guess.
    pub nodata: Option<Vec<f64>>,
    pub valid_range: Option<[f64; 2]>,
    pub scale: Option<f64>,
    pub offset: Option<f64>,
    pub holds_classes: bool,
}

/// Turns stored numbers into values. It takes each usual fill for no data, and remembers enough to say afterwards
/// whether that was right.
pub struct Decoder {
    rules: ValueRules,
    pub long_codes: LongCodes,
    stats: Mutex<FillValueStats>,
}

struct FillValueStats {
    /// The suspects that were met, each by its place in [`USUAL_FILLS`].
    suspects: BTreeSet<usize>,
    /// Those that proved to be values.
    cleared: BTreeSet<usize>,
    largest_huge: Option<f64>,
    /// The range of all the other stored numbers.
    others: [f64; 2],
}

impl Decoder {
    pub fn new(rules: ValueRules) -> Self {
        let stats = FillValueStats {
            suspects: BTreeSet::new(),
            cleared: BTreeSet::new(),
            largest_huge: None,
            others: [f64::INFINITY, f64::NEG_INFINITY],
        };
        Self { rules, long_codes: LongCodes::default(), stats: Mutex::new(stats) }
    }

    fn stats(&self) -> MutexGuard<'_, FillValueStats> {
        self.stats.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The campaign's own scale.
    pub fn scale(&self) -> Option<f64> {
        self.rules.scale
    }

    fn guesses(&self) -> bool {
        self.rules.nodata.as_ref().is_none_or(|values| !values.is_empty()) && self.rules.valid_range.is_none()
    }

    /// The usual fills that may be fills here, as they would be stored, each with its place in [`USUAL_FILLS`].
    fn suspects(&self, storage: &Storage) -> Vec<(usize, f64)> {
        // Packing spreads the values over the whole type, so its ends are values unless the file says otherwise.
        let fills_its_type = storage.is_packed() && (storage.offset != 0.0 || !storage.nodata.is_empty());
        let is_bounded = storage.valid_range[0] > f64::MIN && storage.valid_range[1] < f64::MAX;
        if !self.guesses() || fills_its_type || is_bounded {
            return Vec::new();
        }
        let stats = self.stats();
        let is_suspect = |(index, fill): &(usize, f64)| {
            !stats.cleared.contains(index)
                && (!self.rules.holds_classes || *fill < 0.0 || ENDS_OF_TYPES.contains(fill))
        };
        let suspects = USUAL_FILLS.into_iter().enumerate().filter(is_suspect);
        suspects.map(|(index, fill)| (index, storage.cell_type.as_stored(fill))).collect()
    }

    /// The values in some bytes, with NaN for no data.
    pub fn decode(&self, bytes: &[u8], storage: &Storage) -> Vec<f64> {
        let cell_type = storage.cell_type;
        let mut values = cell_type.decode(bytes, self.rules.holds_classes.then_some(&self.long_codes));
        let own_nodata = self.rules.nodata.iter().flatten().map(|&number| cell_type.as_stored(number));
        for nodata in storage.nodata.iter().copied().chain(own_nodata) {
            for value in &mut values {
                *value = if *value == nodata { f64::NAN } else { *value };
            }
        }
        let own_range = self.rules.valid_range.map(|range| range.map(|end| cell_type.as_stored(end)));
        let [own_low, own_high] = own_range.unwrap_or(Storage::ANY_NUMBER);
        let low = storage.valid_range[0].max(own_low);
        let high = storage.valid_range[1].min(own_high);
        for value in &mut values {
            *value = if *value >= low && *value <= high { *value } else { f64::NAN };
        }
        self.remove_fills(&mut values, storage);

        let own_scale = self.rules.scale.unwrap_or(1.0);
        let scale = storage.scale * own_scale;
        let offset = storage.offset * own_scale + self.rules.offset.unwrap_or(0.0);
        if scale != 1.0 || offset != 0.0 {
            values.iter_mut().for_each(|value| *value = *value * scale + offset);
        }
        values
    }

    fn remove_fills(&self, values: &mut [f64], storage: &Storage) {
        let mut others = range_of(values);
        let mut met = BTreeSet::new();
        let mut largest_huge = None;
        let suspects = self.suspects(storage);
        let is_float = matches!(storage.cell_type, CellType::Float32 | CellType::Float64);
        let least_huge = if is_float && self.guesses() { HUGE } else { f64::INFINITY };
        let is_in_range = |&(_, fill): &(usize, f64)| (others[0]..=others[1]).contains(&fill);
        let suspects: Vec<(usize, f64)> = suspects.into_iter().filter(is_in_range).collect();

        if !suspects.is_empty() || others[0] <= -least_huge || others[1] >= least_huge {
            for value in
                values.iter_mut().filter(|value| **value <= UNSUSPECTED[0] || **value >= UNSUSPECTED[1])
            {
                if value.abs() >= least_huge {
                    largest_huge = Some(value.max(largest_huge.unwrap_or(f64::MIN)));
                    *value = f64::NAN;
                } else if let Some((index, _)) = suspects.iter().find(|(_, fill)| fill == value) {
                    met.insert(*index);
                    *value = f64::NAN;
                }
            }
            others = range_of(values);
        }
        let mut stats = self.stats();
        stats.suspects.extend(met);
        stats.largest_huge = stats.largest_huge.into_iter().chain(largest_huge).reduce(f64::max);
        stats.others = [stats.others[0].min(others[0]), stats.others[1].max(others[1])];
    }

    /// Clears the suspects that lie among their like. If there were any, all that was read must be read again.
    pub fn clear_real_values(&self) -> bool {
        let mut stats = self.stats();
        let others = stats.others;
        let (fills, real): (BTreeSet<usize>, BTreeSet<usize>) =
            stats.suspects.iter().partition(|&&index| missing::stands_apart(USUAL_FILLS[index], others));
        stats.suspects = fills;
        stats.cleared.extend(&real);
        !real.is_empty()
    }

    /// The numbers that were taken for no data, although nothing declares them.
    pub fn guessed_fills(&self) -> Vec<String> {
        let stats = self.stats();
        let usual = stats.suspects.iter().map(|&index| USUAL_FILLS[index].to_string());
        usual.chain(stats.largest_huge.map(|huge| format!("{:e}", huge as f32))).collect()
    }
}

/// The least and the greatest value. NaN is neither.
pub fn range_of(values: &[f64]) -> [f64; 2] {
    // Several running ranges let the processor work on several values at once.
    const LANES: usize = 8;
    let mut low = [f64::INFINITY; LANES];
    let mut high = [f64::NEG_INFINITY; LANES];
    let (chunks, rest) = values.as_chunks::<LANES>();
    for chunk in chunks {
        for lane in 0..LANES {
            low[lane] = if chunk[lane] < low[lane] { chunk[lane] } else { low[lane] };
            high[lane] = if chunk[lane] > high[lane] { chunk[lane] } else { high[lane] };
        }
    }
    [
        low.iter().chain(rest).copied().fold(f64::INFINITY, f64::min),
        high.iter().chain(rest).copied().fold(f64::NEG_INFINITY, f64::max),
    ]
}
