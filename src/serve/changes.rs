//! The changes made on the page, and the files that saving them would write.
//!
//! The page runs the very texts that Save writes, so a later `sitesel run` gives what it showed.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sitesel_base::Error as StageError;
use sitesel_base::Location;
use sitesel_base::paths::extension;
use sitesel_cache::Digest;

use super::overrides_file::{NewRow, OverrideCells, OverridesFile};
use super::rewrite::Rewrite;
use super::toml_file::TomlFile;
use crate::campaign::{Campaign, Draft};
use crate::document::inherit::folder_of;
use crate::document::read_text;
use crate::error::Result;

/// The start of the key of a rule, which goes on with its name.
pub const RULES: &str = "criteria.rules.";
const OVERRIDES_KEY: &str = "input.overrides_csv";

#[derive(Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum PageEdit {
    Set {
        key: String,
        value: Value,
        /// The same for all the positions of one drag of a slider.
        #[serde(default)]
        drag: Option<String>,
    },
    AddRule {
        name: String,
        require: String,
    },
    RemoveRule {
        name: String,
    },
    Decide(NewRow),
    Withdraw(OverrideCells),
}

impl PageEdit {
    /// The key or the rule that it changes. `None` for a decision on a site.
    pub fn subject(&self) -> Option<String> {
        match self {
            Self::Set { key, .. } => Some(key.clone()),
            Self::AddRule { name, .. } | Self::RemoveRule { name } => Some(format!("{RULES}{}", name.trim())),
            Self::Decide(_) | Self::Withdraw(_) => None,
        }
    }

    pub fn changes_rules(&self) -> bool {
        matches!(self, Self::AddRule { .. } | Self::RemoveRule { .. })
    }

    /// Whether it is a later position of the same drag.
    pub fn continues(&self, earlier: &Self) -> bool {
        match (self, earlier) {
            (Self::Set { drag: Some(drag), .. }, Self::Set { drag: Some(other), .. }) => {
                drag == other && self != earlier
            }
            _ => false,
        }
    }
}

impl Display for PageEdit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Set { key, value: Value::Null, .. } => write!(formatter, "clear {key}"),
            Self::Set { key, value, .. } => write!(formatter, "set {key} to {value}"),
            Self::AddRule { name, require } => write!(formatter, "add the rule {name}: {require}"),
            Self::RemoveRule { name } => write!(formatter, "delete the rule {name}"),
            Self::Decide(row) => formatter.write_str(&describe(&row.cells())),
            Self::Withdraw(cells) => write!(formatter, "withdraw: {}", describe(cells)),
        }
    }
}

fn describe([action, site_id, lon, lat, note]: &OverrideCells) -> String {
    let site = if site_id.is_empty() { format!("the site at {lon}, {lat}") } else { site_id.clone() };
    if note.is_empty() { format!("{action} {site}") } else { format!("{action} {site} ({note})") }
}

/// The campaign with the page's changes.
pub struct EditedCampaign {
    pub campaign: Campaign,
    pub decisions: Vec<OverrideCells>,
    pub toml: Option<Rewrite>,
    pub overrides: Option<Rewrite>,
    /// What the user should know before saving.
    pub notices: Vec<String>,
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
                PageEdit::Set { key, value, .. } => toml.set(key, value)?,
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
        let mut inherited = None;
        let mut notices = Vec::new();
        if has_decided && !toml.sets(OVERRIDES_KEY) {
            let name = free_name(file);
            inherited = campaign.config.site_selection.input.overrides_csv.clone();
            notices.extend(inherited.iter().map(|table| {
                format!(
                    "Other campaigns may share {}, so it is left as it is. This one gets a copy, {name}.",
                    table.file_name()
                )
            }));
            toml.set(OVERRIDES_KEY, &name.into())?;
            campaign = validate(&toml)?;
        }
        let mut amended = Self { campaign, decisions: Vec::new(), toml: None, overrides: None, notices };
        amended.toml = Some(toml.text()).filter(|after| *after != unchanged).map(|after| Rewrite {
            path: file.to_owned(),
            before,
            after,
        });
        if let Some(path) = amended.campaign.config.site_selection.input.overrides_csv.clone() {
            amended.decide(path, inherited, changes, has_decided)?;
        }
        Ok(amended)
    }

    /// `inherited` is the table that a new one starts from.
    fn decide(
        &mut self,
        location: Location,
        inherited: Option<Location>,
        changes: &[PageEdit],
        has_decided: bool,
    ) -> Result<()> {
        let path = location.as_name().to_owned();
        let before = std::fs::read(&path).ok();
        let source = inherited.unwrap_or(location);
        let mut table = OverridesFile::read(source.as_name())?;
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
        if source.is_web() || !["csv", "tsv", "txt"].contains(&extension(source.as_name()).as_str()) {
            return Err(StageError::in_file(
                source.as_name(),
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
