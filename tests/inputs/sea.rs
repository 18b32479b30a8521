//! A coast, the edge of a clipped DEM, and land below sea level.

use super::dems::{basin_at, valley};
use crate::support::{Space, number};

const SIZE: [usize; 2] = [21, 30];
const MOUTH: [usize; 2] = [29, 10];

/// Runs the campaign of [`basin_at`] again, for what it says.
fn assert_told(space: &Space, words: &[&str]) {
    space.attempt("run", "outlets", &super::dems::ON_MADE_GRID).ok().says(words);
}

#[test]
fn zeros_beside_high_ground_are_outside_unless_the_sea_level_is_stated() {
    let space = Space::new();
    let clipped = |row: usize, col: usize| {
        let is_inside = (10..50).contains(&row) && (10..50).contains(&col);
        if is_inside { 900.0 - row as f32 + 5.0 * col.abs_diff(30) as f32 } else { 0.0 }
    };
    assert_eq!(basin_at(&space, [60, 60], [45, 30], &[], clipped)["truncated"], "True");
    assert_told(&space, &["taken as outside a clipped DEM"]);
    assert_eq!(basin_at(&space, [60, 60], [45, 30], &["dem.sea_level_m=0"], clipped)["truncated"], "False");
}

#[test]
fn an_alpha_band_marks_the_outside() {
    let space = Space::new();
    let script = "gdal_translate -q -ot Float32 -srcwin 0 0 400 200 -a_nodata none dem.tif north.tif
        gdalwarp -q -te 865000 6375000 915000 6425000 -dstalpha north.tif alpha.tif
        gdalwarp -q -te 865000 6375000 915000 6425000 -dstnodata -9999 north.tif declared.tif";
    space.shell(script).ok();
    // With the sea level stated, only the alpha band can tell that the zeros are not sea.
    let sites = |dem: &str| space.select("generated", &[dem, "dem.sea_level_m=0"]);
    assert_eq!(sites("dem.path=alpha.tif"), sites("dem.path=declared.tif"));
}

#[test]
fn a_valley_keeps_its_river_where_it_falls_below_sea_level() {
    let space = Space::new();
    let sunken = |row: usize, col: usize| (valley(row, col) / 4.0).floor() - 22.0;
    assert_eq!(basin_at(&space, SIZE, MOUTH, &[], sunken)["area_km2"], "6.3");
    assert_told(&space, &["is below 0 m", "`dem.sea_level_m = 0`"]);
}

#[test]
fn a_sea_floor_is_sea() {
    let space = Space::new();
    let shelving = |row: usize, col: usize| match row {
        0..20 => valley(row, col) - 80.0,
        _ => -111.0 * (row - 19) as f32 - col as f32,
    };
    assert!(basin_at(&space, SIZE, MOUTH, &[], shelving)["status"].contains("failed"));
    assert_told(&space, &["includes the sea floor"]);
    assert!(!space.attempt("run", "outlets", &super::dems::ON_MADE_GRID).stderr.contains("no-data value"));
}

#[test]
fn a_stated_sea_level_moves_the_shore() {
    let space = Space::new();
    let lowest_m = |sets: &[&str]| number(&basin_at(&space, SIZE, [19, 10], sets, valley), "elevation_min_m");
    assert_eq!(lowest_m(&["dem.sea_level_m=80"]), 81.0);
    assert!(basin_at(&space, SIZE, [25, 10], &["dem.sea_level_m=80"], valley)["status"].contains("failed"));
}
