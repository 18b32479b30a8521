//! A service that misbehaves ends in the right result or in a message, never in partial data.

use std::collections::HashMap;
use std::sync::Arc;

use sevenz_rust2::EncoderMethod;

use crate::support::mirror::{archive, archive_with, md5};
use crate::support::server::{Fault, Server};
use crate::support::{Mirror, Space};

const RIVERS: &[&str] = &[
    "outlets.snap_strategy=bdtopage_then_dem",
    "outlets={reference_network_page_size=40, reference_network_fetch_margin_m=9000}",
];

/// Each kind of request: a campaign that makes it, a part of its address, and the service's name.
const REQUESTS: [(&str, &[&str], &str, &str); 8] = [
    ("hubeau", &[], "stations?page=2", "Hub'Eau"),
    ("hubeau", &[], "obs_elab", "Hub'Eau"),
    ("ign", &[], "BDALTI?zone", "IGN"),
    ("ign", &[], ".7z.002", "IGN"),
    ("outlets", RIVERS, "RESULTTYPE", "BD Topage"),
    ("outlets", RIVERS, "STARTINDEX=40", "BD Topage"),
    ("copernicus", &[], "tileList", "Copernicus"),
    ("copernicus", &[], "DEM.tif", "Copernicus"),
];

/// While a fault lasts the run fails in words; when it happens once the result is right.
fn survives(fault: &Fault) {
    let mut space = Space::new();
    let server = Mirror::serve(&mut space);
    let mut expected = HashMap::new();
    for (campaign, sets, ..) in REQUESTS {
        expected.entry(campaign).or_insert_with(|| space.select(campaign, sets));
    }
    if matches!(fault, Fault::Silence) {
        space.env.insert("SITESEL_HTTP_TIMEOUT_S", "1".to_owned());
    }
    for (campaign, sets, request, service) in REQUESTS {
        space.remove("cache");
        server.fail(request, usize::MAX, fault.clone());
        space.attempt("run", campaign, sets).fails(1, &[service, "try again later"]);
        server.recover();
        server.fail(request, 1, fault.clone());
        assert_eq!(space.select(campaign, sets), expected[campaign], "{request}");
    }
}

#[test]
fn too_many_requests() {
    survives(&Fault::Answer("429 Slow down\r\nRetry-After: 0", ""));
}

#[test]
fn an_outage_page() {
    survives(&Fault::Answer("503 Unavailable", "<html><h1>Maintenance</h1></html>"));
}

#[test]
fn an_error_inside_a_success() {
    survives(&Fault::Answer(
        "200 OK",
        "<ExceptionReport><Exception>No database</Exception></ExceptionReport>",
    ));
}

#[test]
fn an_empty_answer() {
    survives(&Fault::Answer("200 OK", ""));
}

#[test]
fn a_cut_connection() {
    survives(&Fault::Cut);
}

#[test]
fn a_server_that_never_answers() {
    survives(&Fault::Silence);
}

fn mirrored() -> (Space, Server) {
    let mut space = Space::new();
    let server = Mirror::serve(&mut space);
    (space, server)
}

#[test]
fn a_cut_download_resumes_where_it_stopped() {
    let (space, server) = mirrored();
    server.fail(".7z.001", 1, Fault::Cut);
    space.run("ign", &[]);
    assert_eq!(server.requests().iter().filter(|request| request.contains(".7z.001 from ")).count(), 1);
}

#[test]
fn a_ban_longer_than_anyone_would_wait_is_obeyed_and_told() {
    let (space, server) = mirrored();
    server.fail("BDALTI", 1, Fault::Answer("429 Banned\r\nRetry-After: 3600", ""));
    space.sitesel("run ign.toml").fails(1, &["asked to wait 3600 s"]);
    assert_eq!(server.requests().len(), 1);
}

#[test]
fn a_wrong_checksum_leaves_nothing_in_the_cache() {
    let (space, server) = mirrored();
    server.fail(".7z.001", usize::MAX, Fault::Alter(Arc::new(|body| body.into_iter().rev().collect())));
    space.sitesel("run ign.toml").fails(1, &["IGN", "MD5 checksum"]);
    assert!(space.snapshot("cache/v1/downloads").keys().all(|name| name.starts_with("locks/")));
}

#[test]
fn a_list_that_stops_early_or_a_page_that_repeats_is_refused() {
    let (space, server) = mirrored();
    server.fail("stations?page=2", 1, Fault::replacing("\"next\":", "\"last\":"));
    space.sitesel("run hubeau.toml").fails(1, &["Hub'Eau", "12 of 15 rows"]);
    server.fail("STARTINDEX=40", 1, Fault::replacing("\"gid\":41}", "\"gid\":1}"));
    space.attempt("run", "outlets", RIVERS).fails(1, &["BD Topage", "repeat or omit"]);
}

#[test]
fn an_empty_page_of_rivers_is_not_taken_for_a_short_one() {
    let (space, server) = mirrored();
    server.fail("STARTINDEX=40", usize::MAX, Fault::Answer("200 OK", "{\"features\": []}"));
    space.attempt("run", "outlets", RIVERS).fails(1, &["BD Topage", "repeat or omit"]);
}

