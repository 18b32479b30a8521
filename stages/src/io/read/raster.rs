//! One raster file: where it lies, and its heights in metres with NaN for no data.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use gdal::raster::{ColorInterpretation, RasterBand};
use gdal::{Dataset, DatasetOptions, GdalOpenFlags, Metadata};
use geo::Intersects;

use crate::io::paths::file_name;
use crate::spatial::crs::{Crs, looks_like_degrees};
use crate::spatial::frame::Frame;
use crate::spatial::gdal_env;
use crate::{Error, Result};

/// Values that stand for "no data" in files that do not say so.
const SENTINELS: [f32; 8] = [-9999.0, -32767.0, -32768.0, -99999.0, -999_999.0, 32767.0, 65535.0, 99999.0];
const PLAUSIBLE_M: std::ops::Range<f32> = -1000.0..9000.0;
pub const METRES_PER_FOOT: f64 = 0.3048;

/// What the user says of a file.
#[derive(Default)]
pub struct Declared {
    pub crs: Option<Crs>,
    /// Takes a file without a CRS to be in Lambert-93, if it then lies in France.
    pub in_france: bool,
    pub nodata: Option<f64>,
    /// The length of the unit of heights.
    pub z_unit_m: Option<f64>,
}

/// A raster's header, turned north-up and west-left.
pub struct Tile {
    pub path: PathBuf,
    pub frame: Frame,
    south_up: bool,
    east_left: bool,
    nodata: [f32; 2],
    masked: bool,
    scale: f32,
    offset_m: f32,
    assumptions: Vec<String>,
    met_sentinel: AtomicBool,
}

pub fn open(path: &Path) -> Result<Dataset> {
    gdal_env::init();
    gdal_env::take_failure();
    Dataset::open_ex(
        path,
        DatasetOptions { open_flags: GdalOpenFlags::GDAL_OF_RASTER, ..DatasetOptions::default() },
    )
    .map_err(|_| {
        let cause = gdal_env::take_failure().map(|cause| format!(": {cause}")).unwrap_or_default();
        Error::in_file(
            path,
            format!("is not a readable raster{cause}"),
            "give a whole, unpacked elevation file, such as a GeoTIFF",
        )
    })
}

