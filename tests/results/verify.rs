//! A colleague computes a result again, and is told what differs.

use std::path::PathBuf;

use sitesel_base::Location;
use sitesel_cache::Digest;
use sitesel_config::Config;

use crate::support::Space;
use crate::support::space::files_below;

/// A project that has run, copied to another place without its cache.
fn copied() -> Space {
    let first = Space::new();
    first.run("gauged", &["output.write_report_html=true", "spatial_selection.max_selected_sites=3"]);
    let second = Space::empty();
    for name in files_below(&first.path("")).into_keys().filter(|name| !name.starts_with("cache")) {
        second.write(&format!("moved/{name}"), first.bytes(&name));
    }
    second
}

#[test]
fn a_project_that_has_moved_is_verified_and_left_as_it_is() {
    let space = copied();
    let before = space.snapshot("moved");
    space.sitesel("verify moved/out").ok().says(&["Verified", "selected_sites.csv"]);
    assert!(space.snapshot("moved") == before);

    space.rename("moved/dem.tif", "moved/heights of mine.tif");
    space.edit("moved/out/resolved_campaign.toml", "../dem.tif", "../heights of mine.tif");
    let with_other_path = space.sitesel("verify moved/out").says(&["resolved_campaign.toml has other paths"]);
    assert!(!with_other_path.stdout.contains("Files that differ"), "{with_other_path:?}");
    space.rename("moved/heights of mine.tif", "moved/dem.tif");
    space.remove("moved/out/resolved_campaign.toml");
    space.sitesel("verify moved/out").fails(1, &["resolved_campaign.toml is missing"]);
    space.remove("moved/dem.tif");
    space.sitesel("verify moved/out").fails(1, &["dem.tif is missing"]);
    space.sitesel("verify moved").fails(2, &["site_selection_manifest.json"]);
}

#[test]
fn each_file_that_is_changed_cut_or_deleted_fails_and_is_named() {
    let space = Space::new();
    let everything = "output={write_report_html=true, write_methods=true, write_series=true, write_geopackage=true, \
                      write_geoparquet=true, write_hydromodpy_sites=true}";
    space.run("gauged", &[everything, "spatial_selection.max_selected_sites=2"]);
    let names: Vec<String> = files_below(&space.path("out")).into_keys().collect();
    assert!(names.len() > 25, "{names:?}");
    for name in &names {
        let path = format!("out/{name}");
        let written = space.bytes(&path);
        let mut changed = written.clone();
        let middle = written.len() / 2;
        let digit = (middle..written.len()).chain(0..middle).find(|&at| written[at].is_ascii_digit());
        changed[digit.unwrap_or(middle)] ^= 1;
        for damaged in [Some(&changed[..]), Some(&written[..middle]), None] {
            match damaged {
                Some(bytes) => space.write(&path, bytes),
                None => space.remove(&path),
            }
            let verified = space.sitesel("verify out").says(&[name]);
            assert_ne!(verified.status, Some(0), "{name}");
        }
        space.write(&path, written);
    }
    space.sitesel("verify out").ok();

    for name in
        ["selected_sites.csv", "review/index.html", "resolved_campaign.toml", "site_selection_manifest.json"]
    {
        let text = space.read(&format!("out/{name}"));
        let other =
            if text.contains("\r\n") { text.replace("\r\n", "\n") } else { text.replace('\n', "\r\n") };
        space.write(&format!("out/{name}"), other);
    }
    space.sitesel("verify out").ok().says(&["only the line ends have changed in", "review/index.html"]);
    space.edit("out/resolved_campaign.toml", "max_selected_sites = 2", "max_selected_sites = 200");
    space
        .sitesel("verify out")
        .fails(1, &["not the campaign that ran: `spatial_selection.max_selected_sites`"]);
}

