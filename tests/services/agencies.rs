//! The traps of USGS, and the gauges of England. `tests/peers/test_agencies.py` has their recorded answers, and a real server for Canada.

use crate::support::server::{Fault, Server};
use crate::support::{Mirror, Space, carolina, number};

fn in_carolina() -> (Space, Server) {
    let mut space = Space::empty();
    let server = Mirror::serve(&mut space);
    space.write(
        "usgs.toml",
        "[site_selection]\nselection_id = 'usgs'\noutput_root = 'out'\nterritory.bbox = [-79.2, 35.9, -78.8, 36.2]\n\
         dem = { source = 'copernicus', grow_until_whole = true }\ninput.mode = 'hydrometry'\n\
         [[hydrometry.sources]]\nsource = 'usgs'",
    );
    (space, server)
}

#[test]
fn unsorted_pages_and_a_second_series_give_one_record_in_metric_units() {
    let (space, server) = in_carolina();
    space.sitesel("run usgs.toml").ok().says(&["USGS series other disagrees", "on 1 day from 2020-12-31"]);
    let sites = space.sites();
    let saillans = sites.iter().find(|row| row["site_label"].contains("Drôme à Saillans")).unwrap();
    assert!((number(saillans, "reported_area_km2") / (1150.0 * 1.136) - 1.0).abs() < 1e-3);
    assert!(number(saillans, "area_error_fraction").abs() < 0.05);
    assert_eq!(number(saillans, "record_years"), 12.0);
    // The flow is 90 cubic feet a second, and one more for each day of the month.
    assert!((number(saillans, "q_mean_m3s") - (90.0 + 15.73) * 0.028_316_85).abs() < 1e-3);
    assert!((number(saillans, "record_flagged_fraction") - 144.0 / 4383.0).abs() < 1e-6);
    // Gauges outside the box are not asked for their flows.
    assert_eq!(server.requests().iter().filter(|request| request.contains("daily")).count(), 2 * sites.len());
}

#[test]
fn a_long_wait_stops_the_run_and_the_next_goes_on_with_a_key_that_stays_with_usgs() {
    let (mut space, server) = in_carolina();
    let named = "hydrometry.sources.0.station_ids=['02000005', 'USGS-02000006']";
    server.fail("02000006&cursor", 1, Fault::Answer("429 Too Many Requests\r\nRetry-After: 2175", ""));
    space.attempt("run", "usgs", &[named]).fails(1, &["2175 s", "SITESEL_USGS_API_KEY"]);
    server.requests();
    server.headers();

    space.env.insert("SITESEL_USGS_API_KEY", "SECRET".to_owned());
    let copernicus = Mirror::serve(&mut Space::empty());
    space.env.insert("SITESEL_COPERNICUS_URL", format!("{}/copernicus", copernicus.base));
    assert_eq!(
        space.select("usgs", &[named, "territory.clip_to_territory=false", "dem.margin_km=1"]).len(),
        2
    );
    assert!(matches!(&server.requests()[..], [only] if only.contains("02000006&cursor")));
    assert!(server.headers().contains(&"x-api-key: SECRET".to_owned()));
    assert!(!copernicus.headers().concat().contains("SECRET"));
    space.shell("! grep -r SECRET out cache").ok();
}

#[test]
fn an_unknown_gauge_a_renamed_property_and_a_page_that_links_to_itself_are_errors() {
    let (space, server) = in_carolina();
    space
        .attempt("run", "usgs", &["hydrometry.sources.0.station_ids=[2000005]"])
        .fails(2, &["leading zeros"]);
    server.fail("daily", 5, Fault::replacing("\"value\"", "\"result\""));
    space.attempt("run", "usgs", &[""; 0]).fails(1, &["no property value"]);
    server.fail("daily", 99, Fault::replacing("cursor=2500", "cursor=0"));
    space.attempt("run", "usgs", &[""; 0]).fails(1, &["has no end"]);
}

#[test]
fn a_tidal_stream_is_kept_and_a_canal_is_counted() {
    let (space, server) = in_carolina();
    server.fail("daily", 2, Fault::Answer("400 Bad Request", "Long running query has been cancelled"));
    let wide = "--set 'territory.bbox=[-79.3, 35.7, -78.6, 36.35]' --set dem.grow_until_whole=false";
    space.sitesel(&format!("run usgs.toml {wide}")).ok().says(&["left out 1 site on canals and ditches"]);
    let has = |number: &str| space.sites().iter().any(|row| row["site_id"].ends_with(number));
    assert!(has(carolina::TIDAL) && !has(carolina::CANAL));
    assert!(server.headers().contains(&"accept-encoding: gzip".to_owned()));
}

#[test]
fn an_english_gauge_has_its_daily_means_with_their_flags() {
    let (space, server) = in_carolina();
    let england = ["hydrometry.sources.0.source=ea", "territory.bbox=[-1.9, 52.6, -1.7, 52.8]"];
    let sites = space.select("usgs", &england);
    let saillans = sites.iter().find(|row| row["site_label"].contains("Drôme à Saillans")).unwrap();
    assert!(number(saillans, "area_error_fraction").abs() < 0.05);
    assert!((number(saillans, "q_mean_m3s") - 3.573).abs() < 2e-3);
    // 42 years have 15,341 days, of which one is missing.
    assert!((number(saillans, "record_flagged_fraction") - 42.0 * 12.0 / 15_340.0).abs() < 1e-6);
    assert!(space.read("out/site_selection_manifest.json").contains("Open Government Licence"));
    assert_eq!(server.requests().iter().filter(|request| request.contains("stations.json")).count(), 1);
    let unknown = [england[0], "hydrometry.sources.0.station_ids=['1']"];
    space.attempt("run", "usgs", &unknown).fails(2, &["Environment Agency has no located gauge"]);
}
