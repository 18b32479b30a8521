//! Criteria and thinning, on the ready catchments of `table.csv`, whose answers can be worked out by hand.

use super::thinning::ranked;
use crate::support::{Space, number};

#[test]
fn each_criterion_rejects_what_it_should() {
    let space = Space::new();
    let expected = [
        (
            "criteria.area={mode='hard_reject', hard_min_area_km2=60, hard_max_area_km2=80}",
            "astride pumped canal",
        ),
        ("criteria.observations.flow_station={mode='hard_reject', min_record_years=15}", "outer inner canal"),
        (
            "criteria.observations={piezometer_mode='hard_reject', piezometer_max_distance_km=2}",
            "astride canal",
        ),
        ("criteria.observations.station_influence.mode=hard_reject", "outer inner pumped canal wild"),
        (
            "criteria.influence={mode='hard_reject', reject_major_dam_upstream=true, \
             reject_major_regulated_reach=true}",
            "outer inner astride pumped wild",
        ),
        ("criteria.geology={mode='hard_reject', excluded_classes=['MARL']}", "dammed pumped canal"),
        ("strategy.observation_role=primary", "outer inner astride dammed pumped canal"),
    ];
    for (set, sites) in expected {
        assert_eq!(ranked(&space, &["spatial_selection.allow_nested_basins=true", set]), sites, "{set}");
    }
}

#[test]
fn each_thinning_rule_keeps_what_it_should() {
    let space = Space::new();
    let expected = [
        ("max_selected_sites=2", "outer astride"),
        ("min_outlet_distance_km=16", "outer dammed canal wild"),
        ("max_pairwise_basin_overlap_fraction=0.49", "outer dammed pumped canal wild"),
        (
            "max_pairwise_basin_overlap_fraction=0.22, overlap_reference='selected', \
             allow_nested_basins=true",
            "outer astride dammed pumped canal wild",
        ),
        ("spatial_quota_mode='grid', spatial_quota_cell_size_km=100", "outer pumped wild"),
    ];
    for (keys, sites) in expected {
        assert_eq!(ranked(&space, &[&format!("spatial_selection={{{keys}}}")]), sites, "{keys}");
    }
    assert_eq!(space.site("inner")["displaced_by_site_id"], "outer");
    ranked(&space, &["spatial_selection.overlap_mode=score"]);
    assert_eq!(space.site("astride")["rank_score"], "6.5");
}

#[test]
fn classes_take_turns() {
    let space = Space::new();
    assert_eq!(ranked(&space, &["criteria.geology.mode=stratify"]), "outer dammed pumped wild astride canal");
    assert_eq!(
        ranked(&space, &["criteria.geology.prefer_diversity=true", "spatial_selection.max_selected_sites=3"]),
        "outer dammed pumped"
    );
}

#[test]
fn scores_are_weighted_by_key_role_and_axis() {
    let space = Space::new();
    let score = |sets: &[&str]| {
        space.run("table", sets);
        number(&space.site("dammed"), "rank_score") - 6.0
    };
    let area = "criteria.area={mode='score', preferred_area_km2=80, score_half_width_fraction=0.5, weight=3}";
    assert_eq!(score(&[area]), 1.5);
    assert_eq!(score(&[area, "strategy.primary_axes=['area']"]), 3.0);
    assert_eq!(score(&["strategy.geology_role=bonus"]), 0.25);
}

#[test]
fn nested_candidates_name_the_next_site_downstream_and_only_one_is_kept() {
    let space = Space::new();
    let nesting = "outlets={allow_nested_basins=true, max_generated_candidates=0}";
    // Otherwise a whole basin would come before the cut one in which it lies.
    let sites = space.select("generated", &[nesting, "criteria.truncation.mode=report_only"]);
    let nested: Vec<_> = sites.iter().filter(|site| !site["downstream_site_id"].is_empty()).collect();
    assert!(nested.len() > 20);
    for site in nested {
        assert!(number(&space.site(&site["downstream_site_id"]), "area_km2") > number(site, "area_km2"));
        assert_eq!(site["blocking_flags"], "basin_nesting");
    }
}

#[test]
fn an_empty_selection_says_why_and_what_to_change() {
    let space = Space::new();
    let area = "criteria.area={mode='hard_reject', hard_max_area_km2=5}";
    space.attempt("run", "generated", &[area]).ok().says(&["no site is selected", "outlets.min_area_km2"]);
    let window = "dem_area_light={min_area_km2=8000, target_area_km2=9000, max_area_km2=9999}";
    space
        .attempt("run", "light", &[window])
        .ok()
        .says(&["the DEM's largest basin has", "dem_area_light.min_area_km2"]);
    assert_eq!(space.sites().len(), 0);
}

#[test]
fn explain_gives_each_check_with_its_value_and_threshold() {
    let space = Space::new();
    let line =
        "explain table.toml inner --set criteria.area.hard_min_area_km2=20 --set criteria.area.mode=warning";
    space.sitesel(line).ok().says(&[
        "lies in the selected basin outer",
        "area 36 km²",
        "at least 20 km²",
        "passed",
    ]);
    space.sitesel("explain table.toml iner").fails(2, &["did you mean \"inner\""]);
    assert!(!space.path("out").exists());
}
