//! A generated site is known by its basin, whatever its id and outlet become.

use crate::support::land::gauges;
use crate::support::space::CsvRow;
use crate::support::{Space, number};

const OVERRIDES: &str = "input.overrides_csv=overrides.csv";
const SMALLER: &str = "dem_area_light.target_area_km2=38";

/// The outlet of a site as `lon,lat`.
fn degrees(space: &Space, site: &CsvRow) -> String {
    let line = format!(
        "echo {} {} | gdaltransform -s_srs EPSG:2154 -t_srs EPSG:4326 -output_xy",
        site["x_outlet"], site["y_outlet"]
    );
    space.shell(&line).ok().stdout.trim().replace(' ', ",")
}

/// The site whose basin has nearly the same centre.
fn same_basin(sites: &[CsvRow], site: &CsvRow) -> Option<CsvRow> {
    let is_near = |other: &&CsvRow| {
        ["centroid_lon", "centroid_lat"]
            .iter()
            .all(|axis| (number(other, axis) - number(site, axis)).abs() < 0.005)
    };
    sites.iter().find(is_near).cloned()
}

/// A site that is selected at both targets, with outlets too far apart for a position to find it.
fn shifting_site(space: &Space) -> CsvRow {
    space.run("light", &[SMALLER]);
    let after = space.rows("out/selected_sites.csv");
    space.run("light", &[]);
    let shifts = |site: &CsvRow| {
        let gap = |other: &CsvRow, axis: &str| number(other, axis) - number(site, axis);
        same_basin(&after, site).is_some_and(|other| gap(&other, "x").hypot(gap(&other, "y")) > 300.0)
    };
    space.rows("out/selected_sites.csv").into_iter().find(shifts).unwrap()
}

#[test]
fn an_exclusion_and_a_move_outlast_a_change_of_the_target_area() {
    let space = Space::new();
    let site = shifting_site(&space);
    let at = degrees(&space, &site);
    space.write("overrides.csv", format!("action,lon,lat,note\nexclude,{at},no access\n"));
    let run = space.run("light", &[OVERRIDES, SMALLER]);
    assert!(same_basin(&space.rows("out/selected_sites.csv"), &site).is_none());
    assert_eq!(
        same_basin(&space.rows("out/rejected_sites.csv"), &site).unwrap()["decision_reason"],
        "no access"
    );
    assert!(!run["notices"].to_string().contains("overrides.csv"), "{run}");

    space.write("overrides.csv", format!("action,lon,lat,from_lon,from_lat\nmove,{at},{at}\n"));
    let moved = same_basin(&space.select("light", &[OVERRIDES, SMALLER]), &site).unwrap();
    assert_eq!([&moved["override"], &moved["area_km2"]], ["move", &site["area_km2"]]);
}

#[test]
fn a_site_that_only_shifts_neither_enters_nor_leaves_and_counts_once_in_a_sweep() {
    let space = Space::new();
    let site = shifting_site(&space);
    let run = space.run("light", &[SMALLER]);
    assert!(
        run["left"].as_array().unwrap().iter().all(|change| change["site_id"] != site["site_id"]),
        "{run}"
    );
    let kept = run["selected"].as_u64().unwrap() as usize - run["entered"].as_array().unwrap().len();

    let sweep = "[sweep]\ncampaigns = ['light.toml']\noutput_root = 'swept'\n[sweep.matrix]\n";
    space.write("sweep.toml", format!("{sweep}'dem_area_light.target_area_km2' = [40, 38]"));
    space.sitesel("sweep sweep.toml").ok();
    let shares = space.rows("swept/sweep_robustness.csv");
    assert_eq!(shares.iter().filter(|row| row["selected_in"] == "2").count(), kept);

    // The grids of these two variants share no cell.
    space.write("sweep.toml", format!("{sweep}'dem.resolution_m' = [130, 170]"));
    space.sitesel("sweep sweep.toml").ok();
    assert!(space.rows("swept/sweep_robustness.csv").iter().any(|row| row["selected_in"] == "2"));
}

#[test]
fn included_gauges_are_placed_by_their_areas_and_two_rows_for_one_site_are_told() {
    let space = Space::new();
    let placed = space.select("gauged", &["outlets.snap_dist_m=\"\""]);
    let row = |gauge: &CsvRow| {
        format!("include,{},{},{},{}\n", gauge["station_id"], gauge["lon"], gauge["lat"], gauge["area_km2"])
    };
    let rows: String = gauges().iter().map(row).collect();
    let again = row(&gauges()[0]).replacen("include,", "include,again_", 1);
    space.write("overrides.csv", format!("action,site_id,lon,lat,area_km2\n{rows}{again}"));
    let run = space.run("light", &[OVERRIDES]);
    assert!(run["notices"].to_string().contains("so the two count once"), "{run}");
    let included: Vec<CsvRow> =
        space.sites().into_iter().filter(|site| site["override"] == "include").collect();
    assert!(included.len() + 1 >= gauges().len());
    for site in included {
        let gauge = placed.iter().find(|gauge| gauge["site_id"].ends_with(&site["site_id"])).unwrap();
        assert_eq!(site["area_km2"], gauge["area_km2"]);
    }
}
