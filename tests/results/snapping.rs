//! Supplied outlets find their river, or say why not.

use crate::support::land::{SOUTH, WEST, ascii_grid, collection};
use crate::support::{Space, number};

/// Two valleys fall to the south, along columns 9 and 13. The first drains 4.8 km², the second 11.2.
fn two_rivers(table: &[(&str, f64, &str)]) -> Space {
    let space = Space::new();
    let height = |row: usize, col: usize| {
        100.0 - row as f32
            + if col < 12 { 5.0 * col.abs_diff(9) as f32 } else { 9.0 * col.abs_diff(13) as f32 }
    };
    space.write("made.asc", ascii_grid([40, 40], [WEST, SOUTH, 100.0], height));
    space.edit(
        "outlets.toml",
        "dem.path = \"dem.tif\"",
        "dem = { path = 'made.asc', crs = 'EPSG:2154' }\ncriteria.truncation.mode = 'report_only'",
    );
    let row = |(id, col, area): &(&str, f64, &str)| {
        format!("{id},{},{},{area}\n", WEST + 100.0 * col + 50.0, SOUTH + 50.0)
    };
    space.write(
        "outlets.csv",
        "site_id,x,y,area_km2\n".to_owned() + &table.iter().map(row).collect::<String>(),
    );
    space
}

#[test]
fn a_reported_area_picks_the_river_and_a_doubt_warns() {
    let space = two_rivers(&[
        ("small", 12.0, "4.9"),
        ("blind", 10.0, ""),
        ("misfit", 13.0, "20"),
        ("clear", 17.0, ""),
    ]);
    space.run("outlets", &["spatial_selection.allow_nested_basins=true"]);
    let facts = |id: &str| {
        ["area_km2", "outlet_snap_distance_m", "warning_flags"].map(|column| space.site(id)[column].clone())
    };
    assert_eq!(facts("small"), ["4.8", "300.0", ""]);
    assert_eq!(facts("clear"), ["11.2", "400.0", "confidence"]);
    assert_eq!(facts("blind"), ["11.2", "300.0", "snapping;confidence"]);
    assert_eq!(facts("misfit"), ["11.2", "0.0", "snapping"], "sites on one cell all get their basin");
    assert!((number(&space.site("misfit"), "area_error_fraction") - (11.2 / 20.0 - 1.0)).abs() < 1e-9);
    space.sitesel("explain outlets.toml blind").ok().says(&["two rivers in reach"]);
    assert_eq!(
        number(&space.rows("out/regional_lab_sites.csv")[0], "x_outlet"),
        WEST + 1350.0,
        "the final outlet"
    );
}

#[test]
fn a_site_that_cannot_be_placed_is_rejected_and_the_run_goes_on() {
    let space = two_rivers(&[("good", 9.0, ""), ("off_grid", 90.0, ""), ("abroad", -50.0, "")]);
    space.run("outlets", &[]);
    assert_eq!(space.selected(), ["good"]);
    assert!(
        space.site("off_grid")["decision_reason"]
            .contains("(874050, 6375050) is outside the DEM, which spans [865000.0")
    );
    assert_eq!(space.site("abroad")["status"], "rejected_outside_territory");
}

#[test]
fn a_mapped_river_comes_before_the_dem() {
    let space = two_rivers(&[("near", 11.0, ""), ("far", 20.0, "")]);
    let line = serde_json::json!({
        "type": "LineString",
        "coordinates": [[WEST + 940.0, SOUTH], [WEST + 940.0, SOUTH + 4000.0]],
    });
    space.write("rivers.geojson", collection([(serde_json::json!({}), line)]));
    let keys = "outlets={snap_strategy='bdtopage_then_dem', reference_network_path='rivers.geojson', \
                reference_network_max_distance_m=250, snap_dist_m=200}";
    space.run("outlets", &[keys]);
    assert_eq!(space.site("near")["area_km2"], "4.8");
    assert!(space.site("far")["decision_reason"].contains("1110 m away"));
}

const ADAPTIVE: [&str; 2] = ["outlets.snap_dist_m=\"\"", "spatial_selection.allow_nested_basins=true"];

#[test]
fn without_a_radius_distance_is_a_cost_and_not_a_wall() {
    let space = two_rivers(&[("on_small", 9.0, ""), ("beside_large", 17.0, ""), ("far", 18.0, "4.8")]);
    space.run("outlets", &ADAPTIVE);
    let facts = |id: &str| ["area_km2", "warning_flags"].map(|column| space.site(id)[column].clone());
    assert_eq!(facts("on_small"), ["4.8", "confidence"], "a larger river 400 m away does not take it");
    assert_eq!(facts("beside_large"), ["10.92", "confidence"]);
    assert_eq!(facts("far"), ["4.8", "snapping"]);
    space
        .sitesel("explain outlets.toml far --set 'outlets.snap_dist_m=\"\"'")
        .ok()
        .says(&["moved 900 m to find"]);
}

