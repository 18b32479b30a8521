//! A folder as release v1 left it: see `scripts/make_release_fixture.py`.

use serde_json::Value;
use sitesel_cache::Cache;

use super::space::{PROJECT, Space, files_below};

/// The folder in which the archive was made.
const FIRST_ROOT: &str = "/tmp/sitesel-fixture";

/// The campaigns that select sites. Together they use every stage.
pub const CAMPAIGNS: [&str; 6] = ["generated", "light", "table", "gauged", "french", "world"];

/// Unpacks the archive, with its absolute paths changed to those of the new folder.
pub fn v1() -> Space {
    let space = Space::empty();
    let archive = format!("{PROJECT}/tests/released/v1.tar.gz");
    assert!(space.command("tar").args(["-xzf", &archive]).status().unwrap().success());

    let root = space.root();
    let cache = Cache::inspect(&space.path("cache"));
    for name in files_below(&space.path("")).into_keys() {
        if !name.ends_with("manifest.json") && !name.ends_with("_plan.json") {
            continue;
        }
        space.write(&name, space.read(&name).replace(FIRST_ROOT, &root));
        // The cache keeps each campaign's last run under the path of its manifest.
        if let Some(state) = cache.campaign_state::<Value>(format!("{FIRST_ROOT}/{name}").as_bytes()) {
            cache.set_campaign_state(format!("{root}/{name}").as_bytes(), &state).unwrap();
        }
    }
    space
}
