//! A data set as it is published: several tables, a layer of basins and a list of ids.

use serde_json::json;

use crate::support::land::{collection, rectangle};
use crate::support::space::files_below;
use crate::support::{Space, number, ran};

const CAMPAIGN: &str = "[site_selection]\nselection_id = 'mine'\noutput_root = 'out'\n\
    input = { mode = 'delineated_catchments', catchments_csv = 'set_topo.csv', join = ['set_*.csv'] }\n\
    criteria.rules = [{ name = 'rural', require = 'urban_perc <= 10' }]\n";

fn data_set() -> Space {
    let space = Space::empty();
    space.write(
        "set_topo.csv",
        "gauge_id,lon,lat,area\n0101,9.99,53.55,100.004\n0102,8.68,47.93,760\n0103,12.1,50.2,40\n0104,7.1,51.1,55\n",
    );
    space.write(
        "set_land.csv",
        "gauge_id;urban_perc;area\n101;61,5;100,004\n102;7,8;760\n103;2,5;40\n999;1,5;3\n",
    );
    space.write("set_names.csv", "gauge_id,gauge_name,river\n0101,Hamburg,Alster\n0102,Kirchen,Donau\n");
    space.write("mine.toml", CAMPAIGN);
    space
}

fn header(space: &Space, name: &str) -> Vec<String> {
    space.read(name).lines().next().unwrap().split(',').map(str::to_owned).collect()
}

#[test]
fn tables_are_joined_by_id_with_no_territory_and_what_has_no_partner_is_told() {
    let space = data_set();
    space.sitesel("run mine.toml").ok().says(&[
        "2 selected",
        "set_land.csv: it has no row for 1 site, such as 0104; there is no site for 1 row, such as \"999\"",
        "failed this rule",
    ]);
    let site = space.site("0102");
    assert_eq!(
        [&site["site_label"], &site["urban_perc"], &site["area_error_fraction"]],
        ["Kirchen", "7.8", ""]
    );
    assert!(!site.contains_key("river"));

    let kept = space.run("mine", &["output.keep_columns=['river']"]);
    assert_eq!(ran(&kept), ["outputs"]);
    assert!(space.site("0102")["river"] == "Donau" && !space.site("0102").contains_key("urban_perc"));
    space.attempt("run", "mine", &["output.keep_columns=['rivr']"]).fails(2, &["did you mean \"river\"?"]);
}

#[test]
fn a_repeated_id_or_two_values_for_one_column_are_refused_and_a_prefix_mends_the_latter() {
    let space = data_set();
    space.write("more.csv", "code_name,area\n0102,761\n");
    let join = |keys: &str| [format!("input.join=['set_land.csv', {{path='more.csv'{keys}}}]")];
    space.attempt("run", "mine", &join("")).fails(2, &["more.csv", "no column of ids", "on ="]);
    space
        .attempt("run", "mine", &join(", on='code_name'"))
        .fails(2, &["more.csv has \"761.0\" in column area for site 0102"]);
    let [prefixed] = join(", on='code_name', prefix='other_'");
    space.run("mine", &[&prefixed, "output.keep_columns=all"]);
    assert_eq!(number(&space.site("0102"), "other_area"), 761.0);

    space.write("set_land.csv", "gauge_id,urban_perc\n101,1\n102,2\n101,3\n");
    space.sitesel("run mine.toml").fails(2, &["set_land.csv", "line 4", "stands twice", "line 2"]);
}

#[test]
fn gauges_are_joined_and_listed_too() {
    let space = Space::new();
    space.run("gauged", &[]);
    let ids = space.selected();
    let [first, second] = [0, 1].map(|place| ids[place].trim_start_matches("station_"));
    space.write("owners.csv", format!("code_station,owner\n{second},state\n{first},town\n"));
    space.write("ids.txt", format!("{first}\n{second}\nV000\n"));
    let sets = [
        "input.join=owners.csv",
        "input.ids_path=ids.txt",
        "criteria.rules=[{name='public', require=\"owner = 'state'\"}]",
    ];
    let run = space.attempt("run", "gauged", &sets).says(&["there is no site for 1 id, such as V000"]).json();
    assert_eq!((space.selected(), &run["rejected"]), (vec![ids[1].clone()], &json!(1)));
}

