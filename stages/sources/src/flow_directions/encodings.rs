//! What the codes of a D8 grid mean to each tool.

use sitesel_config::D8Encoding::{self, Esri, Grass, Invest, Ldd, Saga, Taudem, Whitebox};
use sitesel_grids::raster_options::SEA_CODES;
use sitesel_terrain::{OUTLET, SEA, VOID};

pub const ALL: [D8Encoding; 7] = [Esri, Whitebox, Taudem, Grass, Ldd, Saga, Invest];

/// The codes of the eight directions, clockwise from the north-east.
fn compass(encoding: D8Encoding) -> [i32; 8] {
    match encoding {
        Esri => [128, 1, 2, 4, 8, 16, 32, 64],
        Whitebox => [1, 2, 4, 8, 16, 32, 64, 128],
        Taudem => [2, 1, 8, 7, 6, 5, 4, 3],
        Grass => [1, 8, 7, 6, 5, 4, 3, 2],
        Ldd => [9, 6, 3, 2, 1, 4, 7, 8],
        Saga => [1, 2, 3, 4, 5, 6, 7, 0],
        Invest => [1, 0, 7, 6, 5, 4, 3, 2],
    }
}

/// The direction of a cell, or `None` if its value is not a code of the encoding.
pub fn decode(encoding: D8Encoding, value: f32) -> Option<u8> {
    if value.is_nan() {
        return Some(VOID);
    }
    if value.fract() != 0.0 {
        return None;
    }
    if SEA_CODES.contains(&value) {
        return Some(if encoding == Esri { SEA } else { VOID });
    }
    // A signed byte holds 128 as -128.
    let code = if value == -128.0 { 128 } else { value as i32 };
    if let Some(direction) = compass(encoding).iter().position(|&other| other == code) {
        return Some(direction as u8);
    }
    match (encoding, code) {
        // MERIT Hydro and HydroSHEDS mark an inland sink with -1, or 255 as a byte. pysheds marks a flat with -1
        // and a pit with -2.
        (Esri, -1 | 255 | -2 | 254) => Some(OUTLET),
        (Saga, -1) => Some(OUTLET),
        (Invest, 128) => Some(VOID),
        // GRASS negates the direction of a cell from which water leaves the region.
        (Grass, -8..0) => Some(OUTLET),
        (Ldd, 5) => Some(OUTLET),
        (Ldd, 0) => Some(VOID),
        (_, 0) => Some(OUTLET),
        // No-data values that the file does not declare.
        (_, 255 | -9999 | -32768 | i32::MIN) => Some(VOID),
        _ => None,
    }
}
