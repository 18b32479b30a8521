//! Reads boxes of values from one variable.

use std::ops::Range;

use gdal::Dataset;
use sitesel_base::{Error, Result};
use sitesel_spatial::cell_window::CellWindow;
use sitesel_spatial::plumbing::gdal_arrays::{Array, ArrayFile};
use sitesel_spatial::plumbing::{gdal_env, gdal_ffi};

use super::fills::Decoder;
use super::sources::GridSource;
use super::variable::{StoredBand, ValueSource, Variable};
use crate::raster::Validity;

/// One or more maps of a variable, side by side along one of its dimensions.
pub struct MapRun {
    /// The first map's index along each dimension.
    pub first: Vec<usize>,
    /// The place of the dimension along which they follow one another.
    pub along: Option<usize>,
    pub len: usize,
}

/// A window of a variable's lattice, in the order of the file's own columns and rows.
pub fn as_stored(variable: &Variable, window: &CellWindow) -> CellWindow {
    let [cols, rows] = variable.lattice.size();
    let [x_is_reversed, y_is_reversed] = variable.is_reversed;
    let in_file = |cells: &Range<usize>, len: usize, is_reversed: bool| match is_reversed {
        true => len - cells.end..len - cells.start,
        false => cells.clone(),
    };
    CellWindow {
        cols: in_file(&window.cols, cols, x_is_reversed),
        rows: in_file(&window.rows, rows, y_is_reversed),
    }
}

pub struct VariableReader<'a> {
    source: &'a GridSource,
    variable: &'a Variable,
    handle: OpenVariable,
}

enum OpenVariable {
    /// The array is declared first, so that it is closed before its file.
    Array {
        array: Array,
        _file: ArrayFile,
    },
    Bands(Dataset),
}

impl<'a> VariableReader<'a> {
    pub fn open(source: &'a GridSource, variable: &'a Variable) -> Result<Self> {
        let handle = match &variable.source {
            ValueSource::Array { full_name, .. } => {
                let file = ArrayFile::open(source.name()).ok_or_else(|| source.damaged())?;
                OpenVariable::Array {
                    array: file.array(full_name).ok_or_else(|| source.damaged())?,
                    _file: file,
                }
            }
            ValueSource::Bands { subdataset, .. } => {
                OpenVariable::Bands(source.open_bands(subdataset.as_deref())?)
            }
        };
        Ok(Self { source, variable, handle })
    }

    /// The values of a window in each map, one map after the other. Each runs row after row from the lowest x and y.
    pub fn read(&self, maps: &MapRun, window: &CellWindow, decoder: &Decoder) -> Result<Vec<f64>> {
        let [x_is_reversed, y_is_reversed] = self.variable.is_reversed;
        let stored = as_stored(self.variable, window);

        gdal_env::take_failure();
        let mut values = match (&self.handle, &self.variable.source) {
            (OpenVariable::Array { array, .. }, ValueSource::Array { storage, space, .. }) => {
                let array_box = ArrayBox::new(maps, &stored, *space, array.dimensions().len());
                let bytes =
                    array.read(&array_box.start, &array_box.count).ok_or_else(|| self.source.damaged())?;
                array_box.map_by_map(decoder.decode(&bytes, storage))
            }
            (OpenVariable::Bands(dataset), ValueSource::Bands { bands, validity, .. }) => {
                let mut values = self.read_bands(dataset, bands, maps, &stored, decoder)?;
                if let Some(validity) = validity {
                    self.apply_mask(dataset, *validity, &stored, &mut values)?;
                }
                values
            }
            _ => return Err(Error::internal("a variable is open in another form than its own")),
        };

        for map in values.chunks_mut(window.cell_count()) {
            if y_is_reversed {
                map.reverse();
            }
            if x_is_reversed != y_is_reversed {
                map.chunks_mut(window.cols.len()).for_each(<[f64]>::reverse);
            }
        }
        Ok(values)
    }

