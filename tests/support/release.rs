//! A folder as a release left it: see `scripts/make_release_fixture.py`.

use std::path::{Path, PathBuf};

use serde_json::Value;
use sitesel_cache::{Cache, Digest};
use sitesel_system::paths::{to_bytes, with_slashes};

use super::space::{PROJECT, Space, files_below};

/// The folder in which the archive was made.
const FIRST_ROOT: &str = "/tmp/sitesel-fixture";

pub struct Release {
    /// The name of its files in `tests/released`.
    pub name: &'static str,
    /// The campaigns of its archive that select sites. Together they use every stage of that release.
    pub campaigns: &'static [&'static str],
}

pub const V1: Release =
    Release { name: "v1", campaigns: &["generated", "light", "table", "gauged", "french", "world"] };

pub const WITH_LIVE_PAGE: Release = Release {
    name: "776ab49",
    campaigns: &[
        "generated",
        "light",
        "table",
        "gauged",
        "french",
        "world",
        "burnt",
        "ready",
        "measured",
        "saved",
    ],
};

pub const LATEST: Release = Release {
    name: "b575d74",
    campaigns: &[
        "generated",
        "light",
        "table",
        "gauged",
        "french",
        "world",
        "burnt",
        "ready",
        "measured",
        "saved",
        "flows",
        "remote",
    ],
};

pub const RELEASES: [Release; 3] = [V1, WITH_LIVE_PAGE, LATEST];

impl Release {
    /// Unpacks the archive, with its absolute paths changed to those of the new folder.
    pub fn unpack(&self) -> Space {
        let space = Space::empty();
        let archive = format!("{PROJECT}/tests/released/{}.tar.gz", self.name);
        let unzipped = flate2::read::GzDecoder::new(std::fs::File::open(archive).unwrap());
        tar::Archive::new(unzipped).unpack(space.path("")).unwrap();

        let root = with_slashes(Path::new(&space.root()));
        let cache = Cache::inspect(&space.path("cache"));
        for name in files_below(&space.path("")).into_keys() {
            if !name.ends_with("manifest.json") && !name.ends_with("_plan.json") {
                continue;
            }
            space.write(&name, signed_again(space.read(&name).replace(FIRST_ROOT, &root), &name));
            // The cache keeps each campaign's last run under the path of its manifest.
            if let Some(state) = cache.campaign_state::<Value>(format!("{FIRST_ROOT}/{name}").as_bytes()) {
                let manifest: PathBuf = space.path(&name).components().collect();
                cache.set_campaign_state(to_bytes(&manifest), &state).unwrap();
            }
        }
        space
    }
}

/// A manifest that holds its own digest would count as edited, once its paths have changed.
fn signed_again(text: String, path: &str) -> String {
    let mut manifest: Value = serde_json::from_str(&text).unwrap();
    let name = path.rsplit('/').next().unwrap();
    let Some(old_digest) = manifest["sitesel"]["digests"][name].as_str().map(str::to_owned) else {
        return text;
    };
    manifest["created_at_utc"] = Value::Null;
    manifest["sitesel"]["digests"] = Value::Null;
    text.replace(&old_digest, &Digest::of_json(&manifest).to_string())
}
