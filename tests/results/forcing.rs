//! Daily forcing, its indices and the data set.

use crate::support::space::{CsvRow, number};
use crate::support::{Space, ran};

const RAIN: &str = "total_precipitation_sum";
const IN_HOURS: &str = "forcing.0={path='hours', crs='EPSG:2154'}";

fn days(space: &Space) -> Vec<CsvRow> {
    space.rows("out/dataset/timeseries/csv/test/test_G2.csv")
}

#[test]
fn a_missing_day_stays_a_row_without_a_value_and_is_told() {
    let space = Space::new();
    space.remove("days/rr_20200102.tif");
    space.shell("cp days/rr_20200103.tif days/rr_20200104.tif").ok();
    space.sitesel("run forced.toml").ok().says(&[
        "the precipitation has gaps",
        "2020-01-02",
        "days without forcing",
    ]);
    let days = days(&space);
    assert_eq!(Vec::from_iter(days.iter().map(|day| day[RAIN].is_empty())), [false, true, false]);
    assert!(space.read("out/dataset/README.md").contains("The forcing has gaps at"));
    let mean = number(&days[0], RAIN).midpoint(number(&days[2], RAIN));
    assert!((number(&space.site("inner"), "p_mean") - mean).abs() < 1e-5);
}

#[test]
fn a_day_that_lacks_a_step_is_unknown() {
    let space = Space::new();
    let sets = [IN_HOURS, "hydrometry.date_start=2020-01-01", "hydrometry.date_end=2020-01-03"];
    space.run("forced", &sets);
    let whole = days(&space);
    // The third day would end at a midnight that no file has.
    assert_eq!(Vec::from_iter(whole.iter().map(|day| day[RAIN].is_empty())), [false, false]);

    space.remove("hours/rr_20200101T1200.asc");
    space.run("forced", &sets);
    assert_eq!(days(&space), whole[1..], "the series starts with its first whole day");
}

#[test]
fn a_rule_reads_the_indices_and_its_edit_reruns_no_forcing() {
    let space = Space::new();
    let rule =
        |least: &str| format!("criteria.rules=[{{name='wet', require='p_mean > {least} AND aridity < 1'}}]");
    space.run("forced", &[&rule("1")]);
    assert_eq!(space.selected(), ["inner"]);
    let run = space.run("forced", &[&rule("100")]);
    assert!(space.selected().is_empty());
    assert!(!ran(&run).iter().any(|stage| stage.starts_with("forcing") || *stage == "climate"), "{run}");

    space.attempt("run", "table", &[rule("1")]).fails(2, &["p_mean", "climate index", "forcing"]);
}

#[test]
fn an_attribute_wins_over_an_index_of_its_name_and_both_reach_the_data_set() {
    let space = Space::new();
    space.run("forced", &["attributes=[{name='p_mean', path='dem.tif'}]"]);
    let height_m = number(&space.site("inner"), "p_mean");
    let row = space
        .rows("out/dataset/attributes/attributes.csv")
        .into_iter()
        .find(|row| row["site_id"] == "inner")
        .unwrap();
    assert!(
        height_m > 100.0 && number(&row, "p_mean_attribute") == height_m && number(&row, "p_mean") < 20.0
    );
}

#[test]
fn what_cannot_be_forcing_is_refused_with_its_remedy() {
    let space = Space::new();
    let refusals: [(&str, &[&str]); 10] = [
        ("forcing.0.unit=m", &["days", "not plausible", "forcing.precipitation.unit"]),
        ("forcing.0.unit=K", &["not a unit of precipitation", "kg m-2 s-1"]),
        ("forcing.1.offset=273.15", &["weather.csv", "not plausible"]),
        (
            "forcing.1.variable=tnight",
            &["weather.csv", "no column tnight", "forcing.temperature_min.variable"],
        ),
        ("forcing.0.path=dem.tif", &["dem.tif", "has no dates"]),
        (
            "forcing.0.path=months/2020-02.tif",
            &["no day in common", "the precipitation runs from 2020-02-01"],
        ),
        ("forcing.1.quantity=wind", &["needs `temperature`"]),
        ("forcing.1.quantity=temperature_max", &["named twice"]),
        ("forcing.0.quantity=total_precipitation_sum", &["write \"precipitation\""]),
        ("output.dataset_prefix=a_b", &["underscore"]),
    ];
    for (edit, words) in refusals {
        space.attempt("run", "forced", &[edit]).fails(2, words);
    }
}

#[test]
fn the_methods_and_the_readme_say_what_was_done() {
    let space = Space::new();
    space.run("forced", &[IN_HOURS, "forcing.0.utc_offset_hours=6", "output.write_methods=true"]);
    for file in ["out/review/methods.md", "out/dataset/README.md"] {
        let text = space.read(file);
        for words in [
            "steps of 6 hours from midnight to midnight UTC+6",
            "`tmin` of each station in `weather.csv`",
            "Oudin's formula",
        ] {
            assert!(text.contains(words), "{file} lacks {words}: {text}");
        }
    }
    space.sitesel("verify out").ok();
}

#[test]
fn more_runoff_than_rain_is_a_fault_of_the_record() {
    let space = Space::new();
    space.write("inner.csv", "date,flow (mm/d)\n2020-01-01,3\n2020-01-02,4\n2020-01-03,2\n");
    let warnings =
        |scale: &str| space.run("forced", &["records.path=inner.csv", scale])["warnings"].to_string();
    assert!(!warnings("forcing.0.scale=2").contains("record_quality"));
    assert!(warnings("forcing.0.scale=0.1").contains("record_quality"));
    assert!(space.read("out/criteria_components.jsonl").contains("more runoff than rain"));
}

#[test]
fn a_new_file_is_the_only_one_that_is_read() {
    let space = Space::new();
    let files_read = || {
        let stages = space.sitesel("cache info --json").json()["stages"].take();
        ["forcing_header", "forcing_means"].map(|name| stages[name]["results"].as_u64().unwrap())
    };
    space.rename("days/rr_20200103.tif", "later.tif");
    space.run("forced", &[]);
    assert_eq!(files_read(), [2, 2]);
    space.rename("later.tif", "days/rr_20200103.tif");
    space.run("forced", &[]);
    assert_eq!(files_read(), [3, 3]);

    let added_to = space.snapshot("out/dataset");
    space.remove("cache");
    space.run("forced", &[]);
    assert_eq!(space.snapshot("out/dataset"), added_to);
}
