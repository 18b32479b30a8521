//! Numbers, dates and codes, which are read in the light of their whole column.

use serde_json::json;

use crate::support::land::{collection, rectangle};
use crate::support::{Space, land, number};

/// Gives one gauge this series, and returns the days of its record and what the run said.
fn record_days(space: &Space, series: &str, sets: &[&str]) -> (f64, String) {
    let id = &land::gauges()[1]["station_id"];
    space.write(&format!("stations/hydrometry_custom_{id}.csv"), series);
    let said = space.attempt("run", "gauged", sets).ok().stderr;
    let evidence = space.read("out/observation_evidence.jsonl");
    let line = evidence.lines().find(|line| line.contains(id.as_str())).unwrap();
    let evidence: serde_json::Value = serde_json::from_str(line).unwrap();
    ((evidence["record_year_count"].as_f64().unwrap() * 365.25).round(), said)
}

#[test]
fn a_code_for_a_missing_day_is_no_day_of_record() {
    let space = Space::new();
    for code in ["-999.000", "-9999", "-1", "NA", "9999.99"] {
        let day =
            |day: usize| format!("2001-01-{day:02},{}\n", if day.is_multiple_of(4) { "2.5" } else { code });
        let series = "date,flow\n".to_owned() + &(1..=28).map(day).collect::<String>();
        assert_eq!(record_days(&space, &series, &[]).0, 7.0, "{code}");
    }
}

#[test]
fn the_order_of_day_and_month_comes_from_the_whole_column() {
    let space = Space::new();
    let series = |date: fn(usize) -> String| {
        "date,flow\n".to_owned() + &(0..24).map(|month| date(month) + ",1.5\n").collect::<String>()
    };
    let month_first = series(|month| format!("{}/1/{}", 1 + month % 12, 2001 + month / 12));
    let day_first = series(|month| format!("01.{:02}.{}", 1 + month % 12, 2001 + month / 12));
    for series in [month_first, day_first] {
        assert!((730.0..=731.0).contains(&record_days(&space, &series, &[]).0), "{series}");
    }
    let (_, said) = record_days(&space, "date,flow\n03/04/2001,1\n", &[]);
    assert!(said.contains("date_order"), "{said}");
}

#[test]
fn the_decimal_mark_comes_from_the_column_and_then_from_the_file() {
    let space = Space::new();
    let tables = [
        ("a\t888011.5\t6408287\t1,150\nb\t866087\t6397291\t20\n", 1150.0),
        ("a\t888011\t6408287\t1,150\nb\t866087\t6397291\t20,5\n", 1.15),
        ("a\t888011\t6408287\t1.150\nb\t866087\t6397291\t20,5\n", 1150.0),
    ];
    for (rows, area_km2) in tables {
        space.write("table.csv", format!("site_id\tx\ty\tarea_km2\n{rows}"));
        space.run("table", &[]);
        assert_eq!(number(&space.site("a"), "area_km2"), area_km2, "{rows}");
    }
}

#[test]
fn an_unknown_area_is_told_and_guides_no_snap() {
    let space = Space::new();
    space.write("outlets.csv", "site_id,x,y,area_km2\nluc,893904,6394069,\n");
    let without = space.select("outlets", &[]);
    space.write("outlets.csv", "site_id,x,y,area_km2\nluc,893904,6394069,-999\n");
    space.sitesel("run outlets.toml").ok().says(&["-999"]);
    assert_eq!(space.sites(), without);
}

#[test]
fn a_class_is_the_same_as_a_real_a_whole_number_or_text() {
    let space = Space::new();
    for code in [json!(7.0), json!(7), json!("7"), json!("7.0")] {
        space.write("one.geojson", collection([(json!({"code": code}), rectangle([0.0, 0.0, 50.0, 50.0]))]));
        space.shell("ogr2ogr -overwrite one.shp one.geojson").ok();
        let geology = "criteria.geology={mode='hard_reject', excluded_classes=['7'], \
                       layers=[{name='one', path='one.shp', class_field='code'}]}";
        space.run("table", &[geology]);
        assert_eq!(space.selected(), [""; 0], "{code}");
    }
}

#[test]
fn a_dam_without_an_id_is_named_by_its_place_in_the_file() {
    let space = Space::new();
    space.write("dams.csv", "x,y\n870000,6380000\n");
    let influence = "criteria.influence={mode='hard_reject', reject_major_dam_upstream=true, \
                     layers=[{name='dams', path='dams.csv', influence_type='major_dam_upstream'}]}";
    space.run("table", &[influence]);
    assert!(
        space.site("outer")["decision_reason"].contains("line 2 of dams.csv"),
        "{:?}",
        space.site("outer")
    );
}
