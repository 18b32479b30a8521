//! True areas and distances in any projection, and longitudes that wrap.

use crate::support::land::ascii_grid;
use crate::support::space::CsvRow;
use crate::support::{Space, number};

use super::dems::valley;

/// Runs on the valley, with its south-west corner and its cell size in `crs`, and an outlet at its mouth.
fn valley_in(space: &Space, crs: &str, [west, south, cell]: [f64; 3], more: &[&str]) -> CsvRow {
    space.write("made.asc", ascii_grid([21, 30], [west, south, cell], valley));
    space.write(
        "outlets.csv",
        format!("site_id,x,y,crs\nhere,{},{},{crs}\n", west + 10.5 * cell, south + cell / 2.0),
    );
    let dem = format!("dem={{path='made.asc', crs='{crs}'}}");
    let bounds = [west, south, west + 21.0 * cell, south + 30.0 * cell];
    let territory = format!("territory={{bbox={bounds:?}, crs='{crs}'}}");
    let sets = [dem.as_str(), &territory, "outlets.snap_to_generated_stream=false"];
    space.select("outlets", &[&sets, more].concat()).remove(0)
}

#[test]
fn areas_and_lengths_are_those_on_the_ellipsoid() {
    let space = Space::new();
    // The scales are PROJ's, from `proj -S`.
    let places = [
        ("EPSG:3413", [0.0, -3_325_000.0, 100.0], 1.039_4),
        ("EPSG:32631", [2_500_000.0, 5_300_000.0, 100.0], 1.049_2),
    ];
    for (crs, corner, scale) in places {
        let site = valley_in(&space, crs, corner, &[]);
        assert!((number(&site, "area_km2") * scale * scale / 6.3 - 1.0).abs() < 0.002, "{crs}: {site:?}");
        assert!((number(&site, "longest_flow_path_km") * scale / 3.9 - 1.0).abs() < 0.002, "{crs}: {site:?}");
    }
}

#[test]
fn spacing_and_quota_are_on_the_ground_in_mercator() {
    let space = Space::new();
    // At 60° north, 2 km on the map are 1 km on the ground: this is a row of 100 sites, 1 km apart.
    let site = |index: usize| format!("s{index:02},{},8399738,EPSG:3857,5\n", 500 + 1995 * index);
    space.write(
        "table.csv",
        "site_id,x,y,crs,area_km2\n".to_owned() + &(0..100).map(site).collect::<String>(),
    );
    let selected = |rule: &str| {
        space.run("table", &["territory={bbox=[0, 8390000, 200000, 8410000], crs='EPSG:3857'}", rule]);
        space.selected().len()
    };
    assert_eq!(selected("spatial_selection.min_outlet_distance_km=9.5"), 10);
    let quota = selected("spatial_selection={spatial_quota_mode='grid', spatial_quota_cell_size_km=10}");
    assert!((10..=11).contains(&quota), "{quota}");
}

#[test]
fn a_dem_from_0_to_360_meets_layers_in_negative_longitudes() {
    let space = Space::new();
    space.write("dams.csv", "lon,lat\n-69.99,10.02\n");
    let influence = "criteria.influence={mode='hard_reject', reject_major_dam_upstream=true, \
                     layers=[{name='dams', path='dams.csv', influence_type='major_dam_upstream'}]}";
    let sets = [influence, "territory.bbox=[-70.0, 10.0, -69.979, 10.03]"];
    valley_in(&space, "EPSG:4326", [290.0, 10.0, 0.001], &sets);
    assert!(space.site("here")["decision_reason"].contains("dam"), "{:?}", space.site("here"));
}

#[test]
fn tiles_that_touch_at_180_degrees_make_one_grid() {
    let space = Space::new();
    let whole = valley_in(&space, "EPSG:4326", [179.992, -17.0, 0.001], &[]);
    space.write("tiles/west.asc", ascii_grid([8, 30], [179.992, -17.0, 0.001], valley));
    space.write(
        "tiles/east.asc",
        ascii_grid([13, 30], [-180.0, -17.0, 0.001], |row, col| valley(row, col + 8)),
    );
    space.write("outlets.csv", "site_id,lon,lat\nhere,-179.9975,-16.9995\n");
    let sets = [
        "dem={path='tiles', crs='EPSG:4326'}",
        "territory={bbox=[179.992, -17.0, -179.987, -16.97], crs='EPSG:4326'}",
        "outlets.snap_to_generated_stream=false",
    ];
    let joined = &space.select("outlets", &sets)[0];
    assert!((number(joined, "area_km2") / number(&whole, "area_km2") - 1.0).abs() < 1e-6);
    assert!(number(joined, "area_km2") > 7.0);
}

#[test]
fn features_on_other_continents_are_left_out_and_counted() {
    let space = Space::new();
    let clean = space.select("layered", &[]);
    let dams = space.read("dams.csv") + "far1,A,101,-1,EPSG:4326,,,,\nfar2,B,-177,-90,EPSG:4326,,,,\n";
    space.write("dams.csv", dams);
    space.sitesel("run layered.toml").ok().says(&["left out 2 features far from the study area"]);
    assert_eq!(space.sites(), clean);
}