#[test]
fn a_list_picks_the_candidates_and_compare_says_why_each_listed_site_is_not_selected() {
    let space = data_set();
    space.write("list.txt", "101\n103\n777\n");
    space.run("mine", &[]);
    let expected = json!({
        "both": ["0103"], "only_selected": ["0102"], "only_listed": ["0101"], "not_candidates": ["777"],
        "reasons": {"0101": "rural: urban_perc is 61.5, not <= 10"},
    });
    assert_eq!(space.sitesel("compare out list.txt --json").json(), expected);
    space.sitesel("compare out list.txt").ok().says(&["1  listed, but rejected", "61.5", "777"]);

    space.run("mine", &["input.ids_path=list.txt", "output_root=few", "output.style=plain"]);
    assert_eq!(space.rows("few/selected_sites.csv")[0]["urban_perc"], "2.5");
    let folders = space.sitesel("compare few out --json").json();
    assert_eq!([&folders["both"], &folders["not_candidates"]], [&json!(["0103"]), &json!(["0102"])]);
    assert_eq!(space.sitesel("compare out set_names.csv --json").json()["both"], json!(["0102"]));
    space.write("list.txt", "A1\n");
    space.attempt("run", "mine", &["input.ids_path=list.txt"]).fails(2, &["names none of the sites"]);
}

#[test]
fn the_plain_style_has_only_what_a_hydrologist_would_open() {
    let space = data_set();
    space.sitesel("init first.toml --table set_topo.csv").ok();
    space.sitesel("run first.toml --set output.write_hydromodpy_sites=true").ok();
    let expected = [
        "hydromodpy_sites.csv",
        "rejected_sites.csv",
        "resolved_campaign.toml",
        "review/funnel.svg",
        "review/index.html",
        "review/methods.md",
        "review/references.bib",
        "review/site_selection_map.png",
        "review/site_selection_map.svg",
        "selected_outlets.geojson",
        "selected_sites.csv",
        "site_selection_manifest.json",
    ];
    assert_eq!(Vec::from_iter(files_below(&space.path("out/first")).into_keys()), expected);
    let leading = ["site_id", "station_id", "name", "lon", "lat", "area_km2"];
    assert_eq!(header(&space, "out/first/selected_sites.csv"), leading);
    let map = space.read("out/first/review/site_selection_map.svg");
    assert!(
        map.contains("coasts")
            && map.contains("borders")
            && !map.contains("rank")
            && !map.contains("territory")
    );
    space.sitesel("verify out/first").ok();

    space.run("mine", &["output.style=plain", "criteria.rules=[{name='large', prefer='area_km2'}]"]);
    assert_eq!(space.selected(), ["0102", "0101", "0104", "0103"]);
}

#[test]
fn legends_and_reasons_say_what_failed_with_the_digits_that_make_it_true() {
    let space = data_set();
    let figures = |sets: &[&str]| {
        space.run("mine", &[&["output.write_methods=true"], sets].concat());
        ["site_selection_map.svg", "funnel.svg"].map(|name| space.read(&format!("out/review/{name}")))
    };
    for figure in figures(&[]) {
        assert!(figure.contains(">failed the rule rural") && figure.contains(">no value for the rule rural"));
    }
    assert!(space.read("out/review/methods.md").contains("(2 removed, 1 of them for lack of a value)"));
    assert!(
        figures(&["criteria.rules.rural.label=over 10 % urban"])
            .iter()
            .all(|figure| figure.contains(">over 10 % urban"))
    );

    let tiny = "criteria.rules=[{name='likely', require='area_km2 / 1e9 > 0.05'}]";
    space.run("mine", &["criteria.area={mode='hard_reject', hard_max_area_km2=100}", tiny]);
    assert_eq!(space.site("0101")["decision_reason"], "area 100.004 km² is above the maximum of 100 km²");
    assert!(space.site("0103")["decision_reason"].contains("is 4.0e-8, not > 0.05"));
}

