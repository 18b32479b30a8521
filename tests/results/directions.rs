//! Ready flow directions.

use crate::support::land::{SOUTH, WEST, ascii_grid};
use crate::support::{Space, number, ran};

const FUNNEL: &str = "hydrology.flow_direction_path=funnel.asc";
const DETECT: &str = "hydrology.flow_direction_encoding=\"\"";

#[test]
fn ready_directions_need_no_dem() {
    let space = Space::new();
    let everything = "output={write_report_html=true, keep_intermediate_rasters=true, write_geopackage=true}";
    let run = space.run("ready", &[FUNNEL, everything]);
    assert!(ran(&run).contains(&"flow_directions") && !ran(&run).contains(&"conditioning"));
    let site = &space.rows("out/selected_sites.csv")[0];
    assert_eq!([&site["area_km2"], &site["elevation_mean_m"]], ["12.0", ""]);

    space.run("ready", &[FUNNEL, "dem.path=dem.tif"]);
    assert!(number(&space.rows("out/selected_sites.csv")[0], "elevation_mean_m") > 100.0);
}

#[test]
fn directions_that_are_unclear_or_wrong_are_refused_with_a_place() {
    let space = Space::new();
    space
        .attempt("run", "ready", &[DETECT])
        .fails(2, &["fours.asc", "esri, whitebox", "flow_direction_encoding"]);
    space.edit("funnel.asc", "2 4 8 16", "2 4 1 16");
    space.attempt("run", "ready", &[FUNNEL]).fails(2, &["loop at (872500, 6382500)", "row 0, column 2"]);
    space.edit("funnel.asc", "2 4 1 16", "2 4 3 16");
    space.attempt("run", "ready", &[FUNNEL]).fails(2, &["3 at (872500, 6382500)", "not a code of esri"]);
    space.attempt("check", "ready", &["hydrology.flow_direction_path=\"\""]).fails(2, &["is missing"]);
}

/// East, south-east, south, south-west, west, north-west, north and north-east.
const ESRI: [f32; 8] = [1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0];
const SAGA: [f32; 8] = [2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 0.0, 1.0];
const INVEST: [f32; 8] = [0.0, 7.0, 6.0, 5.0, 4.0, 3.0, 2.0, 1.0];

/// A grid of 22 by 22 cells. Within a border of one cell, 4 km² drain to a mouth in the south.
fn basin_in(border: f32, compass: [f32; 8], mouth: f32) -> String {
    let code = |row: usize, col: usize| match (row, col) {
        (0 | 21, _) | (_, 0 | 21) => border,
        (20, 10) => mouth,
        (_, 10) => compass[2],
        (20, _) if col.abs_diff(10) > 1 => compass[6],
        (_, ..10) => compass[0],
        _ => compass[4],
    };
    ascii_grid([22, 22], [WEST, SOUTH, 100.0], code)
}

/// A campaign with no territory, whose one site is at that mouth.
fn at_mouth(grid: String) -> Space {
    let space = Space::empty();
    space.write("codes.asc", grid);
    space.write("mouth.csv", format!("site_id,x,y\nmouth,{},{}\n", WEST + 1050.0, SOUTH + 150.0));
    let campaign = "[site_selection]\nselection_id = 'mouth'\noutput_root = 'out'\n\
        input = { mode = 'delineated_catchments', catchments_csv = 'mouth.csv', delineate_from_outlets = true }\n\
        hydrology = { method = 'flow_directions', flow_direction_path = 'codes.asc', flow_direction_crs = '2154' }";
    space.write("mouth.toml", campaign);
    space
}

fn area_and_truncation(space: &Space, sets: &[&str]) -> [String; 2] {
    space.run("mouth", sets);
    ["area_km2", "truncated"].map(|column| space.site("mouth")[column].to_lowercase())
}

#[test]
fn the_codes_of_saga_invest_and_pysheds_are_read() {
    for (name, grid) in [
        ("saga", basin_in(255.0, SAGA, -1.0)),
        ("invest", basin_in(128.0, INVEST, INVEST[2])),
        ("esri", basin_in(0.0, ESRI, -2.0)),
    ] {
        let stated = format!("hydrology.flow_direction_encoding={name}");
        assert_eq!(area_and_truncation(&at_mouth(grid), &[&stated])[0], "4.0", "{name}");
    }
}

