//! Campaign files as people write them, and as they get them wrong.

use crate::support::{Space, ran};

pub fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// Windows-1252, for the letters that it shares with Latin-1.
pub fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|letter| u8::try_from(letter).unwrap()).collect()
}

#[test]
fn encodings_windows_paths_and_other_cases_give_the_same_sites() {
    let space = Space::new();
    let clean = space.select("light", &[]);
    let text = space.read("light.toml");
    space.write("données du Diois/new/terrain.tif", space.bytes("dem.tif"));
    let windows = text.replace("dem.tif", r"données du Diois\new\terrain.tif").replace('\n', "\r\n");
    let cased = text
        .replace("\"hard_reject\"", "\" Hard-Reject \"")
        .replace("\"dem_area_light\"", "\"DEM_AREA_LIGHT\"")
        .replace("= 8", "= \"8\"");
    let other_names = text.replace("dem_area_light", "dem_area_target");
    for variant in [
        format!("\u{feff}{text}").into(),
        utf16(&windows),
        latin1(&windows),
        windows.into(),
        cased.into(),
        other_names.into(),
    ] {
        space.write("variant.toml", variant);
        assert_eq!(space.select("variant", &[]), clean);
    }
}

#[test]
fn several_errors_are_told_together_each_with_its_line_and_remedy() {
    let space = Space::new();
    space.write(
        "bad.toml",
        "base_config = 'light.toml'\n[site_selection.outlets]\nsnap_dist = 10\nsnap_dist_m = \
         'dem.tif'\n[site_selection.criteria.area]\nmode = 'hard_rejct'\n",
    );
    let words = [
        "bad.toml:3: unknown key `site_selection.outlets.snap_dist`",
        "did you mean `snap_dist_m`?",
        "bad.toml:4: `site_selection.outlets.snap_dist_m`: expected a whole number above 0, found \
         \"dem.tif\"",
        "bad.toml:6",
        "did you mean \"hard_reject\"?",
    ];
    space.sitesel("check bad.toml").fails(2, &words);
    space.write("bad.toml", "[site_selection]\nselection_id = drome\n");
    space.sitesel("run bad.toml").fails(2, &["bad.toml:2: not valid TOML"]);
    space.sitesel("run absent.toml").fails(2, &["absent.toml"]);
    space
        .attempt("check", "light", &["dem_area_light.target_area_km2=500"])
        .fails(2, &["is above `max_area_km2` = 55"]);
    space.attempt("check", "light", &["territory.bbox=[9, 9, 1, 1]"]).fails(2, &["out of order"]);
    space.edit("light.toml", "dem.tif", "absent.tif");
    space.sitesel("run light.toml").fails(2, &["light.toml:4", "absent.tif: no such file"]);
}

#[test]
fn a_child_replaces_resets_deletes_merges_and_appends() {
    let space = Space::new();
    let child = r#"base_config = "../layered.toml"
        [site_selection]
        map_context__delete = true
        outlets.max_area_km2 = ""
        outlets.min_area_km2 = 45
        criteria.influence.layers__merge = [{ name = "weirs" }]
        criteria.influence.layers__append = [{ name = "pumps", path = "wells.csv", influence_type = "major_withdrawal_upstream" }]"#;
    space.write("sub/child.toml", child);
    space.run("sub/child", &["input.mode=plan_only"]);
    let merged =
        &space.json("sub/out/site_selection_plan.json")["sitesel"]["configuration"]["site_selection"];
    let layers = &merged["criteria"]["influence"]["layers"];
    assert!(
        layers[0]["name"] == "weirs"
            && layers[1]["name"] == "pumps"
            && std::path::Path::new(layers[0]["path"].as_str().unwrap()).ends_with("sub/dams.csv")
    );
    assert!(merged["outlets"]["min_area_km2"] == 45.0 && merged["outlets"]["max_area_km2"].is_null());
    assert_eq!(merged["map_context"]["layers"], serde_json::json!([]));

    space.write("base.toml", "base_config = 'layered.toml'");
    space.sitesel("check sub/child.toml").fails(2, &["makes a cycle"]);
}

#[test]
fn a_key_that_does_not_apply_gets_a_note() {
    Space::new()
        .attempt("check", "light", &["outlets.snap_dist_m=900"])
        .ok()
        .says(&["`outlets.snap_dist_m` has no effect"]);
}

#[test]
fn init_writes_a_file_that_runs_in_every_mode() {
    let mut space = Space::new();
    let _server = crate::support::Mirror::serve(&mut space);
    space.write("sites.csv", space.bytes("outlets.csv"));
    for mode in ["dem_area_light", "generated_candidates", "hydrometry", "delineated_catchments", "plan_only"]
    {
        space.sitesel(&format!("init {mode}.toml --mode {mode} --dem dem.tif")).ok();
        assert!(space.read(&format!("{mode}.toml")).contains("[865000.0, 6375000.0, 915000.0, 6425000.0]"));
        let run = space.run(mode, &["output.write_report_html=false"]);
        assert!(ran(&run).contains(&"outputs") && (run["selected"] == 0) == (mode == "plan_only"), "{run}");
    }
    space.sitesel("init light.toml").fails(2, &["cannot create light.toml"]);
    space.write("printed.toml", space.sitesel("init").ok().stdout);
    space.sitesel("check printed.toml").ok();
}

#[test]
fn a_fault_that_cannot_be_seen_is_named() {
    let space = Space::new();
    for (line, cause) in
        [("selection_id\u{a0}= \"a\"", "no-break"), ("selection_id = “a”", "typographic quotes")]
    {
        space.write("pasted.toml", format!("[site_selection]\n{line}\n"));
        space.sitesel("check pasted.toml").fails(2, &[cause]);
    }
}

#[test]
fn sources_may_be_called_ign_bdalti_and_file() {
    let space = Space::new();
    let with_dem = |source: &str| format!("base_config = 'light.toml'\n[[data.dem.sources]]\n{source}");
    for source in ["source = 'ign_bdalti'", "source = 'file'\npath = 'dem.tif'"] {
        space.write("other.toml", with_dem(source));
        space.sitesel("check other.toml").ok();
    }
    let custom = space.select("gauged", &[]);
    space.edit("gauged.toml", "\"custom\"", "\"file\"");
    assert_eq!(space.select("gauged", &["dem.source=file"]), custom);
}
