//! GeoJSON that follows RFC 7946.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::support::Space;
use crate::support::land::ascii_grid;

const STANDARD: &str = "output.geojson_crs=EPSG:4326";

fn twice_the_signed_area(ring: &Value) -> f64 {
    let at = |point: &Value, axis: usize| point[axis].as_f64().unwrap();
    let sides = ring.as_array().unwrap().windows(2);
    sides.map(|side| (at(&side[0], 0) - at(&side[1], 0)) * (at(&side[0], 1) + at(&side[1], 1))).sum()
}

#[test]
fn every_layer_is_where_gdal_would_put_it() {
    let space = Space::new();
    space.run("layered", &["output_root=native"]);
    space.run("layered", &[STANDARD]);
    let names: Vec<String> =
        space.snapshot("out").into_keys().filter(|name| name.ends_with(".geojson")).collect();
    assert!(names.len() > 8, "{names:?}");
    for name in names {
        assert!(space.json(&format!("out/{name}")).get("crs").is_none(), "{name}");
        let extent = |path: &str| {
            let script =
                format!("ogr2ogr -f GeoJSON -lco RFC7946=YES -lco WRITE_BBOX=YES /vsistdout/ {path}");
            let bounds = space.shell(&script).json()["bbox"].take();
            serde_json::from_value::<Option<[f64; 4]>>(bounds).unwrap().unwrap_or_default()
        };
        let ours = extent(&format!("out/{name}"));
        let theirs = extent(&format!("native/{name}"));
        assert!((0..4).all(|side| (ours[side] - theirs[side]).abs() < 3e-7), "{name}: {ours:?} {theirs:?}");
    }
    let basins = space.json("out/selected_basins.geojson");
    let mut outlines = basins["features"].as_array().unwrap().iter().map(|basin| &basin["geometry"]);
    let polygon = outlines.find(|outline| outline["type"] == "Polygon").unwrap();
    assert!(twice_the_signed_area(&polygon["coordinates"][0]) > 0.0);
}

#[test]
fn a_basin_across_180_degrees_is_cut_there() {
    let space = Space::new();
    let valley = |row: usize, col: usize| 100.0 - row as f32 + 5.0 * col.abs_diff(10) as f32;
    space.write("made.asc", ascii_grid([21, 30], [179.992, -17.0, 0.001], valley));
    space.write("outlets.csv", "site_id,lon,lat\nhere,-179.9975,-16.9995\n");
    let sets = [
        "dem={path='made.asc', crs='EPSG:4326'}",
        "territory={bbox=[179.992, -17.0, -179.987, -16.97], crs='EPSG:4326'}",
        "outlets.snap_to_generated_stream=false",
        STANDARD,
    ];
    space.run("outlets", &sets);
    let parts = space.json("out/selected_basins.geojson")["features"][0]["geometry"]["coordinates"].take();
    let areas = parts.as_array().unwrap().iter().map(|part| (twice_the_signed_area(&part[0]) / 2e-6).round());
    assert_eq!(areas.collect::<Vec<_>>(), [8.0 * 30.0, 13.0 * 30.0]);
    let outlet = space.json("out/selected_outlets.geojson")["features"][0]["geometry"]["coordinates"].take();
    assert_eq!(outlet[0], -179.9975);
}

#[test]
fn after_an_edit_each_site_keeps_its_outline_and_none_is_reprojected_again() {
    let space = Space::new();
    let outlines = || {
        let mut by_site = BTreeMap::new();
        for layer in ["selected", "rejected"] {
            for basin in space.json(&format!("out/{layer}_basins.geojson"))["features"].as_array().unwrap() {
                by_site.insert(basin["id"].to_string(), basin["geometry"].clone());
            }
        }
        by_site
    };
    space.run("light", &[STANDARD]);
    let selected = space.json("out/selected_basins.geojson");
    let before = outlines();

    let edit = space.sitesel(&format!(
        "run light.toml --json --set {STANDARD} --set spatial_selection.max_selected_sites=1"
    ));
    let stages = edit.json()["stages"].take();
    let stage = stages.as_array().unwrap().iter().find(|stage| stage["name"] == "geojson_outlines").unwrap();
    assert_eq!(stage["status"], "cached");
    assert_ne!(space.json("out/selected_basins.geojson"), selected);
    assert_eq!(outlines(), before);
}
