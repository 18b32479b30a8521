//! DEMs as they come, and the ways in which tools misread them.

use serde_json::json;

use crate::support::land::{SOUTH, WEST, ascii_grid};
use crate::support::space::CsvRow;
use crate::support::{Space, land, number};

fn select_on(space: &Space, dem: &str, more: &[&str]) -> Vec<CsvRow> {
    space.select("light", &[&[format!("dem.path={dem}").as_str()], more].concat())
}

#[test]
fn every_encoding_of_a_dem_gives_the_same_sites() {
    let space = Space::new();
    let clean = space.select("light", &[]);
    let east = WEST + 50_000.0;
    let north = SOUTH + 50_000.0;
    let scripts = [
        ("two.tif", "-co COMPRESS=DEFLATE -co PREDICTOR=2"),
        ("three.tif", "-ot Float32 -co COMPRESS=DEFLATE -co PREDICTOR=3 -co TILED=YES"),
        ("double.tif", "-ot Float64"),
        ("scaled.tif", "-scale 100 1100 0 4000 -a_scale 0.25 -a_offset 100"),
        ("point.tif", "-mo AREA_OR_POINT=Point"),
        ("grid.nc", "-of netCDF"),
        ("virtual.vrt", "-of VRT"),
        ("text.asc", "-of AAIGrid"),
    ];
    for (name, options) in scripts {
        space.shell(&format!("gdal_translate -q {options} dem.tif {name}")).ok();
        assert_eq!(select_on(&space, name, &[]), clean, "{name}");
    }
    let script = format!(
        "gdalwarp -q -te {WEST} {north} {east} {SOUTH} -ts 400 400 dem.tif south_up.tif
         gdalwarp -q -tr 125 125 -ot Float32 -dstnodata nan dem.tif nan.tif
         gdal_translate -q -a_nodata none dem.tif undeclared.tif
         mkdir tiles; cp west.tif tiles; gdal_translate -q -srcwin 290 0 110 400 dem.tif tiles/east.tif"
    );
    space.shell(&script).ok();
    for name in ["south_up.tif", "nan.tif", "undeclared.tif", "tiles"] {
        assert_eq!(select_on(&space, name, &[]), clean, "{name}");
    }
}

#[test]
fn areas_and_heights_are_true_in_any_units() {
    let space = Space::new();
    space.write("tile.tif", std::fs::read(land::tile_path()).unwrap());
    let measure = |dem: &str, more: &str| {
        space.run("outlets", &[&format!("dem.path={dem}"), "territory.crs=EPSG:2154", more]);
        ["area_km2", "elevation_mean_m"].map(|column| number(&space.site("V422501001"), column))
    };
    let feet = "'+proj=utm +zone=31 +datum=WGS84 +units=us-ft'";
    let script = format!(
        "gdal_translate -q -projwin 5.2 44.9 5.9 44.5 tile.tif degrees.tif
         gdalwarp -q -r bilinear -t_srs EPSG:3857 degrees.tif mercator.tif
         gdalwarp -q -r bilinear -t_srs EPSG:2154 -tr 70 110 degrees.tif oblong.tif
         gdalwarp -q -r bilinear -t_srs {feet} degrees.tif metres_up.tif
         gdal_translate -q -ot Float32 -scale 0 0.3048 0 1 metres_up.tif feet.tif"
    );
    space.shell(&script).ok();
    let expected = measure("dem.tif", "dem.z_unit=m");
    assert!((expected[0] / 227.0 - 1.0).abs() < 0.05, "the Bès at Châtillon is published as 227 km²");
    for (dem, unit) in [("degrees.tif", "m"), ("mercator.tif", "m"), ("oblong.tif", "m"), ("feet.tif", "ft")]
    {
        let found = measure(dem, &format!("dem.z_unit={unit}"));
        assert!(
            (0..2).all(|index| (found[index] / expected[index] - 1.0).abs() < 0.02),
            "{dem}: {found:?}, not {expected:?}"
        );
    }
}

