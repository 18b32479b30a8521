//! Turns the stored numbers of a band into values, with NaN for no data.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use crate::raster_options::Content;

/// Values that stand for "no data" in files that do not say so.
const SENTINELS: [f32; 11] =
    [-999.0, -999.9, -9999.0, -32767.0, -32768.0, -99999.0, -999_999.0, 9999.0, 32767.0, 65535.0, 99999.0];
/// The heights of land on Earth.
pub const PLAUSIBLE_M: std::ops::Range<f32> = -500.0..9000.0;
/// Lower than any land, and not as low as -9999.
const SEA_FLOOR_M: std::ops::Range<f32> = -9000.0..PLAUSIBLE_M.start;

/// How the stored numbers of a band become values.
pub(super) struct Band {
    /// Before version 3.7, GDAL gives signed bytes as unsigned ones.
    pub is_signed_byte: bool,
    pub nodata: [f32; 2],
    pub scale: f32,
    pub offset_m: f32,
    /// Whether a value was taken for no data although the file does not declare it.
    pub met_sentinel: AtomicBool,
}

impl Band {
    /// Masks, then scales. The first loop has no branch, and is all that a clean row needs.
    pub fn convert(&self, content: Content, values: &mut [f32]) {
        let Band { nodata, scale, offset_m, .. } = *self;
        if self.is_signed_byte {
            values.iter_mut().for_each(|value| *value = f32::from(*value as u8 as i8));
        }
        let mut is_suspect = false;
        for value in values.iter_mut() {
            let height_m = *value * scale + offset_m;
            let is_valid = (*value != nodata[0]) & (*value != nodata[1]) & !value.is_nan();
            is_suspect |= is_valid & !PLAUSIBLE_M.contains(&height_m);
            *value = if is_valid { height_m } else { f32::NAN };
        }
        if !is_suspect || content != Content::Heights {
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
}
