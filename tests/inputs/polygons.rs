//! Curves, overlaps, and files that hold many basins.

use serde_json::json;

use crate::support::land::{collection, rectangle};
use crate::support::{Space, number};

/// A disc of 4 km radius inside the catchment `outer`.
const DISC: &str = "CURVEPOLYGON(CIRCULARSTRING(867000 6381000,871000 6385000,875000 6381000,871000 6377000,867000 6381000))";
const DISC_KM2: f64 = std::f64::consts::PI * 16.0;

fn write_layer(space: &Space, name: &str, shapes: &[&str]) {
    let rows: String = shapes.iter().map(|shape| format!("tuff,\"{shape}\"\n")).collect();
    space.write("shapes.csv", format!("rock,WKT\n{rows}"));
    space.shell(&format!("ogr2ogr -a_srs EPSG:2154 -select rock {name} shapes.csv")).ok();
}

/// The share of each class in the catchment `outer`.
fn shares(space: &Space, path: &str) -> Vec<(String, f64)> {
    let layer = format!("criteria.geology.layers=[{{name='map', path='{path}', class_field='rock'}}]");
    space.run("table", &[&layer]);
    let evidence = space.read("out/geology_evidence.jsonl");
    let records = evidence.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());
    let share = |record: serde_json::Value| {
        (record["geology_class"].as_str().unwrap().to_owned(), record["area_fraction"].as_f64().unwrap())
    };
    records.filter(|record| record["site_id"] == "outer").map(share).collect()
}

#[test]
fn a_curve_serves_as_geology_dam_basin_and_territory() {
    let space = Space::new();
    write_layer(&space, "disc.gpkg", &[&format!("MULTISURFACE({DISC})")]);
    assert!((shares(&space, "disc.gpkg")[0].1 * 144.0 / DISC_KM2 - 1.0).abs() < 0.005);

    let influence = "criteria.influence={mode='hard_reject', reject_major_dam_upstream=true, \
                     layers=[{name='lakes', path='disc.gpkg', influence_type='major_dam_upstream'}]}";
    space.run("table", &[influence]);
    assert!(space.site("outer")["decision_reason"].contains("dam"));

    space.write("table.csv", "site_id,x,y,watershed_shp\nin,871000,6381000,disc.gpkg\nout,874900,6384900,\n");
    space.run("table", &["territory={mode='polygon_file', polygon_file='disc.gpkg'}"]);
    assert!((number(&space.site("in"), "area_km2") / DISC_KM2 - 1.0).abs() < 0.005);
    assert_eq!(space.selected(), ["in"]);
}

#[test]
fn a_curved_river_guides_the_snap() {
    let space = Space::new();
    space.shell("ogr2ogr -nlt MULTICURVE curved.gpkg trunks.geojson").ok();
    let sites = |path: &str| {
        let path = format!("outlets.reference_network_path={path}");
        space.select("outlets", &["outlets.snap_strategy=bdtopage_then_dem", &path])
    };
    assert_eq!(sites("curved.gpkg"), sites("trunks.geojson"));
}

#[test]
fn an_empty_member_is_skipped() {
    let space = Space::new();
    let square = "((865000 6375000,871000 6375000,871000 6381000,865000 6381000,865000 6375000))";
    let shapes = [
        format!("MULTIPOLYGON(EMPTY,{square})"),
        "GEOMETRYCOLLECTION(POINT EMPTY,LINESTRING EMPTY)".to_owned(),
    ];
    write_layer(&space, "holes.gpkg", &[&shapes[0], &shapes[1]]);
    assert!((shares(&space, "holes.gpkg")[0].1 - 0.25).abs() < 1e-9);
}

#[test]
fn ground_that_two_sheets_cover_counts_once() {
    let space = Space::new();
    let unit = |rock: &str, bounds| (json!({"rock": rock}), rectangle(bounds));
    let units = [
        unit("marl", [0.0, 0.0, 12.0, 4.0]),
        unit("marl", [0.0, 1.0, 12.0, 4.0]),
        unit("chalk", [0.0, 4.0, 12.0, 12.0]),
        unit("scree", [0.0, 10.0, 12.0, 12.0]),
    ];
    space.write("sheets.geojson", collection(units));
    let mut shares = shares(&space, "sheets.geojson");
    shares.sort_by(|a, b| a.0.cmp(&b.0));
    let twelfths: Vec<f64> = shares.iter().map(|(_, share)| (share * 12_000.0).round() / 1000.0).collect();
    assert_eq!(twelfths, [6.0, 4.0, 2.0], "{shares:?}");
}

#[test]
fn a_file_of_many_basins_gives_each_site_its_own() {
    let space = Space::new();
    let basin = |id: f64, bounds| (json!({"gauge_id": id}), rectangle(bounds));
    space.write(
        "all.geojson",
        collection([basin(2.0, [20.0, 0.0, 25.0, 4.0]), basin(1.0, [0.0, 0.0, 3.0, 3.0])]),
    );
    let table = "site_id,x,y,watershed_shp\n1,865100,6375100,all.geojson\n2,885100,6375100,all.geojson\n";
    space.write("table.csv", table);
    space.run("table", &[]);
    assert_eq!(["1", "2"].map(|id| number(&space.site(id), "area_km2").round()), [9.0, 20.0]);
}
