//! Whole series from Hub'Eau.

use crate::support::server::Fault;
use crate::support::{Mirror, Space, land, number, ran};

const RULE: &str = "criteria.rules=[{name='wet', require='q_mean_m3s > 1'}]";

#[test]
fn series_are_fetched_only_when_a_column_needs_them_and_only_once() {
    let mut space = Space::new();
    let server = Mirror::serve(&mut space);
    let fetches = || server.requests().iter().filter(|request| request.contains("size=20000")).count();
    space.run("hubeau", &["criteria.rules=[{name='long', require='record_years > 1'}]"]);
    space.run("hubeau", &[RULE, "records.download=false"]);
    assert_eq!(fetches(), 0);

    space.run("hubeau", &[RULE]);
    assert!(fetches() > land::gauges().len(), "the longer series take several pages");
    let site = space.site(&format!("station_{}", land::gauges()[9]["station_id"]));
    assert_eq!(number(&site, "record_years"), land::record_years(9) as f64);
    assert!((number(&site, "q_mean_m3s") - 1.157).abs() < 0.001, "{site:?}");
    assert_eq!(number(&site, "record_flagged_fraction"), 240.0 / 7305.0);

    space.run("hubeau", &[RULE, "records.water_year_start_month=1", "input.region_id=other"]);
    assert_eq!(fetches(), 0);
}

#[test]
fn a_long_window_is_asked_for_in_parts_and_a_short_answer_is_refused() {
    let mut space = Space::new();
    let server = Mirror::serve(&mut space);
    server.fail("cursor=4000", usize::MAX, Fault::Answer("200 OK", r#"{"count": 7305, "data": []}"#));
    space.attempt("run", "hubeau", &[RULE]).fails(1, &["incomplete", "4000 of"]);

    server.recover();
    space.run("hubeau", &[RULE, "hydrometry.date_start=1900-01-01", "hydrometry.sources.0.product=HIXnJ"]);
    assert!(server.requests().iter().any(|request| request.contains("date_debut_obs_elab=1950-01-01&")));
}

#[test]
fn a_counted_record_is_as_long_as_a_downloaded_one() {
    let mut space = Space::new();
    let _server = Mirror::serve(&mut space);
    // These six years have one leap day, so they are under six times 365.25 days.
    let period = ["hydrometry.date_start=2013-01-01", "hydrometry.date_end=2018-12-31"];
    let six_years = "criteria.observations.flow_station={mode='hard_reject', min_record_years=6}";
    let id = format!("station_{}", land::gauges()[9]["station_id"]);
    let selections = ["records.download=false", "records.download=true"].map(|download| {
        space.run("hubeau", &[period[0], period[1], six_years, download]);
        assert_eq!(number(&space.site(&id), "record_years"), 6.0, "{download}");
        space.selected()
    });
    assert!(!selections[0].is_empty() && selections[0] == selections[1]);
}

#[test]
fn no_key_of_output_changes_a_selection() {
    let mut space = Space::new();
    let _server = Mirror::serve(&mut space);
    let schema = space.sitesel("schema").json();
    let keys =
        schema["properties"]["site_selection"]["properties"]["output"]["properties"].as_object().unwrap();
    let mut settings = Vec::new();
    for (key, schema) in keys {
        let values = schema["anyOf"].get(0).unwrap_or(schema)["enum"].as_array();
        match (values, schema["default"].as_bool()) {
            (Some(values), _) => settings.extend(
                values.iter().filter_map(|value| value.as_str()).map(|value| format!("output.{key}={value}")),
            ),
            (None, Some(default)) => settings.push(format!("output.{key}={}", !default)),
            (None, None) if key == "dataset_prefix" => settings.push(format!("output.{key}=ours")),
            (None, None) => panic!("give this test a value for output.{key}"),
        }
    }
    assert!(settings.iter().any(|setting| setting == "output.write_series=true"));

    // With series of its own for one gauge, the second campaign has records before any is fetched to be written.
    space.write("flows.csv", format!("id,date,flow\n{},2001-01-01,1\n", land::gauges()[0]["station_id"]));
    for base in ["input.region_id=counted", "records.path=flows.csv"] {
        space.run("hubeau", &[base]);
        for setting in &settings {
            let run = space.run("hubeau", &[base, setting]);
            let judged_again =
                ["candidates", "delineation", "criteria", "thinning"].map(|stage| ran(&run).contains(&stage));
            assert_eq!(judged_again, [false; 4], "{base}, {setting}");
        }
    }
    space.run("hubeau", &["output.write_series=true"]);
    assert!(number(&space.rows("out/selected_sites.csv")[0], "q_mean_m3s") > 1.0);
}
