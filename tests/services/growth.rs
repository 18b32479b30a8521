//! A DEM that grows until the basins are whole.

use crate::support::server::Server;
use crate::support::{Space, land, number, ran};

const TILE: &str = "Copernicus_DSM_COG_10_N44_00_E005_00_DEM";

/// A box of 5 km round Saillans, with its gauge and one on a small tributary. Only the example tile is served.
fn round_saillans(reported_km2: &str) -> (Space, Server) {
    let mut space = Space::empty();
    let server = Server::start(|request| match request.path.ends_with(".txt") {
        true => (200, TILE.into()),
        false => (200, std::fs::read(land::tile_path()).unwrap()),
    });
    space.env.insert("SITESEL_COPERNICUS_URL", server.base.clone());
    space.write(
        "sites.csv",
        format!("site_id,lon,lat,area_km2\ndrome,5.2085,44.6899,{reported_km2}\nbrook,5.1985,44.705,\n"),
    );
    space.write(
        "saillans.toml",
        "[site_selection]\nselection_id = 'saillans'\noutput_root = 'out'\n\
         territory.bbox = [5.177, 44.667, 5.24, 44.712]\ndem = { source = 'copernicus', grow_until_whole = true }\n\
         input = { mode = 'delineated_catchments', catchments_csv = 'sites.csv', delineate_from_outlets = true }\n\
         spatial_selection.allow_nested_basins = true",
    );
    (space, server)
}

fn cells(space: &Space, sets: &[&str]) -> u64 {
    space.attempt("plan", "saillans", sets).json()["grid"]["cells"].as_u64().unwrap()
}

#[test]
fn the_drome_comes_back_whole_from_a_box_of_5_km() {
    for reported_km2 in ["", "1150"] {
        let (space, server) = round_saillans(reported_km2);
        let run = space.sitesel("run saillans.toml").ok().says(&["the DEM was widened by", "km to the east"]);
        let drome = space.site("drome");
        println!("{} km²; {}", drome["area_km2"], run.stderr);
        assert!(drome["truncated"] == "False" && (number(&drome, "area_km2") / 1150.0 - 1.0).abs() < 0.03);
        // The basin lies to the east, and takes a seventh of the tile.
        assert!(cells(&space, &[]) < 1201 * 1201 / 2);
        assert_eq!(server.requests().len(), 2);
        assert_eq!(ran(&space.run("saillans", &[])), [""; 0]);
        let edit = space.run("saillans", &["criteria.area={mode='hard_reject', hard_max_area_km2=500}"]);
        assert_eq!(ran(&edit), ["criteria", "thinning", "outputs"]);
    }
}

#[test]
fn a_river_beyond_the_limit_stays_truncated_and_the_others_do_not_pay_for_it() {
    let limit = ["dem.max_growth_km2=600"];
    let (space, _server) = round_saillans("");
    space.attempt("run", "saillans", &limit).ok().says(&["1 basin truncated", "drome", "dem.max_growth_km2"]);
    assert_eq!([&space.site("drome")["truncated"], &space.site("brook")["truncated"]], ["True", "False"]);
    let with_river = cells(&space, &limit);
    space.write("sites.csv", "site_id,lon,lat\nbrook,5.1985,44.705\n");
    space.run("saillans", &limit);
    assert!(with_river <= cells(&space, &limit));
}

#[test]
fn a_cropped_dem_grows_too_and_stops_at_the_end_of_its_file() {
    let (space, _server) = round_saillans("");
    space.shell(&format!("gdal_translate -q -projwin 5 45 5.5 44 '{}' west.tif", land::tile_path())).ok();
    space.run("saillans", &["dem={path='west.tif', crop_to_territory=true}"]);
    let grown = space.site("drome");
    space.run("saillans", &["dem={path='west.tif', grow_until_whole=false}"]);
    assert!(
        grown["truncated"] == "True"
            && (number(&grown, "area_km2") / number(&space.site("drome"), "area_km2") - 1.0).abs() < 1e-3
    );
}
