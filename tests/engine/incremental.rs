//! An edit reruns what lies below it and nothing else, and `plan` says so beforehand.

use serde_json::Value;

use crate::support::space::files_below;
use crate::support::{Space, ran};

const LAST_THREE: [&str; 3] = ["criteria", "thinning", "outputs"];

#[test]
fn an_area_bound_reruns_the_last_three_stages_and_a_thinning_key_the_last_two() {
    let space = Space::new();
    assert_eq!(ran(&space.run("light", &[])).len(), 12);
    space.edit("light.toml", "hard_max_area_km2 = 55", "hard_max_area_km2 = 40");
    let before = space.snapshot("");
    space.sitesel("plan light.toml").ok().says(&["criteria.area.hard_max_area_km2: 55 -> 40"]);
    assert_eq!(space.snapshot(""), before, "a plan changes nothing");

    let run = space.run("light", &[]);
    assert_eq!(ran(&run), LAST_THREE);
    assert!(run["left"][0]["reason"].as_str().unwrap().contains("above the maximum of 40"), "{run}");
    assert!(run["entered"][0]["reason"].as_str().unwrap().starts_with("before: "));
    assert_eq!(ran(&space.run("light", &["spatial_selection.min_outlet_distance_km=9"])), LAST_THREE[1..]);
}

#[test]
fn comments_spellings_and_touched_files_rerun_nothing() {
    let space = Space::new();
    space.run("light", &[]);
    space.edit(
        "light.toml",
        "hard_max_area_km2 = 55 }",
        "hard_max_area_km2 = 55.0, weight = 1 } # as before",
    );
    space.write("dem.tif", space.bytes("dem.tif"));
    assert_eq!(ran(&space.run("light", &[])), [""; 0]);
}

#[test]
fn a_moved_or_renamed_campaign_only_writes_its_outputs() {
    let space = Space::new();
    space.run("light", &[]);
    for name in ["base.toml", "light.toml", "dem.tif"] {
        space.write(&format!("moved/{name}"), space.bytes(name));
    }
    assert_eq!(ran(&space.run("moved/light", &["selection_id=renamed"])), ["outputs"]);
}

#[test]
fn new_heights_rerun_all_below_even_with_the_old_size_and_time() {
    let space = Space::new();
    space.run("light", &[]);
    let mut dem = space.bytes("dem.tif");
    dem[100_000..200_000].rotate_left(800 * 20);
    let old_time = space.path("dem.tif").metadata().unwrap().modified().unwrap();
    space.write("dem.tif", dem);
    std::fs::File::options().write(true).open(space.path("dem.tif")).unwrap().set_modified(old_time).unwrap();
    space.sitesel("plan light.toml").ok().says(&["dem.path: file content changed"]);
    assert_eq!(ran(&space.run("light", &[])).len(), 11, "all but the territory");
}

#[test]
fn the_same_heights_in_another_encoding_stop_at_dem_fetch() {
    let space = Space::new();
    space.run("light", &[]);
    space.shell("gdal_translate -q -co COMPRESS=LZW dem.tif new.tif && mv new.tif dem.tif").ok();
    assert_eq!(space.attempt("plan", "light", &[""; 0]).json()["stages"][2]["status"], "may_run");
    // The outputs describe the file itself.
    assert_eq!(ran(&space.run("light", &[])), ["dem_fetch", "outputs"]);
}

#[test]
fn sidecars_and_vrt_sources_count_as_content() {
    let space = Space::new();
    space
        .shell("gdalbuildvrt -q dem.vrt heights.asc && ogr2ogr -lco ENCODING=UTF-8 rocks.shp rocks.geojson")
        .ok();
    let sets = ["dem.path=dem.vrt", "criteria.geology.layers.0.path=rocks.shp"];
    space.run("layered", &sets);
    for (script, stage) in [
        ("echo >> heights.asc", "dem_fetch"),
        ("echo >> heights.prj", "dem_fetch"),
        ("echo 1252 > rocks.cpg", "evidence:rocks"),
    ] {
        space.shell(script).ok();
        assert_eq!(ran(&space.run("layered", &sets))[0], stage, "{script}");
    }
}

#[test]
fn a_threshold_reruns_no_overlay_and_a_layer_only_its_own() {
    let space = Space::new();
    space.run("layered", &[]);
    let judging = [
        "criteria.influence={mode='warning', influence_search_radius_km=3}",
        "criteria.geology={mode='hard_reject', min_dominant_fraction=0.8}",
        "criteria.observations={piezometer_mode='stratify', piezometer_max_distance_km=2}",
    ];
    assert_eq!(ran(&space.run("layered", &judging)), LAST_THREE);
    space.write("dams.csv", "x,y\n890000,6400000\n");
    assert_eq!(ran(&space.run("layered", &judging)), ["evidence:dams", "criteria", "thinning", "outputs"]);
}

#[test]
fn a_criterion_edit_with_the_report_on_opens_no_grid() {
    let space = Space::new();
    space.run("light", &["output.write_report_html=true"]);
    // Opening a grid would now find damage, and rerun the stage that made it.
    let records = files_below(&space.path("cache/v1/stages"))
        .into_values()
        .map(|path| std::fs::read_to_string(path).unwrap());
    let mut spoilt = 0;
    for record in
        records.map(|sealed| serde_json::from_str::<Value>(sealed.split_once('\n').unwrap().1).unwrap())
    {
        for object in ["elevation_m", "directions", "channel_cells"]
            .iter()
            .filter_map(|part| record["artifact"].get(part))
        {
            let name = format!("cache/v1/objects/{}", object["digest"].as_str().unwrap());
            space.write(&name, vec![0; space.bytes(&name).len()]);
            spoilt += 1;
        }
    }
    assert_eq!(spoilt, 3);
    assert_eq!(
        ran(&space.run("light", &["output.write_report_html=true", "criteria.area.hard_max_area_km2=40"])),
        LAST_THREE
    );
}

#[test]
fn a_deleted_or_edited_output_is_written_again() {
    let space = Space::new();
    space.run("table", &[]);
    let whole = space.snapshot("out");
    space.remove("out/rejected_sites.csv");
    space.edit("out/selected_sites.csv", "outer", "other");
    space
        .sitesel("plan table.toml")
        .ok()
        .says(&["rejected_sites.csv is missing", "selected_sites.csv was changed"]);
    assert_eq!(ran(&space.run("table", &[])), ["outputs"]);
    assert!(space.read("out/selected_sites.kept-1.csv").contains("other"));
    space.remove("out/selected_sites.kept-1.csv");
    assert_eq!(space.snapshot("out"), whole);
}