#[test]
fn a_link_to_another_host_is_not_followed() {
    let (space, server) = mirrored();
    let other = Server::start(|_| (200, Vec::new()));
    server.fail("stations", 1, Fault::replacing(&server.base, &other.base));
    space.sitesel("run hubeau.toml").fails(1, &["another host"]);
    assert_eq!(other.requests(), [""; 0]);
}

#[test]
fn requests_go_through_the_proxy_unless_the_host_is_exempt() {
    let (mut space, server) = mirrored();
    let proxy = Server::start(|_| (403, Vec::new()));
    // The loopback address, in a spelling that is not taken for local.
    let remote = server.base.replace("127.0.0.1", "127.1");
    space.env.insert("SITESEL_COPERNICUS_URL", format!("{remote}/copernicus"));
    space.env.insert("ALL_PROXY", proxy.base.clone());
    space.sitesel("run copernicus.toml").fails(1, &["Copernicus", "check your proxy"]);
    assert!(proxy.requests()[0].starts_with(&format!("{remote}/copernicus/")));
    assert_eq!(server.requests(), [""; 0]);

    space.env.insert("NO_PROXY", "127.1".to_owned());
    space.run("copernicus", &[]);
    assert_eq!(proxy.requests(), [""; 0]);
}

/// Makes IGN serve an archive of one member.
fn serve_archive(server: &Server, name: &str, content: &[u8]) {
    serve_bytes(server, archive(&[(name, content)]));
}

fn serve_bytes(server: &Server, hostile: Vec<u8>) {
    let feed = format!(
        r#"<feed><entry><link href="/ign/download/e/hostile.7z"/><content>{}</content></entry></feed>"#,
        md5(&hostile)
    );
    server.fail("2022-12-15?", 1, Fault::Alter(Arc::new(move |_| feed.clone().into())));
    server.fail("hostile.7z", 1, Fault::Alter(Arc::new(move |_| hostile.clone())));
}

#[test]
fn an_archive_cannot_fill_the_disk() {
    let (space, server) = mirrored();
    serve_archive(&server, "huge.asc", &vec![b' '; 100_000_001]);
    space.sitesel("run ign.toml").fails(1, &["would unpack to an implausible 100"]);
}

#[test]
fn an_archive_member_cannot_leave_its_folder() {
    let (space, server) = mirrored();
    serve_archive(&server, "../../../../escaped.asc", b"ncols 1");
    space.sitesel("run ign.toml").fails(1, &["would leave the archive's folder"]);
    assert!(!space.snapshot("").keys().any(|name| name.contains("escaped")));
}

#[test]
fn a_damaged_download_is_fetched_again() {
    let (space, server) = mirrored();
    space.run("ign", &[]);
    for name in space.snapshot("cache/v1/downloads/files").keys() {
        space.write(&format!("cache/v1/downloads/files/{name}"), "rot");
    }
    server.requests();
    let repaired = space.select("ign", &["dem.z_unit=m"]);
    assert!(server.requests().iter().any(|request| request.contains(".7z")));
    assert_eq!(space.select("ign", &[]), repaired);
}

#[test]
fn a_ppmd_archive_is_unpacked() {
    let (space, server) = mirrored();
    let heights = space.read("heights.asc").replace("-32768", "-99999");
    serve_bytes(&server, archive_with(EncoderMethod::PPMD, &[("whole.asc", heights.as_bytes())]));
    let sites = space.select("ign", &["data.dem.sources.0.departments=['26']"]);
    assert!(!sites.is_empty() && server.requests().iter().any(|request| request.contains("hostile.7z")));
}

#[test]
fn a_download_goes_on_as_long_as_each_attempt_brings_more() {
    let (space, server) = mirrored();
    server.fail(".7z.001", 9, Fault::Cut);
    space.run("ign", &[]);
    assert_eq!(server.requests().iter().filter(|request| request.contains(".7z.001 from ")).count(), 9);
}

#[test]
fn finished_volumes_and_pages_are_not_fetched_again() {
    let cases: [(&str, &[&str], &str, &str); 3] = [
        ("ign", &["data.dem.sources.0.departments=['26']"], ".7z.001", ".7z.002"),
        ("outlets", RIVERS, "STARTINDEX=0&", "STARTINDEX=40&"),
        ("hubeau", &[], "stations?format", "stations?page=2"),
    ];
    for (campaign, sets, finished, failing) in cases {
        let (space, server) = mirrored();
        server.fail(failing, usize::MAX, Fault::Answer("503 Down", ""));
        space.attempt("run", campaign, sets).fails(1, &["503"]);
        assert!(server.requests().iter().any(|request| request.contains(finished)));
        server.recover();
        space.run(campaign, sets);
        assert!(!server.requests().iter().any(|request| request.contains(finished)), "{finished}");
        assert_eq!(space.snapshot("cache/v1/downloads/pieces").len(), 0);
    }
}
