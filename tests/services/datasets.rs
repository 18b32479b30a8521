//! The catalog of datasets, and a campaign that needs no file.

use crate::support::server::Fault;
use crate::support::space::{PROJECT, files_below};
use crate::support::{Mirror, Space, number, ran};

/// Two squares on either side of 36° north, and one that reaches east of the last tile of land cover.
fn squares() -> Space {
    let space = Space::empty();
    let square = |id: &str, west: f64, south: f64| {
        let ring =
            [[0.0, 0.0], [0.2, 0.0], [0.2, 0.2], [0.0, 0.2], [0.0, 0.0]].map(|[x, y]| [west + x, south + y]);
        serde_json::json!({"type": "Feature", "properties": {"site_id": id, "x": west, "y": south},
            "geometry": {"type": "Polygon", "coordinates": [ring]}})
    };
    let features =
        [square("north", -79.0, 36.3), square("astride", -79.0, 35.9), square("coast", -78.1, 35.0)];
    space.write(
        "sites.geojson",
        serde_json::json!({"type": "FeatureCollection", "features": features}).to_string(),
    );
    space.write(
        "squares.toml",
        "[site_selection]\nselection_id = 'squares'\noutput_root = 'out'\n\
         territory = { bbox = [-80, 34, -77, 37], crs = 'EPSG:4326' }\n\
         input = { mode = 'delineated_catchments', catchments_csv = 'sites.geojson', default_crs = 'EPSG:4326' }\n\
         attributes = [{ name = 'cover', dataset = 'worldcover' }, { name = 'rain', dataset = 'chelsa_precipitation' }]",
    );
    space
}

#[test]
fn tiles_are_joined_and_one_that_is_all_sea_is_no_error_even_offline() {
    let mut space = squares();
    let server = Mirror::serve(&mut space);
    space.sitesel("run squares.toml").ok().says(&["the server lacks 1 tile", "N33W078"]);
    let astride = space.site("astride");
    assert!((number(&astride, "cover_tree_cover") - 0.5).abs() < 0.002);
    assert!((number(&astride, "rain") - 1200.0).abs() < 1e-6);
    assert_eq!(space.site("north")["cover"], "tree_cover");
    assert!((number(&space.site("coast"), "cover_coverage") - 0.5).abs() < 0.002);
    assert!(space.read("out/site_selection_manifest.json").contains("ESA WorldCover consortium"));

    server.requests();
    space.remove("cache/v1/objects");
    space.sitesel("run squares.toml --offline --set 'attributes.0.classes={green=[10, 40]}'").ok();
    assert!((number(&space.site("astride"), "cover_green") - 1.0).abs() < 1e-9);
    assert_eq!(server.requests(), [""; 0]);
}

#[test]
fn an_address_that_has_moved_is_an_error_and_is_not_remembered() {
    let mut space = squares();
    let server = Mirror::serve(&mut space);
    server.fail("WorldCover", 99, Fault::Answer("404 Not Found", ""));
    space.sitesel("run squares.toml").fails(2, &["no such file", "may have moved"]);
    server.recover();
    space.sitesel("run squares.toml").ok();
}

#[test]
fn a_catalog_adds_and_changes_entries_and_an_implausible_value_stops_the_run() {
    let mut space = squares();
    let _server = Mirror::serve(&mut space);
    space.shell("gdal_create -q -a_srs EPSG:4326 -outsize 9 9 -burn 7 -a_ullr -80 37 -77 34 soil.tif").ok();
    space.write(
        "own/catalog.toml",
        "[datasets.chelsa_precipitation]\nscale = 100\n[datasets.soil]\npath = '../soil.tif'",
    );
    let own = "input.catalog_path=own/catalog.toml";
    space
        .attempt("run", "squares", &[own])
        .fails(2, &["bio12", "120000", "0 to 15000 mm", "plausible_range"]);
    space.run("squares", &[own, "attributes.1.dataset=soil"]);
    assert!((number(&space.site("north"), "rain") - 7.0).abs() < 1e-9);

    space.sitesel("datasets own/catalog.toml").ok().says(&["worldcover", "CC BY 4.0", "tree_cover", "soil"]);
    space
        .attempt("check", "squares", &["attributes.0.dataset=worldcovr"])
        .fails(2, &["did you mean \"worldcover\""]);
    space.attempt("check", "squares", &["attributes.0.dataset=''"]).fails(2, &["is missing", "`dataset`"]);
    space.write("own/catalog.toml", "[datasets.soil]\npth = 'soil.tif'");
    space.attempt("check", "squares", &[own]).fails(2, &["catalog.toml:2", "did you mean `path`"]);
}

#[test]
fn what_init_writes_for_a_box_runs_and_then_needs_no_network() {
    let mut space = Space::empty();
    let server = Mirror::serve(&mut space);
    space.sitesel("init box.toml --bbox -79.2 35.9 -78.8 36.2").ok();
    let run = space.run("box", &[]);
    let selected = space.rows("out/box/selected_sites.csv");
    assert!(selected.len() > 3 && selected.iter().all(|row| row["truncated"] == "False"), "{run}");
    assert!(selected.iter().all(|row| !row["cover"].is_empty() && !row["rain_mm"].is_empty()));
    server.requests();
    assert_eq!(ran(&space.run("box", &[])), [""; 0]);
    let plan = space.sitesel("plan box.toml --json").json();
    assert!(plan["stages"].as_array().unwrap().iter().all(|stage| stage["status"] == "cached"), "{plan}");
    space.remove("cache/v1/objects");
    space.sitesel("verify out/box --offline").ok();
    assert_eq!(server.requests(), [""; 0]);
}

#[test]
fn init_takes_the_gauge_service_of_its_box() {
    let space = Space::empty();
    let cases: [(&str, &[&str]); 6] = [
        ("5.1 44.4 5.7 44.9", &["hubeau"]),
        ("-79.2 35.9 -78.8 36.2 --protocol camels_de", &["usgs"]),
        ("-114.8 49.3 -114 49.9", &["geomet"]),
        ("-114.8 48.5 -114 49.5", &["usgs", "geomet"]),
        ("8.5 46.5 9 47", &[]),
        ("179 -17 -179.5 -16", &[]),
    ];
    for (arguments, services) in cases {
        space.remove("box.toml");
        space.sitesel(&format!("init box.toml --bbox {arguments}")).ok();
        let text = space.read("box.toml");
        let sources = text.split("[[hydrometry.sources]]\nsource = \"").skip(1);
        assert_eq!(Vec::from_iter(sources.map(|rest| rest.split('"').next().unwrap())), services);
        assert_eq!(space.sitesel("check box.toml --json").json()["notices"], serde_json::json!([]), "{text}");
    }
    space.sitesel("init --bbox 44.4 5.1 44.9 4").fails(2, &["west, south, east and north"]);
}

#[test]
fn the_campaigns_that_try_the_real_services_are_valid() {
    let space = Space::empty();
    space.copy_in("scripts/services", "");
    let files = files_below(&std::path::Path::new(PROJECT).join("scripts/services"));
    let campaigns: Vec<&String> = files.keys().filter(|name| name.ends_with(".toml")).collect();
    assert!(campaigns.len() >= 8);
    for name in campaigns {
        let plan = space.sitesel(&format!("plan {name} --json")).json();
        assert!(
            plan["downloads"] != serde_json::json!([]) && plan["notices"] == serde_json::json!([]),
            "{name}: {plan}"
        );
    }
}
