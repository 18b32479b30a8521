//! After any sequence of edits, refreshes and returns to an earlier state, a warm cache gives what a cold one gives.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::support::server::Server;
use crate::support::space::CsvRow;
use crate::support::{Mirror, Space, cases};

/// One edit in so many is followed by a return to an earlier state.
const EDITS_PER_RETURN: usize = 4;

fn assert_foretold(plan: &Value, run: &Value, sets: &[&str]) {
    let planned = plan["stages"].as_array().unwrap();
    let done = run["stages"].as_array().unwrap();
    assert_eq!(planned.len(), done.len());
    for (planned, done) in planned.iter().zip(done) {
        let statuses = [planned, done].map(|stage| stage["status"].as_str().unwrap());
        let foretold = matches!(statuses, ["cached", "cached"] | ["run", "ran"] | ["may_run", _]);
        assert!(foretold && planned["name"] == done["name"], "{sets:?}: {planned} but {done}");
    }
}

/// Runs a campaign again with no cache and no outputs, and then puts both back.
fn assert_same_when_cold(space: &Space, campaign: &str, sets: &[&str], warm: &Value) {
    let root = warm["output_root"].as_str().unwrap();
    let warm_files = space.snapshot(root);
    space.rename(root, "warm_out");
    space.rename("cache", "warm_cache");
    let cold = space.run(campaign, sets);
    // A run and a plan each replace their own files only.
    let stale =
        |name: &String| !name.contains("site_selection_plan") && !sets.contains(&"input.mode=plan_only");
    let mut cold_files = space.snapshot(root);
    cold_files.extend(
        warm_files
            .clone()
            .into_iter()
            .filter(|(name, _)| !stale(name) && !space.path(root).join(name).exists()),
    );
    assert_eq!((warm_files, &warm["notices"]), (cold_files, &cold["notices"]), "{sets:?}");
    for (warm, place) in [("warm_out", root), ("warm_cache", "cache")] {
        space.remove(place);
        space.rename(warm, place);
    }
}

/// Makes every edit of some campaigns in a random order, each on top of up to two earlier ones.
fn wander(campaigns: &[&str], seed: u64) {
    let mut space = Space::new();
    let mut random = fastrand::Rng::with_seed(seed);
    let _server = Mirror::serve(&mut space);
    let mut all = cases::all();
    all.retain(|case| campaigns.contains(&case.campaign) && case.effect != "refusal");
    random.shuffle(&mut all);
    all.sort_by_key(|case| case.campaign);

    let mut earlier: Vec<&cases::Case> = Vec::new();
    let mut states = Vec::new();
    for case in &all {
        earlier.retain(|other| other.campaign == case.campaign);
        earlier.drain(..earlier.len().saturating_sub(random.usize(..3)));
        earlier.push(case);
        // Edits that contradict each other are dropped, the oldest first.
        let (sets, plan, warm) = loop {
            let sets: Vec<&str> = earlier.iter().flat_map(|case| case.edited()).collect();
            let plan = space.attempt("plan", case.campaign, &sets);
            let warm = space.attempt("run", case.campaign, &sets);
            if warm.status != Some(2) || earlier.len() == 1 {
                break (sets, plan.json(), warm.json());
            }
            earlier.remove(0);
        };
        assert_foretold(&plan, &warm, &sets);
        assert_same_when_cold(&space, case.campaign, &sets, &warm);

        if !sets.contains(&"input.mode=plan_only") {
            let mut files = space.snapshot(warm["output_root"].as_str().unwrap());
            files.retain(|name, _| !name.contains("site_selection_plan"));
            states.push((case.campaign, sets, files));
        }
        if random.usize(..EDITS_PER_RETURN) == 0
            && let Some((campaign, sets, files)) = random.choice(&states)
        {
            let plan = space.attempt("plan", campaign, sets).json();
            let back = space.run(campaign, sets);
            assert_foretold(&plan, &back, sets);
            let mut files_now = space.snapshot(back["output_root"].as_str().unwrap());
            files_now.retain(|name, _| !name.contains("site_selection_plan"));
            assert_eq!(&files_now, files, "back at {sets:?}");
        }
    }
}

