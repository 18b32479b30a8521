//! The first things that a new user tries.

use crate::support::Space;
use crate::support::space::ran;

const SHORTEST: &str = "[site_selection]
selection_id = 'first'
output_root = 'out'
dem.path = 'dem.tif'
input.mode = 'dem_area_light'
";

fn with_shortest() -> Space {
    let space = Space::new();
    space.write("first.toml", SHORTEST);
    space
}

#[test]
fn without_a_territory_the_whole_of_a_local_dem_is_studied() {
    let space = with_shortest();
    let window = "dem_area_light.target_area_km2=20";
    let whole = space.select("first", &[window]);
    assert!(space.selected().len() > 5);

    space.sitesel("init boxed.toml --dem dem.tif").ok();
    let boxed = space.read("boxed.toml");
    let bbox = boxed.lines().find(|line| line.starts_with("bbox")).unwrap().split('#').next().unwrap();
    assert_eq!(space.select("first", &[window, &format!("territory.{bbox}")]), whole);

    // The territory follows the file.
    space.shell("gdal_translate -q -srcwin 0 0 200 200 dem.tif part.tif; mv part.tif dem.tif").ok();
    assert!(ran(&space.run("first", &[window])).contains(&"territory"));
    assert!(space.sites().len() < whole.len());
}

#[test]
fn a_download_still_needs_a_territory() {
    let space = with_shortest();
    space
        .attempt("check", "first", &["dem={path='', source='copernicus'}"])
        .fails(2, &["`territory`", "is missing"]);
    space.attempt("check", "first", &["territory.mode=bbox"]).fails(2, &["`territory.bbox`", "is missing"]);
}

#[test]
fn a_dem_in_the_place_of_the_campaign_points_to_init() {
    let space = Space::new();
    let before = space.bytes("dem.tif");
    for verb in ["run", "init", "plan", "check", "serve"] {
        space.sitesel(&format!("{verb} dem.tif")).fails(2, &["sitesel init campaign.toml --dem dem.tif"]);
    }
    let advice = if cfg!(windows) { r#"--dem "not here.TIF""# } else { "--dem 'not here.TIF'" };
    space.sitesel("init 'not here.TIF'").fails(2, &[advice]);
    assert!(space.bytes("dem.tif") == before && !space.path("not here.TIF").exists());
}

#[test]
fn a_target_outside_the_usual_window_gets_its_own() {
    let space = with_shortest();
    let window_of = |keys: &str| {
        space.run("first", &[&format!("dem_area_light={{{keys}}}")]);
        let window =
            space.json("out/site_selection_manifest.json")["flow_products"]["dem_area_light"].clone();
        ["min_area_km2", "max_area_km2"].map(|bound| window[bound].as_f64().unwrap())
    };
    assert_eq!(window_of("target_area_km2=20"), [15.0, 25.0]);
    assert_eq!(window_of("target_area_km2=200, min_area_km2=190"), [190.0, 250.0]);
    // A campaign that was valid keeps its window.
    assert_eq!(window_of("target_area_km2=110"), [75.0, 125.0]);

    space.attempt("check", "first", &["dem_area_light.target_area_km2=20"]).ok().says(&["15 to 25 km²"]);
    let crossed = "dem_area_light={target_area_km2=20, min_area_km2=30}";
    space.attempt("check", "first", &[crossed]).fails(2, &["`min_area_km2` = 30 is above"]);
}

#[test]
fn notes_are_the_last_thing_printed() {
    let space = with_shortest();
    space.write("sweep.toml", "sweep = { campaigns = ['first.toml'], output_root = 'all' }");
    for command in ["run first.toml", "plan first.toml", "check first.toml", "sweep sweep.toml"] {
        let printed = space
            .shell(&format!("sitesel {command} --set dem_area_light.target_area_km2=20 2>&1"))
            .ok()
            .stdout;
        let mut lines = printed.lines().skip_while(|line| !line.starts_with("note: ")).peekable();
        assert!(lines.peek().is_some() && lines.all(|line| line.starts_with("note: ")), "{printed}");
        assert!(!printed.starts_with("note: "), "{printed}");
    }
}

#[test]
fn check_says_what_a_file_without_a_mode_does() {
    let space = with_shortest();
    space.attempt("check", "first", &["input.mode="]).ok().says(&["selects no site", "`input.mode`"]);
    assert_eq!(space.attempt("check", "first", &["input.mode=plan_only"]).ok().stderr, "");
}

#[test]
fn explain_finds_a_site_by_a_part_of_its_name() {
    let space = Space::new();
    let table = "site_id,name,lon,lat
        a,La Drôme à Luc,5.4445,44.6187
        b,La Drôme,5.4907,44.6931
        c,L'Isère à Luc,5.1456,44.7764";
    space.write("outlets.csv", table);
    for (text, id) in [("isere", "c"), ("DRÔME À", "a"), ("la drome", "b"), ("a", "a")] {
        assert_eq!(space.sitesel(&format!("explain outlets.toml '{text}' --json")).json()["site_id"], id);
    }
    space
        .sitesel("explain outlets.toml luc")
        .fails(2, &["fits 2 sites", "a (La Drôme à Luc)", "c (L'Isère à Luc)"]);
    space.sitesel("explain outlets.toml '?'").fails(2, &["has no site"]);
}

#[test]
fn a_campaign_may_be_piped_in() {
    let space = with_shortest();
    space.shell("sitesel run - < first.toml").ok().says(&["first: "]);
    space.shell("sitesel plan - < first.toml").ok().says(&["cached"]);
    space.shell("echo 'site_selection = [' | sitesel check -").fails(2, &["<stdin>:1"]);
    space.shell("yes | sitesel run -").fails(2, &["too long"]);
    space.sitesel("serve -").fails(2, &["needs a file"]);
}
