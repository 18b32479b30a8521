//! Holds each file of an output folder against the digest that its manifest has.

use std::path::Path;

use serde_json::{Value, json};
use sitesel_base::paths::file_name;
use sitesel_base::text::listed;
use sitesel_base::{Error, Location, Result};
use sitesel_config::Config;
use sitesel_files::authorship::{FileState, Manifest};
use sitesel_outputs::RESOLVED_CAMPAIGN;

use crate::campaign::Campaign;
use crate::commands::finished_run::moved_with_folder;

/// Returns a sentence for each file that differs. `original` is the campaign that ran.
pub fn differing(
    root: &Path,
    manifest: &Path,
    original: &Config,
    notices: &mut Vec<String>,
) -> Result<Vec<String>> {
    let manifest = Manifest::read(root, &file_name(manifest))
        .ok_or_else(|| Error::in_file(manifest, "lists no files", "get the folder again"))?;
    let mut differences = Vec::new();
    let mut with_other_line_ends = Vec::new();
    let mut is_signed = true;
    for name in manifest.all_files() {
        match manifest.state_of(root, name) {
            FileState::Same => {}
            FileState::OtherLineEnds => with_other_line_ends.push(name),
            FileState::Unsigned => is_signed = false,
            FileState::Missing => differences.push(format!("{name} is missing")),
            FileState::Changed if name == RESOLVED_CAMPAIGN => match edit_of_campaign(root, original)? {
                Some(difference) => differences.push(format!("{name} {difference}")),
                None => notices.push(format!(
                    "{name} has other paths than the campaign that ran, and is otherwise the same"
                )),
            },
            FileState::Changed => differences.push(format!("{name} has changed")),
        }
    }
    if !with_other_line_ends.is_empty() {
        notices.push(format!("only the line ends have changed in {}", listed(&with_other_line_ends, "and")));
    }
    if !is_signed {
        notices.push(
            "the files could not be checked byte for byte, as an earlier release wrote this folder"
                .to_owned(),
        );
    }
    Ok(differences)
}

/// How a changed resolved campaign differs from the one that ran. `None` if a colleague has only corrected its paths.
fn edit_of_campaign(root: &Path, original: &Config) -> Result<Option<String>> {
    let Ok(Campaign { config, .. }) = Campaign::load(root.join(RESOLVED_CAMPAIGN), &[]) else {
        return Ok(Some("has changed, and is no longer a valid campaign".to_owned()));
    };
    let without_paths = |config: &Config| -> Result<Value> {
        Ok(json!(Config { workflow: None, ..config.relocated(|_| Location::default())? }))
    };
    if let Some(key) = first_difference(&without_paths(original)?, &without_paths(&config)?) {
        let key = key.trim_start_matches('.').trim_start_matches("site_selection.");
        return Ok(Some(format!("is not the campaign that ran: `{key}` differs")));
    }
    let as_written = moved_with_folder(root, original)?;
    Ok((as_written.locations() == config.locations()).then(|| "has changed".to_owned()))
}

/// The dotted path of the first key that differs.
fn first_difference(then: &Value, now: &Value) -> Option<String> {
    match (then, now) {
        (Value::Object(members), Value::Object(others)) => members
            .keys()
            .chain(others.keys())
            .find_map(|name| Some(format!(".{name}{}", first_difference(&then[name], &now[name])?))),
        (Value::Array(items), Value::Array(others)) if items.len() == others.len() => {
            let mut pairs = items.iter().zip(others).enumerate();
            pairs.find_map(|(index, (then, now))| Some(format!("[{index}]{}", first_difference(then, now)?)))
        }
        _ => (then != now).then(String::new),
    }
}
