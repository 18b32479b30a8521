//! The user's own criteria.

use crate::support::{Space, number, ran};

#[test]
fn a_requirement_rejects_with_the_values_and_an_unknown_fails() {
    let space = Space::new();
    let run = space.run("measured", &[]);
    assert_eq!(run["rejections"]["wet"], 3);
    assert_eq!(space.site("inner")["decision_reason"], "wet: rain is 500, not > 650");
    assert_eq!(space.site("wild")["decision_reason"], "wet: rain is unknown");
    space.sitesel("explain measured.toml inner").ok().says(&["rain > 650", "rain is 500"]);

    let edited = space.run("measured", &["criteria.rules.wet.require=rain > 550 AND priority < 9"]);
    assert_eq!(ran(&edited), ["criteria", "thinning", "outputs"]);
    assert_eq!(space.site("outer")["decision_reason"], "wet: priority is 9, not < 9");

    space.run("measured", &["criteria.warning=['wet']"]);
    assert_eq!(space.site("inner")["warning_flags"], "wet");
}

#[test]
fn a_preference_is_scaled_to_the_sites_that_pass_and_breaks_give_classes() {
    let space = Space::new();
    let rules = "criteria.rules=[{name='large', prefer='area_km2', weight=2}, {name='area', require='area_km2 \
                 BETWEEN 60 AND 100'}, {name='size', stratify_by='area_km2', breaks=[70, 100]}]";
    space.run("measured", &[rules]);
    // The priorities of these three are 7, 5 and 6.
    assert_eq!(
        ["astride", "pumped", "dammed"].map(|id| number(&space.site(id), "rank_score")),
        [7.0, 6.0, 8.0]
    );
    let classes = ["astride", "canal", "dammed"].map(|id| space.site(id)["stratification_class"].clone());
    assert_eq!(classes, ["size under 70", "size 70 to 100", "size 100 or more"]);
    assert_eq!(space.site("wild")["blocking_flags"], "rule:area");
}

#[test]
fn the_columns_of_a_list_of_stations_follow_their_station() {
    let space = Space::new();
    let rule = "criteria.rules=[{name='mine', require=\"Alias IN ('A1', 'A3') AND record_years > 5\"}]";
    let mask = "hydrometry.sources.0.mask_path=north.geojson";
    let rows = space.rows("stations/hydrometry_custom_LOC.csv");
    for sets in [&[rule][..], &[rule, mask]] {
        space.run("gauged", sets);
        let rejected = space.rows("out/rejected_sites.csv");
        let failing: Vec<_> =
            rejected.iter().filter(|site| site["decision_reason"].contains("Alias is")).collect();
        assert!(failing.len() > 2);
        for site in failing {
            let own = rows.iter().find(|row| site["site_id"].ends_with(&row["id"])).unwrap();
            assert!(site["decision_reason"].contains(&format!("Alias is '{}'", own["alias"])), "{site:?}");
        }
    }
    space.run("gauged", &[rule]);
    assert_eq!(space.selected(), [format!("station_{}", rows[3]["id"])]);
}

#[test]
fn a_code_for_unknown_in_the_users_column_is_unknown_and_is_told() {
    let space = Space::new();
    space.write("own.csv", "site_id;x;y;T moy;code\na;870000;6400000;-2,5;01\nb;880000;6400000;-999;02\n");
    let rule = "criteria.rules=[{name='cold', require='\"T moy\" < 0 AND code LIKE \"code\"'}]";
    let run = space.run("table", &["input.catchments_csv=own.csv", rule]);
    assert_eq!(space.selected(), ["a"]);
    assert!(run["notices"].to_string().contains("in column T moy is taken as a code"), "{run}");
}

#[test]
fn a_fault_stops_the_check_and_points_into_the_expression() {
    let space = Space::new();
    space.edit("measured.toml", "rain > 650", "rain > 650 AND elevation_maen_m > 800");
    let printed = space.sitesel("check measured.toml").fails(2, &["did you mean `elevation_mean_m`"]).stderr;
    let line_with = |text: &str| printed.lines().rfind(|line| line.contains(text)).unwrap();
    let column = |text: &str| line_with(text).split(text).next().unwrap().chars().count();
    assert_eq!(column("elevation_maen_m"), column("────────────────"), "{printed}");

    let cases = [
        ("criteria.rules.wet.require=geology_clas = 'marl'", "did you mean `geology_class`"),
        ("criteria.rules.wet.require=geology_class > 3", "is a number, where text is needed"),
        ("criteria.rules.wet.require=rain", "where a condition is needed"),
        ("criteria.rules.wet.prefer=rain", "exactly one of"),
        ("criteria.rules.wet={require='', stratify_by='rain'}", "needs `breaks`"),
        ("criteria.rules.wet={require='', prefer='rain', mode='hard_reject'}", "cannot run as hard_reject"),
        ("criteria.rules.wte.require=rain > 1", "no item named \"wte\""),
    ];
    for (set, words) in cases {
        space.attempt("check", "measured", &[set]).fails(2, &[words]);
    }
}
