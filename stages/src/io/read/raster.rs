//! One raster file: where it lies, and its values, or its heights in metres, with NaN for no data.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use gdal::raster::{ColorInterpretation, GdalDataType, RasterBand};
use gdal::{Dataset, DatasetOptions, GdalOpenFlags, Metadata};
use geo::{Intersects, Rect};

use super::bands::{self, Bands};
use crate::io::paths::{extension, file_name};
use crate::spatial::crs::{Crs, looks_like_degrees};
use crate::spatial::frame::Frame;
use crate::spatial::gdal_env;
use crate::text::words;
use crate::{Error, Result};

/// Values that stand for "no data" in files that do not say so.
const SENTINELS: [f32; 11] =
    [-999.0, -999.9, -9999.0, -32767.0, -32768.0, -99999.0, -999_999.0, 9999.0, 32767.0, 65535.0, 99999.0];
/// The heights of land on Earth.
pub const PLAUSIBLE_M: std::ops::Range<f32> = -500.0..9000.0;
/// Lower than any land, and not as low as -9999.
const SEA_FLOOR_M: std::ops::Range<f32> = -9000.0..PLAUSIBLE_M.start;
pub const METRES_PER_FOOT: f64 = 0.3048;

/// Words in the name of a file that is delivered with a DEM, or derived from one.
const COMPANION_WORDS: [&str; 25] = [
    "msk",
    "mask",
    "num",
    "stk",
    "cnt",
    "count",
    "edm",
    "flm",
    "hem",
    "wbm",
    "wam",
    "err",
    "error",
    "mad",
    "matchtag",
    "hillshade",
    "shade",
    "hs",
    "slope",
    "aspect",
    "acc",
    "dir",
    "direc",
    "browse",
    "ortho",
];
/// What a raster's values are.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Content {
    #[default]
    Heights,
    /// Classes or a mask, which are read as they are.
    Codes,
    /// The layer of an attribute. Only a negative sentinel is taken for no data.
    Measures,
}

/// What the user says of a file.
#[derive(Default)]
pub struct Declared {
    pub content: Content,
    pub crs: Option<Crs>,
    /// The key that sets `crs`, if there is one.
    pub crs_key: Option<String>,
    /// Takes a file without a CRS to be in Lambert-93, if it then lies in France.
    pub in_france: bool,
    pub nodata: Option<f64>,
    /// The length of the unit of heights.
    pub z_unit_m: Option<f64>,
    /// For [`Content::Measures`], in a file that has several.
    pub variable: Option<String>,
    pub bands: Bands,
}

impl Declared {
    fn how_to_set_crs(&self) -> String {
        match &self.crs_key {
            Some(key) => format!("set `{key}`, such as \"EPSG:2154\", or \"EPSG:4326\" for degrees"),
            None => "declare its CRS with `gdal_edit.py -a_srs`".to_owned(),
        }
    }
}

/// How much a raster looks like something other than heights. The greater is the more doubtful.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Doubt {
    holds_bytes: bool,
    has_companion_name: bool,
}

/// What marks the cells of a raster that have no data, besides their value.
#[derive(Clone, Copy)]
enum Validity {
    MaskBand,
    AlphaBand(usize),
}

/// How the stored numbers of a band become values.
struct Band {
    number: usize,
    nodata: [f32; 2],
    scale: f32,
    offset_m: f32,
}

/// A raster's header, turned north-up and west-left.
pub struct Tile {
    /// The name under which GDAL opens it.
    pub name: PathBuf,
    pub frame: Frame,
    pub doubt: Doubt,
    pub content: Content,
    south_up: bool,
    east_left: bool,
    validity: Option<Validity>,
    bands: Vec<Band>,
    combination: Bands,
    assumptions: Vec<&'static str>,
    met_sentinel: AtomicBool,
}

pub fn open(name: &Path) -> Result<Dataset> {
    gdal_env::init();
    gdal_env::take_failure();
    let options = DatasetOptions { open_flags: GdalOpenFlags::GDAL_OF_RASTER, ..DatasetOptions::default() };
    Dataset::open_ex(name, options).map_err(|_| {
        let cause = gdal_env::take_failure().map(|cause| format!(": {cause}")).unwrap_or_default();
        Error::in_file(
            name,
            format!("is not a readable raster{cause}"),
            "give a whole raster file, such as a GeoTIFF",
        )
    })
}

