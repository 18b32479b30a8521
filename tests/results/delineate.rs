//! The basin of one point.

use crate::support::{Mirror, Space, land, ran};

fn with_tile() -> Space {
    let space = Space::empty();
    space.write("tile.tif", std::fs::read(land::tile_path()).unwrap());
    space
}

#[test]
fn the_drome_at_saillans_and_then_a_point_that_routes_nothing() {
    let space = with_tile();
    let basin = space.sitesel("delineate 5.2085 44.6899 --dem tile.tif --json").json();
    assert!((basin["area_km2"].as_f64().unwrap() / 1150.0 - 1.0).abs() < 0.03, "{basin}");
    assert!(basin["truncated"] == false && basin["path"] == "basin.geojson");
    assert_eq!(space.json("basin.geojson")["features"][0]["properties"]["area_km2"], basin["area_km2"]);

    let line = "delineate 897309 6402441 --crs EPSG:2154 --area-km2 227 --dem tile.tif --json";
    let second = space.sitesel(line).json();
    assert!((second["lon"].as_f64().unwrap() - 5.49).abs() < 0.01 && second["path"] == "basin-2.geojson");
    assert!(!ran(&second).contains(&"conditioning") && ran(&second).contains(&"delineation"), "{second}");

    space
        .sitesel("delineate 5.2085 44.6899 --dem tile.tif --area-km2 9000 -o b.gpkg")
        .ok()
        .says(&["warning: "]);
    space.shell("ogrinfo -so b.gpkg selected_basins").ok().says(&["Feature Count: 1"]);
}

#[test]
fn a_bad_request_is_refused_and_writes_nothing() {
    let space = with_tile();
    let refusals = [
        ("897309 6402441", "--crs"),
        ("5.2 44.7 -o basin.dxf", ".gpkg"),
        ("5.2 44.7 --area-km2 -3", "above 0"),
        ("-70.5 -12.5", "DEM"),
        ("5.2 44.7 --set output.audit=none", "--output"),
        ("5.2 44.7 --set output.write_geojson=false", "--output"),
    ];
    for (arguments, words) in refusals {
        space.sitesel(&format!("delineate {arguments} --dem tile.tif")).fails(2, &[words]);
    }
    assert!(!space.snapshot("").keys().any(|name| name.starts_with("basin")));
}

#[test]
fn tiles_are_added_until_the_basin_is_whole() {
    let mut space = Space::empty();
    let server = Mirror::serve(&mut space);
    // The Gervanne, of about 150 km², stretched sevenfold and moved north with the example tile, rises beyond 50°.
    let basin = space.sitesel("delineate 5.21 49.87 --area-km2 1050 --json").json();
    let requests = server.requests();
    assert!(["N49_00", "N50_00"].iter().all(|tile| requests.iter().any(|request| request.contains(tile))));
    assert!(basin["truncated"] == false && basin["area_km2"].as_f64().unwrap() > 1000.0, "{basin}");
}
