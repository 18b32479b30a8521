//! What the page's panel shows. It is worked out from the files and the unsaved work, and never from a run.

use std::collections::BTreeSet;
use std::path::Path;

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Map, Value};
use sitesel_cache::Digest;

use super::changes::{EditedCampaign, PageEdit, RULES};
use super::controls::{self, Control};
use super::overrides_file::OverrideCells;
use super::unsaved_work::{EditHistory, Step, UnsavedWork};
use crate::campaign::Campaign;
use crate::error::Error;

#[derive(Clone, Default, Serialize, JsonSchema)]
pub struct Panel {
    pub controls: Vec<Control>,
    pub decisions: Vec<OverrideCells>,
    pub is_generated: bool,
    /// Until the user has answered, these changes are not applied and nothing can be saved.
    pub conflicts: Vec<Conflict>,
    pub field_error: Option<FieldError>,
    /// Whether the files have changed since the first of the unsaved changes was made.
    pub is_on_changed_files: bool,
    pub offer: Option<Offer>,
    /// The edits that are applied.
    #[serde(skip)]
    pub edits: Vec<PageEdit>,
    #[serde(skip)]
    pub files: CampaignFiles,
}

/// A setting or a rule that was changed on the page, and then in a file.
#[derive(Clone, Serialize, JsonSchema)]
pub struct Conflict {
    pub subject: String,
    question: String,
    /// Whether the page's change can still be applied.
    pub can_keep: bool,
}

/// The change since which the campaign has been invalid.
#[derive(Clone, Serialize, JsonSchema)]
pub struct FieldError {
    key: String,
    message: String,
}

/// The changes that an earlier `serve` left unsaved.
#[derive(Clone, Serialize, JsonSchema)]
pub struct Offer {
    changes: Vec<String>,
    is_on_changed_files: bool,
}

/// What the files said when they were last valid.
#[derive(Clone, Default)]
pub struct CampaignFiles {
    /// By the key of each control.
    values: Map<String, Value>,
    rules: BTreeSet<String>,
    pub digest: Option<Digest>,
}

impl CampaignFiles {
    fn of(unedited: &EditedCampaign) -> Self {
        let campaign = &unedited.campaign;
        let texts: Vec<Option<Vec<u8>>> =
            campaign.files.iter().map(|path| std::fs::read(path).ok()).collect();
        Self {
            values: controls::of(campaign).into_iter().map(|control| (control.key, control.value)).collect(),
            rules: rule_names(campaign).into_iter().collect(),
            digest: Some(Digest::of_json(&(texts, &unedited.decisions))),
        }
    }

    /// The value of a key, or the values of all the keys of a rule. Null if there is none.
    pub fn value_of(&self, subject: &str) -> Value {
        if let Some(value) = self.values.get(subject) {
            return value.clone();
        }
        let start = format!("{subject}.");
        let of_rule = self.values.iter().filter(|(key, _)| key.starts_with(&start));
        let keys: Map<String, Value> = of_rule.map(|(key, value)| (key.clone(), value.clone())).collect();
        if keys.is_empty() { Value::Null } else { keys.into() }
    }

    pub fn step(&self, edit: PageEdit) -> Step {
        Step { in_files: edit.subject().map_or(Value::Null, |subject| self.value_of(&subject)), edit }
    }
}

impl Panel {
    /// While the files are invalid, what was known of them stays.
    pub fn update(&mut self, file: &Path, work: &UnsavedWork) {
        let edited = |edits: &[PageEdit]| EditedCampaign::new(file, edits, |_| {});
        let unedited = edited(&[]).ok();
        if let Some(unedited) = &unedited {
            self.files = CampaignFiles::of(unedited);
        }
        (self.edits, self.conflicts) = sort_out(&work.applied.list, &self.files);
        let is_on_changed_files =
            |steps: &EditHistory| !steps.list.is_empty() && steps.files != self.files.digest;
        self.is_on_changed_files = is_on_changed_files(&work.applied);
        self.offer = (!work.offered.list.is_empty()).then(|| Offer {
            changes: work.offered.list.iter().map(|step| step.edit.to_string()).collect(),
            is_on_changed_files: is_on_changed_files(&work.offered),
        });

        self.field_error = None;
        let shown = match edited(&self.edits) {
            Ok(whole) => Some(whole),
            Err(_) if unedited.is_none() => None,
            Err(error) => {
                // No rule and no decision depends on a setting, so these give the fields in which to mend it.
                let others = self.edits.iter().filter(|edit| !matches!(edit, PageEdit::Set { .. }));
                let without_settings = edited(&Vec::from_iter(others.cloned())).ok().or(unedited);
                let first_bad =
                    (0..self.edits.len()).rev().find(|&place| edited(&self.edits[..place]).is_ok());
                if let (Some(PageEdit::Set { key, .. }), Some(shown)) =
                    (first_bad.map(|place| &self.edits[place]), &without_settings)
                {
                    let message = with_rule_names(error, &rule_names(&shown.campaign)).to_string();
                    self.field_error = Some(FieldError { key: key.clone(), message });
                }
                without_settings
            }
        };
        if let Some(shown) = shown {
            self.controls = controls::of(&shown.campaign);
            self.is_generated = shown.campaign.config.site_selection.generates_candidates();
            self.decisions = shown.decisions;
        }
        self.show_settings();
    }

