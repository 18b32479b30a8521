//! The settings that a page lists.

use std::path::Path;

use serde_json::{Value, json};
use sitesel_base::paths::file_name;
use sitesel_config::{Config, DataDemSource, StationSource};

/// The keys that differ from their defaults, with their values as text.
pub fn changed(config: &Config) -> Vec<(String, String)> {
    let tables = [
        ("", json!(config.site_selection), json!(Config::default().site_selection)),
        ("hydrometry", json!(config.hydrometry), json!({"sources": [StationSource::default()]})),
        ("data", json!(config.data), json!({"dem": {"sources": [DataDemSource::default()]}})),
    ];
    let mut found = Vec::new();
    for (key, value, default) in tables {
        collect(key, &value, &default, &mut found);
    }
    found
}

fn collect(key: &str, value: &Value, default: &Value, found: &mut Vec<(String, String)>) {
    if value == default || value.is_null() || value == "" || key == "output_root" {
        return;
    }
    let is_path = |value: &Value| value.as_str().is_some_and(|text| Path::new(text).has_root());
    match value {
        Value::Object(members) => {
            for (name, member) in members {
                collect(format!("{key}.{name}").trim_start_matches('.'), member, &default[name], found);
            }
        }
        Value::Array(items)
            if items.is_empty() || items.iter().any(|item| item.is_object() || is_path(item)) =>
        {
            for (index, item) in items.iter().enumerate() {
                collect(&format!("{key}[{index}]"), item, &default[0], found);
            }
        }
        // A page may be sent to anyone, so a file is named without its folder.
        Value::String(text) if is_path(value) => found.push((key.to_owned(), file_name(text.as_ref()))),
        Value::String(text) => found.push((key.to_owned(), text.clone())),
        other => found.push((key.to_owned(), other.to_string().replace(',', ", "))),
    }
}
