//! The cache, the downloads and the output folders of release v1 open whole.

use crate::support::release::{CAMPAIGNS, v1};
use crate::support::{Mirror, Space, ran};

/// Release v1 selected this gauge with 5.8 km², although its table reports 20.
const WRONG_BASIN: &str = "station_V000000301";

fn selected(space: &Space, campaign: &str) -> Vec<String> {
    let rows = space.rows(&format!("out/{campaign}/selected_sites.csv"));
    rows.iter().map(|row| row["site_id"].clone()).collect()
}

#[test]
fn the_cache_is_sound_and_every_result_is_counted() {
    let space = v1();
    let records = space.snapshot("cache/v1/stages").len();
    let objects = space.snapshot("cache/v1/objects").len();
    assert!(records > 50);

    let verified = space.sitesel("cache verify --json").json();
    assert_eq!(verified["objects"], objects);
    let info = space.sitesel("cache info --json").json();
    let results =
        info["stages"].as_object().unwrap().values().map(|stage| stage["results"].as_u64().unwrap());
    assert_eq!(results.sum::<u64>(), records as u64);
    assert_eq!(space.sitesel("cache gc --max-size 1GB --json").json()["removed_results"], 0);
    assert_eq!(space.snapshot("cache/v1/objects").len(), objects);
}

#[test]
fn report_draws_each_run_and_changes_no_other_file() {
    let space = v1();
    for campaign in CAMPAIGNS {
        let folder = format!("out/{campaign}");
        let catalog = || {
            let mut files = space.snapshot(&folder);
            files.retain(|name, _| !name.starts_with("review/") && !name.contains("manifest"));
            files
        };
        let before = catalog();
        space.remove(&format!("{folder}/review"));
        let outcome = space.sitesel(&format!("report {folder} --offline")).ok();
        if selected(&space, campaign).iter().any(|site| site == WRONG_BASIN) {
            outcome.says(&["decides 1 site differently"]);
        } else {
            assert_eq!(outcome.stderr, "", "{campaign}");
        }
        assert!(space.read(&format!("{folder}/review/index.html")).contains(&selected(&space, campaign)[0]));
        assert_eq!(catalog(), before);
    }
    space.sitesel("report out/planned/site_selection_plan.json").ok();
}

#[test]
fn explain_answers_for_each_run() {
    let space = v1();
    for campaign in CAMPAIGNS {
        let site = &selected(&space, campaign)[0];
        let told = space.sitesel(&format!("explain {campaign}.toml {site} --offline --json")).json();
        assert_eq!(told["selected"], true, "{campaign}");
    }
}

#[test]
fn an_offline_rerun_selects_the_same_sites_and_keeps_every_file() {
    let mut space = v1();
    let server = Mirror::serve(&mut space);
    for keeps_results in [true, false] {
        for campaign in CAMPAIGNS {
            let names = || Vec::from_iter(space.snapshot(&format!("out/{campaign}")).into_keys());
            let mut sites_before = selected(&space, campaign);
            sites_before.retain(|site| site != WRONG_BASIN);
            let names_before = names();
            let run = space.sitesel(&format!("run {campaign}.toml --offline --json")).json();
            assert_eq!(selected(&space, campaign), sites_before, "{campaign}");
            assert_eq!(names(), names_before, "{campaign}");
            assert!(keeps_results || ran(&run).contains(&"candidates"));
        }
        // The second round has only the downloads to start from.
        space.sitesel("cache gc --max-size 0").ok();
    }
    space.sitesel("sweep sweep.toml --offline").ok().says(&["2 campaigns done"]);
    assert_eq!(server.requests(), [""; 0]);
}

#[test]
fn an_edit_is_compared_with_the_last_run_of_the_release() {
    let space = v1();
    let edit = "--set spatial_selection.max_selected_sites=1";
    space.sitesel(&format!("plan generated.toml {edit}")).ok().says(&["max_selected_sites: 3 -> 1"]);
    let run = space.sitesel(&format!("run generated.toml {edit} --json")).json();
    assert_eq!(run["left"].as_array().unwrap().len(), 2, "{run}");
}
