//! The user's own decisions.

use crate::support::land::gauges;
use crate::support::{Space, number, ran};

const FILE: &str = "input.overrides_csv=overrides.csv";

#[test]
fn a_spreadsheets_file_excludes_and_includes_and_two_rivals_are_both_kept() {
    let space = Space::new();
    let saved = "Action;Site_ID;Lon;Lat;Note\r\nExclude;DAMMED;;;jaugeage dégradé\r\n;;;;\r\n\
                 include;inner;;;\"ours; since 1990\"\r\ninclude;outer;;;\r\ninclude;pumped;;;\r\nexclude;wlid;;;\r\n";
    space.write("overrides.csv", saved.chars().map(|letter| letter as u8).collect::<Vec<u8>>());
    let rule = "criteria.rules=[{name='early', require='priority <> 5'}]";
    let run = space.run("table", &[FILE, rule, "spatial_selection.max_selected_sites=4"]);

    assert_eq!(space.selected(), ["astride", "inner", "outer", "pumped"]);
    let dammed = space.site("dammed");
    assert_eq!([&dammed["decision_reason"], &dammed["override"]], ["jaugeage dégradé", "exclude"]);
    assert_eq!(space.site("pumped")["warning_flags"], "early");
    assert!(space.read("out/site_selection_decisions.csv").contains("pumped,ACCEPT_WITH_WARNINGS"));
    let notices = run["notices"].to_string();
    for words in [
        "outer is included although it breaks a rule: contains the selected basin inner",
        "line 7: there is no site",
    ] {
        assert!(notices.contains(words), "{notices}");
    }
}

#[test]
fn a_known_site_is_found_by_its_position_and_nothing_is_delineated_again() {
    let space = Space::new();
    space.run("gauged", &[]);
    let selected = space.rows("out/selected_sites.csv");
    let gauge = gauges()
        .into_iter()
        .find(|gauge| selected[0]["site_id"] == format!("station_{}", gauge["station_id"]))
        .unwrap();
    let rejected = space.rows("out/rejected_sites.csv");
    let other = rejected.iter().find(|site| site["decision_stage"] == "spatial_selection").unwrap();
    space.write(
        "overrides.csv",
        format!(
            "action,site_id,lon,lat\nexclude,,{},{}\ninclude,{},,\n",
            gauge["lon"], gauge["lat"], other["site_id"]
        ),
    );
    let run = space.run("gauged", &[FILE]);
    assert_eq!(ran(&run), ["candidates", "thinning", "outputs"]);
    assert_eq!(space.site(&other["site_id"])["rank"], "1");
    assert!(space.rows("out/rejected_sites.csv").iter().any(|site| site["override"] == "exclude"));
}

#[test]
fn a_position_adds_a_site_or_moves_one_to_its_stream() {
    let space = Space::new();
    // The Drôme at Luc-en-Diois drains 194 km².
    space.write("overrides.csv", "action,site_id,lon,lat\ninclude,luc,5.4445,44.6187\n");
    for design in ["ranked", "optimal", "spread", "representative"] {
        let keys = format!(
            "spatial_selection={{design='{design}', max_selected_sites=5, min_outlet_distance_km=9}}"
        );
        space.run("generated", &[FILE, &keys]);
        assert_eq!((space.selected().len(), space.site("luc")["rank"].as_str()), (5, "1"), "{design}");
    }
    let area_km2 = number(&space.site("luc"), "area_km2");
    assert!((150.0..240.0).contains(&area_km2), "{area_km2}");

    space.write("overrides.csv", "action,site_id,lon,lat\nmove,network_00003,5.4445,44.6187\n");
    space.run("generated", &[FILE]);
    let moved = space.site("network_00003");
    assert_eq!((number(&moved, "area_km2"), moved["override"].as_str()), (area_km2, "move"));
}

#[test]
fn a_row_that_is_unclear_is_refused_with_its_line() {
    let space = Space::new();
    let cases = [
        ("exlude,outer,,", "did you mean exclude"),
        ("move,outer,,", "new `lon` and `lat`"),
        ("include,,870000,6400000", "degrees"),
        ("exclude,inner,,\ninclude,inner,,", "an earlier row says to exclude inner"),
    ];
    for (rows, words) in cases {
        space.write("overrides.csv", format!("action,site_id,lon,lat\n{rows}\n"));
        space.attempt("run", "table", &[FILE]).fails(2, &["overrides.csv", "line ", words]);
    }
    space.write("overrides.csv", "action,site_id,lon,lat,note\n");
    assert_eq!(space.run("table", &[FILE])["selected"], 6);
}