#[test]
fn a_gross_area_error_rejects_unless_a_mode_is_written() {
    let space = two_rivers(&[("gross", 13.0, "30"), ("off", 13.0, "15"), ("right", 13.0, "11")]);
    let selected = |set: &str| {
        space.run("outlets", &[ADAPTIVE[0], ADAPTIVE[1], set]);
        let mut ids = space.selected();
        ids.sort();
        ids
    };
    assert_eq!(selected("criteria.snapping.weight=1"), ["off", "right"]);
    assert!(space.site("gross")["decision_reason"].contains("11.2 km², -63 % from the 30 km² reported"));
    assert_eq!(selected("criteria.snapping.mode=warning"), ["gross", "off", "right"]);
    assert_eq!(selected("criteria.hard_reject=['snapping']"), ["right"]);
    assert_eq!(
        selected("criteria.snapping={mode='hard_reject', max_area_error_fraction=0.3}"),
        ["off", "right"]
    );
}

#[test]
fn a_dam_just_outside_the_outline_influences_its_gauge() {
    let space = two_rivers(&[("on_dam", 13.0, "")]);
    let influence = "criteria.influence={mode='hard_reject', reject_major_dam_upstream=true, \
                     layers=[{name='dams', path='dams.csv', influence_type='major_dam_upstream'}]}";
    // Two cells are 200 m.
    for (below_m, selected) in [(190.0, 0), (210.0, 1)] {
        space.write("dams.csv", format!("x,y\n{},{}\n", WEST + 1350.0, SOUTH + 50.0 - below_m));
        space.run("outlets", &[ADAPTIVE[0], influence]);
        assert_eq!(space.selected().len(), selected, "{below_m}");
    }
}

#[test]
fn a_snap_that_leaves_the_point_s_own_stream_warns_and_an_exact_point_stays() {
    let space = Space::new();
    // A brook along column 9 runs 200 m beside a river of fifteen times its area.
    let height = |row: usize, col: usize| {
        let across = if col > 9 { col.abs_diff(11) } else { (2 * col.abs_diff(9)).min(col + 9) };
        100.0 - row as f32 + 5.0 * across as f32 + if col == 10 { 1.0 } else { 0.0 }
    };
    space.write("made.asc", ascii_grid([160, 40], [WEST, SOUTH, 100.0], height));
    space.edit("outlets.toml", "dem.path = \"dem.tif\"", "dem = { path = 'made.asc', crs = 'EPSG:2154' }");
    space.edit("outlets.toml", "outlets.snap_dist_m = 500", "");
    space.write("outlets.csv", format!("site_id,x,y\nbrook,{},{}\n", WEST + 950.0, SOUTH + 550.0));

    space.run("outlets", &[]);
    assert!(number(&space.site("brook"), "area_km2") > 40.0);
    space.sitesel("explain outlets.toml brook").ok().says(&["a river of 2.45 km² is 0 m from the point"]);

    space.run("outlets", &["outlets.position_error_m=10"]);
    let exact = space.site("brook");
    assert!(number(&exact, "area_km2") < 4.0 && !exact["warning_flags"].contains("snapping"), "{exact:?}");
}

#[test]
fn a_point_between_two_rivers_is_doubted_and_told_what_would_help() {
    let space = two_rivers(&[("between", 10.5, ""), ("known", 13.0, "11")]);
    space.run("outlets", &ADAPTIVE);
    let between = space.site("between");
    assert!(number(&between, "basin_confidence") < 0.7 && between["warning_flags"] == "confidence");
    assert_eq!(space.site("known")["basin_confidence"], "");
    let explained = space.sitesel("explain outlets.toml between --set 'outlets.snap_dist_m=\"\"'").ok();
    explained.says(&[
        "likely to be right",
        "a river of",
        "give its area, the names of the gauges' rivers or a wider DEM",
    ]);

    space.run("outlets", &[ADAPTIVE[0], ADAPTIVE[1], "criteria.confidence.mode=hard_reject"]);
    assert_eq!(space.selected(), ["known"]);
}

#[test]
fn a_gauge_follows_another_of_the_same_river() {
    let space = two_rivers(&[]);
    let area_on = |river: &str| {
        let row = |id: &str, col: f64, north_m: f64, river: &str| {
            format!("{id},{},{},{river}\n", WEST + 100.0 * col + 50.0, SOUTH + north_m)
        };
        let rows = [
            row("west", 9.0, 1550.0, "La Rivière (amont)"),
            row("east", 13.0, 1550.0, "Le Torrent"),
            row("between", 11.0, 50.0, river),
        ];
        space.write("outlets.csv", "site_id,x,y,river\n".to_owned() + &rows.concat());
        space.run("outlets", &ADAPTIVE);
        number(&space.site("between"), "area_km2")
    };
    assert!(area_on("torrent") > 10.0);
    assert!(area_on("RIVIERE") < 5.0);
    let explained = space.sitesel("explain outlets.toml between --set 'outlets.snap_dist_m=\"\"'").ok();
    explained.says(&["2 other gauges, by the names of their rivers; alone, it would drain 10.92"]);
}

#[test]
fn a_dem_that_is_masked_along_a_divide_truncates_nothing_if_it_says_so() {
    let space = two_rivers(&[("known", 13.0, "11")]);
    for (is_whole, flags) in [(false, "truncation"), (true, "")] {
        space.run("outlets", &["criteria.truncation.mode=warning", &format!("dem.whole_basins={is_whole}")]);
        assert_eq!(space.site("known")["warning_flags"], flags);
    }
}
