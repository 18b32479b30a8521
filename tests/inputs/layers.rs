//! Vector layers as they come.

use serde_json::json;

use crate::inputs::campaign_files::{latin1, utf16};
use crate::support::land::{SOUTH, WEST, collection, rectangle};
use crate::support::{Space, number};

const STRATIFY: &str = "criteria.geology.prefer_diversity=true";

#[test]
fn every_form_of_a_map_gives_the_same_sites() {
    let space = Space::new();
    let clean = space.select("layered", &[STRATIFY]);
    assert!(clean.iter().any(|site| site["stratification_class"] == "calcaire à rudistes"));
    let script = "ogr2ogr -lco ENCODING=UTF-8 utf8.shp rocks.geojson && rm utf8.cpg
        ogr2ogr -lco ENCODING=ISO-8859-1 latin.shp rocks.geojson && rm latin.cpg
        ogr2ogr bare.shp rocks.geojson && rm bare.prj
        ogr2ogr zipped.shp.zip rocks.geojson && mv zipped.shp.zip zipped.zip
        ogr2ogr -dim XYZM -nlt PROMOTE_TO_MULTI measured.gpkg rocks.geojson
        ogr2ogr rocks.fgb rocks.geojson";
    space.shell(script).ok();
    space.write("latin.geojson", latin1(&space.read("rocks.geojson")));
    space.write("wide.geojson", utf16(&space.read("rocks.geojson")));
    for name in [
        "latin.geojson",
        "wide.geojson",
        "utf8.shp",
        "latin.shp",
        "bare.shp",
        "zipped.zip",
        "measured.gpkg",
        "rocks.fgb",
    ] {
        assert_eq!(
            space.select("layered", &[STRATIFY, &format!("criteria.geology.layers.0.path={name}")]),
            clean,
            "{name}"
        );
    }
    space.shell("ogr2ogr -t_srs EPSG:4326 -segmentize 500 degrees.geojson rocks.geojson").ok();
    for (moved, site) in space
        .select("layered", &[STRATIFY, "criteria.geology.layers.0.path=degrees.geojson"])
        .iter()
        .zip(&clean)
    {
        assert_eq!(
            [&moved["site_id"], &moved["stratification_class"]],
            [&site["site_id"], &site["stratification_class"]]
        );
    }
}

#[test]
fn geoparquet_is_read_like_any_layer() {
    let space = Space::new();
    space.run("table", &["output_root=first", "output.write_geoparquet=true"]);
    let select_from = |format: &str| {
        space.select(
            "layered",
            &[
                STRATIFY,
                &format!(
                    "criteria.geology.layers.0={{path='first/selected_basins.{format}', \
                     class_field='site_id'}}"
                ),
            ],
        )
    };
    let parquet = select_from("parquet");
    let geojson = select_from("geojson");
    assert!(parquet == geojson && parquet.iter().any(|site| site["stratification_class"] == "wild"));
}

#[test]
fn null_and_empty_geometries_are_told_and_invalid_ones_repaired() {
    let space = Space::new();
    let at = |x: f64, y: f64| [WEST + 1000.0 * x, SOUTH + 1000.0 * y];
    let bow_tie = json!({
        "type": "Polygon",
        "coordinates": [[at(0., 0.), at(12., 12.), at(12., 0.), at(0., 12.), at(0., 0.)]],
    });
    let two_parts = json!({
        "type": "MultiPolygon",
        "coordinates": [rectangle([20., 0., 22., 10.])["coordinates"], rectangle([25., 0., 26., 10.])["coordinates"]],
    });
    let shapes = [bow_tie, two_parts, json!(null), json!({"type": "Polygon", "coordinates": []})];
    space.write("odd.geojson", collection(shapes.map(|shape| (json!({"rock": "schist"}), shape))));
    let geology =
        "criteria.geology={mode='score', layers=[{name='odd', path='odd.geojson', class_field='rock'}]}";
    space.attempt("run", "table", &[geology]).ok().says(&["left out 2 features without a geometry"]);
    for (site, score) in [("outer", 9.5), ("dammed", 6.3)] {
        assert!((number(&space.site(site), "rank_score") - score).abs() < 1e-6, "{:?}", space.site(site));
    }
}

#[test]
fn what_cannot_be_settled_names_the_key_that_would() {
    let space = Space::new();
    space
        .shell(
            "ogr2ogr -t_srs EPSG:4326 degrees.shp rocks.geojson && rm degrees.prj; ogr2ogr cut.shp \
             rocks.geojson && head -c 300 cut.shp > part && mv part cut.shp",
        )
        .ok();
    let refusals: [(&str, &[&str]); 5] = [
        ("class_field=rocks", &["no column rocks", "code, title, rock, age", "did you mean \"rock\""]),
        ("path=layers.gpkg", &["has 6 layers: rocks, south", "`criteria.geology.layers.layer`"]),
        ("path=degrees.shp", &["look like degrees", "`criteria.geology.layers.crs`"]),
        ("path=cut.shp", &["cut.shp", "whole"]),
        ("path=dams.csv", &["holds no polygon"]),
    ];
    for (set, words) in refusals {
        space.attempt("run", "layered", &[format!("criteria.geology.layers.0.{set}")]).fails(2, words);
    }
}
