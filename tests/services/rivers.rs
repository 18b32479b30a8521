//! BD Topage gives every reach that is needed, and no more.

use crate::support::release::V1;
use crate::support::space::CsvRow;
use crate::support::{Mirror, Space, ran};

const ON_RIVERS: &str = "outlets.snap_strategy=bdtopage_then_dem";

/// The nearest point of a river to each site.
fn river_points(space: &Space, sets: &[&str]) -> Vec<[String; 2]> {
    let point = |site: &CsvRow| ["site_id", "outlet_snap_distance_m"].map(|column| site[column].clone());
    let reach = "outlets.reference_network_max_distance_m=400";
    space.select("outlets", &[&[ON_RIVERS, reach], sets].concat()).iter().map(point).collect()
}

#[test]
fn pages_are_read_beyond_the_announced_count() {
    let mut space = Space::new();
    let _server = Mirror::serve(&mut space);
    let on_disk = river_points(&space, &["outlets.reference_network_path=rivers.geojson"]);
    assert_eq!(river_points(&space, &["outlets.reference_network_page_size=7"]), on_disk);
}

#[test]
fn outlets_far_apart_get_a_small_box_each() {
    let mut space = Space::new();
    let server = Mirror::serve(&mut space);
    space.write(
        "outlets.csv",
        "site_id,x,y\nwest,866087,6397291\neast,897309,6402441\nnorth,888011,6408287\n",
    );
    let on_disk = river_points(&space, &["outlets.reference_network_path=rivers.geojson"]);
    assert_eq!(river_points(&space, &[]), on_disk);
    let requests = server.requests();
    assert!(
        requests.iter().any(|request| request.contains("BBOX=896809,6401941,897809,6402941")),
        "{requests:?}"
    );
}

#[test]
fn rivers_of_release_v1_serve_offline_with_a_note_and_are_fetched_again_online() {
    let mut space = V1.unpack();
    let server = Mirror::serve(&mut space);
    for _ in 0..2 {
        space.sitesel("run french.toml --offline").ok().says(&["downloaded by an earlier release"]);
    }
    let online = space.sitesel("run french.toml --json").json();
    assert!(ran(&online).contains(&"reference_network") && !online.to_string().contains("earlier release"));
    assert!(server.requests().iter().any(|request| request.contains("STARTINDEX")));
    assert!(!space.sitesel("run french.toml --offline").ok().stderr.contains("earlier release"));
}
