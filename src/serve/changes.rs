//! The changes made on the page, and the files that saving them would write.
//!
//! The page runs the very texts that Save writes, so a later `sitesel run` gives what it showed.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::Value;
use similar::TextDiff;
use sitesel_base::Error as StageError;
use sitesel_base::Location;
use sitesel_base::address::hide_secrets;
use sitesel_base::paths::{extension, file_name};
use sitesel_base::text_file::decode_file;
use sitesel_cache::Digest;
use sitesel_system::paths::real_path;

use super::overrides_file::{NewRow, OverrideCells, OverridesFile};
use super::toml_file::TomlFile;
use crate::campaign::{Campaign, Draft};
use crate::document::inherit::folder_of;
use crate::document::read_text;
use crate::error::{Error, Result};

#[derive(Clone, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum PageEdit {
    Set { key: String, value: Value },
    AddRule { name: String, require: String },
    RemoveRule { name: String },
    Decide(NewRow),
    Withdraw(OverrideCells),
}

/// A file as it is on disk, and as Save would write it.
pub struct Rewrite {
    pub path: PathBuf,
    /// `None` if it does not exist.
    before: Option<Vec<u8>>,
    pub after: String,
}

/// The campaign with the page's changes.
pub struct EditedCampaign {
    pub campaign: Campaign,
    pub decisions: Vec<OverrideCells>,
    pub toml: Option<Rewrite>,
    pub overrides: Option<Rewrite>,
}

impl EditedCampaign {
    /// Applies `changes` to the files as they are now. `on_files` is told the campaign's files even if it is invalid.
    pub fn new(file: &Path, changes: &[PageEdit], mut on_files: impl FnMut(&[PathBuf])) -> Result<Self> {
        let before = std::fs::read(file).ok();
        let original = read_text(file)?;
        on_files(Draft::edited(file, &original)?.files());
        let mut toml = TomlFile::parse(&original)?;
        let unchanged = toml.text();
        for change in changes {
            match change {
                PageEdit::Set { key, value } => toml.set(key, value)?,
                PageEdit::AddRule { name, require } => toml.add_rule(name, require)?,
                PageEdit::RemoveRule { name } => toml.remove_rule(name)?,
                PageEdit::Decide(_) | PageEdit::Withdraw(_) => {}
            }
        }
        let validate_text = |text: &str| Draft::edited(file, text)?.validate(&[]);
        // The page's changes are in no file yet, so only an error that the file has by itself can name a line.
        let validate = |toml: &TomlFile| {
            validate_text(&toml.text())
                .map_err(|error| validate_text(&original).err().unwrap_or_else(|| error.without_places()))
        };
        let mut campaign = validate(&toml)?;

        let has_decided =
            changes.iter().any(|change| matches!(change, PageEdit::Decide(_) | PageEdit::Withdraw(_)));
        if has_decided && campaign.config.site_selection.input.overrides_csv.is_none() {
            toml.set("input.overrides_csv", &free_name(file).into())?;
            campaign = validate(&toml)?;
        }
        let mut amended = Self { campaign, decisions: Vec::new(), toml: None, overrides: None };
        amended.toml = Some(toml.text()).filter(|after| *after != unchanged).map(|after| Rewrite {
            path: file.to_owned(),
            before,
            after,
        });
        if let Some(path) = amended.campaign.config.site_selection.input.overrides_csv.clone() {
            amended.decide(path, changes, has_decided)?;
        }
        Ok(amended)
    }

    fn decide(&mut self, location: Location, changes: &[PageEdit], has_decided: bool) -> Result<()> {
        let path = location.as_name().to_owned();
        let before = std::fs::read(&path).ok();
        let mut table = OverridesFile::read(&path)?;
        for change in changes {
            match change {
                PageEdit::Decide(row) => table.add(row),
                PageEdit::Withdraw(cells) => table.remove(cells),
                PageEdit::Set { .. } | PageEdit::AddRule { .. } | PageEdit::RemoveRule { .. } => {}
            }
        }
        self.decisions = table.decisions();
        if !has_decided {
            return Ok(());
        }
        if location.is_web() || !["csv", "tsv", "txt"].contains(&extension(&path).as_str()) {
            return Err(StageError::in_file(
                &path,
                "cannot be edited from the page",
                "discard the change, and save that file on this machine, as CSV",
            )
            .into());
        }
        self.overrides = Some(Rewrite { path, before, after: table.text()? });
        Ok(())
    }

    /// The table comes first, so that the campaign never names a file that is missing.
    pub fn rewrites(&self) -> impl Iterator<Item = &Rewrite> {
        self.overrides.iter().chain(&self.toml)
    }

    /// Changes if either file changes on disk, or on the page.
    pub fn seal(&self) -> String {
        Digest::of_json(&Vec::from_iter(self.rewrites().map(|file| (&file.path, &file.before, &file.after))))
            .to_string()
    }
}

/// A name for a new table of overrides, beside the campaign.
fn free_name(file: &Path) -> String {
    let stem = file.file_stem().unwrap_or_default().to_string_lossy();
    let numbered = (2..).map(|number| format!("{stem}_overrides_{number}.csv"));
    let mut names = std::iter::once(format!("{stem}_overrides.csv")).chain(numbered);
    names.find(|name| folder_of(file).join(name).symlink_metadata().is_err()).unwrap_or_default()
}

impl Rewrite {
    pub fn diff(&self) -> String {
        let before =
            self.before.as_ref().and_then(|bytes| decode_file(&self.path, bytes).ok()).unwrap_or_default();
        let name = file_name(&self.path);
        TextDiff::from_lines(hide_secrets(&before), hide_secrets(&self.after))
            .unified_diff()
            .context_radius(2)
            .header(&name, &name)
            .to_string()
    }

    /// Replaces the file in one step. A link to it stays a link, and it keeps its permissions.
    pub fn write(&self) -> Result<()> {
        let Ok(path) = real_path(&self.path) else {
            let written = std::fs::File::create_new(&self.path)
                .and_then(|mut file| file.write_all(self.after.as_bytes()));
            return Ok(written.map_err(StageError::writing(&self.path))?);
        };
        let replace = || -> std::io::Result<()> {
            let permissions = std::fs::metadata(&path)?.permissions();
            if permissions.readonly() {
                return Err(std::io::ErrorKind::PermissionDenied.into());
            }
            let mut file = tempfile::NamedTempFile::new_in(folder_of(&path))?;
            file.write_all(self.after.as_bytes())?;
            file.as_file().set_permissions(permissions)?;
            file.as_file().sync_all()?;
            sitesel_system::replacing::persist(file.into_temp_path(), &path)
        };
        replace().map_err(|cause| Error::from(StageError::writing(&self.path)(cause)))
    }
}