/// Whether a raster is in colour, or is a preview.
pub fn is_picture(name: &Path) -> bool {
    ["jpg", "jpeg", "png", "gif", "kmz", "kml"].contains(&extension(name).as_str())
        || open(name).is_ok_and(|dataset| is_in_colour(&dataset))
}

fn is_in_colour(dataset: &Dataset) -> bool {
    dataset.rasterband(1).is_ok_and(|band| {
        band.color_interpretation() == ColorInterpretation::RedBand
            || (band.band_type() == GdalDataType::UInt8
                && (dataset.raster_count() >= 3 || band.color_table().is_some()))
    })
}

/// Opens a raster, or one variable of a file that holds several.
fn open_variable(name: &Path, declared: &Declared) -> Result<(PathBuf, Dataset)> {
    let dataset = open(name)?;
    let variable = match declared.content {
        Content::Measures => bands::named_variable(name, &dataset, declared.variable.as_deref())?,
        _ if dataset.raster_count() > 0 => None,
        _ => Some(bands::height_variable(name, &dataset)?),
    };
    match variable {
        Some(variable) => Ok((PathBuf::from(&variable), open(Path::new(&variable))?)),
        None => Ok((name.to_owned(), dataset)),
    }
}

impl Tile {
    pub fn open(name: &Path, declared: &Declared) -> Result<Self> {
        let refuse = |problem: &str, remedy: &str| Error::in_file(name, problem, remedy);
        let (name, dataset) = open_variable(name, declared)?;
        let band = dataset.rasterband(1).map_err(Error::reading(&name))?;
        let holds_heights = declared.content == Content::Heights;
        let picks_bands = !matches!(declared.bands, Bands::First | Bands::Only);
        if is_in_colour(&dataset) && !picks_bands && (holds_heights || band.color_table().is_none()) {
            return Err(refuse("is a colour (RGB) picture", "give the data itself, with one band of values"));
        }
        let transform =
            dataset.geo_transform().ok().filter(|terms| terms.iter().all(|term| term.is_finite()));
        let [x, width, shear_x, y, shear_y, height] = transform.ok_or_else(|| {
            refuse("is not georeferenced", "give it a position with `gdal_translate -a_ullr`")
        })?;
        if shear_x.abs() >= 1e-9 * width.abs() || shear_y.abs() >= 1e-9 * height.abs() {
            return Err(refuse("is a rotated grid", "turn it north-up with gdalwarp"));
        }
        let (cols, rows) = dataset.raster_size();
        let bounds = Rect::new((x, y), (x + width * cols as f64, y + height * rows as f64));

        let mut assumptions = Vec::new();
        let crs = find_crs(&dataset, bounds, declared, &mut assumptions)
            .ok_or_else(|| refuse("declares no CRS", &declared.how_to_set_crs()))?;
        if crs.is_geographic != looks_like_degrees(bounds.center())
            && (crs.is_geographic || width.abs() < 0.05)
        {
            return Err(refuse(
                &format!("its coordinates do not fit {}", crs.label()),
                &declared.how_to_set_crs(),
            ));
        }
        let unit_m = match declared.z_unit_m {
            Some(unit_m) => unit_m,
            None if holds_heights => height_unit_m(&dataset, &band, &crs, &mut assumptions),
            None => 1.0,
        };
        let validity = validity(&dataset, &band);
        let count = dataset.raster_count() - usize::from(matches!(validity, Some(Validity::AlphaBand(_))));
        if count > 1 && declared.bands == Bands::First {
            assumptions.push("has several bands; the first is used");
        }
        let mut bands = Vec::new();
        for number in declared.bands.among(count, &name)? {
            let band = dataset.rasterband(number).map_err(Error::reading(&name))?;
            bands.push(Band {
                number,
                nodata: [band.no_data_value(), declared.nodata].map(|value| value.unwrap_or(f64::NAN) as f32),
                scale: (band.scale().unwrap_or(1.0) * unit_m) as f32,
                offset_m: (band.offset().unwrap_or(0.0) * unit_m) as f32,
            });
        }
        let scale = band.scale().unwrap_or(1.0);
        let doubt = Doubt {
            holds_bytes: band.band_type() == GdalDataType::UInt8 && scale == 1.0,
            has_companion_name: words(&file_name(&name))
                .split(' ')
                .any(|word| COMPANION_WORDS.contains(&word)),
        };
        if holds_heights && doubt.holds_bytes {
            assumptions
                .push("holds only bytes, from 0 to 255, so it may be a hillshade or a mask and not heights");
        } else if holds_heights && doubt.has_companion_name {
            assumptions.push("is named like a mask or a derived grid; check that it holds heights");
        }

        Ok(Self {
            frame: Frame {
                cols,
                rows,
                west: bounds.min().x,
                north: bounds.max().y,
                cell_width: width.abs(),
                cell_height: height.abs(),
                crs,
            },
            name,
            doubt,
            content: declared.content,
            south_up: height > 0.0,
            east_left: width < 0.0,
            validity,
            bands,
            combination: declared.bands,
            assumptions,
            met_sentinel: AtomicBool::new(false),
        })
    }