impl Tile {
    pub fn open(path: &Path, declared: &Declared) -> Result<Self> {
        let refuse = |problem: &str, remedy: &str| Error::in_file(path, problem, remedy);
        let dataset = open(path)?;
        let band = dataset.rasterband(1).map_err(|_| {
            refuse("holds several variables, or none", "extract the elevation with gdal_translate")
        })?;
        let is_bytes = band.band_type() == gdal::raster::GdalDataType::UInt8;
        if matches!(band.color_interpretation(), ColorInterpretation::RedBand)
            || (is_bytes && (dataset.raster_count() >= 3 || band.color_table().is_some()))
        {
            return Err(refuse(
                "is a colour (RGB) picture, not elevations",
                "give the DEM itself, with one band of heights",
            ));
        }
        let [x, width, shear_x, y, shear_y, height] = (dataset.geo_transform().ok())
            .filter(|terms| terms.iter().all(|term| term.is_finite()))
            .ok_or_else(|| {
                refuse("is not georeferenced", "give it a position with `gdal_translate -a_ullr`")
            })?;
        if shear_x.abs() >= 1e-9 * width.abs() || shear_y.abs() >= 1e-9 * height.abs() {
            return Err(refuse("is a rotated grid", "turn it north-up with gdalwarp"));
        }
        let (cols, rows) = dataset.raster_size();
        let bounds = geo::Rect::new((x, y), (x + width * cols as f64, y + height * rows as f64));

        let mut assumptions = Vec::new();
        let srs = dataset.spatial_ref().ok();
        let crs = match declared.crs.clone().or_else(|| Crs::from_srs(srs.clone()?)) {
            Some(crs) => crs,
            None if declared.in_france && bounds.intersects(&geo::Rect::new((5e4, 6e6), (1.3e6, 7.2e6))) => {
                assumptions.push(
                    "declares no CRS and is taken to be in EPSG:2154; `dem.crs` sets another".to_owned(),
                );
                Crs::lambert_93()?
            }
            None => {
                return Err(refuse(
                    "declares no CRS",
                    "set `dem.crs`, such as \"EPSG:2154\", or \"EPSG:4326\" for degrees",
                ));
            }
        };
        if crs.is_geographic != looks_like_degrees(bounds.center())
            && (crs.is_geographic || width.abs() < 0.05)
        {
            return Err(refuse(
                &format!("its coordinates do not fit {}", crs.label()),
                "set `dem.crs` to the CRS that it is really in",
            ));
        }

        let vertical = srs.and_then(|srs| srs.get_attr_value("VERT_CS|UNIT", 0).ok().flatten());
        let unit = Some(band.unit())
            .filter(|unit| !unit.is_empty())
            .or(vertical)
            .or_else(|| band.metadata_item("units", ""));
        let unit_m = match (declared.z_unit_m, unit.map(|unit| crate::text::words(&unit)).as_deref()) {
            (Some(unit_m), _) => unit_m,
            (None, Some(unit))
                if unit.split(' ').any(|word| ["ft", "ftus", "foot", "feet"].contains(&word)) =>
            {
                METRES_PER_FOOT
            }
            (None, Some("cm")) => 0.01,
            (None, Some("dm")) => 0.1,
            (None, None)
                if !crs.is_geographic && crs.metric.scale_m(y).0 < 0.31 && crs.wkt.contains("foot") =>
            {
                assumptions.push(
                    "has coordinates in feet and no height unit; heights are taken as metres unless \
                     `dem.z_unit = \"ft\"`"
                        .to_owned(),
                );
                1.0
            }
            _ => 1.0,
        };
        if dataset.raster_count() > 1 {
            assumptions.push("has several bands; the first is used".to_owned());
        }
        Ok(Self {
            path: path.to_owned(),
            frame: Frame {
                cols,
                rows,
                west: bounds.min().x,
                north: bounds.max().y,
                cell_width: width.abs(),
                cell_height: height.abs(),
                crs,
            },
            south_up: height > 0.0,
            east_left: width < 0.0,
            nodata: [band.no_data_value(), declared.nodata].map(|value| value.unwrap_or(f64::NAN) as f32),
            masked: band.mask_flags().is_ok_and(|flags| flags.is_per_dataset() && !flags.is_nodata()),
            scale: (band.scale().unwrap_or(1.0) * unit_m) as f32,
            offset_m: (band.offset().unwrap_or(0.0) * unit_m) as f32,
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
                    &self.path,
                    format!("is truncated or damaged: {cause}"),
                    "copy or download it again",
                )),
                None => Ok(()),
            }
        };
        let band = dataset.rasterband(1).map_err(Error::reading(&self.path))?;
        read(dataset.rasterband(1), values)?;
        if self.masked {
            let mut mask = vec![0.0; values.len()];
            read(band.open_mask_band(), &mut mask)?;
            values
                .iter_mut()
                .zip(mask)
                .filter(|(_, valid)| *valid == 0.0)
                .for_each(|(value, _)| *value = f32::NAN);
        }
        values.chunks_mut(cols).for_each(|row| self.convert(row));
        if self.south_up {
            values.reverse();
        }
        if self.south_up != self.east_left {
            values.chunks_mut(cols).for_each(<[f32]>::reverse);
        }
        Ok(())
    }

    /// Masks, then scales. The first loop has no branch and is all that a clean row needs.
    fn convert(&self, values: &mut [f32]) {
        let Self { nodata, scale, offset_m, .. } = *self;
        let mut suspect = false;
        for value in values.iter_mut() {
            let height_m = *value * scale + offset_m;
            let valid = (*value != nodata[0]) & (*value != nodata[1]) & !value.is_nan();
            suspect |= valid & !PLAUSIBLE_M.contains(&height_m);
            *value = if valid { height_m } else { f32::NAN };
        }
        if suspect {
            let sentinels_m = SENTINELS.map(|sentinel| sentinel * scale + offset_m);
            for value in values.iter_mut().filter(|value| {
                !PLAUSIBLE_M.contains(value) && (value.abs() > 1e6 || sentinels_m.contains(value))
            }) {
                *value = f32::NAN;
                self.met_sentinel.store(true, Relaxed);
            }
        }
    }

    /// What was assumed of the file, once it has been read.
    pub fn notices(&self) -> impl Iterator<Item = String> + '_ {
        let sentinel = self.met_sentinel.load(Relaxed).then_some(
            "holds an undeclared no-data value such as -9999, taken as no data; `dem.nodata` declares one",
        );
        self.assumptions
            .iter()
            .map(String::as_str)
            .chain(sentinel)
            .map(|text| format!("{} {text}", file_name(&self.path)))
    }
}
