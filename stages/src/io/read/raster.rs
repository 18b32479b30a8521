//! Opens a raster with GDAL, and tells a picture from data.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use gdal::raster::{ColorInterpretation, GdalDataType, RasterBand};
use gdal::{Dataset, DatasetOptions, GdalOpenFlags, Metadata};

use crate::io::paths::extension;
use crate::spatial::gdal_env;
use crate::{Error, Result};

pub fn open(name: &Path) -> Result<Dataset> {
    open_as(name, name)
}

/// `shown` is its path in an error.
pub fn open_as(name: &Path, shown: &Path) -> Result<Dataset> {
    gdal_env::init();
    gdal_env::take_failure();
    let options = DatasetOptions { open_flags: GdalOpenFlags::GDAL_OF_RASTER, ..DatasetOptions::default() };
    Dataset::open_ex(name, options).map_err(|_| {
        if is_hdf4(name) && gdal::DriverManager::get_driver_by_name("HDF4").is_err() {
            let remedy = "convert it with QGIS's `gdalmdimtranslate file.hdf file.nc`, and give the new file";
            return Error::in_file(shown, "is in the format HDF4, which this GDAL cannot read", remedy);
        }
        let cause = gdal_env::take_failure().map(|cause| format!(": {cause}")).unwrap_or_default();
        Error::in_file(
            shown,
            format!("is not a readable raster{cause}"),
            "give a whole raster file, such as a GeoTIFF",
        )
    })
}

fn is_hdf4(name: &Path) -> bool {
    const SIGNATURE: [u8; 4] = [0x0e, 0x03, 0x13, 0x01];
    let mut start = [0; 4];
    File::open(name).and_then(|mut file| file.read_exact(&mut start)).is_ok() && start == SIGNATURE
}

/// Whether a raster is in colour, or is a preview.
pub fn is_picture(name: &Path) -> bool {
    ["jpg", "jpeg", "png", "gif", "kmz", "kml"].contains(&extension(name).as_str())
        || open(name).is_ok_and(|dataset| is_in_colour(&dataset))
}

pub(super) fn is_in_colour(dataset: &Dataset) -> bool {
    dataset.rasterband(1).is_ok_and(|band| {
        band.color_interpretation() == ColorInterpretation::RedBand
            || (band.band_type() == GdalDataType::UInt8
                && (dataset.raster_count() >= 3 || band.color_table().is_some()))
    })
}

/// Whether a raster has bands of red, green and blue. One with a palette is a map of classes.
pub fn is_colour_picture(name: &Path) -> bool {
    let first_band = |dataset: Dataset| dataset.rasterband(1).map(|band| band.color_interpretation());
    open(name).is_ok_and(|dataset| matches!(first_band(dataset), Ok(ColorInterpretation::RedBand)))
}

/// What marks the cells of a raster that have no data, besides their value.
#[derive(Clone, Copy)]
pub enum Validity {
    MaskBand,
    AlphaBand(usize),
}

/// GDAL turns an alpha band into a mask only if it holds whole numbers.
pub fn validity(dataset: &Dataset, band: &RasterBand<'_>) -> Option<Validity> {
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

/// Before version 3.7, GDAL calls signed bytes unsigned, and says so apart.
pub fn is_signed_byte(band: &RasterBand<'_>) -> bool {
    band.metadata_item("PIXELTYPE", "IMAGE_STRUCTURE").is_some_and(|kind| kind == "SIGNEDBYTE")
}