#[test]
fn what_is_not_a_usable_dem_is_refused_in_words() {
    let space = Space::new();
    let script = "
        gdal_translate -q -ot Byte -b 1 -b 1 -b 1 -a_nodata none -co PHOTOMETRIC=RGB dem.tif photo.tif
        head -c 200000 dem.tif > cut.tif
        head -c 200000 heights.asc > cut.asc; cp heights.prj cut.prj; cp heights.asc bare.asc
        gdal_translate -q -of VRT heights.asc cut.vrt
        gdal_translate -q -co TILED=YES -co COMPRESS=LZW dem.tif packed.tif
        head -c 100000 packed.tif > cut_packed.tif
        gdal_translate -q -of VRT dem.tif rotated.vrt";
    space.shell(script).ok();
    space.edit("cut.vrt", "heights.asc", "cut.asc");
    space.attempt("run", "light", &["dem.path=cut.vrt"]).fails(2, &["cut.asc: is truncated"]);
    space.edit("rotated.vrt", "0.0000000000000000e+00", "12.0");
    let refusals = [
        ("photo.tif", "(RGB) picture"),
        ("rotated.vrt", "rotated grid"),
        ("cut.tif", "truncated"),
        ("cut_packed.tif", "truncated"),
        ("cut.asc", "truncated"),
        ("bare.asc", "set `dem.crs`"),
    ];
    for (name, words) in refusals {
        space.attempt("run", "light", &[format!("dem.path={name}")]).fails(2, &[name, words]);
    }
    assert_eq!(select_on(&space, "bare.asc", &["dem.crs=EPSG:2154"]), space.select("light", &[]));
}

pub const ON_MADE_GRID: [&str; 3] = [
    "dem={path='made.asc', crs='EPSG:2154'}",
    "outlets.snap_to_generated_stream=false",
    "territory.clip_to_territory=false",
];

/// Runs on 100 m cells, with one outlet in the cell at `[row, col]`, and gives its row.
pub fn basin_at(
    space: &Space,
    size: [usize; 2],
    [row, col]: [usize; 2],
    more: &[&str],
    height: impl Fn(usize, usize) -> f32,
) -> CsvRow {
    space.write("made.asc", ascii_grid(size, [WEST, SOUTH, 100.0], height));
    let x = WEST + 100.0 * col as f64 + 50.0;
    let y = SOUTH + 100.0 * (size[1] - row) as f64 - 50.0;
    space.write("outlets.csv", format!("site_id,x,y\nhere,{x},{y}\n"));
    space.select("outlets", &[&ON_MADE_GRID, more].concat()).remove(0)
}

/// A valley of 21 by 30 cells that falls to the south along column 10.
pub fn valley(row: usize, col: usize) -> f32 {
    100.0 - row as f32 + 5.0 * col.abs_diff(10) as f32
}

#[test]
fn a_void_is_patched_or_drains_as_asked() {
    let space = Space::new();
    for blank in [-99999.0, -9999.0, f32::NAN] {
        let holed = |row, col| if (row, col) == (15, 10) { blank } else { valley(row, col) + 0.5 };
        let area = |voids: &str| number(&basin_at(&space, [21, 30], [29, 10], &[voids], holed), "area_km2");
        assert_eq!(area("dem.voids=interpolate"), 6.3);
        assert!(area("dem.voids=sink") < 3.3, "{blank}");
    }
}

#[test]
fn a_closed_basin_stays_closed_when_it_is_deep_or_named() {
    let space = Space::new();
    // The cell below it, at 84 m, dams this pit 20 m deep.
    let sunken = |row, col| if (row, col) == (15, 10) { 64.0 } else { valley(row, col) };
    let pit = format!("hydrology.sinks=[[{}, {}]]", WEST + 1050.0, SOUTH + 1450.0);
    for method in ["fill", "breach"].map(|name| format!("hydrology.hydrologic_conditioning={name}")) {
        let run = |set: &str| {
            let area_km2 = number(&basin_at(&space, [21, 30], [29, 10], &[&method, set], sunken), "area_km2");
            let manifest = space.json("out/site_selection_manifest.json");
            (area_km2, manifest["flow_products"]["depressions"].clone())
        };
        let found = |cells, depth_m, closed| json!({"flooded_cells": cells, "deepest_m": depth_m, "kept_closed": closed});
        // A cut leaves nothing to flood.
        let opened = if method.ends_with("fill") { found(1, 20.0, 0) } else { found(0, 0.0, 0) };
        assert_eq!(run("hydrology.max_depression_depth_m=20"), (6.3, opened));
        let (area_km2, depressions) = run("hydrology.max_depression_depth_m=19");
        assert!(area_km2 < 3.3 && depressions == found(0, 0.0, 1), "{area_km2} {depressions}");
        assert_eq!(run(&pit), (area_km2, found(0, 0.0, 0)));
    }
    let told = space.attempt("run", "light", &["hydrology.sinks=[[5.2, 44.7]]"]).ok().stderr;
    assert!(told.contains("[5.2, 44.7] of `hydrology.sinks` is left out"), "{told}");
}

