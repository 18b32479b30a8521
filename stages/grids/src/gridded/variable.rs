//! One variable of a gridded file.

use sitesel_base::calendar::Calendar;
use sitesel_base::text::words;

use super::accumulation::AccumulationHints;
use super::lattice::Lattice;
use super::steps::TimeStep;
use super::storage::Storage;
use crate::raster::Validity;

/// The names of a dimension whose entries follow one another in time, even if it has no dates.
const STEP_NAMES: [&str; 14] = [
    "time",
    "times",
    "t",
    "valid time",
    "date",
    "day",
    "days",
    "dayofyear",
    "month",
    "months",
    "year",
    "years",
    "band",
    "record",
];

pub struct Variable {
    /// It is empty for the bands of a plain raster.
    pub name: String,
    pub long_name: Option<String>,
    pub unit: Option<String>,
    pub hints: AccumulationHints,
    pub lattice: Lattice,
    /// Whether the file runs from the highest x, and from the highest y.
    pub is_reversed: [bool; 2],
    /// Those besides the two of space, in the file's order.
    pub dimensions: Vec<NamedDimension>,
    pub source: ValueSource,
    /// What was assumed. Each text follows the file's name.
    pub assumptions: Vec<String>,
}

/// Where the numbers are in the file.
pub enum ValueSource {
    Array {
        full_name: String,
        storage: Storage,
        /// The places of x and of y among the array's dimensions.
        space: [usize; 2],
        /// The size of a chunk along each of the other dimensions.
        chunk_sizes: Vec<usize>,
    },
    Bands {
        /// The name under which GDAL opens them, if it is not the file's.
        subdataset: Option<String>,
        /// The band of each combination of the dimensions, the last of which changes fastest. GRIB may lack some.
        bands: Vec<Option<StoredBand>>,
        validity: Option<Validity>,
    },
}

#[derive(Clone)]
pub struct StoredBand {
    pub number: usize,
    pub storage: Storage,
}

pub struct NamedDimension {
    pub name: String,
    pub size: usize,
    pub coordinates: Coordinates,
}

pub enum Coordinates {
    /// The entries are only counted.
    None,
    Numbers(Vec<f64>),
    Texts(Vec<String>),
    Dates(Calendar, Vec<TimeStep>),
}

impl NamedDimension {
    pub fn has_dates(&self) -> bool {
        matches!(self.coordinates, Coordinates::Dates(..))
    }

    /// The coordinate of an entry. Entries without one are counted from 1.
    pub fn label(&self, index: usize) -> String {
        match &self.coordinates {
            Coordinates::None => (index + 1).to_string(),
            // Most are stored in single precision, whose last digits would show in double.
            Coordinates::Numbers(numbers) if numbers[index].fract() != 0.0 => {
                (numbers[index] as f32).to_string()
            }
            Coordinates::Numbers(numbers) => numbers[index].to_string(),
            Coordinates::Texts(texts) => texts[index].clone(),
            Coordinates::Dates(_, steps) => steps[index].date.to_string(),
        }
    }

    /// Its coordinates, or the first few and the last.
    pub fn labels(&self) -> String {
        const MAX_SHOWN: usize = 8;
        let mut labels: Vec<String> = (0..self.size.min(MAX_SHOWN)).map(|index| self.label(index)).collect();
        if self.size > MAX_SHOWN {
            labels.truncate(3);
            labels.extend(["…".to_owned(), self.label(self.size - 1)]);
        }
        labels.join(", ")
    }
}

impl Variable {
    /// The place of the dimension of time: the longest that has dates, or else one that is named like it.
    pub fn time_dimension(&self) -> Option<usize> {
        let is_time = |dimension: &NamedDimension| {
            dimension.has_dates() || STEP_NAMES.contains(&words(&dimension.name).as_str())
        };
        let candidates = self.dimensions.iter().enumerate().filter(|(_, dimension)| is_time(dimension));
        let best = candidates
            .rev()
            .max_by_key(|(_, dimension)| (dimension.size > 1, dimension.has_dates(), dimension.size));
        best.map(|(index, _)| index)
    }

    /// That of its first band, if each has its own.
    pub fn storage(&self) -> Option<&Storage> {
        match &self.source {
            ValueSource::Array { storage, .. } => Some(storage),
            ValueSource::Bands { bands, .. } => bands.iter().flatten().next().map(|band| &band.storage),
        }
    }
}
