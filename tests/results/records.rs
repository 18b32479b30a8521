//! Gauges are judged by their flow records.

use std::collections::BTreeSet;

use sitesel_system::stamp::FileState;

use jiff::ToSpan;
use jiff::civil::{Date, date};

use crate::support::{Space, land, number, ran};

/// The days of these years, as rows that end with what `flow` gives.
fn rows(years: std::ops::RangeInclusive<i16>, flow: impl Fn(Date) -> String) -> String {
    let days = date(*years.start(), 1, 1).series(1.day()).take_while(|day| day.year() <= *years.end());
    days.map(|day| format!("{day},{}\n", flow(day))).collect()
}

fn seasonal(day: Date) -> String {
    (1.0 + f64::from(day.day_of_year()) / 100.0).to_string()
}

/// A table of three catchments of 100 km², with no DEM. Each of `files` goes into the folder of series.
fn screened(files: &[(&str, String)]) -> Space {
    let space = Space::empty();
    space.write(
        "sites.csv",
        "site_id,x,y,area_km2\nA,870000,6400000,100\nA_1,880000,6400000,100\n007,890000,6400000,100\n",
    );
    let campaign = "[site_selection]\nselection_id = 'flows'\noutput_root = 'out'\n\
        territory.bbox = [865000, 6375000, 915000, 6425000]\nrecords.path = 'flows'\n\
        input = { mode = 'delineated_catchments', catchments_csv = 'sites.csv', default_crs = '2154' }";
    space.write("flows.toml", campaign);
    for (name, text) in files {
        space.write(&format!("flows/{name}"), text);
    }
    space
}

fn said(space: &Space, sets: &[&str]) -> String {
    space.attempt("run", "flows", sets).ok().stderr
}

#[test]
fn thirty_whole_years_are_exactly_thirty_and_a_gap_is_measured() {
    let gappy =
        |day: Date| if (1991..=2005).contains(&day.year()) { "-999".to_owned() } else { seasonal(day) };
    let space = screened(&[
        ("A.csv", format!("date,flow\n{}", rows(1981..=2010, seasonal))),
        ("A_1.csv", format!("date,flow\n{}", rows(1981..=2010, gappy))),
    ]);
    space.run("flows", &["criteria.observations.flow_station={mode='hard_reject', min_record_years=30}"]);
    assert_eq!(space.selected(), ["A"]);
    let columns = [
        "record_years",
        "record_span_years",
        "record_longest_gap_days",
        "record_complete_years",
        "record_consecutive_years",
    ];
    assert_eq!(columns.map(|column| number(&space.site("A"), column)), [30.0, 30.0, 0.0, 29.0, 29.0]);
    assert_eq!(columns.map(|column| number(&space.site("A_1"), column)), [15.0, 30.0, 5479.0, 13.0, 9.0]);

    space.run("flows", &["hydrometry.date_start=2001-01-01", "hydrometry.date_end=2020-12-31"]);
    assert_eq!(number(&space.site("A"), "record_longest_gap_days"), 3653.0);
    assert_eq!(space.site("007")["record_start"], "");
}

#[test]
fn a_stated_unit_wins_and_an_assumed_one_is_told() {
    let flows = rows(2001..=2001, |_| "1000".to_owned());
    let space =
        screened(&[("A.csv", format!("date,flow (l/s)\n{flows}")), ("7.csv", format!("date,flow\n{flows}"))]);
    assert!(said(&space, &[]).contains("7.csv: it states no known unit"));
    assert!(said(&space, &["records.unit=cfs"]).contains("A.csv: it is read in l/s"));
    assert_eq!(number(&space.site("A"), "q_mean_m3s"), 1.0);
    assert!((number(&space.site("A"), "runoff_mm") - 315.576).abs() < 1e-6);
    assert!((number(&space.site("007"), "q_mean_m3s") - 28.3168).abs() < 1e-4);
}

