//! The paths and the addresses among the keys of a campaign. Their types tell them, through the schema.

use std::path::{Component, Path, PathBuf};

use serde_json::{Value, json};
use sitesel_base::{Error, Location, Result};
use sitesel_system::paths::with_slashes;

use crate::Config;
use crate::schema::{self, for_kind, is_path, plain};

impl Config {
    /// Each path and address with its key, such as `site_selection.attributes[0].path`.
    pub fn locations(&self) -> Vec<(String, Location)> {
        let mut found = Vec::new();
        replace_where(&mut json!(self), &schema::OF_CONFIG, "", &mut |key, location| {
            found.push((key.to_owned(), location.clone()));
            location
        });
        found
    }

    /// The same campaign with other paths or addresses.
    pub fn relocated(&self, mut replace: impl FnMut(Location) -> Location) -> Result<Self> {
        let mut keys = json!(self);
        replace_where(&mut keys, &schema::OF_CONFIG, "", &mut |_, location| replace(location));
        let relocated = serde_json::from_value(keys).map_err(Error::internal)?;
        Ok(Self { addresses: self.addresses.clone(), ..relocated })
    }
}

fn replace_where(
    value: &mut Value,
    schema: &Value,
    key: &str,
    replace: &mut dyn FnMut(&str, Location) -> Location,
) {
    let schema = if value.is_object() { for_kind(schema, "object") } else { plain(schema) };
    match value {
        Value::String(text) if is_path(schema) && !text.is_empty() => {
            *text = replace(key, PathBuf::from(&*text).into()).to_string();
        }
        Value::Array(items) => {
            for (index, item) in items.iter_mut().enumerate() {
                replace_where(item, &schema["items"], &format!("{key}[{index}]"), replace);
            }
        }
        Value::Object(members) => {
            for (name, member) in members {
                let member_key = if key.is_empty() { name.clone() } else { format!("{key}.{name}") };
                replace_where(member, &schema["properties"][name], &member_key, replace);
            }
        }
        _ => {}
    }
}

/// The way from a folder to a path. Both are absolute, and the folder holds no link. Every system reads the result.
pub fn relative(path: &Path, folder: &Path) -> PathBuf {
    let shared = path.components().zip(folder.components()).take_while(|(part, other)| part == other).count();
    if shared == 0 {
        return path.to_owned();
    }
    let up = folder.components().skip(shared).map(|_| Component::ParentDir);
    let way: PathBuf = up.chain(path.components().skip(shared)).collect();
    if way.as_os_str().is_empty() { Component::CurDir.as_os_str().into() } else { with_slashes(&way).into() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_is_found_by_the_type_of_its_key_and_not_by_its_name_or_its_text() {
        let config: Config = serde_json::from_value(json!({"site_selection": {
            "selection_id": "/looks/like/a/path",
            "output_root": "/out",
            "territory": {"polygon_file": "/land.gpkg"},
            "attributes": [{"name": "rain", "path": "https://data.example/rain.tif"}],
        }}))
        .unwrap();
        let expected = [
            ("site_selection.output_root", Location::Local("/out".into())),
            ("site_selection.territory.polygon_file", Location::Local("/land.gpkg".into())),
            ("site_selection.attributes[0].path", Location::Web("https://data.example/rain.tif".into())),
        ];
        assert_eq!(config.locations(), expected.map(|(key, location)| (key.to_owned(), location)));
    }
}
