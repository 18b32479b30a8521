//! Time steps, missing values and classes of grids, and what `inspect` says of a file.

use crate::support::{Space, number};

/// Writes a grid of one value over all the basins.
fn uniform(space: &Space, name: &str, kind: &str, value: &str) {
    let create = "gdal_create -outsize 8 8 -a_srs EPSG:2154 -a_ullr 8e5 65e5 10e5 63e5";
    space.shell(&format!("mkdir -p $(dirname {name}) && {create} -ot {kind} -burn {value} {name}")).ok();
}

/// The value of the attribute in one basin, and the notes of the run.
fn measured(space: &Space, keys: &str) -> (f64, String) {
    let run = space.run("measured", &[&format!("attributes=[{{name='rain', {keys}}}]")]);
    (number(&space.site("outer"), "rain"), run["notices"].to_string())
}

#[test]
fn files_with_dates_in_their_names_are_time_steps() {
    let space = Space::new();
    for month in 0..26 {
        let name = format!("rain/rr_{}-{:02}.tif", 2019 + month / 12, month % 12 + 1);
        uniform(&space, &name, "Int16", &(month + 1).to_string());
    }
    let (total, notes) = measured(&space, "path='rain', over_time='annual_total'");
    assert_eq!(total, (78.0 + 222.0) / 2.0);
    assert!(notes.contains("lacks steps in 2021") && notes.contains("dates from its name"), "{notes}");
    assert_eq!(measured(&space, "path='rain/rr_2020*', over_time='min'").0, 13.0);
    assert_eq!(measured(&space, "path='rain', over_time='annual_total', months=[1, 2]").0, 27.0);

    let (most, notes) =
        measured(&space, "path='rain', over_time='max', period=[2010-01-01, 2019-06-30], scale=10");
    assert_eq!(most, 60.0);
    assert!(notes.contains("does not cover all of `period`"), "{notes}");
    let refused = |keys: &str, words: &str| {
        space.attempt("run", "measured", &[format!("attributes.rain={{{keys}}}")]).fails(2, &[words]);
    };
    refused("path='rain'", "same ground");
    refused("path='rain', over_time='sum', period=[1990, 1999]", "from 2019-01-01 to 2021-02-01");
    refused("path='steps.vrt', over_time='annual_total'", "has no dates");
    refused("over_time='sum', period=['soon', '2020']", "is not a date");
}

#[test]
fn a_dat_file_with_an_envi_header_is_a_grid() {
    let space = Space::new();
    uniform(&space, "rain.tif", "Int16", "700");
    space.shell("gdal_translate -q -of ENVI rain.tif envi.dat").ok();
    assert_eq!(measured(&space, "path='envi.dat'").0, 700.0);
}

#[test]
fn an_undeclared_fill_is_told_from_a_value_by_its_neighbours() {
    let space = Space::new();
    let with_row = |row: &str, keys: &str| {
        let header = "ncols 2\nnrows 2\nxllcorner 700000\nyllcorner 6300000\ncellsize 200000";
        let [first, second] = [0, 1].map(|index| row.split(' ').nth(index).unwrap());
        space.write("cold/a.asc", format!("{header}\n{first} {first}\n{first} {first}"));
        space.write("cold/b.asc", format!("{header}\n{second} {second}\n{second} {second}"));
        measured(&space, &format!("path='cold', crs='EPSG:2154', over_time='mean'{keys}"))
    };
    let (mean, notes) = with_row("-99 -91", "");
    assert_eq!((mean, notes.contains("undeclared")), (-95.0, false));
    let (mean, notes) = with_row("-99 11", "");
    assert_eq!((mean, notes.contains("holds -99, an undeclared")), (11.0, true));
    assert_eq!(with_row("-99 11", ", nodata=[]").0, -44.0);
    assert_eq!(with_row("3 11", ", nodata=[3, 4]").0, 11.0);
    assert_eq!(with_row("3 11", ", valid_range=[0, 10]").0, 3.0);
}

#[test]
fn class_codes_are_exact_whatever_their_size() {
    let space = Space::new();
    let code = 617_700_169_958_293_503_i64;
    space.write("codes.bin", code.to_le_bytes());
    space.write(
        "codes.vrt",
        "<VRTDataset rasterXSize='1' rasterYSize='1'><SRS>EPSG:2154</SRS>\
         <GeoTransform>8e5, 2e5, 0, 65e5, 0, -2e5</GeoTransform>\
         <VRTRasterBand dataType='Int64' band='1' subClass='VRTRawRasterBand'>\
         <SourceFilename relativeToVRT='1'>codes.bin</SourceFilename></VRTRasterBand></VRTDataset>",
    );
    space.run(
        "measured",
        &["attributes=[{name='cell', path='codes.vrt', statistic='classes'}]", "criteria.rules=[]"],
    );
    assert_eq!(space.site("outer")["cell"], code.to_string());
}

#[test]
fn directions_are_averaged_on_the_circle() {
    let space = Space::new();
    uniform(&space, "wind/1.tif", "Float32", "350");
    uniform(&space, "wind/2.tif", "Float32", "30");
    assert_eq!(measured(&space, "path='wind', over_time='mean', statistic='circular_mean'").0, 10.0);
}

#[test]
fn a_warning_of_gdal_becomes_a_note() {
    let space = Space::new();
    let feature =
        r#"{"type": "Feature", "properties": {"depth": 9223372036854775807}, "geometry": GEOMETRY}"#;
    space.write(
        "wide.geojson",
        feature.replace("GEOMETRY", r#"{"type": "Point", "coordinates": [5.3, 44.7]}"#),
    );
    let (_, notes) = measured(&space, "path='wide.geojson', statistic='count'");
    assert!(notes.contains("wide.geojson: it draws a warning from GDAL"), "{notes}");
}

#[test]
fn inspect_and_the_outputs_of_a_run_give_the_same_summary() {
    let space = Space::new();
    let grid = space.sitesel("inspect rain.asc --json").json();
    assert_eq!(grid["variables"][0]["cell_size"], serde_json::json!([10_000.0, 10_000.0]));
    assert_eq!(grid["variables"][0]["range"][0], 500.0);
    space.sitesel("inspect rain.asc").ok().says(&["a grid (AAIGrid)", "must set `crs`"]);
    space.sitesel("inspect table.csv").ok().says(&[
        "site_id",
        "the id; text",
        "the record length; number: 3 to 30",
    ]);
    space.sitesel("inspect stations").ok().says(&[
        "series of 15 stations",
        "1 month",
        "1991-01-01 to 2020-12-31",
    ]);
    space.sitesel("inspect layers.gpkg").ok().says(&["6 layers", "north: a layer of"]);
    space.sitesel("inspect measured.toml").fails(2, &["sitesel check"]);

    space.run("measured", &["output.write_report_html=true"]);
    let manifest = space.json("out/site_selection_manifest.json");
    let inputs = manifest["inputs"].as_array().unwrap();
    let rain = inputs.iter().find(|input| input["key"] == "attributes.rain.path").unwrap();
    assert_eq!((&rain["name"], &rain["variables"]), (&"rain.asc".into(), &grid["variables"]));
    assert!(space.read("out/review/index.html").contains("<strong>rain.asc</strong>: a grid (AAIGrid)"));
}
