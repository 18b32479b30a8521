//! A setting that does nothing is told.

use crate::support::Space;

#[test]
fn each_is_told_with_what_to_write_instead() {
    let space = Space::new();
    let cases: [(&[&str], &str); 10] = [
        (&["criteria.warning=['basin_overlap']"], "`spatial_selection.overlap_mode` sets that rule"),
        (&["criteria.hard_reject=['geolgy']"], "did you mean \"geology\""),
        (&["criteria.warning=['land_use']"], "the criteria are area, flow_station"),
        (&["strategy.primary_axes=['climate']"], "\"climate\" in `strategy.primary_axes` is not a criterion"),
        (&["criteria.ranking_preference=['record_length']"], "flow_station.min_record_years"),
        (&["criteria.soft_score=['station_to_outlet_distance']"], "max_station_to_outlet_distance_km"),
        (&["criteria.hard_reject=['area']"], "has nothing to reject by"),
        (&["criteria.soft_score=['area']"], "scores nothing"),
        (&["criteria.hard_reject=['influence']"], "fails no site until"),
        (
            &["criteria.hard_reject=['geology']", "criteria.geology.mode=score"],
            "`criteria.geology.mode` = score wins",
        ),
    ];
    for (sets, words) in cases {
        space.attempt("check", "table", sets).ok().says(&[words]);
    }
}

#[test]
fn a_hard_criterion_without_evidence_is_told() {
    let space = Space::new();
    let influence = ["criteria.influence={mode='hard_reject', reject_major_dam_upstream=true}"];
    space
        .attempt("run", "generated", &influence)
        .ok()
        .says(&["influence is hard_reject, but no site has evidence"]);
    assert!(!space.attempt("run", "layered", &influence).ok().stderr.contains("no site has evidence"));
}
