//! Computed columns, the kinds of the user's own columns, and the statistics of vector layers.

use crate::support::{Space, number, ran};

/// Gives the table of catchments one more column, whose first cells are `cells`.
fn with_column(space: &Space, name: &str, cells: &[&str]) -> Vec<String> {
    let table = space.read("table.csv");
    let added = std::iter::once(&name).chain(cells).chain(std::iter::repeat(&""));
    let lines: Vec<String> = table.lines().zip(added).map(|(line, cell)| format!("{line},{cell}")).collect();
    space.write("table.csv", lines.join("\n"));
    space.rows("table.csv").iter().map(|row| row["site_id"].clone()).collect()
}

fn computed(space: &Space, value: &str) -> String {
    let run = space.run("measured", &[&format!("columns=[{{name='result', value=\"{value}\"}}]")]);
    run["notices"].to_string()
}

#[test]
fn a_computed_column_reads_earlier_ones_and_is_a_column_like_any_other() {
    let space = Space::new();
    let columns = "columns=[{name='volume', value='rain * area_km2'}, {name='is_large', value='volume > 5e4'}, \
                   {name='size', value=\"CASE WHEN is_large THEN 'large' ELSE 'small' END\"}]";
    space.run("measured", &[]);
    let every_format =
        ["output.write_geopackage=true", "output.write_geoparquet=true", "output.write_report_html=true"];
    let run = space
        .run("measured", &[&[columns, "criteria.rules.wet.require=is_large"], &every_format[..]].concat());
    assert!(ran(&run).contains(&"columns") && !ran(&run).contains(&"attribute:rain"));
    let outer = space.site("outer");
    assert!(
        (number(&outer, "volume") / number(&outer, "rain") / number(&outer, "area_km2") - 1.0).abs() < 1e-9
    );
    assert_eq!([&outer["size"], &space.site("inner")["size"]], ["large", "small"]);
    assert_eq!(space.site("inner")["decision_reason"], "wet: is_large is false");

    let refused =
        |columns: &str, words: &str| space.attempt("check", "measured", &[columns]).fails(2, &[words]);
    refused("columns=[{name='a', value='b'}, {name='b', value='a'}]", "in a circle");
    refused("columns=[{name='rain', value='1'}]", "name of another column");
}

#[test]
fn dates_compare_as_dates_in_the_order_of_their_whole_column() {
    let space = Space::new();
    let ids = with_column(&space, "last_day", &["02/03/2001", "12/31/1999", "None"]);
    let results = |value: &str| {
        computed(&space, value);
        [0, 1, 2].map(|row| space.site(&ids[row])["result"].to_lowercase())
    };
    assert_eq!(results("last_day < '2001-02-04'"), ["true", "true", ""]);
    assert_eq!(results("year(last_day)"), ["2001.0", "1999.0", ""]);
    assert_eq!(results("last_day - '1999-12-30'"), ["401.0", "1.0", ""]);
    assert_eq!(results("last_day = '12/31/1999'"), ["false", "true", ""]);
    let unclear = "criteria.rules.wet.require=last_day > '01/01/2000'";
    space.attempt("run", "measured", &[unclear]).fails(2, &["is not a date", "'2010-12-31'"]);
}

#[test]
fn one_stray_text_among_numbers_is_unknown_and_is_told_with_its_line() {
    let space = Space::new();
    let ids = with_column(&space, "depth", &["9", "see note", "100"]);
    let notes = computed(&space, "depth * 2");
    assert!(notes.contains("line 3") && notes.contains("see note"), "{notes}");
    assert_eq!([0, 1, 2].map(|row| space.site(&ids[row])["result"].clone()), ["18.0", "", "200.0"]);
    assert!(!computed(&space, "depth = 'see note'").contains("line 3"));
}

#[test]
fn an_expression_reads_the_dominant_rock() {
    let space = Space::new();
    space.run("layered", &["columns=[{name='rock', value='geology_class'}]"]);
    let checks = space.read("out/criteria_components.jsonl");
    let checks = checks.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());
    let rocks: Vec<_> = checks.filter(|check| check["criterion_id"] == "geology").collect();
    assert!(rocks.len() > 2);
    for check in rocks {
        assert_eq!(check["raw_value"], space.site(check["site_id"].as_str().unwrap())["rock"]);
    }
}

/// A GeoJSON file of features in Lambert-93, each with its geometry and its `value`.
fn features(space: &Space, features: &[(String, &str)]) {
    let feature = |(geometry, value): &(String, &str)| {
        format!(r#"{{"type": "Feature", "properties": {{"value": {value}}}, "geometry": {geometry}}}"#)
    };
    let all: Vec<String> = features.iter().map(feature).collect();
    let crs = r#""crs": {"type": "name", "properties": {"name": "EPSG:2154"}}"#;
    space.write(
        "some.geojson",
        format!(r#"{{"type": "FeatureCollection", {crs}, "features": [{}]}}"#, all.join(",")),
    );
}

#[test]
fn points_have_a_mean_and_polygons_a_count_and_a_sum_by_area() {
    let space = Space::new();
    space.run("measured", &["criteria.rules=[]"]);
    // The outlet lies 100 m inside a corner of the square.
    let [x, y] = ["x", "y"].map(|column| number(&space.site("outer"), column) + 5900.0);
    let of_outer = |keys: &str| {
        space.run("measured", &[&format!("attributes=[{{name='rain', path='some.geojson', {keys}}}]")]);
        number(&space.site("outer"), "rain")
    };
    let point = |east: f64| format!(r#"{{"type": "Point", "coordinates": [{}, {y}]}}"#, x + east);
    features(&space, &[(point(0.0), "2"), (point(10.0), "8"), (point(20.0), "65535"), (point(9e4), "50")]);
    assert_eq!(of_outer("field='value', min_coverage=0.5"), 5.0);
    assert_eq!(
        of_outer("field='value', statistic='min', valid_range=[3, 1e6], min_coverage=0.5, scale=2"),
        16.0
    );

    // `outer` is a square of 12 km, and each strip runs east from its middle.
    let strip = |length: f64| {
        let ring = [[x, y], [x + length, y], [x + length, y + 100.0], [x, y + 100.0], [x, y]];
        format!(r#"{{"type": "Polygon", "coordinates": [{ring:?}]}}"#)
    };
    features(&space, &[(strip(1000.0), "7"), (strip(24_000.0), "100")]);
    assert_eq!(of_outer("statistic='count'"), 2.0);
    assert!((of_outer("statistic='sum', field='value'") - 32.0).abs() < 1e-3);
}