    /// Reads a window of `cols` columns, whose north-west cell is at `(col, row)`, into `values`.
    pub fn read(
        &self,
        dataset: &Dataset,
        (col, row): (usize, usize),
        cols: usize,
        values: &mut [f32],
    ) -> Result<()> {
        let size = (cols, values.len() / cols);
        let col = if self.east_left { self.frame.cols - col - size.0 } else { col };
        let row = if self.south_up { self.frame.rows - row - size.1 } else { row };
        let read = |band: gdal::errors::Result<RasterBand<'_>>, into: &mut [f32]| {
            gdal_env::take_failure();
            let outcome = band
                .and_then(|band| band.read_into_slice((col as isize, row as isize), size, size, into, None));
            match gdal_env::take_failure().or(outcome.err().map(|cause| cause.to_string())) {
                Some(cause) => Err(Error::in_file(
                    &self.name,
                    format!("is truncated or damaged: {cause}"),
                    "copy or download it again",
                )),
                None => Ok(()),
            }
        };
        let read_band = |band: &Band, values: &mut [f32]| -> Result<()> {
            read(dataset.rasterband(band.number), values)?;
            values.chunks_mut(cols).for_each(|row| self.convert(band, row));
            Ok(())
        };
        match &self.bands[..] {
            [only] => read_band(only, values)?,
            _ => self.combine(read_band, values)?,
        }
        if let Some(validity) = self.validity {
            let band = dataset.rasterband(1).map_err(Error::reading(&self.name))?;
            let mut mask = vec![0.0; values.len()];
            match validity {
                Validity::MaskBand => read(band.open_mask_band(), &mut mask)?,
                Validity::AlphaBand(index) => read(dataset.rasterband(index), &mut mask)?,
            }
            for (value, _) in values.iter_mut().zip(mask).filter(|(_, opacity)| *opacity == 0.0) {
                *value = f32::NAN;
            }
        }

        if self.south_up {
            values.reverse();
        }
        if self.south_up != self.east_left {
            values.chunks_mut(cols).for_each(<[f32]>::reverse);
        }
        Ok(())
    }

    fn combine(&self, read_band: impl Fn(&Band, &mut [f32]) -> Result<()>, values: &mut [f32]) -> Result<()> {
        let mut sums = vec![(0.0, 0); values.len()];
        for band in &self.bands {
            read_band(band, values)?;
            for ((sum, count), &value) in sums.iter_mut().zip(&*values).filter(|(_, value)| !value.is_nan()) {
                *sum += f64::from(value);
                *count += 1;
            }
        }
        for (value, (sum, count)) in values.iter_mut().zip(sums) {
            *value = match self.combination {
                Bands::Sum if count < self.bands.len() => f32::NAN,
                Bands::Sum => sum as f32,
                _ => (sum / count as f64) as f32,
            };
        }
        Ok(())
    }

    /// Masks, then scales. The first loop has no branch, and is all that a clean row needs.
    fn convert(&self, band: &Band, values: &mut [f32]) {
        let Band { nodata, scale, offset_m, .. } = *band;
        if self.content == Content::Measures {
            return self.convert_measures(band, values);
        }
        let mut is_suspect = false;
        for value in values.iter_mut() {
            let height_m = *value * scale + offset_m;
            let is_valid = (*value != nodata[0]) & (*value != nodata[1]) & !value.is_nan();
            is_suspect |= is_valid & !PLAUSIBLE_M.contains(&height_m);
            *value = if is_valid { height_m } else { f32::NAN };
        }
        if !is_suspect || self.content == Content::Codes {
            return;
        }
        let sentinels_m = SENTINELS.map(|sentinel| sentinel * scale + offset_m);
        // Among other depths, -999 is a depth too.
        let is_depth = |value: &f32| SEA_FLOOR_M.contains(value);
        let has_sea_floor = values.iter().any(|value| is_depth(value) && !sentinels_m.contains(value));
        for value in values.iter_mut().filter(|value| !PLAUSIBLE_M.contains(value)) {
            if value.abs() > 1e6 || (sentinels_m.contains(value) && !(has_sea_floor && is_depth(value))) {
                *value = f32::NAN;
                self.met_sentinel.store(true, Relaxed);
            }
        }
    }

    /// A file that declares its no-data is taken at its word, as -999 may then be a real value.
    fn convert_measures(&self, &Band { nodata, scale, offset_m, .. }: &Band, values: &mut [f32]) {
        let declares_none = nodata.iter().all(|value| value.is_nan());
        for value in values {
            let is_sentinel =
                value.abs() > 1e30 || (declares_none && *value < -900.0 && SENTINELS.contains(value));
            if nodata.contains(value) {
                *value = f32::NAN;
            } else if is_sentinel {
                *value = f32::NAN;
                self.met_sentinel.store(true, Relaxed);
            } else {
                *value = *value * scale + offset_m;
            }
        }
    }

    /// What was assumed of the file, once it has been read. Each text follows the file's name.
    pub fn assumptions(&self) -> impl Iterator<Item = &'static str> + '_ {
        let sentinel = if self.content == Content::Measures {
            "holds an undeclared no-data value such as -9999, taken as no data; the attribute's `nodata` declares one"
        } else {
            "holds an undeclared no-data value such as -9999, taken as no data; `dem.nodata` declares one"
        };
        self.assumptions.iter().copied().chain(self.met_sentinel.load(Relaxed).then_some(sentinel))
    }
}