    /// A key that was cleared shows its default, unless the campaign is invalid and that is not known.
    fn show_settings(&mut self) {
        for control in &mut self.controls {
            let is_of_control = |edit: &&PageEdit| {
                edit.subject().is_some_and(|subject| {
                    control.key == subject || control.key.starts_with(&format!("{subject}."))
                })
            };
            if let Some(PageEdit::Set { value, .. }) = self.edits.iter().rev().find(is_of_control)
                && (!value.is_null() || self.field_error.is_some())
            {
                control.value = value.clone();
            }
        }
    }
}

/// The edits that can be applied to the files as they are, and the questions that the others raise.
fn sort_out(steps: &[Step], files: &CampaignFiles) -> (Vec<PageEdit>, Vec<Conflict>) {
    let mut edits = Vec::new();
    let mut conflicts: Vec<Conflict> = Vec::new();
    let mut rules = files.rules.clone();
    for Step { edit, in_files } in steps {
        let Some(subject) = edit.subject() else {
            edits.push(edit.clone());
            continue;
        };
        let now = files.value_of(&subject);
        let has_changed = !is_same(&now, in_files);
        let problem = match edit {
            PageEdit::Set { key, .. } if rule_of(key).is_some_and(|rule| !rules.contains(rule)) => {
                Some((format!("You changed `{key}`, but the campaign no longer has that rule."), false))
            }
            PageEdit::Set { key, .. } => {
                let latest = latest_value(steps, key);
                (has_changed && !is_same(&now, latest)).then(|| {
                    (
                        format!(
                            "You set `{key}` to {}, and a file now sets it to {}.",
                            shown(latest),
                            shown(&now)
                        ),
                        true,
                    )
                })
            }
            PageEdit::AddRule { name, .. } if !rules.insert(name.trim().to_owned()) => {
                Some((format!("You added the rule {name}, and a file now has one of that name."), false))
            }
            PageEdit::RemoveRule { name } if !rules.contains(name) => continue,
            PageEdit::RemoveRule { name } if has_changed && !now.is_null() => {
                Some((format!("You deleted the rule {name}, and a file has changed it since."), true))
            }
            PageEdit::RemoveRule { name } => {
                rules.remove(name);
                None
            }
            _ => None,
        };
        match problem {
            None => edits.push(edit.clone()),
            Some(_) if conflicts.iter().any(|conflict| conflict.subject == subject) => {}
            Some((question, can_keep)) => conflicts.push(Conflict { subject, question, can_keep }),
        }
    }
    (edits, conflicts)
}

fn latest_value<'a>(steps: &'a [Step], wanted: &str) -> &'a Value {
    let value_of = |step: &'a Step| match &step.edit {
        PageEdit::Set { key, value, .. } if key == wanted => Some(value),
        _ => None,
    };
    steps.iter().rev().find_map(value_of).unwrap_or(&Value::Null)
}

/// 50 and 50.0 are the same.
pub fn is_same(first: &Value, second: &Value) -> bool {
    first == second || first.as_f64().is_some_and(|number| Some(number) == second.as_f64())
}

fn shown(value: &Value) -> String {
    match value.as_f64() {
        Some(number) => number.to_string(),
        None if value.is_null() => "nothing".to_owned(),
        None => value.to_string(),
    }
}

fn rule_of(key: &str) -> Option<&str> {
    Some(key.strip_prefix(RULES)?.rsplit_once('.')?.0)
}

pub fn rule_names(campaign: &Campaign) -> Vec<String> {
    campaign.config.site_selection.criteria.rules.iter().map(|rule| rule.name.clone()).collect()
}

/// An error calls a rule by its place in the list, which the page does not show.
pub fn with_rule_names(error: Error, names: &[String]) -> Error {
    let name_one = |error: Error, (index, name): (usize, &String)| {
        error.replacing(&format!("criteria.rules[{index}]"), &format!("{RULES}{name}"))
    };
    names.iter().enumerate().fold(error, name_one)
}