#[test]
fn the_files_of_a_station_are_joined_and_what_is_not_used_is_told() {
    let space = screened(&[
        ("A_first.csv", format!("date,flow\n{}", rows(2001..=2002, |_| "1".to_owned()))),
        ("A_second.csv", format!("date,flow\n{}", rows(2002..=2003, |_| "4".to_owned()))),
        ("A_level.csv", format!("date,value\n{}", rows(2004..=2009, seasonal))),
        ("B.csv", format!("date,flow\n{}", rows(2001..=2001, seasonal))),
        ("photo.jpg", String::new()),
    ]);
    let notes = said(&space, &[]);
    for words in
        ["disagrees with its other series on 365 days from 2002-01-01", "A_level.csv", "B.csv", "photo.jpg"]
    {
        assert!(notes.contains(words), "{words}: {notes}");
    }
    assert_eq!(["record_years", "q_mean_m3s"].map(|column| number(&space.site("A"), column)), [3.0, 2.0]);
}

#[test]
fn a_monthly_value_stands_for_its_days_but_gives_no_daily_signature() {
    let months: String =
        (0..24).map(|month| format!("{}-{:02}-15,50\n", 2001 + month / 12, 1 + month % 12)).collect();
    let space =
        screened(&[("A.csv", format!("date,flow\n{months}{}", rows(2003..=2003, |_| "2".to_owned())))]);
    space.run("flows", &[]);
    let columns = ["record_years", "q_mean_m3s", "q_high_m3s"];
    assert_eq!(columns.map(|column| number(&space.site("A"), column)), [3.0, 34.0, 2.0]);
}

#[test]
fn agencies_layouts_are_read_under_their_own_names() {
    let nrfa = "station,id,A\ndataType,units,m3/s\ndata,last,2001-01-03\n2001-01-01,2\n2001-01-02,,M\n2001-01-03,4,E\n";
    let table = |site: &str, sensor: u8| {
        format!(
            "# {site}\nagency_cd\tsite_no\tdatetime\t{sensor}_00065_00003\t{sensor}_00060_00003\t{sensor}_00060_00003_cd\n5s\t15s\t20d\t14n\t14n\t10s\nUSGS\t{site}\t2001-01-01\t9\t100\tA:e\n"
        )
    };
    let space = screened(&[("x_gdf.csv", nrfa.to_owned()), ("usgs.rdb", table("007", 1) + &table("A_1", 2))]);
    space.run("flows", &[]);
    let read = |id: &str| {
        ["q_mean_m3s", "record_flagged_fraction"]
            .map(|column| (1e3 * number(&space.site(id), column)).round())
    };
    assert_eq!([read("A"), read("007"), read("A_1")], [[3000.0, 500.0], [2832.0, 1000.0], [2832.0, 1000.0]]);
}

#[test]
fn a_fault_in_a_series_is_refused_with_its_place() {
    let faults = [
        ("date,flow\n2001-01-01,1\n2001-02-30,1\n", "A.csv: line 3: \"2001-02-30\""),
        ("date,left,right\n2001-01-01,1,2\n", "records.col_value"),
        ("when,flow\nlater,1\n", "records.col_date"),
    ];
    for (text, words) in faults {
        screened(&[("A.csv", text.to_owned())]).sitesel("run flows.toml").fails(2, &[words]);
    }
    let space = screened(&[("B.csv", "date,flow\n2001-01-01,1\n".to_owned())]);
    space.sitesel("run flows.toml").fails(2, &["belongs to a site", "B.csv"]);
}

#[test]
fn a_tar_archive_gives_its_series_and_is_refused_if_it_is_cut() {
    let space = screened(&[("A.csv", format!("date,flow\n{}", rows(2001..=2010, seasonal)))]);
    let from_folder = space.select("flows", &[]);
    space.shell("tar -cf flows.tar flows; tar -czf flows.tgz flows").ok();
    for name in ["flows.tar", "flows.tgz"] {
        let archive = format!("records.path={name}");
        assert_eq!(space.select("flows", &[&archive]), from_folder, "{name}");
        let bytes = space.bytes(name);
        space.write(name, &bytes[..bytes.len() / 2]);
        space.attempt("run", "flows", &[&archive]).fails(2, &["truncated or damaged"]);
    }
}