fn find_crs(
    dataset: &Dataset,
    bounds: Rect,
    declared: &Declared,
    assumptions: &mut Vec<&'static str>,
) -> Option<Crs> {
    let known = declared.crs.clone().or_else(|| Crs::from_srs(dataset.spatial_ref().ok()?));
    if known.is_none() && declared.in_france && bounds.intersects(&Rect::new((5e4, 6e6), (1.3e6, 7.2e6))) {
        assumptions.push("declares no CRS, and is taken to be in EPSG:2154");
        return Crs::lambert_93().ok();
    }
    if known.is_none() && declared.content == Content::Measures && bands::has_axes_in_degrees(dataset) {
        assumptions.push("has axes of longitude and latitude, and is taken to be in WGS 84");
        return Crs::wgs84().ok().filter(|_| looks_like_degrees(bounds.center()));
    }
    known
}

fn height_unit_m(
    dataset: &Dataset,
    band: &RasterBand<'_>,
    crs: &Crs,
    assumptions: &mut Vec<&'static str>,
) -> f64 {
    let vertical = || dataset.spatial_ref().ok()?.get_attr_value("VERT_CS|UNIT", 0).ok()?;
    let unit = Some(band.unit())
        .filter(|unit| !unit.is_empty())
        .or_else(vertical)
        .or_else(|| band.metadata_item("units", ""));
    let Some(unit) = unit.map(|unit| words(&unit)) else {
        if !crs.is_geographic && crs.wkt.contains("foot") {
            assumptions.push("has coordinates in feet and no height unit; heights are taken as metres unless `dem.z_unit = \"ft\"`");
        }
        return 1.0;
    };
    let has =
        |starts: &[&str]| unit.split(' ').any(|word| starts.iter().any(|start| word.starts_with(start)));
    let units = [
        (&["ft", "foot", "feet"][..], METRES_PER_FOOT),
        (&["cm", "centim"], 0.01),
        (&["dm", "decim"], 0.1),
        (&["mm", "millim"], 0.001),
        (&["m"], 1.0),
    ];
    units.into_iter().find(|(names, _)| has(names)).map(|(_, unit_m)| unit_m).unwrap_or_else(|| {
        assumptions.push(
            "gives a unit that is not a length; its values are taken as metres unless `dem.z_unit` is set",
        );
        1.0
    })
}

/// GDAL turns an alpha band into a mask only if it holds whole numbers.
fn validity(dataset: &Dataset, band: &RasterBand<'_>) -> Option<Validity> {
    let is_alpha = |&index: &usize| {
        dataset
            .rasterband(index)
            .is_ok_and(|band| band.color_interpretation() == ColorInterpretation::AlphaBand)
    };
    let has_mask = band.mask_flags().is_ok_and(|flags| flags.is_per_dataset() && !flags.is_nodata());
    (2..=dataset.raster_count())
        .find(is_alpha)
        .map(Validity::AlphaBand)
        .or(has_mask.then_some(Validity::MaskBand))
}
