//! What a colleague needs to compute a campaign again: its keys, and the content of its inputs.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sitesel_base::paths::{MEMBERS_MARK, file_name};
use sitesel_base::{Error, Location, Result};
use sitesel_cache::Digest;
use sitesel_config::{Config, TerritoryMode, Workflow, paths};
use sitesel_files::input_file::InputDigests;
use sitesel_files::summary::InputSummary;
use sitesel_model::output_file::OutputFile;
use sitesel_spatial::plumbing::libraries;

pub const RESOLVED_CAMPAIGN: &str = "resolved_campaign.toml";

/// One file that a run read. Its path starts from the output folder, or is an address.
#[derive(Serialize, Deserialize)]
pub struct RecordedFile {
    pub path: PathBuf,
    pub bytes: u64,
    pub blake3: Digest,
}

/// Every key is written, so that a later default cannot change the result. `root` is the output folder, without links.
pub fn resolved_campaign(config: &Config, root: &Path) -> Result<OutputFile<'static>> {
    let from_root = config.relocated(|location| match location {
        Location::Local(path) => Location::Local(paths::relative(&path, root)),
        address => address,
    })?;
    let mut keys = json!(Config { workflow: Some(Workflow::default()), ..from_root });
    keys["site_selection"]["output_root"] = ".".into();
    let territory = &config.site_selection.territory;
    if territory.mode == TerritoryMode::Bbox && territory.bbox.is_none() {
        // The territory is the whole DEM, for which there is no mode to write.
        keys["site_selection"]["territory"]["mode"] = Value::Null;
    }
    drop_unset(&mut keys);
    let text = format!(
        "# The campaign that wrote this folder, with sitesel {}. Paths start from here.\n\
         # `sitesel verify` checks the folder against it, and `sitesel run` takes it.\n\n{}",
        env!("CARGO_PKG_VERSION"),
        toml::to_string(&keys).map_err(Error::internal)?
    );
    Ok(OutputFile::of_bytes(RESOLVED_CAMPAIGN, text.into_bytes()))
}

fn drop_unset(keys: &mut Value) {
    match keys {
        Value::Array(items) => items.iter_mut().for_each(drop_unset),
        Value::Object(members) => {
            members.retain(|_, value| !value.is_null() && value != "");
            members.values_mut().for_each(drop_unset);
        }
        _ => {}
    }
}

pub fn recorded_files(digests: &InputDigests, root: &Path) -> Result<BTreeMap<PathBuf, RecordedFile>> {
    let record = |(path, &blake3): (&PathBuf, &Digest)| {
        let bytes = std::fs::metadata(path).map_err(Error::reading(path))?.len();
        let recorded = match digests.downloads.of(path) {
            Some(download) if download.name.contains(MEMBERS_MARK) => download.name.as_str().into(),
            Some(download) => sitesel_system::paths::with_slashes(
                &Path::new(&download.name).with_file_name(file_name(path)),
            )
            .into(),
            None => paths::relative(path, root),
        };
        Ok((path.clone(), RecordedFile { path: recorded, bytes, blake3 }))
    };
    digests.files.iter().map(record).collect()
}

/// Adds `inputs`, `input_files` and `libraries` to a manifest.
pub fn record_inputs(
    manifest: &mut Value,
    summaries: &[InputSummary],
    digests: &InputDigests,
    root: &Path,
) -> Result<()> {
    let files = recorded_files(digests, root)?;
    let mut inputs = digests.inputs.clone();
    let mut describe = |summary: &InputSummary| {
        let mut entry = json!(summary);
        if let Some(index) =
            inputs.iter().position(|(key, name, _)| *key == summary.key && *name == summary.name)
        {
            let members: Vec<&RecordedFile> =
                inputs.remove(index).2.iter().map(|path| &files[path]).collect();
            let (bytes, blake3) = content_of(&summary.name, &members);
            entry["bytes"] = bytes.into();
            entry["blake3"] = json!(blake3);
        }
        entry
    };
    manifest["inputs"] = summaries.iter().map(&mut describe).collect();
    manifest["input_files"] = json!(Vec::from_iter(files.values()));
    manifest["libraries"] = json!(libraries::versions());
    Ok(())
}

/// The size and the digest of the file `name`. For a folder, its total size and the digest of its files' digests.
fn content_of(name: &str, members: &[&RecordedFile]) -> (u64, Digest) {
    match members.iter().find(|member| file_name(&member.path) == name) {
        Some(file) => (file.bytes, file.blake3),
        None => {
            let listing: String = members.iter().map(|member| format!("{}\n", member.blake3)).collect();
            (members.iter().map(|member| member.bytes).sum(), Digest::of(listing.as_bytes()))
        }
    }
}
