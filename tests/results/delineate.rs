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

#[test]
fn the_move_is_printed_and_swapped_coordinates_are_pointed_out() {
    let space = with_tile();
    space
        .sitesel("delineate 5.2085 44.6899 --dem tile.tif")
        .ok()
        .says(&["44.69°N 5.21°E", "m from the point"]);
    space.sitesel("delineate 44.6899 5.2085 --dem tile.tif").fails(2, &["swapped"]);
    space.sitesel("delineate 35.2 139.1 --dem tile.tif").fails(2, &["write 139.1 35.2"]);
}

#[test]
fn ready_directions_need_no_dem() {
    let space = Space::new();
    let line = "delineate 871500 6380500 --crs 2154 --flow-directions funnel.asc --offline --json \
                --set hydrology.flow_direction_crs=2154 --set hydrology.flow_direction_encoding=esri";
    assert_eq!(space.sitesel(line).json()["area_km2"], 12.0);
}

#[test]
fn each_point_of_a_table_gets_its_basin_and_a_bad_one_changes_the_status() {
    let space = with_tile();
    let rows =
        "site_id,lon,lat,area_km2\nsaillans,5.2085,44.6899,\ntwin,5.2085,44.6899,\nluc,5.49,44.69,227\n";
    space.write("points.csv", rows);
    let done = space.sitesel("delineate --points points.csv --dem tile.tif --json").json();
    let areas_km2: Vec<f64> =
        (0..3).map(|index| done["basins"][index]["area_km2"].as_f64().unwrap()).collect();
    assert!((areas_km2[0] / 227.0 - 1.0).abs() < 0.1 && (areas_km2[1] / 1150.0 - 1.0).abs() < 0.03, "{done}");
    assert_eq!(areas_km2[1], areas_km2[2]);

    space.write("points.csv", format!("{rows}abroad,9,48,\n"));
    let line = "delineate --points points.csv --dem tile.tif -o basins.gpkg";
    space.sitesel(line).fails(1, &["no basin for abroad", "3 basins"]);
    space.shell("ogrinfo -so basins.gpkg selected_basins").ok().says(&["Feature Count: 3"]);
}

#[test]
fn a_table_gets_its_own_dem() {
    let mut space = Space::empty();
    let _server = Mirror::serve(&mut space);
    space.write("points.csv", "site_id,lon,lat,area_km2\ngervanne,5.21,49.87,1050\n");
    let basin = &space.sitesel("delineate --points points.csv --json").json()["basins"][0];
    assert!(basin["truncated"] == false && basin["area_km2"].as_f64().unwrap() > 1000.0, "{basin}");
}
