//! The published protocols, and how a campaign differs from the one that it names.

use std::path::PathBuf;

use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use sitesel_base::text::as_code;
use sitesel_config::{ColumnKeys, Config, RuleKeys};

use super::places::SECTION;

macro_rules! protocols {
    ($($name:literal)*) => { [$(($name, include_str!(concat!("../../examples/protocols/", $name, ".toml"))),)*] };
}

/// Each protocol's name and file.
pub const PROTOCOLS: [(&str, &str); 9] = protocols!(
    "camels_de" "french_low_flows" "robin_level_1" "hcdn_2009" "australian_reference" "intermittent_rivers"
    "flow_regime_changes" "feh_pooling" "network_gaps"
);

/// The tables in which a protocol sets limits, besides its rules and its columns.
const TABLES: [&str; 4] =
    ["site_selection.criteria", "site_selection.spatial_selection", "site_selection.records", "hydrometry"];

/// Fills in `protocol.changes`. The protocol's own file is the one of sitesel's that has its title, or else the
/// oldest such among `files`, which are the campaign's own and its ancestors.
pub fn note_changes(config: &mut Config, files: &[PathBuf]) {
    let Some(protocol) = &config.site_selection.protocol else { return };
    let ancestors = files.iter().skip(1).rev().filter_map(|file| std::fs::read_to_string(file).ok());
    let texts = PROTOCOLS.iter().map(|(_, text)| (*text).to_owned()).chain(ancestors);
    let mut documents = texts.filter_map(|text| toml::from_str::<Value>(&text).ok());
    let Some(published) = documents.find(|keys| keys[SECTION]["protocol"]["title"] == protocol.title) else {
        return;
    };

    let mut changes = of_rules(&published, config);
    for column in items::<ColumnKeys>(&published[SECTION]["columns"]) {
        if !config.site_selection.columns.contains(&column) {
            changes.push(format!("the column {} was changed", as_code(&column.name)));
        }
    }
    let keys = json!(config);
    for table in TABLES {
        let pointer = format!("/{}", table.replace('.', "/"));
        if let Some((then, now)) = published.pointer(&pointer).zip(keys.pointer(&pointer)) {
            of_keys(table.trim_start_matches("site_selection."), then, now, &mut changes);
        }
    }
    if let Some(protocol) = &mut config.site_selection.protocol {
        protocol.changes = changes;
    }
}

fn items<T: DeserializeOwned>(list: &Value) -> Vec<T> {
    serde_json::from_value(list.clone()).unwrap_or_default()
}

fn of_rules(published: &Value, config: &Config) -> Vec<String> {
    let then: Vec<RuleKeys> = items(&published[SECTION]["criteria"]["rules"]);
    let now = &config.site_selection.criteria.rules;
    let unlabelled = |rule: &RuleKeys| RuleKeys { label: None, ..rule.clone() };
    let mut changes = Vec::new();
    for rule in &then {
        let name = as_code(&rule.name);
        match now.iter().find(|other| other.name == rule.name) {
            None => changes.push(format!("the rule {name} was left out")),
            Some(other) if unlabelled(other) != unlabelled(rule) => {
                let expression =
                    [&rule.require, &rule.prefer, &rule.stratify_by].into_iter().flatten().next();
                let was = expression.map(|text| format!(" from {}", as_code(text))).unwrap_or_default();
                match other.mode.filter(|&mode| Some(mode) != rule.mode) {
                    Some(mode) => changes.push(format!("the rule {name} ran as {}", as_code(mode.as_str()))),
                    None => changes.push(format!("the rule {name} was changed{was}")),
                }
            }
            Some(_) => {}
        }
    }
    let added = now.iter().filter(|rule| then.iter().all(|other| other.name != rule.name));
    changes.extend(added.map(|rule| format!("the rule {} was added", as_code(&rule.name))));
    changes
}

/// Adds each key below `key` that the protocol sets, and that the campaign has another value for.
fn of_keys(key: &str, then: &Value, now: &Value, changes: &mut Vec<String>) {
    let shown = |value: &Value| match value {
        Value::Number(number) => number.as_f64().unwrap_or_default().to_string(),
        Value::String(text) => as_code(text),
        Value::Null => "unset".to_owned(),
        other => as_code(&other.to_string()),
    };
    match then {
        // A campaign without series has no dates.
        Value::Object(_) if now.is_null() && key == "hydrometry" => {}
        Value::Object(members) => {
            for (name, member) in members {
                of_keys(&format!("{key}.{name}"), member, &now[name], changes);
            }
        }
        // Lists of tables are the rules, which are compared by name, and layers, whose paths are the user's.
        Value::Array(items) if items.iter().any(Value::is_object) => {}
        _ if shown(then) != shown(now) => {
            changes.push(format!("{} was {} in place of {}", as_code(key), shown(now), shown(then)));
        }
        _ => {}
    }
}