#[test]
fn random_edits_of_terrain_keys_give_what_a_cold_run_gives() {
    wander(&["light", "generated", "ign", "copernicus"], 1);
}

#[test]
fn random_edits_of_criteria_give_what_a_cold_run_gives() {
    wander(&["table", "layered"], 2);
}

#[test]
fn random_edits_of_supplied_sites_give_what_a_cold_run_gives() {
    wander(&["outlets", "gauged", "hubeau"], 3);
}

/// Campaigns that read one raster in different parts. `RASTER` stands for its path or its address.
const USES_OF_A_RASTER: [(&str, &[&str]); 4] = [
    ("table", &["attributes=[{name='height', path='RASTER'}]"]),
    ("table", &["attributes=[{name='height', path='RASTER'}]", "input.catchments_csv=few.csv"]),
    ("light", &["dem.path=RASTER", "dem.crop_to_territory=true"]),
    (
        "light",
        &[
            "dem.path=RASTER",
            "dem.crop_to_territory=true",
            "territory.bbox=[870000, 6380000, 895000, 6405000]",
        ],
    ),
];
const EDITIONS: usize = 3;

/// The server's file changes, and returns to its earlier editions, while campaigns run and refresh it in turn.
#[test]
fn after_any_refresh_every_campaign_reads_the_edition_that_it_brought() {
    let space = Space::new();
    space.write("few.csv", space.read("table.csv").lines().take(3).collect::<Vec<_>>().join("\n"));
    for edition in 0..EDITIONS {
        let options =
            format!("-co TILED=YES -co BLOCKXSIZE=64 -co BLOCKYSIZE=64 -scale 0 1 {edition} {}", edition + 1);
        space.shell(&format!("gdal_translate -q {options} dem.tif edition{edition}.tif")).ok();
    }
    let sets_of = |using: usize, raster: &str| -> Vec<String> {
        USES_OF_A_RASTER[using].1.iter().map(|set| set.replace("RASTER", raster)).collect()
    };
    let mut expected = BTreeMap::<(usize, usize), Vec<CsvRow>>::new();
    for (using, (campaign, _)) in USES_OF_A_RASTER.into_iter().enumerate() {
        for edition in 0..EDITIONS {
            space.attempt("run", campaign, &sets_of(using, &format!("edition{edition}.tif"))).ok();
            expected.insert((using, edition), space.sites());
        }
        assert_ne!(expected[&(using, 0)], expected[&(using, 1)]);
    }

    let server = Server::of_folder(space.path(""));
    let address = format!("{}/served.tif", server.base);
    let mut random = fastrand::Rng::with_seed(4);
    let mut served = 0;
    let mut held = 0;
    let mut last_read = BTreeMap::new();
    let mut outdated_runs = 0;
    for step in 0..60 {
        let refreshes = step > 0 && random.usize(..3) == 0;
        if refreshes || (step > 0 && random.usize(..8) == 0) {
            served = random.usize(..EDITIONS);
        }
        space.write("served.tif", space.bytes(&format!("edition{served}.tif")));
        let using = random.usize(..USES_OF_A_RASTER.len());
        let campaign = USES_OF_A_RASTER[using].0;
        let mut sets = sets_of(using, &address);
        if refreshes {
            sets.push("input.force_refresh=true".to_owned());
            held = served;
        }
        let sets: Vec<&str> = sets.iter().map(String::as_str).collect();

        let plan = space.attempt("plan", campaign, &sets).json();
        let run = space.attempt("run", campaign, &sets);
        if served != held && run.status != Some(0) {
            run.fails(1, &["has changed on the server"]);
            continue;
        }
        assert_foretold(&plan, &run.json(), &sets);
        assert_eq!(space.sites(), expected[&(using, held)], "step {step}: {sets:?}");
        if last_read.insert(using, held).is_some_and(|earlier| earlier != held) && !refreshes {
            outdated_runs += 1;
        }
    }
    assert!(outdated_runs >= 5, "only {outdated_runs} runs came after a refresh by another campaign");
}
