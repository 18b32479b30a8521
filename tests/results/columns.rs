//! One registry gives the columns of rules, files and the page.

use std::collections::BTreeSet;

use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use serde_json::Value;
use sitesel_model::columns::{self, Output, RuleAccess};

use crate::support::Space;

/// The names of a Parquet file's columns, and its GeoParquet header.
fn parquet_header(space: &Space, name: &str) -> (Vec<String>, Value) {
    let reader =
        ParquetRecordBatchReaderBuilder::try_new(std::fs::File::open(space.path(name)).unwrap()).unwrap();
    let metadata = reader.metadata().file_metadata().key_value_metadata().unwrap();
    let geo = metadata.iter().find(|entry| entry.key == "geo").unwrap().value.as_ref().unwrap();
    let names = reader.schema().fields().iter().map(|field| field.name().clone()).collect();
    (names, serde_json::from_str(geo).unwrap())
}

#[test]
fn each_column_is_declared_once_with_its_meaning() {
    let mut names = BTreeSet::new();
    for column in columns::all() {
        assert!(names.insert(column.name), "{}", column.name);
        assert!(!column.meaning.is_empty(), "{}", column.name);
    }
}

#[test]
fn a_rule_reads_every_column_that_is_known_before_the_criteria() {
    let space = Space::new();
    // The climate indices need forcing, and have tests of their own.
    let readable = columns::all()
        .filter(|column| column.rule_access != RuleAccess::Never && !column.topic.needs_forcing());
    let tests: Vec<String> =
        readable.map(|column| format!("{{name='{0}', require='{0} IS NULL'}}", column.name)).collect();
    space.run("gauged", &[&format!("criteria.rules=[{}]", tests.join(","))]);

    let site = &space.rows("out/rejected_sites.csv")[0];
    let failed: Vec<&str> = site["blocking_flags"].split(';').collect();
    for column in columns::all().filter(|column| column.rule_access != RuleAccess::Never) {
        if let Some(value) = site.get(column.name).filter(|_| column.outputs.contains(&Output::RejectedSites))
        {
            assert_eq!(failed.contains(&column.name), !value.is_empty(), "{}", column.name);
        }
    }
    assert!(failed.len() > 20, "{failed:?}");
}

#[test]
fn an_attribute_named_like_a_column_of_a_format_or_of_a_sweep_doubles_nothing() {
    let space = Space::new();
    let attributes =
        ["bbox", "campaign_id"].map(|name| format!("{{name='{name}', path='rain.asc', crs='EPSG:2154'}}"));
    let keys = format!("attributes = [{}]\noutput.write_geoparquet = true", attributes.join(", "));
    space.write("named.toml", format!("base_config = 'table.toml'\n[site_selection]\n{keys}"));
    space.write("sweep.toml", "[sweep]\ncampaigns = ['named.toml']\noutput_root = 'swept'");
    space.run("named", &[]);
    space.sitesel("sweep sweep.toml").ok().says(&["campaign_id is named campaign_id_attribute"]);

    for file in ["out/selected_basins.parquet", "swept/sweep_catalog.parquet"] {
        let (names, geo) = parquet_header(&space, file);
        assert_eq!(BTreeSet::from_iter(&names).len(), names.len(), "{names:?}");
        assert!(names.contains(&"bbox".to_owned()) && names.contains(&"campaign_id".to_owned()));
        assert_eq!(geo["columns"]["geometry"]["covering"]["bbox"]["xmin"][0], "_bbox");
    }
}
