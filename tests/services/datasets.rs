//! The catalog of datasets, and a campaign that needs no file.

use crate::support::server::{Fault, Server};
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
    space
        .sitesel("run squares.toml")
        .fails(2, &["no such file", "may have moved", "[datasets.worldcover]", "input.catalog_path"]);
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
    let cases: [(&str, &[&str]); 7] = [
        ("5.1 44.4 5.7 44.9", &["hubeau"]),
        ("-79.2 35.9 -78.8 36.2 --protocol camels_de", &["usgs"]),
        ("-114.8 49.3 -114 49.9", &["geomet"]),
        ("-114.8 48.5 -114 49.5", &["usgs", "geomet"]),
        ("-2 52 -1 53 --protocol robin_level_1", &["ea"]),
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
    space.sitesel("init --bbox 9 50 10 51").ok().says(&["CAMELS-DE", "camels_de.zip", "records.path"]);
    space.sitesel("init --bbox 30 0 31 1").ok().says(&["hydrometry.sources.path", "records.path"]);
    space.sitesel("init --bbox 44.4 5.1 44.9 4").fails(2, &["west, south, east and north"]);
}

#[test]
fn the_campaigns_that_try_the_real_services_are_valid() {
    let space = Space::empty();
    space.copy_in("scripts/services", "");
    let files = files_below(&std::path::Path::new(PROJECT).join("scripts/services"));
    let campaigns: Vec<&String> = files.keys().filter(|name| name.ends_with(".toml")).collect();
    let all: String = campaigns.iter().map(|name| space.read(name)).collect();
    let catalog = space.sitesel("datasets --json").json();
    let services =
        ["hubeau", "usgs", "geomet", "ea", "copernicus", "ign_geoplateforme_dem", "bdtopage_then_dem"];
    for name in catalog["datasets"].as_object().unwrap().keys().map(String::as_str).chain(services) {
        assert!(all.contains(&format!("\"{name}\"")), "no campaign tries {name}");
    }
    for name in campaigns {
        let plan = space.sitesel(&format!("plan {name} --json")).json();
        assert!(
            plan["downloads"] != serde_json::json!([]) && plan["notices"] == serde_json::json!([]),
            "{name}: {plan}"
        );
    }
}

#[test]
fn rain_in_tenths_of_a_millimetre_is_caught_in_a_dry_basin_too() {
    let mut space = squares();
    let script = "gdal_create -q -a_srs EPSG:4326 -co TILED=YES -ot UInt16 -outsize 720 360 -burn 6400 \
                  -a_ullr -180 90 180 -90 tenths.tif";
    space.shell(script).ok();
    let tenths = space.bytes("tenths.tif");
    let server = Server::start(move |_| (200, tenths.clone()));
    space.env.insert("SITESEL_DATASETS_URL", server.base.clone());
    let rain = "attributes=[{name='rain', dataset='chelsa_precipitation'}]";
    space.attempt("run", "squares", &[rain]).fails(2, &["6400", "300 to 1500 mm", "attributes.rain.scale"]);
    space.run("squares", &[rain, "attributes.0.scale=0.1"]);
    assert!((number(&space.site("north"), "rain") - 640.0).abs() < 1e-6);
}

#[test]
fn dams_soils_and_the_rain_of_some_years_need_only_a_name() {
    let mut space = squares();
    let _server = Mirror::serve(&mut space);
    let attributes = "attributes=[{name='works', dataset='global_dam_watch'}, \
        {name='storage', dataset='global_dam_watch', statistic='sum', field='CAP_MCM', min_coverage=0}, \
        {name='clay', dataset='soilgrids_clay'}, \
        {name='rain', dataset='chirps_precipitation', period=['2001-01-01', '2003-12-31']}]";
    space.run("squares", &[attributes]);
    let north = space.site("north");
    for (column, expected) in [("works", 2.0), ("storage", 30.0), ("clay", 250.0), ("rain", 1002.0)] {
        assert!((number(&north, column) - expected).abs() < 1e-6, "{column}: {north:?}");
    }
    space.sitesel("verify out --cache-dir empty").ok();
    let too_long = [attributes, "attributes.3.period=['2001-01-01', '2004-12-31']"];
    space.attempt("run", "squares", &too_long).fails(2, &["chirps-v3.0.2004.tif", "no such file"]);
}

#[test]
fn a_protocol_runs_from_a_box_and_no_file_in_four_countries() {
    let mut space = Space::empty();
    let _server = Mirror::serve(&mut space);
    let boxes = [
        ("france", "5.15 44.62 5.35 44.75"),
        ("carolina", "-79.15 36.02 -78.95 36.15"),
        ("canada", "-115.85 52.62 -115.65 52.75"),
        ("england", "-1.85 52.62 -1.65 52.75"),
    ];
    for (name, corners) in boxes {
        space.sitesel(&format!("init {name}.toml --bbox {corners} --protocol robin_level_1")).ok();
        space.run(name, &[]);
        let rows =
            ["selected", "rejected"].map(|kind| space.rows(&format!("out/{name}/{kind}_sites.csv"))).concat();
        let saillans = rows.iter().find(|row| row["site_label"].contains("Drôme à Saillans")).unwrap();
        assert_eq!([number(saillans, "works"), number(saillans, "urban_fraction")], [1.0, 0.0], "{name}");
        assert!(number(saillans, "record_years") > 1.0, "{name}");
    }
}
