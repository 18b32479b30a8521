//! Tells the files that sitesel wrote from those that the user wrote or changed, and sets the latter aside.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde_json::Value;
use sitesel_base::paths::{extension, file_name};
use sitesel_base::{Error, Result};
use sitesel_cache::Digest;
use sitesel_system::replacing;

pub const MANIFEST: &str = "site_selection_manifest.json";
/// The manifest of mode `plan_only`.
pub const PLAN: &str = "site_selection_plan.json";
pub const SWEEP_MANIFEST: &str = "sweep_manifest.json";
/// The member of a manifest that holds what sitesel adds to it.
pub const RUN_RECORD_KEY: &str = "sitesel";
/// The member of the run record that holds the digest of each file, and of the manifest itself.
const DIGESTS: &str = "digests";
/// SQLite keeps recent edits in files with these endings.
const DATABASE_ENDINGS: [&str; 3] = ["-wal", "-shm", "-journal"];

/// One of sitesel's manifests.
pub struct Manifest {
    pub content: Value,
    /// All the other files that the run wrote.
    pub files: BTreeSet<String>,
    name: String,
    written: SystemTime,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FileState {
    Same,
    /// As git and some editors leave a text.
    OtherLineEnds,
    Changed,
    Missing,
    /// It is there, but the manifest is of a release that kept no digests.
    Unsigned,
}

impl Manifest {
    /// `None` if it is missing or is not one of sitesel's.
    pub fn read(root: &Path, name: &str) -> Option<Self> {
        let path = root.join(name);
        let content: Value = serde_json::from_slice(&fs::read(&path).ok()?).ok()?;
        let files = serde_json::from_value(content.get(RUN_RECORD_KEY)?.get("files")?.clone()).ok()?;
        Some(Self {
            content,
            files,
            name: name.to_owned(),
            written: fs::metadata(path).ok()?.modified().ok()?,
        })
    }

    /// The files that the manifest lists, and the manifest itself.
    pub fn all_files(&self) -> impl Iterator<Item = &String> {
        self.files.iter().chain([&self.name])
    }

    /// Whether the file `name` is as this manifest's run left it.
    pub fn vouches_for(&self, root: &Path, name: &str) -> bool {
        let path = root.join(name);
        if !(self.files.contains(name) || name == self.name) || has_pending_edits(&path) {
            return false;
        }
        let Some(digests) = self.content[RUN_RECORD_KEY].get(DIGESTS) else {
            // A manifest of format v1 has no digests, but it was written last.
            return fs::metadata(&path)
                .and_then(|file| file.modified())
                .is_ok_and(|time| time <= self.written);
        };
        let found =
            if name == self.name { Some(digest_of_manifest(&self.content)) } else { lasting_digest(&path) };
        found.is_some_and(|found| digests[name] == found.to_string())
    }

    /// What has become of one of [`Manifest::all_files`], wherever the folder has been copied to.
    pub fn state_of(&self, root: &Path, name: &str) -> FileState {
        let path = root.join(name);
        if !path.is_file() {
            return FileState::Missing;
        }
        let Some(digests) = self.content[RUN_RECORD_KEY].get(DIGESTS) else { return FileState::Unsigned };
        let is_same = self.vouches_for(root, name);
        if is_same && name != self.name {
            return FileState::Same;
        }
        let Ok(text) = fs::read_to_string(&path) else { return FileState::Changed };
        let with_lf = text.replace("\r\n", "\n");
        let has_other_line_ends = if name == self.name {
            // Its digest is that of its members, and not of its text.
            let written = format!("{:#}\n", self.content);
            if is_same && text == written {
                return FileState::Same;
            }
            is_same && with_lf == written
        } else {
            let with_crlf = with_lf.replace('\n', "\r\n");
            [with_lf, with_crlf].iter().any(|text| digests[name] == digest_of_text(&path, text).to_string())
        };
        if has_other_line_ends { FileState::OtherLineEnds } else { FileState::Changed }
    }
}

/// A folder may hold the outputs of a run, of a plan and of a sweep.
pub fn manifests(root: &Path) -> Vec<Manifest> {
    [MANIFEST, PLAN, SWEEP_MANIFEST].into_iter().filter_map(|name| Manifest::read(root, name)).collect()
}

/// The files that runs have written into a folder, with their manifests.
pub fn written_files(root: &Path) -> Vec<PathBuf> {
    manifests(root).iter().flat_map(Manifest::all_files).map(|name| root.join(name)).collect()
}

/// Adds to a manifest called `name` the digests of the other files, and its own.
pub fn sign(manifest: &mut Value, name: &str, files: &BTreeMap<String, Digest>) {
    manifest[RUN_RECORD_KEY][DIGESTS] = serde_json::json!(files);
    manifest[RUN_RECORD_KEY][DIGESTS][name] = digest_of_manifest(manifest).to_string().into();
}

/// The time is left out, so that equal runs differ in that one line only.
fn digest_of_manifest(manifest: &Value) -> Digest {
    let mut lasting = manifest.clone();
    lasting["created_at_utc"] = Value::Null;
    lasting[RUN_RECORD_KEY][DIGESTS] = Value::Null;
    Digest::of_json(&lasting)
}

/// Whether [`lasting_digest`] leaves out a part of this file.
pub fn is_page(path: &Path) -> bool {
    extension(path) == "html"
}

/// The digest of a file. A page's line on which stages were reused is left out, as it differs between equal runs.
pub fn lasting_digest(path: &Path) -> Option<Digest> {
    if !is_page(path) {
        return Digest::of_file(path).ok();
    }
    Some(digest_of_text(path, &fs::read_to_string(path).ok()?))
}

/// The [`lasting_digest`] that the file at `path` would have if it held `text`.
fn digest_of_text(path: &Path, text: &str) -> Digest {
    if !is_page(path) {
        return Digest::of(text.as_bytes());
    }
    let lasting: String =
        text.split_inclusive('\n').filter(|line| !line.contains("<ul class=\"stages\">")).collect();
    Digest::of(lasting.as_bytes())
}

fn with_ending(path: &Path, ending: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(ending);
    name.into()
}

/// Whether a GeoPackage has edits that are not in its own file yet.
pub fn has_pending_edits(path: &Path) -> bool {
    fs::metadata(with_ending(path, "-wal")).is_ok_and(|log| log.len() > 0)
}

/// Renames `selected_sites.csv` to `selected_sites.kept-1.csv`, or to the next free number. Returns a notice.
pub fn set_aside(root: &Path, name: &str) -> Result<String> {
    let path = root.join(name);
    let kind = path.extension().unwrap_or_default().to_string_lossy();
    let mut numbered = (1..).map(|number| path.with_extension(format!("kept-{number}.{kind}")));
    let aside = numbered.find(|aside| aside.symlink_metadata().is_err()).expect("the numbers never end");
    replacing::rename(&path, &aside).map_err(Error::writing(&aside))?;
    for ending in DATABASE_ENDINGS.into_iter().filter(|ending| with_ending(&path, ending).exists()) {
        replacing::rename(&with_ending(&path, ending), &with_ending(&aside, ending))
            .map_err(Error::writing(&aside))?;
    }
    Ok(format!(
        "{name} in the output folder is not as sitesel wrote it, so it is kept as {}",
        sitesel_system::paths::with_slashes(&Path::new(name).with_file_name(file_name(&aside)))
    ))
}
