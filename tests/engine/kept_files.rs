//! A file that sitesel did not write, or that the user changed, is never lost.

use sitesel_system::stamp::FileState;

use crate::support::Space;
use crate::support::release::V1;
use crate::support::space::files_below;

#[test]
fn a_user_s_file_in_a_new_folder_is_set_aside_once() {
    let space = Space::new();
    space.write("out/selected_sites.csv", "mine");
    space.write("out/selected_sites.kept-1.csv", "also mine");
    space.write("out/site_selection_manifest.json", "{}");
    space.sitesel("run table.toml").ok().says(&["kept as selected_sites.kept-2.csv"]);
    assert_eq!(space.read("out/selected_sites.kept-1.csv"), "also mine");
    assert_eq!(space.read("out/selected_sites.kept-2.csv"), "mine");
    assert_eq!(space.read("out/site_selection_manifest.kept-1.json"), "{}");
    assert!(!space.sitesel("run table.toml").ok().stderr.contains("kept as"));
}

#[test]
fn an_edited_geopackage_is_kept_when_it_is_replaced_or_switched_off() {
    let space = Space::new();
    for (number, next) in
        [(1, "spatial_selection.max_selected_sites=1"), (2, "output.write_geopackage=false")]
    {
        space.run("table", &["output.write_geopackage=true"]);
        space.shell("ogr2ogr -append -nln my_notes out/site_selection.gpkg south.geojson").ok();
        let edited = space.bytes("out/site_selection.gpkg");
        space.remove("cache");
        space.attempt("run", "table", &["output.write_geopackage=true", next]).ok().says(&["is kept as"]);
        assert_eq!(space.bytes(&format!("out/site_selection.kept-{number}.gpkg")), edited);
    }
}

#[test]
fn edits_that_are_still_in_a_database_s_log_move_with_it() {
    let space = Space::new();
    space.run("table", &["output.write_geopackage=true"]);
    space.write("out/site_selection.gpkg-wal", "edits");
    space.run("table", &[]);
    assert_eq!(space.read("out/site_selection.kept-1.gpkg-wal"), "edits");
    assert!(space.path("out/site_selection.kept-1.gpkg").exists());
}

#[test]
fn untouched_files_are_replaced_in_a_copied_folder_and_after_a_report_or_a_plan() {
    let space = Space::new();
    let page = "output.write_report_html=true";
    space.run("table", &[page]);
    space.rename("out", "original");
    for name in files_below(&space.path("original")).into_keys() {
        space.write(&format!("out/{name}"), space.bytes(&format!("original/{name}")));
    }
    space.remove("cache");
    space.sitesel("report out").ok();
    space.run("table", &[page, "input.mode=plan_only"]);
    space.run("table", &[page, "spatial_selection.max_selected_sites=1"]);
    assert!(!space.snapshot("out").keys().any(|name| name.contains("kept")));
}

#[test]
fn a_report_does_not_adopt_an_edited_file() {
    let space = V1.unpack();
    space.write("out/generated/selected_sites.csv", space.read("out/generated/selected_sites.csv") + "\n");
    space.sitesel("report out/generated --offline").ok();
    space.sitesel("run generated.toml --offline").ok().says(&["kept as selected_sites.kept-1.csv"]);
}

#[test]
fn an_intact_object_is_never_replaced() {
    let space = Space::new();
    space.run("table", &[]);
    let inodes = || -> Vec<u64> {
        files_below(&space.path("cache/v1/objects"))
            .values()
            .map(|path| FileState::of(path).unwrap().inode)
            .collect()
    };
    let before = inodes();
    // Links keep the file system from giving an old inode to a new file.
    for (index, object) in files_below(&space.path("cache/v1/objects")).values().enumerate() {
        std::fs::hard_link(object, space.path(&format!("link_{index}"))).unwrap();
    }
    space.remove("cache/v1/stages");
    space.remove("cache/v1/index");
    assert!(crate::support::ran(&space.run("table", &[])).contains(&"thinning"));
    assert_eq!(inodes(), before);
}
