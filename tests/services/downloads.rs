//! Campaigns that name a place and no file.

use std::collections::BTreeSet;
use std::path::Path;

use crate::support::mirror::SWAPPED;
use crate::support::space::{PROJECT, SERVICE_VARIABLES, files_below};
use crate::support::{Mirror, Space, land, number, ran};

#[test]
fn a_department_alone_gives_what_local_files_give_and_asks_only_once() {
    let mut space = Space::new();
    let server = Mirror::serve(&mut space);
    space.sitesel("plan department.toml").ok().says(&[
        "IGN BD ALTI 25 m, department 26",
        "department 38",
        "Hub'Eau station list",
        "BD Topage",
    ]);
    space.sitesel("run department.toml --offline").fails(1, &["not downloaded yet", "--offline"]);
    assert_eq!(server.requests(), [""; 0]);

    let downloaded = space.select("department", &["outlets.reference_network_page_size=1"]);
    let requests = server.requests();
    assert!(requests.iter().any(|request| request.contains("stations?page=3")));
    assert!(requests.iter().any(|request| request.contains("STARTINDEX=20&")));
    assert!(!requests.iter().any(|request| request.contains("2020-01-01")), "an old edition was fetched");
    assert_eq!(downloaded.len(), land::gauges().len());
    let swapped = space.site(&format!("station_{SWAPPED}"));
    assert_eq!(swapped["reported_area_km2"], "194.0");
    assert!(number(&swapped, "area_error_fraction").abs() < 0.05);
    assert_eq!(space.site("station_W253401001")["status"], "rejected_outside_territory");
    let first = &space.json("out/site_selection_manifest.json")["downloads"][0];
    assert!(
        first["edition"].as_str().unwrap().ends_with("2022-12-15")
            && first["credit"].as_str().unwrap().contains("Licence Ouverte")
    );
    assert!(first["source"] == "IGN Géoplateforme" && first["fetched"].as_str().unwrap().starts_with("20"));

    space.run("department", &["criteria.truncation.mode=hard_reject"]);
    space.sitesel("cache gc --max-size 0").ok();
    assert!(ran(&space.sitesel("run department.toml --offline --json").json()).contains(&"conditioning"));
    assert_eq!(
        space.select("department", &["dem.path=dem.tif", "outlets.reference_network_path=rivers.geojson"]),
        downloaded
    );
    assert_eq!(server.requests(), [""; 0]);
}

#[test]
fn a_refresh_that_brings_the_same_bytes_reruns_nothing_below() {
    let mut space = Space::new();
    let server = Mirror::serve(&mut space);
    let sets = [
        "dem.force_refresh=true",
        "hydrometry.sources.0.force_refresh=true",
        "outlets.reference_network_force_refresh=true",
    ];
    space.run("department", &sets);
    let first = server.requests().len();
    assert_eq!(ran(&space.run("department", &sets)), ["stations", "dem_download", "reference_network"]);
    assert_eq!(server.requests().len(), first);
}

#[test]
fn sandre_codes_and_counts_feed_the_criteria() {
    let mut space = Space::new();
    let _server = Mirror::serve(&mut space);
    space.run(
        "hubeau",
        &["criteria.observations={station_influence.mode='hard_reject', flow_station={mode='hard_reject', \
           min_record_years=11}}"],
    );
    for (index, gauge) in land::gauges().iter().enumerate().filter(|(index, _)| ![4, 8].contains(index)) {
        let flags = space
            .site(&format!("station_{}", gauge["station_id"]))
            .remove("blocking_flags")
            .unwrap_or_default();
        assert_eq!(flags.contains("station_influence"), index % 5 >= 2, "{gauge:?}");
        assert_eq!(flags.contains("flow_station"), land::record_years(index) < 11, "{gauge:?}");
    }
}

#[test]
fn copernicus_gives_the_sites_of_the_same_tile_on_disk() {
    let mut space = Space::new();
    let _server = Mirror::serve(&mut space);
    let downloaded = space.select("copernicus", &["dem.margin_km=5"]);
    assert_eq!(space.selected().len(), 8);
    assert_eq!(
        space.select(
            "copernicus",
            &[
                "dem.margin_km=5",
                "dem={crop_to_territory=true, resolution_m=''}",
                &format!("dem.path={}", land::tile_path())
            ]
        ),
        downloaded
    );
}

#[test]
fn copernicus_tiles_of_two_widths_join_and_the_sea_has_none() {
    let mut space = Space::new();
    let _server = Mirror::serve(&mut space);
    let sets = [
        "territory.bbox=[4.9, 49.5, 5.9, 50.5]",
        "dem.resolution_m=30",
        "input.mode=generated_candidates",
        "criteria.area={mode='report_only'}",
    ];
    space
        .attempt("run", "copernicus", &sets)
        .ok()
        .says(&["no tile Copernicus_DSM_COG_10_N49_00_E004_00_DEM"]);
    let crosses = |feature: &serde_json::Value| {
        let latitudes = || {
            feature["geometry"]["coordinates"]
                .as_array()
                .unwrap()
                .iter()
                .filter_map(|point| point[1].as_f64())
        };
        latitudes().any(|north| north > 50.0) && latitudes().any(|south| south < 50.0)
    };
    assert!(
        space.json("out/generated_dem_network.geojson")["features"].as_array().unwrap().iter().any(crosses)
    );
    space.attempt("run", "copernicus", &["territory.bbox=[-30, 40, -29.5, 40.5]"]).fails(2, &["open sea"]);
}

#[test]
fn a_coastal_outlet_belongs_to_its_department_and_an_inland_one_to_one_only() {
    let space = Space::new();
    space.write(
        "table.csv",
        "site_id,lon,lat,area_km2\nsaint_malo,-2.028,48.650,9\nrennes,-1.68,48.11,9\ndinan,-2.045,48.455,9\n",
    );
    space.run("table", &["territory={mode='admin_departments', departments=[35], country='FR'}"]);
    assert_eq!(space.selected(), ["rennes", "saint_malo"]);
    space
        .attempt("run", "table", &["territory={mode='admin_regions', regions=['Bretange']}"])
        .fails(2, &["did you mean \"Bretagne\""]);
    space
        .attempt("run", "table", &["territory={mode='admin_departments', departments=[974]}"])
        .fails(2, &["overseas", "copernicus"]);
}

#[test]
fn every_service_of_the_source_is_pointed_at_the_loopback_address() {
    let files = ["src", "stages"].map(|folder| files_below(&Path::new(PROJECT).join(folder)));
    let mut named = BTreeSet::new();
    for (_, path) in files.into_iter().flatten().filter(|(name, _)| name.ends_with(".rs")) {
        let source = std::fs::read_to_string(path).unwrap();
        let variables =
            source.split('"').filter(|text| text.starts_with("SITESEL_") && text.ends_with("_URL"));
        named.extend(variables.map(str::to_owned));
    }
    assert_eq!(named, SERVICE_VARIABLES.map(String::from).into());
    Space::new().sitesel("run hubeau.toml").fails(1, &["Hub'Eau", "http://127.0.0.1:0/"]);
}
