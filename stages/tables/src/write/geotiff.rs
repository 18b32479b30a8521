//! Tiled, compressed GeoTIFF.

use gdal::DriverManager;
use gdal::raster::{Buffer, GdalType, RasterCreationOptions};
use sitesel_base::Result;
use sitesel_spatial::frame::Frame;

const STRIP_ROWS: usize = 256;

/// Encodes the grid whose cells `value` gives by index.
pub fn encode<T: GdalType + Copy>(frame: &Frame, nodata: f64, value: impl Fn(usize) -> T) -> Result<Vec<u8>> {
    let srs = frame.crs.to_srs()?;
    super::through_gdal("tif", |name| {
        // No predictor: some hydrology tools misread it without a word.
        let options = RasterCreationOptions::from_iter([
            "TILED=YES",
            "COMPRESS=DEFLATE",
            "ZLEVEL=1",
            "BIGTIFF=IF_SAFER",
        ]);
        let mut dataset = DriverManager::get_driver_by_name("GTiff")?
            .create_with_band_type_with_options::<T, _>(name, frame.cols, frame.rows, 1, &options)?;
        dataset.set_geo_transform(&frame.geo_transform())?;
        dataset.set_spatial_ref(&srs)?;
        dataset.rasterband(1)?.set_no_data_value(Some(nodata))?;
        for top in (0..frame.rows).step_by(STRIP_ROWS) {
            let size = (frame.cols, STRIP_ROWS.min(frame.rows - top));
            let mut strip =
                Buffer::new(size, (top * frame.cols..(top + size.1) * frame.cols).map(&value).collect());
            dataset.rasterband(1)?.write((0, top as isize), size, &mut strip)?;
            dataset.flush_cache()?;
        }
        dataset.close()
    })
}
