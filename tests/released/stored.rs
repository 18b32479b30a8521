//! The cache, the downloads and the output folders of each release open whole.

use crate::support::live_page::LivePage;
use crate::support::release::{LATEST, RELEASES, Release, V1, WITH_LIVE_PAGE};
use crate::support::space::CsvRow;
use crate::support::{Mirror, Space, ran};

/// Release v1 selected this gauge with 5.8 km², although its table reports 20.
const WRONG_BASIN: &str = "station_V000000301";

fn selected(space: &Space, campaign: &str) -> Vec<String> {
    let rows = space.rows(&format!("out/{campaign}/selected_sites.csv"));
    rows.iter().map(|row| row["site_id"].clone()).collect()
}

#[test]
fn the_cache_is_sound_and_every_result_is_counted() {
    for release in RELEASES {
        let space = release.unpack();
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
}

#[test]
fn report_draws_each_run_and_changes_no_other_file() {
    for release in RELEASES {
        let space = release.unpack();
        for campaign in release.campaigns {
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
            assert!(
                space.read(&format!("{folder}/review/index.html")).contains(&selected(&space, campaign)[0])
            );
            assert_eq!(catalog(), before);
        }
        space.sitesel("report out/planned/site_selection_plan.json").ok();
    }
}

#[test]
fn explain_answers_for_each_run() {
    for release in RELEASES {
        let space = release.unpack();
        for campaign in release.campaigns {
            let site = &selected(&space, campaign)[0];
            let told = space.sitesel(&format!("explain {campaign}.toml {site} --offline --json")).json();
            assert_eq!(told["selected"], true, "{campaign}");
        }
    }
}

#[test]
fn an_offline_rerun_selects_the_same_sites_and_keeps_every_file() {
    for release in RELEASES {
        let mut space = release.unpack();
        let server = Mirror::serve(&mut space);
        for keeps_results in [true, false] {
            for campaign in release.campaigns {
                let names = || Vec::from_iter(space.snapshot(&format!("out/{campaign}")).into_keys());
                let mut sites_before = selected(&space, campaign);
                sites_before.retain(|site| site != WRONG_BASIN);
                let mut names_before = names();
                if keeps_results && release.name != LATEST.name {
                    names_before.push("resolved_campaign.toml".to_owned());
                    names_before.sort();
                }
                let run = space.sitesel(&format!("run {campaign}.toml --offline --json")).json();
                assert_eq!(selected(&space, campaign), sites_before, "{campaign}");
                assert_eq!(names(), names_before, "{campaign}");
                // `remote` selects as `world` does, which has just run.
                let last_stage = if *campaign == "remote" { "attribute_table" } else { "thinning" };
                assert!(keeps_results || ran(&run).contains(&last_stage), "{campaign}");
            }
            // The second round has only the downloads to start from.
            space.sitesel("cache gc --max-size 0").ok();
        }
        space.sitesel("sweep sweep.toml --offline").ok().says(&["2 campaigns done"]);
        assert_eq!(server.requests(), [""; 0]);
    }
}

#[test]
fn an_edit_is_compared_with_the_last_run_of_the_release() {
    for release in RELEASES {
        let space = release.unpack();
        let edit = "--set spatial_selection.max_selected_sites=1";
        space.sitesel(&format!("plan generated.toml {edit}")).ok().says(&["max_selected_sites: 3 -> 1"]);
        let run = space.sitesel(&format!("run generated.toml {edit} --json")).json();
        assert_eq!(run["left"].as_array().unwrap().len(), 2, "{run}");
    }
}

/// The release counted a gauge's rows, so it took a month for a day, and it could not see that a flow never changes.
fn is_corrected_record(column: &str, released: &str, today: &str) -> bool {
    let figure = |text: &str| text.parse::<f64>().unwrap_or(f64::NAN);
    match column {
        "rank_score" => (figure(today) - figure(released) * 30.44).abs() < 2.0,
        "record_years" => (figure(today) - figure(released)).abs() < 0.1,
        "n_warning" => figure(today) == figure(released) + 1.0,
        "warning_flags" => today == format!("{released};record_quality").trim_start_matches(';'),
        "warning_reasons" => today.starts_with(released) && today.contains("the flow is 1.5 throughout"),
        _ => false,
    }
}

/// The release did not see that this rejected candidate has the basin of the site that the user added.
fn is_corrected_twin(row: &CsvRow, column: &str) -> bool {
    row.values().any(|cell| cell.contains("has the basin of your site added_00001"))
        && ["blocking_flags", "decision_reason", "n_reject", "reject_reasons"].contains(&column)
}

/// The releases divided the days that Hub'Eau counts by 365.25.
fn is_corrected_count(column: &str, released: &str, today: &str) -> bool {
    let figure = |text: &str| text.parse::<f64>().unwrap_or(f64::NAN);
    column == "record_years" && (figure(today) - figure(released)).abs() < 1.0 / 365.0
}

#[test]
fn a_rerun_writes_the_tables_of_a_release_with_the_same_values() {
    assert_same_tables(&WITH_LIVE_PAGE);
    assert_same_tables(&LATEST);
}

fn assert_same_tables(release: &Release) {
    let space = release.unpack();
    let is_older = release.name != LATEST.name;
    for campaign in release.campaigns {
        let tables = ["selected_sites", "rejected_sites", "regional_lab_sites", "site_selection_decisions"];
        let read = || tables.map(|table| space.rows(&format!("out/{campaign}/{table}.csv"))).concat();
        let released = read();
        space.remove(&format!("out/{campaign}"));
        space.sitesel(&format!("run {campaign}.toml --offline")).ok();

        let today = read();
        assert_eq!(today.len(), released.len(), "{campaign}");
        for (released_row, row) in released.iter().zip(&today) {
            for (column, value) in released_row {
                if is_older
                    && ["gauged", "burnt"].contains(campaign)
                    && is_corrected_record(column, value, &row[column])
                {
                    continue;
                }
                if (is_older && *campaign == "saved" && is_corrected_twin(row, column))
                    || (*campaign == "french" && is_corrected_count(column, value, &row[column]))
                {
                    continue;
                }
                // The releases did not see that one ready polygon lies in another.
                if *campaign == "table" && column == "downstream_site_id" && row["site_id"] == "inner" {
                    assert_eq!(row[column], "outer");
                    continue;
                }
                // The last digits depend on the maths library and on PROJ.
                match (value.parse::<f64>(), row[column].parse::<f64>()) {
                    (Ok(old), Ok(new)) => {
                        assert!((new - old).abs() < 1e-6, "{campaign} {column}: {old} {new}")
                    }
                    _ => assert_eq!(&row[column], value, "{campaign} {column}"),
                }
            }
        }
    }
}

#[test]
fn what_the_live_page_saved_still_decides_and_is_shown_again() {
    for release in [WITH_LIVE_PAGE, LATEST] {
        let space = release.unpack();
        space.remove("out/saved");
        space.sitesel("run saved.toml").ok();

        assert!(selected(&space, "saved").contains(&"added_00001".to_owned()));
        let rejected = space.rows("out/saved/rejected_sites.csv");
        let excluded = rejected.iter().find(|row| row["site_id"] == "network_00007").unwrap();
        assert_eq!(excluded["decision_reason"], "no access, says the owner");
        space.sitesel("explain saved.toml network_00001").ok().says(&["maximum of 9 km²", "steep"]);

        let status = LivePage::start(&space, "saved.toml").finished_status();
        assert_eq!(status["decisions"].as_array().unwrap().len(), 2, "{status}");
    }
}

#[test]
fn verify_compares_the_tables_of_a_release_and_says_what_it_cannot_check() {
    for campaign in ["generated", "flows", "remote"] {
        LATEST.unpack().sitesel(&format!("verify out/{campaign} --offline")).ok().says(&["Verified"]);
    }
    let space = WITH_LIVE_PAGE.unpack();
    space.sitesel("verify out/generated --offline").ok().says(&[
        "Verified",
        "could not be checked byte for byte",
        "GDAL, PROJ and GEOS",
    ]);
    for release in [V1, WITH_LIVE_PAGE] {
        let space = release.unpack();
        let found = space.sitesel("verify out/table --offline --json").stdout;
        let found: serde_json::Value = serde_json::from_str(&found).unwrap();
        assert!(found["compared_values"].as_u64() > Some(0) && found["inputs"][0].is_null(), "{found}");
    }
}
