//! The figures and the tables that go into a paper, or on to other tools.

use crate::support::{Mirror, Space};

const METHODS: &str = "output.write_methods=true";

/// The texts of an SVG, which must be well-formed.
fn texts(space: &Space, name: &str) -> Vec<String> {
    let svg = space.read(&format!("out/review/{name}.svg"));
    let document = roxmltree::Document::parse(&svg).unwrap();
    assert_eq!(document.root_element().attribute("width"), Some("90.0mm"));
    let texts = document.descendants().filter(|node| node.has_tag_name("text"));
    texts.map(|node| node.text().unwrap().to_owned()).collect()
}

#[test]
fn the_funnel_adds_up_in_the_order_of_the_tests() {
    let space = Space::new();
    let rules = "criteria.rules=[{name='z low', require='elevation_mean_m < 1100'}, {name='a small', require='area_km2 < 80'}]";
    let run = space.run("generated", &[METHODS, rules, "spatial_selection.max_selected_sites=2"]);
    let mut expected = vec!["removed".to_owned(), "left".to_owned(), "candidates".to_owned()];
    let mut left = space.sites().len() as u64;
    expected.push(left.to_string());
    for (name, cause) in [
        ("failed the rule z low", "z low"),
        ("failed the rule a small", "a small"),
        ("selection full", "target_count"),
    ] {
        let removed = run["rejections"][cause].as_u64().unwrap();
        left -= removed;
        expected.extend([name.to_owned(), format!("−{removed}"), left.to_string()]);
    }
    expected.extend(["selected".to_owned(), "2".to_owned()]);
    assert_eq!((texts(&space, "funnel"), left), (expected, 2));
    assert!(!space.path("out/review/index.html").exists());
}

#[test]
fn the_map_has_a_graticule_a_scale_and_every_rank_of_nested_basins() {
    let space = Space::new();
    let nested = "outlets={allow_nested_basins=true, min_area_km2=20, max_area_km2=900}";
    space.run(
        "generated",
        &[METHODS, nested, "spatial_selection={allow_nested_basins=true, max_selected_sites=40}"],
    );
    let texts = texts(&space, "site_selection_map");
    for text in (1..=40).map(|rank| rank.to_string()).chain(["44.6°N", "5.4°E", "10 km"].map(str::to_owned))
    {
        assert!(texts.contains(&text), "{text} is not among {texts:?}");
    }
}

#[test]
fn a_user_s_text_stays_text_in_the_figures_and_the_methods() {
    let space = Space::new();
    let rules = "criteria.rules=[{name='<b>&]]>', require=\"site_id LIKE '%`%<i>' OR area_km2 > 70\"}]";
    space.run("table", &[METHODS, rules, "strategy.observation_source='[x](y) <script>'"]);
    assert!(texts(&space, "funnel").contains(&"failed the rule <b>&]]>".to_owned()));
    assert!(texts(&space, "site_selection_map").concat().contains("<script>"));
    let methods = space.read("out/review/methods.md");
    assert!(
        methods.contains("`` site_id LIKE '%`%<i>' OR area_km2 > 70 ``")
            && methods.contains(r"\[x\](y) \<script\>"),
        "{methods}"
    );
    assert!(!methods.contains("DEM") && !methods.contains("References"), "{methods}");
}

#[test]
fn hydromodpy_gets_exactly_its_columns() {
    let mut space = Space::new();
    let switch = "output.write_hydromodpy_sites=true";
    space.write("odd.csv", "site_id,x,y\nÉté-1,870000,6400000\nEte 1,880000,6400000\n");
    space.run("table", &[switch, "input.catchments_csv=odd.csv"]);
    assert!(
        space.read("out/hydromodpy_sites.csv").starts_with("site,label,gauge,uri,x_outlet,y_outlet,crs,tags")
    );
    let sites = space.rows("out/hydromodpy_sites.csv");
    assert_eq!(
        [&sites[0]["site"], &sites[1]["site"], &sites[1]["label"], &sites[1]["uri"]],
        ["Ete_1", "Ete_1_2", "Été-1", ""]
    );

    let _server = Mirror::serve(&mut space);
    space.run("hubeau", &[switch]);
    let site = &space.rows("out/hydromodpy_sites.csv")[0];
    let catalog = &space.rows("out/regional_lab_sites.csv")[0];
    assert_eq!(
        [&site["x_outlet"], &site["crs"], &site["tags"]],
        [&catalog["x_outlet"], "EPSG:2154", &catalog["tags"]]
    );
    assert_eq!((site["gauge"].len(), &site["uri"]), (10, &format!("hubeau:{}", &site["gauge"][..8])));
}

#[test]
fn the_notes_of_a_sweep_name_their_campaigns_and_its_map_has_the_land() {
    let space = Space::new();
    space.write("sweep.toml", "[sweep]\ncampaigns = ['light.toml']\noutput_root = 'swept'\nmatrix.'dem_area_light.n_basins' = [2, 90]");
    let said = space.sitesel("sweep sweep.toml").ok().stderr;
    let id = &space.rows("swept/sweep_summary.csv")[1]["id"];
    assert!(
        said.lines().any(|line| line.starts_with(&format!("note: {id}: ")) && line.contains("of 90 asked")),
        "{said}"
    );
    let page = space.read("swept/index.html");
    assert!(["<image", "class=\"streams\"", "class=\"basins\" d=\"M"].iter().all(|part| page.contains(part)));
}
