//! What is written, and that users' text stays text in it.

use crate::support::Space;

const REPORT: &str = "output.write_report_html=true";

#[test]
fn the_catalog_starts_with_the_columns_that_other_tools_read() {
    let space = Space::new();
    space.run("light", &[]);
    let contract = "site_id,site_label,region_id,source_selection_id,site_status,maturity,x,y,x_outlet,\
                    y_outlet,area_km2,tags,enabled,";
    assert!(
        ["selected", "regional_lab"]
            .iter()
            .all(|name| space.read(&format!("out/{name}_sites.csv")).starts_with(contract))
    );
    assert!(space.rows("out/rejected_sites.csv").iter().all(|site| !site["decision_reason"].is_empty()));
    let manifest = space.json("out/site_selection_manifest.json");
    assert!(
        manifest["outputs"]
            .as_object()
            .unwrap()
            .values()
            .all(|name| space.path("out").join(name.as_str().unwrap()).is_file())
    );
}

#[test]
fn hostile_text_stays_text() {
    let space = Space::new();
    let table = "site_id,name,lon,lat
        ../x,</script><b>bold,5.4445,44.6187
        =1+1,@SUM(A1),5.4907,44.6931
        -5,-2+3,5.1456,44.7764";
    space.write("outlets.csv", table);
    space.run("outlets", &[REPORT, "output.keep_intermediate_rasters=true", "selection_id=<i>{{ 7*7 }}"]);
    assert_eq!(space.selected(), ["-5", "../x", "'=1+1"]);
    assert_eq!([&space.site("-5")["site_label"], &space.site("'=1+1")["site_label"]], ["'-2+3", "'@SUM(A1)"]);
    let page = space.read("out/review/index.html");
    assert!(
        !page.contains("<b>")
            && !page.contains("<i>")
            && page.contains("{{ 7*7 }}")
            && !page.contains(space.path("").to_str().unwrap())
    );
    assert!(space.path("out/catchments/x/watershed.tif").exists() && !space.path("out/x").exists());
}

#[test]
fn switching_a_file_off_removes_it() {
    let space = Space::new();
    space.run("light", &[]);
    let plain = space.snapshot("out");
    space.run("light", &["output={write_geopackage=true, keep_intermediate_rasters=true}"]);
    space.shell("ogrinfo -so out/site_selection.gpkg selected_basins").ok().says(&[
        "Feature Count: 8",
        "Lambert-93",
        "area_km2: Real",
        "truncated: Integer(Boolean)",
    ]);
    space
        .shell("gdalinfo out/flow_products/dem_fill.tif")
        .ok()
        .says(&["Size is 400, 400", "Origin = (865000."]);
    space.run("light", &[]);
    assert!(space.snapshot("out") == plain && !space.path("out/catchments").exists());
}

#[test]
fn a_lighter_audit_drops_lines_of_the_jsonl_files_and_nothing_else() {
    let space = Space::new();
    let is_audit = |name: &str| name.ends_with(".jsonl") && name != "candidate_generation.jsonl";
    let holds_keys = |name: &str| ["site_selection_manifest.json", "resolved_campaign.toml"].contains(&name);
    let others = || {
        let mut files = space.snapshot("out");
        files.retain(|name, _| !is_audit(name) && !holds_keys(name));
        files
    };
    space.run("layered", &[]);
    let selected = space.selected();
    let rejected = space.rows("out/rejected_sites.csv")[0]["site_id"].clone();
    let explained = space.sitesel(&format!("explain layered.toml {rejected}")).ok().stdout;
    let untouched = others();
    let names: Vec<String> = space.snapshot("out").into_keys().filter(|name| is_audit(name)).collect();
    let full: Vec<String> = names.iter().map(|name| space.read(&format!("out/{name}"))).collect();
    assert!(names.len() >= 6, "{names:?}");

    space.run("layered", &["output.audit=selected"]);
    let is_of_selected = |line: &&str| {
        let record: serde_json::Value = serde_json::from_str(line).unwrap();
        selected.iter().any(|id| record["site_id"] == *id || record["catchment_id"] == *id)
    };
    for (name, full) in names.iter().zip(&full) {
        let expected: Vec<&str> = full.lines().filter(is_of_selected).collect();
        assert!(expected.len() < full.lines().count(), "{name}");
        let written = std::fs::read_to_string(space.path("out").join(name)).unwrap_or_default();
        assert_eq!(Vec::from_iter(written.lines()), expected, "{name}");
    }
    assert_eq!(others(), untouched);

    space.run("layered", &["output.audit=none"]);
    assert!(!space.snapshot("out").keys().any(|name| is_audit(name)));
    assert_eq!(others(), untouched);
    for scope in ["selected", "none"] {
        let command = format!("explain layered.toml {rejected} --set output.audit={scope}");
        assert_eq!(space.sitesel(&command).ok().stdout, explained);
    }
}

#[test]
fn report_draws_the_page_of_a_finished_run_unless_its_inputs_have_changed() {
    let space = Space::new();
    space.run("layered", &[REPORT]);
    let map = space.bytes("out/review/site_selection_map.png");
    space.run("layered", &[]);
    space.remove("cache");
    space
        .sitesel("report out/site_selection_manifest.json")
        .ok()
        .says(&[&["out", "review", "index.html"].join(std::path::MAIN_SEPARATOR_STR)]);
    assert!(space.bytes("out/review/site_selection_map.png") == map);
    space.write("dams.csv", space.bytes("wells.csv"));
    space.sitesel("report out").fails(2, &["evidence:dams", "an input has changed"]);
}

#[test]
fn plan_only_reads_no_data() {
    let space = Space::new();
    space.run("light", &["input.mode=plan_only", "dem.path=absent.tif", REPORT]);
    assert_eq!(
        Vec::from_iter(space.snapshot("out").into_keys()),
        ["resolved_campaign.toml", "review/index.html", "site_selection_plan.json"]
    );
}
