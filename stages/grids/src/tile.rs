//! One raster file of a mosaic: where it lies, and how a window of it is read.

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use gdal::Dataset;
use gdal::raster::{GdalDataType, RasterBand};
use geo::Rect;
use sitesel_base::paths::file_name;
use sitesel_base::{Error, Result};
use sitesel_files::open;
use sitesel_spatial::crs::looks_like_degrees;
use sitesel_spatial::frame::Frame;
use sitesel_spatial::plumbing::gdal_env;

use crate::band_values::Band;
use crate::height_unit::height_unit_m;
use crate::raster::{Validity, is_in_colour, is_signed_byte, validity};
use crate::raster_options::{Content, RasterOptions, SEA_CODES, find_crs};
use crate::{raster_names, subdatasets};

/// How much a raster looks like something other than what is sought. The greater is the more doubtful.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum CompanionSigns {
    NotHeights { holds_bytes: bool, has_companion_name: bool },
    NotDirections { has_other_name: bool, holds_more_than_bytes: bool },
}

/// A raster's header, turned north-up and west-left.
pub struct Tile {
    /// The name under which GDAL opens it.
    pub(super) name: PathBuf,
    /// Set if it is one of several variables of its file.
    pub variable: Option<String>,
    pub frame: Frame,
    pub companion_signs: CompanionSigns,
    pub content: Content,
    south_up: bool,
    east_left: bool,
    validity: Option<Validity>,
    band: Band,
    assumptions: Vec<&'static str>,
    /// What GDAL said as it opened the file.
    warnings: Vec<String>,
}

/// Opens a raster, or the wanted variable of a file that holds several. The last result is that variable's name.
fn open_variable(name: &Path, options: &RasterOptions) -> Result<(PathBuf, Dataset, Option<String>)> {
    let dataset = open::raster(name)?;
    if dataset.raster_count() > 0 {
        subdatasets::check_only_variable(name, &dataset, options)?;
        return Ok((name.to_owned(), dataset, None));
    }
    let (variable, full_name) = subdatasets::choose(name, &dataset, options)?;
    let dataset = open::raster(Path::new(&full_name))?;
    Ok((full_name.into(), dataset, Some(variable)))
}

impl Tile {
    pub fn open(name: &Path, options: &RasterOptions) -> Result<Self> {
        let refuse = |problem: &str, remedy: &str| Error::in_file(name, problem, remedy);
        super::netcdf_3::check_whole(name, name)?;
        gdal_env::take_warnings(name);
        let (name, dataset, variable) = open_variable(name, options)?;
        let band = dataset.rasterband(1).map_err(Error::reading(&name))?;
        let holds_heights = options.content == Content::Heights;
        let holds_directions = options.content == Content::Directions;
        if is_in_colour(&dataset) && (holds_heights || band.color_table().is_none()) {
            return Err(refuse("is a colour (RGB) picture", "give the data itself, with one band of values"));
        }
        let transform =
            dataset.geo_transform().ok().filter(|terms| terms.iter().all(|term| term.is_finite()));
        let [x, width, shear_x, y, shear_y, height] = transform.ok_or_else(|| {
            refuse("is not georeferenced", "give it a position with `gdal_translate -a_ullr`")
        })?;
        if shear_x.abs() >= 1e-9 * width.abs() || shear_y.abs() >= 1e-9 * height.abs() {
            return Err(refuse("is a rotated grid", "turn it north-up with `gdalwarp`"));
        }
        let (cols, rows) = dataset.raster_size();
        let bounds = Rect::new((x, y), (x + width * cols as f64, y + height * rows as f64));

        let mut assumptions = Vec::new();
        let crs = find_crs(&dataset, bounds, options, &mut assumptions)
            .ok_or_else(|| refuse("declares no CRS", &options.how_to_set_crs()))?;
        if crs.is_geographic != looks_like_degrees(bounds.center())
            && (crs.is_geographic || width.abs() < 0.05)
        {
            return Err(refuse(
                &format!("its coordinates do not fit {}", crs.label()),
                &options.how_to_set_crs(),
            ));
        }
        let unit_m = match options.z_unit_m {
            Some(unit_m) => unit_m,
            None if holds_heights => height_unit_m(&dataset, &band, &crs, &mut assumptions),
            None => 1.0,
        };
        let validity = validity(&dataset, &band);
        let count = dataset.raster_count() - usize::from(matches!(validity, Some(Validity::AlphaBand(_))));
        if count > 1 {
            assumptions.push("has several bands; the first is used");
        }
        let nodata =
            band.no_data_value().filter(|&code| !(holds_directions && SEA_CODES.contains(&(code as f32))));
        let stored = Band {
            is_signed_byte: is_signed_byte(&band),
            nodata: [nodata, options.nodata].map(|value| value.unwrap_or(f64::NAN) as f32),
            scale: (band.scale().unwrap_or(1.0) * unit_m) as f32,
            offset_m: (band.offset().unwrap_or(0.0) * unit_m) as f32,
            met_sentinel: AtomicBool::new(false),
        };
        let scale = band.scale().unwrap_or(1.0);
        let holds_bytes = band.band_type() == GdalDataType::UInt8 && scale == 1.0;
        let own_name = variable.clone().unwrap_or_else(|| file_name(&name));
        let has_companion_name = raster_names::is_of_companion(&own_name);
        let companion_signs = if holds_directions {
            CompanionSigns::NotDirections {
                has_other_name: !raster_names::is_of_directions(&own_name),
                holds_more_than_bytes: !holds_bytes,
            }
        } else {
            CompanionSigns::NotHeights { holds_bytes, has_companion_name }
        };
        if holds_heights && holds_bytes {
            assumptions
                .push("holds only bytes, from 0 to 255, so it may be a hillshade or a mask and not heights");
        } else if holds_heights && has_companion_name {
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
            warnings: gdal_env::take_warnings(&name),
            name,
            variable,
            companion_signs,
            content: options.content,
            south_up: height > 0.0,
            east_left: width < 0.0,
            validity,
            band: stored,
            assumptions,
        })
    }

    pub fn error(&self, problem: &str, remedy: &str) -> Error {
        Error::in_file(&self.name, problem, remedy)
    }

    /// The columns and the rows that cover a box, in the order of the file.
    pub fn stored_cells(&self, bounds: Rect) -> [std::ops::Range<usize>; 2] {
        let first = self.frame.position((bounds.min().x, bounds.max().y).into());
        let last = self.frame.position((bounds.max().x, bounds.min().y).into());
        let along = |axis: usize, len: usize, is_reversed: bool| {
            let start = (first[axis].floor() as usize).min(len);
            let end = (last[axis].ceil() as usize).min(len);
            if is_reversed { len - end..len - start } else { start..end }
        };
        [along(0, self.frame.cols, self.east_left), along(1, self.frame.rows, self.south_up)]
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
        read(dataset.rasterband(1), values)?;
        values.chunks_mut(cols).for_each(|row| self.band.convert(self.content, row));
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

    /// What was assumed of the file, once it has been read. Each text follows the file's name.
    pub fn assumptions(&self) -> impl Iterator<Item = &str> {
        let sentinel =
            "holds an undeclared no-data value such as -9999, taken as no data; `dem.nodata` declares one";
        let met_sentinel = self.band.met_sentinel.load(Relaxed);
        let warnings = self.warnings.iter().map(String::as_str);
        self.assumptions.iter().copied().chain(warnings).chain(met_sentinel.then_some(sentinel))
    }
}