#[test]
fn outlines_give_heights_nesting_and_a_real_check_of_the_area() {
    let space = Space::new();
    space.run("light", &["dem_area_light.n_basins=3"]);
    let traced = space.rows("out/selected_sites.csv");
    space.rename("out/selected_basins.geojson", "basins.geojson");
    let rows = traced.iter().map(|site| format!("{},{}\n", site["site_id"], 1.25 * number(site, "area_km2")));
    space.write("stated.csv", "site_id,area_km2\n".to_owned() + &rows.collect::<String>());
    let sets = ["input.catchments_csv=stated.csv", "input.outlines_path=basins.geojson", "dem.path=dem.tif"];
    space.attempt("run", "table", &sets).ok().says(&["a point within each basin stands for one"]);
    for expected in &traced {
        let site = space.site(&expected["site_id"]);
        for column in ["elevation_min_m", "elevation_mean_m", "elevation_max_m", "mean_slope_deg"] {
            assert!((number(&site, column) / number(expected, column) - 1.0).abs() < 1e-6, "{column}");
        }
        assert!((number(&site, "area_error_fraction") + 0.2).abs() < 1e-3 && site["truncated"].is_empty());
    }

    let squares =
        [("inner", [1.0, 1.0, 3.0, 3.0]), ("outer", [0.0, 0.0, 9.0, 9.0]), ("middle", [0.9, 1.1, 5.0, 5.0])];
    space.write(
        "nested.geojson",
        collection(squares.map(|(id, corners)| (json!({"site_id": id}), rectangle(corners)))),
    );
    space.run("table", &["input.catchments_csv=nested.geojson"]);
    assert_eq!(squares.map(|(id, _)| space.site(id)["downstream_site_id"].clone()), ["middle", "", "outer"]);
}

#[test]
fn a_box_in_degrees_needs_no_crs() {
    let space = Space::new();
    for campaign in ["table", "light"] {
        let stated = space.select(campaign, &["territory={bbox=[5.1, 44.45, 5.6, 44.8], crs='EPSG:4326'}"]);
        let assumed = space.attempt("run", campaign, &["territory.bbox=[5.1, 44.45, 5.6, 44.8]"]);
        assumed.ok().says(&["is taken as longitudes and latitudes"]);
        assert_eq!(space.sites(), stated);
    }
}

#[test]
fn the_methods_cite_the_protocol_and_say_what_was_changed() {
    let space = data_set();
    space.copy_in("examples/protocols", "protocols/");
    space.write(
        "mine.toml",
        "base_config = 'protocols/french_low_flows.toml'\n[site_selection]\nselection_id = 'mine'\noutput_root = 'out'\n\
         input = { mode = 'delineated_catchments', catchments_csv = 'set_topo.csv' }\noutput.write_methods = true\n\
         criteria.rules.forty_years__delete = true\ncolumns = [{ name = 'works', value = '0' }]\n",
    );
    space.run("mine", &["criteria.rules.undisturbed.require=works < 2", "protocol.doi=10.1/x"]);
    let methods = space.read("out/review/methods.md");
    let expected = "low flows (Giuntoli et al., 2011), except that the rule `forty_years` was left out and the rule \
                    `undisturbed` was changed from `works = 0`.";
    assert!(methods.contains(expected) && methods.contains("<https://doi.org/10.1/x>"), "{methods}");
    assert!(space.read("out/review/references.bib").contains("@misc{protocol"));
    space.sitesel("verify out").ok();
}
