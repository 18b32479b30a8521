//! Checks a document against a JSON Schema, and reports every problem with its place.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};

use serde_json::{Map, Value as Json, json};
use sitesel_base::address::{FullAddresses, advice_on_other_kind, hide_secrets, is_address};
use sitesel_base::text::{nearest, words};
use sitesel_system::paths::real_path;

use super::schema::{ONLY_LOCAL, is_path};
use super::schema::{describe, for_kind, kind, options, plain};
use super::{Item, Members, Place, Value};
use crate::error::Problem;

pub struct SchemaChecker<'a> {
    /// Where relative paths start.
    folder: &'a Path,
    root: &'a Json,
    pub problems: Vec<Problem>,
    /// Where each key that is written stands, by dotted path.
    pub places: BTreeMap<String, Place>,
    /// The clean values hold addresses without their secrets.
    pub addresses: FullAddresses,
}

impl<'a> SchemaChecker<'a> {
    pub fn new(folder: &'a Path, root: &'a Json) -> Self {
        Self {
            folder,
            root,
            problems: Vec::new(),
            places: BTreeMap::new(),
            addresses: FullAddresses::default(),
        }
    }

    /// The clean value of a top-level table; null if it is wrong.
    pub fn section(&mut self, key: &str, item: &Item) -> Json {
        self.conform(key, item, &self.root["properties"][key])
    }

    fn conform(&mut self, key: &str, item: &Item, schema: &Json) -> Json {
        let schema = match item.value {
            Value::Table(_) => for_kind(schema, "object"),
            Value::List(_) => for_kind(schema, "array"),
            _ => plain(schema),
        };
        self.places.insert(key.to_owned(), item.place.clone());
        let clean = match (kind(schema), &item.value) {
            ("object", Value::Table(members)) => Some(self.table(key, &item.place, members, schema)),
            ("array", Value::List(items)) => self.list(key, items, schema),
            ("array", Value::Table(_)) if schema["items"]["anyOf"].is_array() => {
                self.list(key, std::slice::from_ref(item), schema)
            }
            ("array", Value::Text(_) | Value::Integer(_)) if kind(plain(&schema["items"])) == "string" => {
                self.list(key, std::slice::from_ref(item), schema)
            }
            ("array", Value::Text(_) | Value::Integer(_) | Value::Float(_))
                if ["number", "integer"].contains(&kind(&schema["items"])) =>
            {
                self.list(key, std::slice::from_ref(item), schema)
            }
            ("string", Value::Float(_)) if key.contains(".select.") => Some(item.to_string().into()),
            ("boolean", Value::Flag(flag)) => Some(json!(flag)),
            ("string", Value::Text(_) | Value::Integer(_)) => return self.text(key, item, schema),
            ("integer", Value::Integer(whole)) if schema["format"] == "int64" => {
                i64::try_from(*whole).ok().map(Json::from)
            }
            ("number" | "integer", Value::Text(_) | Value::Integer(_) | Value::Float(_)) => {
                number(item, schema)
            }
            _ => None,
        };
        clean.unwrap_or_else(|| self.refuse(key, item, schema, None))
    }

    fn refuse(&mut self, key: &str, item: &Item, schema: &Json, guess: Option<&str>) -> Json {
        let found = match &item.value {
            Value::Text(text) => format!("{text:?}"),
            Value::Table(_) => "a table".to_owned(),
            _ => item.to_string(),
        };
        let meaning = schema["description"].as_str().map_or_else(
            || "correct it".to_owned(),
            |meaning| format!("correct it, or leave it out. {meaning}"),
        );
        let remedy = guess.map_or(meaning, |guess| format!("did you mean {guess:?}?"));
        self.problems.push(Problem::at(
            &item.place,
            format!(
                "`{key}`: expected {}, found {}",
                describe(schema),
                hide_secrets(&found).chars().take(80).collect::<String>()
            ),
            remedy,
        ));
        Json::Null
    }

    fn table(&mut self, key: &str, place: &Place, members: &Members, schema: &Json) -> Json {
        let mut clean = Map::new();
        let known = schema["properties"].as_object().into_iter().flat_map(Map::keys).map(String::as_str);
        let mut misspelt = Vec::new();
        for (name, member) in members {
            let path = format!("{key}.{name}");
            match schema["properties"].get(name) {
                Some(_) if member.is_blank() => {}
                // NaN is no data whether declared or not, and JSON cannot hold it.
                Some(_)
                    if name == "nodata" && matches!(member.value, Value::Float(value) if value.is_nan()) => {}
                Some(member_schema) => {
                    drop(clean.insert(name.clone(), self.conform(&path, member, member_schema)))
                }
                None if schema["additionalProperties"] == false => {
                    let guess = nearest(name, known.clone());
                    let remedy = match (name.contains("__"), home_of(name, self.root, ""), guess) {
                        (true, ..) => "`__delete`, `__merge` and `__append` need a `base_config` in the \
                                       same file"
                            .to_owned(),
                        (_, Some(home), None) => format!("it belongs in [{home}]"),
                        (.., Some(guess)) => format!("did you mean `{guess}`?"),
                        _ => format!("the keys here are {}", known.clone().collect::<Vec<_>>().join(", ")),
                    };
                    misspelt.extend(guess);
                    self.problems.push(Problem::at(&member.place, format!("unknown key `{path}`"), remedy));
                }
                None if schema["additionalProperties"].is_object() => {
                    clean.insert(name.clone(), self.conform(&path, member, &schema["additionalProperties"]));
                }
                None => {}
            }
        }
        for name in schema["required"]
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(Json::as_str)
            .filter(|name| !clean.contains_key(*name) && !misspelt.contains(name))
        {
            let member_schema = plain(&schema["properties"][name]);
            self.problems.push(Problem::at(
                place,
                format!("`{key}.{name}` is missing"),
                format!(
                    "add it, as {}. {}",
                    describe(member_schema),
                    member_schema["description"].as_str().unwrap_or_default()
                ),
            ));
        }
        clean.into()
    }