#[test]
fn a_project_from_another_system_is_drawn_again() {
    let space = copied();
    let name = "moved/out/site_selection_manifest.json";
    let mut manifest = space.json(name);
    let record = &mut manifest["sitesel"];
    let first_root =
        PathBuf::from(record["configuration"]["site_selection"]["output_root"].as_str().unwrap());
    let study = if cfg!(windows) { "/home/study/" } else { r"Q:\study\" };
    let config: Config = serde_json::from_value(record["configuration"].take()).unwrap();
    let on_other_system = config.relocated(|location| {
        let from_study = location.as_name().strip_prefix(first_root.parent().unwrap()).unwrap();
        Location::Local(format!("{study}{}", from_study.display()).into())
    });
    record["configuration"] = serde_json::json!(on_other_system.unwrap());
    // As if that system had rounded a coordinate differently.
    record["stages"]["candidates"] = serde_json::json!(Digest::of(b"other digits"));
    space.write(name, manifest.to_string());

    space.remove("moved/out/review");
    let drawn = space.sitesel("report moved/out").ok();
    assert!(!drawn.stderr.contains("another version"), "{}", drawn.stderr);
    assert!(
        space
            .read("moved/out/review/index.html")
            .contains(&space.rows("moved/out/selected_sites.csv")[0]["site_id"])
    );

    space.remove("moved/dem.tif");
    space.sitesel("verify moved/out").fails(1, &["dem.tif is missing"]);
}

#[test]
fn one_changed_cell_or_flow_or_result_fails_and_is_named() {
    let space = copied();
    let dem = space.bytes("moved/dem.tif");
    let options =
        gdal::DatasetOptions { open_flags: gdal::GdalOpenFlags::GDAL_OF_UPDATE, ..Default::default() };
    let dataset = gdal::Dataset::open_ex(space.path("moved/dem.tif"), options).unwrap();
    dataset
        .rasterband(1)
        .unwrap()
        .write((0, 0), (1, 1), &mut gdal::raster::Buffer::new((1, 1), vec![777.0f32]))
        .unwrap();
    drop(dataset);
    space.sitesel("verify moved/out").fails(1, &["../dem.tif has changed"]);
    space.write("moved/dem.tif", dem);

    let id = space.rows("moved/out/selected_sites.csv")[0]["site_id"].clone();
    let series = format!("stations/hydrometry_custom_{}.csv", id.trim_start_matches("station_"));
    let flows = space.read(&format!("moved/{series}"));
    space.write(&format!("moved/{series}"), flows.replacen(",1.5,", ",2.5,", 1));
    space
        .sitesel("verify moved/out")
        .fails(1, &[&format!("{series} has changed"), &format!("{id}: "), "q_mean_m3s was 1.5, and is 1.5"]);
    space.write(&format!("moved/{series}"), flows);

    space.edit("moved/out/selected_sites.csv", &id, "another");
    space.edit("moved/out/site_selection_manifest.json", "\"gdal\": \"", "\"gdal\": \"1.");
    space
        .sitesel("verify moved/out")
        .fails(1, &["another: it is no longer in selected_sites.csv", "GDAL was 1."]);
}

#[test]
fn the_manifest_has_each_input_s_size_and_digest_even_if_no_result_changes() {
    let space = Space::new();
    for _ in 0..2 {
        space.run("table", &[]);
        let manifest = space.json("out/site_selection_manifest.json");
        let table = space.bytes("table.csv");
        let input = &manifest["inputs"][0];
        assert!(
            input["bytes"] == table.len() && input["blake3"] == Digest::of(&table).to_string(),
            "{input}"
        );
        assert!(["gdal", "proj", "geos"].iter().all(|name| manifest["libraries"][name].is_string()));
        space.write("table.csv", space.read("table.csv") + "\n");
    }
}

#[test]
fn the_resolved_campaign_runs_from_its_folder_and_keeps_a_user_s_edit() {
    let space = copied();
    let catalog = space.read("moved/out/selected_sites.csv");
    space.sitesel("run moved/out/resolved_campaign.toml").ok();
    assert_eq!(space.read("moved/out/selected_sites.csv"), catalog);
    assert!(!space.read("moved/out/resolved_campaign.toml").contains("\"/"));

    space.edit("moved/out/resolved_campaign.toml", "max_selected_sites = 3", "max_selected_sites = 1 # mine");
    space.sitesel("run moved/out/resolved_campaign.toml").ok().says(&["1 selected"]);
    assert!(space.read("moved/out/resolved_campaign.kept-1.toml").contains("# mine"));
}
