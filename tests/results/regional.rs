//! Donors, steps against neighbours, and folds.

use std::collections::BTreeSet;

use crate::support::space::{CsvRow, number};
use crate::support::{Space, ran};

fn of_site<'a>(donors: &'a [CsvRow], id: &'a str) -> impl Iterator<Item = &'a CsvRow> {
    donors.iter().filter(move |row| row["site_id"] == id)
}

#[test]
fn an_estimate_is_the_weighted_mean_of_donors_that_are_not_the_site_itself() {
    let space = Space::new();
    let run = space.run("regional", &["output.write_methods=true"]);
    let donors = space.rows("out/donors.csv");
    assert!(space.selected().len() > 5);
    for id in space.selected() {
        assert_eq!(of_site(&donors, &id).filter(|row| row["donor_id"] != id).count(), 3);
        let weighted = of_site(&donors, &id)
            .map(|row| number(row, "weight") * number(&space.site(&row["donor_id"]), "height"));
        assert!((weighted.sum::<f64>() - number(&space.site(&id), "height_estimate")).abs() < 0.01, "{id}");
    }

    let report = space.json("out/site_selection_manifest.json")["donors"].take();
    assert_eq!(report, run["donors"]);
    assert!((report["weights"]["distance"].as_f64().unwrap() - 16.0 / 17.0).abs() < 1e-12);
    let r2 = report["skill"]["height"]["r2"].as_f64().unwrap();
    assert!(space.read("out/review/methods.md").contains(&format!("{r2:.2} for `height`")));
    space.sitesel("run regional.toml").ok().says(&["five nearest", "it takes 20 to learn"]);
}

#[test]
fn a_rule_reads_an_interval_and_its_edit_learns_nothing_again() {
    let space = Space::new();
    space.run("regional", &[]);
    let run = space.run(
        "regional",
        &["criteria.rules=[{name='high', require='height_high > height_low AND height_estimate > 900'}]"],
    );
    assert!(!ran(&run).contains(&"donors") && run["rejections"]["high"].as_u64() > Some(0), "{run}");
    assert!(space.selected().iter().all(|id| number(&space.site(id), "height_estimate") > 900.0));
}

#[test]
fn what_cannot_serve_is_told_and_the_rest_is_done() {
    let space = Space::new();
    let over = "donors.over=['1 + 0 * area_km2', 'CASE WHEN area_km2 < 0 THEN 1 END', 'CASE WHEN area_km2 > 100 THEN relief_m END']";
    space.attempt("run", "regional", &[over]).ok().says(&[
        "does not differ",
        "unknown at every gauge",
        "the mean of the gauges stands",
    ]);
    assert!(space.selected().iter().all(|id| !space.site(id)["height_estimate"].is_empty()));

    space.attempt("run", "regional", &["donors.only=area_km2 < 0"]).ok().says(&["no site can serve"]);
    assert!(space.sites().iter().all(|site| site["height_estimate"].is_empty()));

    space.attempt("run", "regional", &["donors.over=['ln(height)']"]).fails(2, &["which is to be estimated"]);
    space
        .attempt("run", "regional", &["donors.estimate=['ln(height)']"])
        .fails(2, &["site_selection.columns"]);
}

#[test]
fn a_term_of_a_distance_has_its_own_weight_and_spread() {
    let space = Space::new();
    let column = |term: &str| format!("columns=[{{name='apart', distance_to='inner', over=[{term}]}}]");
    space.run("table", &[&column("{value='area_km2', weight=9, spread=2}")]);
    let [inner, wild] = ["inner", "wild"].map(|id| space.site(id));
    let expected = 1.5 * (number(&inner, "area_km2") - number(&wild, "area_km2")).abs();
    assert!(expected > 1.0 && (number(&wild, "apart") - expected).abs() < 1e-9);

    space.attempt("run", "table", &[column("'3 * area_km2'")]).ok().says(&["cancelled by the scaling"]);
    space
        .attempt("run", "table", &[column("{value='area_km2', wieght=2}")])
        .fails(2, &["did you mean `weight`"]);
}

#[test]
fn nested_basins_share_a_fold_and_the_data_set_lists_each_fold() {
    let space = Space::new();
    space.run("regional", &["folds.by=nesting", "output.write_dataset=true"]);
    let selected = space.rows("out/selected_sites.csv");
    let nested: Vec<_> = selected
        .iter()
        .filter_map(|site| {
            Some((site, selected.iter().find(|other| other["site_id"] == site["downstream_site_id"])?))
        })
        .collect();
    assert!(!nested.is_empty() && nested.iter().all(|(inner, outer)| inner["fold"] == outer["fold"]));

    let ids = |name: &str| {
        BTreeSet::from_iter(space.read(&format!("out/dataset/{name}.txt")).lines().map(String::from))
    };
    assert_eq!(ids("folds/test_1").len(), selected.iter().filter(|site| site["fold"] == "1").count());
    assert_eq!(ids("folds/test_1"), ids("folds/train_2"));
    assert_eq!(&ids("basins") - &ids("folds/test_1"), ids("folds/train_1"));

    space.run("regional", &["folds.by=strahler_order", "folds.count=20"]);
    let pairs = BTreeSet::from_iter(
        space
            .rows("out/selected_sites.csv")
            .iter()
            .map(|site| (site["fold"].clone(), site["strahler_order"].clone())),
    );
    assert!(
        pairs.len() > 1 && pairs.iter().is_sorted_by(|one, next| one.0 < next.0 && one.1 < next.1),
        "{pairs:?}"
    );
}

#[test]
fn the_planted_dam_is_the_only_step_against_the_neighbours() {
    let space = Space::empty();
    space.copy_in("examples", "");
    let sets = [
        "criteria.rules=[]",
        "criteria.homogeneity.mode=warning",
        "output_root=out",
        "output.write_report_html=false",
    ];
    let run = space.run("drome_records", &sets);
    assert_eq!(run["warnings"]["homogeneity"], 1);
    let dammed = space.site("station_V611000401");
    assert!(
        dammed["relative_step_year"] == "2000"
            && (number(&dammed, "relative_step_percent") + 45.0).abs() < 3.0,
        "{dammed:?}"
    );
}