    fn list(&mut self, key: &str, items: &[Item], schema: &Json) -> Option<Json> {
        let allowed =
            schema["minItems"].as_u64().unwrap_or(0)..=schema["maxItems"].as_u64().unwrap_or(u64::MAX);
        allowed.contains(&(items.len() as u64)).then(|| {
            items
                .iter()
                .enumerate()
                .map(|(index, item)| self.conform(&format!("{key}[{index}]"), item, &schema["items"]))
                .collect()
        })
    }

    fn address(&mut self, key: &str, item: &Item, text: &str, schema: &Json) -> Json {
        // A catalog on the web could name any file or host.
        let (problem, remedy) = if schema[ONLY_LOCAL] == true {
            ("cannot be an address", "give a path on this machine")
        } else if let Some(shown) = self.addresses.add(text) {
            return shown.into();
        } else {
            (
                "is not a usable address",
                "check its host; in a password, write / as %2F, ? as %3F and # as %23",
            )
        };
        self.problems.push(Problem::at(&item.place, format!("`{key}` {problem}"), remedy));
        Json::Null
    }

    fn text(&mut self, key: &str, item: &Item, schema: &Json) -> Json {
        let text = item.to_string().trim().to_owned();
        let options = options(schema);
        if !options.is_empty() {
            return options.iter().find(|option| words(option) == words(&text)).map_or_else(
                || self.refuse(key, item, schema, nearest(&text, options.clone())),
                |option| json!(option),
            );
        }
        if !is_path(schema) {
            return text.into();
        }
        if is_address(&text) {
            return self.address(key, item, &text, schema);
        }
        if let Some(remedy) = advice_on_other_kind(&text) {
            self.problems.push(Problem::at(
                &item.place,
                format!("`{key}` is an address of a kind that is not read"),
                remedy,
            ));
            return Json::Null;
        }
        let on_drive = sitesel_system::paths::is_on_foreign_drive(&text);
        let path = resolve(self.folder, &text)
            .into_os_string()
            .into_string()
            .ok()
            .filter(|path| !on_drive && !path.contains('\0'));
        path.map(Json::from).unwrap_or_else(|| {
            self.problems.push(Problem::at(
                &item.place,
                format!("`{key}`: {text:?} is not a usable path on this machine"),
                "give a path from the campaign file's folder, with no drive letter, and in UTF-8",
            ));
            Json::Null
        })
    }
}

fn number(item: &Item, schema: &Json) -> Option<Json> {
    let value: f64 = item.to_string().trim().parse().ok().filter(|value: &f64| value.is_finite())?;
    let bound = |name: &str| schema[name].as_f64();
    // Beyond this, lengths and areas overflow; no real one comes near.
    let most =
        bound("maximum").or(bound("minimum").or(bound("exclusiveMinimum")).map(|_| f64::from(u32::MAX)));
    let allowed = bound("minimum").is_none_or(|least| value >= least)
        && bound("exclusiveMinimum").is_none_or(|least| value > least)
        && most.is_none_or(|most| value <= most);
    match kind(schema) {
        "integer" => (allowed && value.fract() == 0.0).then(|| json!(value as i64)),
        _ => allowed.then(|| json!(value)),
    }
}

/// The first table that has a key of this name.
fn home_of(name: &str, schema: &Json, path: &str) -> Option<String> {
    let members = plain(schema)["properties"].as_object()?;
    members.contains_key(name).then(|| path.to_owned()).or_else(|| {
        members
            .iter()
            .find_map(|(key, member)| home_of(name, member, format!("{path}.{key}").trim_start_matches('.')))
    })
}

/// A written path, made absolute from `folder`, with `~` and backslashes understood.
pub fn resolve(folder: &Path, written: &str) -> PathBuf {
    let written = if folder.join(written).exists() { written.to_owned() } else { written.replace('\\', "/") };
    let in_home = Path::new(&written)
        .strip_prefix("~")
        .ok()
        .zip(std::env::home_dir())
        .map(|(rest, home)| home.join(rest));
    let mut path = PathBuf::new();
    for part in in_home.unwrap_or_else(|| folder.join(written)).components() {
        if part == Component::ParentDir {
            path = real_path(&path).unwrap_or(path);
            path.pop();
        } else {
            path.push(part);
        }
    }
    path
}