    fn read_bands(
        &self,
        dataset: &Dataset,
        bands: &[Option<StoredBand>],
        maps: &MapRun,
        window: &CellWindow,
        decoder: &Decoder,
    ) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        for step in 0..maps.len {
            let index_along =
                |place: usize| maps.first[place] + if maps.along == Some(place) { step } else { 0 };
            let sizes = self.variable.dimensions.iter().map(|dimension| dimension.size).enumerate();
            let flat = sizes.fold(0, |flat, (place, size)| flat * size + index_along(place));
            let Some(stored) = &bands[flat] else {
                values.resize(values.len() + window.cell_count(), f64::NAN);
                continue;
            };
            let band = dataset.rasterband(stored.number).map_err(Error::reading(self.source.shown()))?;
            let bytes = gdal_ffi::read_stored(&band, &window.cols, &window.rows);
            // GDAL reports some damage only in its log.
            let bytes = bytes.filter(|_| !gdal_env::has_failure()).ok_or_else(|| self.source.damaged())?;
            let map = decoder.decode(&bytes, &stored.storage);
            if values.is_empty() { values = map } else { values.extend(map) }
        }
        Ok(values)
    }

    fn apply_mask(
        &self,
        dataset: &Dataset,
        validity: Validity,
        window: &CellWindow,
        values: &mut [f64],
    ) -> Result<()> {
        let first = dataset.rasterband(1).map_err(|_| self.source.damaged())?;
        let band = match validity {
            Validity::MaskBand => first.open_mask_band(),
            Validity::AlphaBand(number) => dataset.rasterband(number),
        };
        let corner = (window.cols.start as isize, window.rows.start as isize);
        let size = (window.cols.len(), window.rows.len());
        let mask = band.and_then(|band| band.read_as::<f32>(corner, size, size, None));
        let mask = mask.map_err(|_| self.source.damaged())?;
        for (value, _) in
            values.iter_mut().zip(mask.data().iter().cycle()).filter(|(_, opacity)| **opacity == 0.0)
        {
            *value = f64::NAN;
        }
        Ok(())
    }
}

/// A run of maps, as a box in the dimensions of an array.
struct ArrayBox {
    start: Vec<usize>,
    count: Vec<usize>,
    /// The places of the run's dimension, of y and of x. A run of one map has no dimension.
    places: [Option<usize>; 3],
}

impl ArrayBox {
    fn new(maps: &MapRun, window: &CellWindow, [x_place, y_place]: [usize; 2], rank: usize) -> Self {
        let mut start = vec![0; rank];
        let mut count = vec![1; rank];
        let mut run_place = None;
        let others = (0..rank).filter(|place| ![x_place, y_place].contains(place));
        for (other, place) in others.enumerate() {
            start[place] = maps.first[other];
            if maps.along == Some(other) {
                count[place] = maps.len;
                run_place = Some(place);
            }
        }
        for (place, cells) in [(x_place, &window.cols), (y_place, &window.rows)] {
            start[place] = cells.start;
            count[place] = cells.len();
        }
        Self { start, count, places: [run_place, Some(y_place), Some(x_place)] }
    }

    /// Puts values that are in the array's order in that of maps, rows and columns.
    fn map_by_map(&self, values: Vec<f64>) -> Vec<f64> {
        if self.places.is_sorted() {
            return values;
        }
        let [maps, rows, cols] = self.places.map(|place| place.map_or(1, |place| self.count[place]));
        let [per_map, per_row, per_col] = self
            .places
            .map(|place| place.map_or(0, |place| self.count[place + 1..].iter().product::<usize>()));
        let mut ordered = Vec::with_capacity(values.len());
        for map in 0..maps {
            for row in 0..rows {
                ordered.extend((0..cols).map(|col| values[map * per_map + row * per_row + col * per_col]));
            }
        }
        ordered
    }
}
