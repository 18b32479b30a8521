//! Tells a picture from data, and what marks the cells that have none.

use std::path::Path;

use gdal::raster::{ColorInterpretation, GdalDataType, RasterBand};
use gdal::{Dataset, Metadata};
use sitesel_base::paths::extension;
use sitesel_files::open;

/// Whether a raster is in colour, or is a preview.
pub fn is_picture(name: &Path) -> bool {
    ["jpg", "jpeg", "png", "gif", "kmz", "kml"].contains(&extension(name).as_str())
        || open::raster(name).is_ok_and(|dataset| is_in_colour(&dataset))
}

pub(super) fn is_in_colour(dataset: &Dataset) -> bool {
    dataset.rasterband(1).is_ok_and(|band| {
        band.color_interpretation() == ColorInterpretation::RedBand
            || (band.band_type() == GdalDataType::UInt8
                && (dataset.raster_count() >= 3 || band.color_table().is_some()))
    })
}

/// Whether a raster has bands of red, green and blue. One with a palette is a map of classes.
pub fn is_colour_picture(dataset: &Dataset) -> bool {
    dataset.rasterband(1).is_ok_and(|band| band.color_interpretation() == ColorInterpretation::RedBand)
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