#[test]
fn pits_and_wide_flats_lose_no_cell_under_fill_or_breach() {
    let space = Space::new();
    let walled = |row: usize, col: usize| match (row, col) {
        (59, 30) => 5.0,
        // A lower wall would be cheaper to cut than the way across the flat.
        (0 | 59, _) | (_, 0 | 59) => 500.0,
        _ => 10.0 - f32::from(u8::from(row % 7 == 3 && col % 9 == 4)),
    };
    for method in ["fill", "breach"] {
        let site = basin_at(
            &space,
            [60, 60],
            [59, 30],
            &[&format!("hydrology.hydrologic_conditioning={method}")],
            walled,
        );
        assert_eq!(site["area_km2"], "36.0", "{method}");
    }
}

#[test]
fn the_sea_drains_and_truncates_nothing_but_the_edge_does() {
    let space = Space::new();
    let island = |row: usize, col: usize| (15.0 - row.abs_diff(20).max(col.abs_diff(20)) as f32).max(0.0);
    let shore = basin_at(&space, [41, 41], [34, 20], &[], island);
    assert_eq!([&shore["truncated"], &shore["elevation_min_m"]], ["False", "1.0"]);
    assert!(basin_at(&space, [41, 41], [38, 20], &[], island)["status"].contains("failed"));
    let cut = basin_at(&space, [21, 30], [20, 10], &[], valley);
    assert_eq!([&cut["truncated"], &cut["warning_flags"]], ["True", "truncation"]);
}

#[test]
fn outlines_lie_on_cell_edges_and_descriptors_are_exact() {
    let space = Space::new();
    let site = basin_at(&space, [21, 30], [29, 10], &["hydrology.network_threshold_area_km2=0.2"], valley);
    let ring = &space.json("out/selected_basins.geojson")["features"][0]["geometry"]["coordinates"][0];
    assert!(
        [[WEST, SOUTH], [WEST + 2100.0, SOUTH + 3000.0]]
            .iter()
            .all(|corner| ring.as_array().unwrap().contains(&serde_json::json!(corner)))
    );
    let expected = [
        ("elevation_min_m", 71.0),
        ("elevation_max_m", 150.0),
        ("elevation_mean_m", 85.5 + 550.0 / 21.0),
        ("longest_flow_path_km", 3.9),
        ("drainage_density_km_per_km2", 2.9 / 6.3),
        ("strahler_order", 1.0),
        ("fraction_in_territory", 1.0),
    ];
    for (column, value) in expected {
        assert!((number(&site, column) - value).abs() < 1e-6, "{column}: {site:?}");
    }
}

#[test]
fn a_stream_threshold_is_an_area_whatever_the_cell_size() {
    let space = Space::new();
    let density = |set: &str| {
        space.run("outlets", &[set, "hydrology.network_threshold_area_km2=3"]);
        number(&space.site("V422501001"), "drainage_density_km_per_km2")
    };
    assert!((density("dem.resolution_m=125") / density("dem.resolution_m=250") - 1.0).abs() < 0.15);
}

#[test]
fn a_river_longer_than_any_stack_or_short_integer_is_routed() {
    let equal_area = ["dem.crs=EPSG:6933"];
    let site = basin_at(&Space::new(), [120_000, 3], [1, 0], &equal_area, |row, col| {
        if row == 1 { 1.0 + col as f32 / 128.0 } else { 2000.0 }
    });
    assert!((number(&site, "area_km2") / 3600.0 - 1.0).abs() < 0.002, "{site:?}");
}