#[test]
fn a_rule_reads_no_series_and_a_new_file_only_itself() {
    let series = format!("date,flow\n{}", rows(2001..=2002, seasonal));
    let space = screened(&[("A.csv", series.clone()), ("A_1.csv", series.clone())]);
    space.run("flows", &[]);
    let edited = space.run("flows", &["criteria.rules=[{name='wet', require='runoff_mm > 100'}]"]);
    assert_eq!(ran(&edited), ["own_columns", "criteria", "thinning", "outputs"]);

    let reads = || {
        let records =
            space.snapshot("cache/v1/stages").into_keys().map(|name| format!("cache/v1/stages/{name}"));
        let of_files = records.filter(|name| space.read(name).contains("series_file"));
        // A record that is written again is a new file.
        of_files.map(|name| FileState::of(&space.path(&name)).unwrap().inode).collect::<BTreeSet<_>>()
    };
    let before = reads();
    space.write("flows/007.csv", series);
    space.sitesel("plan flows.toml").ok().says(&["007.csv: file added"]);
    space.run("flows", &[]);
    assert_eq!(reads().difference(&before).count(), 1);
    assert_eq!(number(&space.site("007"), "record_years"), 2.0);
}

#[test]
fn unusable_records_are_found_and_a_dry_river_is_not_one() {
    let space = screened(&[]);
    let quality = |flow: &dyn Fn(Date) -> String| {
        space.write("flows/A.csv", format!("date,flow\n{}", rows(2001..=2003, flow)));
        space.run("flows", &["criteria.record_quality.mode=hard_reject"]);
        space.site("A").get("decision_reason").cloned().unwrap_or_default()
    };
    let in_summer = |flow: &'static str| {
        move |day: Date| if (5..=9).contains(&day.month()) { flow.to_owned() } else { seasonal(day) }
    };
    assert!(quality(&|_| "0".to_owned()).contains("0 throughout"));
    assert!(quality(&in_summer("2.5")).contains("153 days from 2001-05-01"));
    assert!(quality(&|day| format!("{}e2", seasonal(day))).contains("check the unit"));
    assert!(quality(&|day| format!("{}e-3", seasonal(day))).contains("never dry"));
    assert_eq!([quality(&in_summer("0")), quality(&in_summer("0.01"))], ["", ""]);
}

#[test]
fn gauges_are_held_against_those_upstream() {
    let space = Space::new();
    let nested = "spatial_selection.allow_nested_basins=true";
    space.run("gauged", &[nested]);
    let sites = space.sites();
    let upper = sites.iter().find(|site| !site["downstream_site_id"].is_empty()).unwrap();
    let lower = &upper["downstream_site_id"];
    let above = sites.iter().filter(|site| site["downstream_site_id"] == *lower).count() as f64;
    assert_eq!(number(&space.site(lower), "upstream_flow_ratio"), above);

    space.write(
        &format!("stations/hydrometry_custom_{}.csv", &lower["station_".len()..]),
        format!("date,flow\n{}", rows(2020..=2020, |day| format!("0.{}", day.day()))),
    );
    space.run("gauged", &[nested]);
    space
        .sitesel(&format!("explain gauged.toml {lower}"))
        .ok()
        .says(&["the gauges upstream carry", "upstream_flow_ratio"]);
}

#[test]
fn stations_rank_by_days_and_not_by_rows() {
    let space = Space::new();
    let id = &land::gauges()[0]["station_id"];
    let hours: String = (0..24 * 28)
        .map(|hour| format!("2001-01-{:02}T{:02}:00,{hour}\n", 1 + hour / 24, hour % 24))
        .collect();
    space.write(&format!("stations/hydrometry_custom_{id}.csv"), format!("date,flow\n{hours}"));
    space.run("gauged", &["spatial_selection.allow_nested_basins=true"]);
    assert_eq!(number(&space.site(&format!("station_{id}")), "rank_score"), 28.0);
}
