//! A DEM that is wanted only behind the map.

use crate::support::{Mirror, Space, ran};

const SETS: [&str; 2] =
    ["dem={source='ign_bdalti', review_map_dem_background='territory_dem'}", "output.write_report_html=true"];

#[test]
fn it_is_a_note_offline_and_comes_coarse_online() {
    let mut space = Space::new();
    let server = Mirror::serve(&mut space);
    let has_relief = || space.read("out/review/index.html").contains("data:image/png;base64,iVBOR");

    let offline = format!("run table.toml --offline --set \"{}\" --set {}", SETS[0], SETS[1]);
    space.sitesel(&offline).ok().says(&["the map has no relief"]);
    assert!(!has_relief());

    assert_eq!(ran(&space.run("table", &SETS)), ["backdrop", "outputs"]);
    assert!(has_relief() && space.read("out/review/index.html").contains("Copernicus"));
    let requests = server.requests();
    assert!(requests.iter().all(|request| request.starts_with("/copernicus")), "{requests:?}");
    assert!(requests.iter().any(|request| request.contains("COG_30_N44")), "{requests:?}");
    assert_eq!(ran(&space.run("table", &SETS)), [""; 0]);
}
