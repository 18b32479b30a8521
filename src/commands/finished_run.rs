//! The output folder of an earlier run, which may have been made on another machine.

pub mod inputs;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use sitesel_base::download::Download;
use sitesel_base::paths::exists_or_matches;
use sitesel_base::{Error as StageError, Location, text_file};
use sitesel_config::{Config, paths};
use sitesel_outputs::{RESOLVED_CAMPAIGN, RecordedFile};
use sitesel_system::paths::is_foreign;

use crate::campaign::Campaign;
use crate::document::conform::resolve;
use crate::error::Result;

/// What a manifest records of a run's inputs and libraries. Earlier releases have only the downloads.
#[derive(Deserialize)]
pub struct RecordedInputs {
    pub input_files: Option<Vec<RecordedFile>>,
    pub libraries: Option<BTreeMap<String, String>>,
    #[serde(default)]
    pub downloads: Vec<Download>,
}

impl RecordedInputs {
    pub fn read(manifest: &Path) -> sitesel_base::Result<Self> {
        serde_json::from_str(&text_file::read(manifest)?).map_err(|cause| {
            StageError::in_file(manifest, format!("is damaged: {cause}"), "run the campaign again")
        })
    }
}

/// The campaign of a folder that may have moved, and the inputs that cannot be found.
///
/// The resolved campaign comes first, so that a colleague can correct its paths. Earlier releases did not write it.
pub fn campaign_of(
    root: &Path,
    original: &Config,
    notices: &mut Vec<String>,
) -> Result<(Campaign, Vec<PathBuf>)> {
    let resolved = root.join(RESOLVED_CAMPAIGN);
    match resolved.exists().then(|| Campaign::load(&resolved, &[])) {
        Some(Ok(campaign)) if campaign.missing_files().is_empty() => return Ok((campaign, Vec::new())),
        Some(Err(error)) => notices.push(format!("the keys of the manifest are used, as {error}")),
        _ => {}
    }
    relocated(root, original, notices)
}

/// Whether each input of a run is still where the run found it.
pub fn inputs_are_in_place(original: &Config) -> bool {
    let locations = original.locations();
    let mut paths = locations.iter().filter_map(|(_, location)| location.local());
    paths.all(|path| original.site_selection.writes_to(path) || exists_or_matches(path))
}

/// The campaign of a manifest, with each input looked for from `root` as it lay from the first output folder. Also
/// gives the inputs that cannot be found.
pub fn relocated(
    root: &Path,
    original: &Config,
    notices: &mut Vec<String>,
) -> Result<(Campaign, Vec<PathBuf>)> {
    let mut missing = Vec::new();
    let mut find = |path: &Path| {
        let moved = moved(path, root, original);
        if exists_or_matches(&moved) || original.site_selection.writes_to(path) {
            return moved;
        }
        if exists_or_matches(path) {
            notices
                .push(format!("{} did not move with the folder, so it is read where it was", path.display()));
        } else {
            missing.push(moved);
        }
        path.to_owned()
    };
    let config = original.relocated(|location| match location {
        Location::Local(path) => Location::Local(find(&path)),
        address => address,
    })?;
    Ok((Campaign::of_config(config), missing))
}

/// The campaign of a manifest with the paths that its resolved campaign has, as read in `root`.
pub fn moved_with_folder(root: &Path, original: &Config) -> sitesel_base::Result<Config> {
    original.relocated(|location| match location {
        Location::Local(path) => Location::Local(moved(&path, root, original)),
        address => address,
    })
}

/// What lies from `root` as `path` lay from the first output folder.
fn moved(path: &Path, root: &Path, original: &Config) -> PathBuf {
    let first_root = in_parts_of_this_system(&original.site_selection.output_root);
    resolve(root, &paths::relative(&in_parts_of_this_system(path), &first_root).to_string_lossy())
}

/// Elsewhere, a whole path of Windows would be taken for one name.
fn in_parts_of_this_system(path: &Path) -> PathBuf {
    let written = path.to_string_lossy();
    if is_foreign(&written) { Path::new("/").join(written.replace('\\', "/")) } else { path.to_owned() }
}