#[test]
fn an_encoding_that_makes_sinks_of_the_land_is_not_guessed_and_not_taken_silently() {
    let space = at_mouth(basin_in(255.0, INVEST, INVEST[2]));
    space
        .attempt("run", "mouth", &["hydrology.flow_direction_encoding=grass"])
        .fails(2, &["sinks", "\"invest\""]);

    let pitted = |row: usize, col: usize| if (row + col).is_multiple_of(3) { -1.0 } else { 64.0 };
    space.write("codes.asc", ascii_grid([22, 22], [WEST, SOUTH, 100.0], pitted));
    space.attempt("run", "mouth", &[""; 0]).fails(2, &["% of its land cells are sinks"]);
    space.attempt("run", "mouth", &["hydrology.flow_direction_encoding=esri"]).ok().says(&["are sinks"]);
}

#[test]
fn the_sea_truncates_no_basin_and_a_mask_does_only_until_a_key_says_that_it_is_whole() {
    let esri = "hydrology.flow_direction_encoding=esri";
    for sea in [-9.0, 247.0] {
        let space = at_mouth(basin_in(sea, ESRI, 0.0));
        assert_eq!(area_and_truncation(&space, &[esri]), ["4.0", "false"]);
        space.shell(&format!("gdal_translate -a_nodata {sea} codes.asc codes.tif")).ok();
        assert_eq!(
            area_and_truncation(&space, &[esri, "hydrology.flow_direction_path=codes.tif"]),
            ["4.0", "false"]
        );
    }
    let space = at_mouth(basin_in(-9999.0, ESRI, 0.0));
    space.shell("gdal_translate -srcwin 1 1 21 21 codes.asc codes.tif").ok();
    let masked =
        [esri, "hydrology.flow_direction_path=codes.tif", "hydrology.flow_direction_whole_basins=true"];
    assert_eq!(area_and_truncation(&space, &masked[..2]), ["4.0", "true"]);
    assert_eq!(area_and_truncation(&space, &masked), ["4.0", "false"]);
}

#[test]
fn directions_are_found_beside_heights_and_accumulation() {
    let space = at_mouth(basin_in(247.0, ESRI, 0.0));
    space.write("tiles/n44_elv.asc", ascii_grid([22, 22], [WEST, SOUTH, 100.0], |row, _| 318.5 - row as f32));
    space.write("tiles/n44_flow_acc.asc", ascii_grid([22, 22], [WEST, SOUTH, 100.0], |row, _| row as f32));
    space.write("tiles/n44_dir.asc", space.read("codes.asc"));
    let esri = "hydrology.flow_direction_encoding=esri";
    let folder = [esri, "hydrology.flow_direction_path=tiles", "dem={path='tiles', crs='2154'}"];
    assert_eq!(area_and_truncation(&space, &folder)[0], "4.0");
    assert_eq!(number(&space.site("mouth"), "elevation_max_m"), 317.5);

    space.shell("gdalbuildvrt -separate both.vrt tiles/n44_elv.asc codes.asc").ok();
    space.shell("gdal_translate -a_srs EPSG:2154 -a_nodata none -ot Float32 both.vrt both.nc").ok();
    let file = [esri, "hydrology.flow_direction_path=both.nc", "hydrology.flow_direction_variable=Band2"];
    space.attempt("run", "mouth", &file[..2]).fails(2, &["flow_direction_variable", "Band1, Band2"]);
    assert_eq!(area_and_truncation(&space, &file)[0], "4.0");
}

#[test]
fn the_sinks_of_arcgis_get_the_advice_to_fill() {
    for row in ["2 4 1 16", "2 4 40 16"] {
        let space = Space::new();
        space.edit("funnel.asc", "2 4 8 16", row);
        space.attempt("run", "ready", &[FUNNEL]).fails(2, &["fill the DEM's depressions first"]);
    }
}
