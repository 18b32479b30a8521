//! Addresses and answers as data repositories and feature services give them. `tests/peers/test_repositories.py` has
//! those that a real server can play.

use serde_json::json;

use crate::support::datasets::zip_of_folder;
use crate::support::server::{Fault, Server};
use crate::support::{Space, land, number};

fn served() -> (Space, Server) {
    let space = Space::new();
    let server = Server::of_folder(space.path(""));
    (space, server)
}

fn outlets_at(address: &str) -> [String; 1] {
    [format!("input.catchments_csv={address}")]
}

#[test]
fn every_page_of_an_arcgis_layer_is_counted_or_the_layer_is_refused() {
    let space = Space::new();
    let server = Server::start(|request| {
        let start: usize = request.query.get("resultOffset").map_or(0, |offset| offset.parse().unwrap());
        let dam = |index: usize| {
            let position = [land::WEST + 1600.0 * index as f64 + 500.0, land::SOUTH + 20_000.0];
            (json!({"id": index}), json!({"type": "Point", "coordinates": position}))
        };
        let end = if request.path == "/whole" { 31 } else { 31.min(start + 4) };
        let mut page: serde_json::Value =
            serde_json::from_str(&land::collection((start..end).map(dam))).unwrap();
        page["exceededTransferLimit"] = (end < 31).into();
        (200, page.to_string().into())
    });
    let dams = |path: &str| {
        format!("attributes=[{{name='dams', statistic='count', path='{}/{path}'}}]", server.base)
    };
    let whole = space.select("outlets", &[&dams("whole")]);
    assert!(whole.iter().any(|row| row["dams"].parse().is_ok_and(|count: f64| count > 4.0)));
    assert_eq!(space.select("outlets", &[&dams("query?f=geojson")]), whole);

    server.fail("resultOffset=8", 99, Fault::Answer("200 OK", r#"{"error": {"code": 400}}"#));
    space
        .attempt("run", "outlets", &[dams("other?f=geojson")])
        .fails(1, &["its next page holds no features"]);
}

#[test]
fn an_empty_or_cut_answer_is_not_kept() {
    let (space, server) = served();
    space.shell("gzip -k outlets.csv").ok();
    let halved = Fault::Alter(std::sync::Arc::new(|body| body[..body.len() / 2].to_vec()));
    for (name, fault, words) in
        [("outlets.csv", Fault::Answer("200 OK", ""), "is empty"), ("outlets.csv.gz", halved, "cut short")]
    {
        let keys = outlets_at(&format!("{}/{name}", server.base));
        server.fail(name, 99, fault);
        space.attempt("run", "outlets", &keys).fails(1, &[words, "try again later"]);
        server.recover();
        space.attempt("run", "outlets", &keys).ok();
    }
    server.fail("sites.csv", 1, Fault::Answer("200 OK", "site_id,x"));
    let keys = outlets_at(&format!("{}/sites.csv", server.base));
    space.attempt("run", "outlets", &keys).fails(2, &["input.force_refresh"]);
}

#[test]
fn a_colleague_verifies_a_run_whose_address_has_a_plain_query() {
    let (space, server) = served();
    space.attempt("run", "outlets", &outlets_at(&format!("{}/outlets.csv?download=1", server.base))).ok();
    assert!(space.read("out/resolved_campaign.toml").contains("outlets.csv?download=1"));
    space.sitesel("verify out --cache-dir empty").ok();
}

#[test]
fn a_renewed_azure_signature_fetches_nothing() {
    let (space, server) = served();
    let signed = |day: u32| {
        let query = format!(
            "st=2026-01-{day}&se=2026-02-{day}&sp=r&sv=2024&sr=c&skoid=a{day}&ske={day}&sig=SECRET{day}"
        );
        outlets_at(&format!("{}/outlets.csv?{query}", server.base))
    };
    space.attempt("run", "outlets", &signed(10)).ok();
    assert_eq!(server.requests().len(), 1);
    space.attempt("run", "outlets", &signed(11)).ok();
    assert_eq!(server.requests(), [""; 0]);
}

#[test]
fn one_whole_answer_among_parts_falls_back_on_the_whole_file() {
    let (space, server) = served();
    space.shell("gdal_translate -q -co TILED=YES -ot Int16 -outsize 2000 2000 dem.tif layer.tif").ok();
    let height = |path: &str| format!("attributes=[{{name='height', path='{path}'}}]");
    let expected = space.select("table", &[&height("layer.tif")]);
    server.fail("layer.tif from 0", 1, Fault::Alter(std::sync::Arc::new(|body| body)));
    server.fail("layer.tif from", 1, Fault::IgnoreRange);
    assert_eq!(space.select("table", &[&height(&format!("{}/layer.tif", server.base))]), expected);
}

#[test]
fn public_buckets_are_read_and_other_kinds_of_address_get_advice() {
    let (mut space, server) = served();
    let expected = space.select("outlets", &[]);
    space.write("bucket/outlets.csv", space.read("outlets.csv"));
    space.env.insert("AWS_ENDPOINT_URL", server.base.clone());
    space.env.insert("STORAGE_EMULATOR_HOST", server.base.clone());
    for scheme in ["s3", "gs"] {
        assert_eq!(
            space.select("outlets", &[&outlets_at(&format!("{scheme}://bucket/outlets.csv"))[0]]),
            expected
        );
    }
    for (address, advice) in [
        ("ftp://ann:SECRET@data.example/outlets.csv", "https://"),
        ("/vsicurl/https://ann:SECRET@data.example/outlets.csv", "GDAL's prefix"),
    ] {
        let exit = space.attempt("check", "outlets", &outlets_at(address)).fails(2, &[advice]);
        assert!(!format!("{exit:?}").contains("SECRET"), "{exit:?}");
    }
}

#[test]
fn members_of_an_archive_are_named_alike_here_and_on_the_web() {
    let (space, server) = served();
    let expected = space.select("outlets", &[]);
    space.write("study/outlets.csv", space.read("outlets.csv"));
    space.write("study/other.csv", "a,b\n1,2\n");
    for (index, row) in expected.iter().enumerate() {
        let days: String = (1..=28).map(|day| format!("2001-02-{day:02},{}\n", index + 1)).collect();
        space.write(&format!("study/flows/{}.csv", row["site_id"]), format!("date,discharge_m3s\n{days}"));
        space.write(
            &format!("study/simulated/{}.csv", row["site_id"]),
            "date,discharge_m3s\n2002-01-01,999\n",
        );
    }
    space.write("study.zip", zip_of_folder(&space, "study", "top"));
    for start in [String::new(), format!("{}/", server.base)] {
        let table = format!("input.catchments_csv={start}study.zip!/top/outlets.csv");
        space.run("outlets", &[&table, &format!("records.path={start}study.zip!/top/flows/*.csv")]);
        assert_eq!(number(&space.site(&expected[1]["site_id"]), "q_mean_m3s"), 2.0);
        space.sitesel("verify out --cache-dir empty").ok();
        let wrong = outlets_at(&format!("{start}study.zip!/outlets.csv"));
        space.attempt("run", "outlets", &wrong).fails(2, &["no such member", "top/outlets.csv"]);
    }
}
