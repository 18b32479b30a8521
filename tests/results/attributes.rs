//! Any layer, measured over the basins.

use arrow::util::display::array_value_to_string;
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;

use crate::support::{Space, number, ran};

fn assert_near(space: &Space, id: &str, column: &str, expected: f64) {
    let found = number(&space.site(id), column);
    assert!(
        (found - expected).abs() < 1e-6 * expected.abs().max(1.0),
        "{id} {column}: {found}, not {expected}"
    );
}

#[test]
fn a_coarse_cell_counts_by_the_area_that_it_shares() {
    let space = Space::new();
    space.run("measured", &[]);
    // `outer` is a square of 12 km in the corner of four cells of 10 km.
    assert_near(&space, "outer", "rain", (100.0 * 500.0 + 20.0 * 800.0 + 20.0 * 600.0 + 4.0 * 900.0) / 144.0);
    assert_near(&space, "inner", "rain", 500.0);
    assert_near(&space, "wild", "rain_coverage", 1.0 - 81.0 / 196.0);
    assert_eq!(space.site("wild")["rain"], "", "it is under `min_coverage`");

    space.run("measured", &["attributes.rain.statistic=max", "attributes.rain.min_coverage=0.5"]);
    assert_near(&space, "wild", "rain", 1000.0);
    assert_near(&space, "dammed", "rain", 700.0);
}

#[test]
fn classes_give_a_dominant_one_and_a_share_each() {
    let space = Space::new();
    let rock = "attributes=[{name='rock', path='rocks.geojson', statistic='classes', field='rock', \
                classes={soft=['Marl', 'clay']}}]";
    space.run("measured", &[rock, "criteria.rules.wet.require=rock_granite < 0.5 AND rock = 'soft'"]);
    assert_near(&space, "outer", "rock_soft", 10.0 / 12.0);
    assert_near(&space, "outer", "rock_calcaire_a_rudistes", 2.0 / 12.0);
    assert_eq!(space.site("astride")["decision_reason"], "wet: rock is 'calcaire à rudistes', not = 'soft'");
    space
        .attempt("check", "measured", &[rock, "criteria.rules.wet.require=rock_granit < 0.5"])
        .fails(2, &["did you mean `rock_granite`"]);

    let absent = ["attributes.rain.statistic=classes", "criteria.rules.wet.require=rain_123 = 0"];
    assert!(space.run("measured", &absent)["notices"].to_string().contains("its share is 0"));
    assert_eq!(space.selected().len(), 6);
}

#[test]
fn the_mean_of_the_dem_is_the_mean_elevation_of_nested_basins() {
    let space = Space::new();
    let keys =
        ["attributes=[{name='z', path='dem.tif'}]", "outlets={allow_nested_basins=true, max_area_km2=900}"];
    space.run("generated", &keys[1..]);
    let run = space.run("generated", &keys);
    assert_eq!(ran(&run), ["attribute:z", "attribute_table", "outputs"]);
    let sites = space.sites();
    assert!(sites.iter().filter(|site| !site["downstream_site_id"].is_empty()).count() > 5);
    // The attribute leaves out the voids that the DEM has interpolated.
    let whole: Vec<_> = sites.into_iter().filter(|site| site["z_coverage"] == "1.0").collect();
    assert!(whole.len() > 5);
    for site in whole {
        assert!((number(&site, "z") - number(&site, "elevation_mean_m")).abs() < 1e-6, "{site:?}");
        let above_outlet = number(&site, "z") - number(&site, "elevation_min_m");
        assert!(
            (number(&site, "hypsometric_integral") * number(&site, "relief_m") - above_outlet).abs() < 1e-6
        );
    }
}

#[test]
fn only_the_window_of_a_global_raster_is_read() {
    let space = Space::new();
    // 5 thousand million cells, of which none is stored.
    let create = "gdal_create -outsize 100000 50000 -a_srs EPSG:4326 -a_ullr -180 90 180 -90 -co TILED=YES \
                  -co SPARSE_OK=YES -co BIGTIFF=YES world.tif";
    space.shell(create).ok();
    space.run("measured", &["attributes=[{name='rain', path='world.tif'}]"]);
    assert_eq!([&space.site("outer")["rain"], &space.site("outer")["rain_coverage"]], ["0.0", "1.0"]);
}

#[test]
fn a_file_that_leaves_a_choice_is_refused_with_the_key_that_settles_it() {
    let space = Space::new();
    space.shell("mkdir years && cp heights.tif doubled.tif years").ok();
    let cases = [
        ("{path='steps.vrt'}", "over_time"),
        ("{path='steps.vrt', band=3}", "from 1 to 2"),
        ("{path='variables.nc'}", "Band1, Band2"),
        ("{path='variables.nc', variable='Bnad2'}", "did you mean \"Band2\""),
        ("{path='years'}", "same ground"),
        ("{path='rocks.geojson'}", "attributes.rain.field"),
        ("{path='wells.csv', statistic='cover'}", "holds no polygons"),
        ("{statistic='count'}", "is a raster"),
        ("{crs='EPSG:32740'}", "covers none of the basins"),
        ("{name='area_km2'}", "the catalog has already"),
    ];
    for (keys, words) in cases {
        space.attempt("run", "measured", &[&format!("attributes.rain={keys}")]).fails(2, &[words]);
    }
}

#[test]
fn a_sweep_addresses_by_name_and_joins_catalogs_with_other_columns() {
    let space = Space::new();
    space.write(
        "sweep.toml",
        "[sweep]\ncampaigns = ['measured.toml']\noutput_root = 'out'\n[sweep.matrix]\n\
         'attributes.rain.statistic' = ['mean', 'classes']\n'criteria.rules.wet.require' = ['area_km2 > 100']",
    );
    space.sitesel("sweep sweep.toml").ok();
    let file = std::fs::File::open(space.path("out/sweep_catalog.parquet")).unwrap();
    let catalog = ParquetRecordBatchReader::try_new(file, 100).unwrap().next().unwrap().unwrap();
    let cell = |column: &str, row: usize| array_value_to_string(&catalog[column], row).unwrap();
    let outer = (0..catalog.num_rows()).filter(|&row| cell("site_id", row) == "outer");
    let cells: Vec<String> =
        outer.map(|row| format!("{:.3} {}", cell("rain", row), cell("rain_800", row))).collect();
    assert_eq!(cells, ["566 ", "500 0.1388889"]);
}

#[test]
fn explain_needs_no_rule_on_an_attribute() {
    let space = Space::new();
    let line = "explain measured.toml outer --set criteria.rules=[]";
    space.sitesel(line).ok().says(&["outer"]);
}
