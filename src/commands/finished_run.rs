//! The output folder of an earlier run, which may have been made on another machine.

pub mod inputs;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::json;
use sitesel_stages::Error as StageError;
use sitesel_stages::config::{Config, paths};
use sitesel_stages::io::paths::exists_or_matches;
use sitesel_stages::io::read::text;
use sitesel_stages::io::services::store::Download;
use sitesel_stages::pipeline::outputs::{RESOLVED_CAMPAIGN, RecordedFile};

use crate::campaign::Campaign;
use crate::document::conform::resolve;
use crate::error::{Error, Result};

/// What a manifest records of a run's inputs and libraries. Earlier releases have only the downloads.
#[derive(Deserialize)]
pub struct RecordedInputs {
    pub input_files: Option<Vec<RecordedFile>>,
    pub libraries: Option<BTreeMap<String, String>>,
    #[serde(default)]
    pub downloads: Vec<Download>,
}

impl RecordedInputs {
    pub fn read(manifest: &Path) -> sitesel_stages::Result<Self> {
        serde_json::from_str(&text::read(manifest)?).map_err(|cause| {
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
        // The paths of the manifest are those of Windows, so only the resolved campaign can name what is missing.
        Some(Ok(campaign)) if !original.site_selection.output_root.has_root() => {
            let missing = campaign.missing_files().into_iter().map(|(_, path)| path.into()).collect();
            return Ok((campaign, missing));
        }
        Some(Err(error)) => notices.push(format!("the keys of the manifest are used, as {error}")),
        _ => {}
    }
    let keys = &original.site_selection;
    let is_input = |path: &Path| {
        *path != keys.output_root
            && [&keys.input.workspace_root, &keys.input.data_root]
                .iter()
                .all(|folder| folder.as_deref() != Some(path))
    };
    let mut missing = Vec::new();
    let mut config = json!(original);
    paths::replace_all(&mut config, &mut |path| {
        let moved = resolve(root, &paths::relative(path, &keys.output_root).to_string_lossy());
        if exists_or_matches(&moved) || !is_input(path) {
            return moved;
        }
        if exists_or_matches(path) {
            notices
                .push(format!("{} did not move with the folder, so it is read where it was", path.display()));
        } else {
            missing.push(moved);
        }
        path.to_owned()
    });
    let config = serde_json::from_value(config).map_err(|cause| Error::from(StageError::internal(cause)))?;
    Ok((Campaign::of_config(config), missing))
}
