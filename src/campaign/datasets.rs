//! The catalog of datasets, and the keys that its entries give to attributes.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde_json::{Map, Value as Json};
use sitesel_base::address::FullAddresses;
use sitesel_base::text::nearest;
use sitesel_config::{Catalog, Statistic};

use super::places::KeyPlaces;
use crate::document::conform::SchemaChecker;
use crate::document::inherit::folder_of;
use crate::document::{Item, schema};
use crate::error::{Error, Problem, Result};

const BUILT_IN: &str = include_str!("datasets.toml");
const TABLE: &str = "datasets";
/// It replaces the host of each dataset that is built in.
const MIRROR_VARIABLE: &str = "SITESEL_DATASETS_URL";
/// The keys of an entry that an attribute does not have.
const ONLY_LISTED: [&str; 2] = ["title", "licence"];

/// Whoever sets one of these has another file or another unit than the entry's known place is for.
const CHANGING_VALUES: [&str; 3] = ["path", "scale", "offset"];
const LANDMARK: &str = "plausible_at";

/// The keys that each entry gives, by its name.
pub type Entries = BTreeMap<String, Map<String, Json>>;

/// The entries that are built in, with those of the user's file over them, key by key.
pub fn read(own_file: Option<&Path>, addresses: &mut FullAddresses) -> Result<Entries> {
    let mut entries = entries_of(Item::parse("the built-in datasets", BUILT_IN)?, Path::new(""), addresses)?;
    if let Some(mirror) = std::env::var(MIRROR_VARIABLE).ok().filter(|mirror| !mirror.is_empty()) {
        for address in entries.values().filter_map(|entry| entry.get("path")?.as_str()) {
            addresses.redirect(address, &mirror);
        }
    }
    if let Some(path) = own_file {
        for (name, keys) in entries_of(Item::read(path)?, &folder_of(path), addresses)? {
            let entry = entries.entry(name).or_default();
            if changes_values(&keys) {
                entry.shift_remove(LANDMARK);
            }
            entry.extend(keys);
        }
    }
    Ok(entries)
}

fn entries_of(mut document: Item, folder: &Path, addresses: &mut FullAddresses) -> Result<Entries> {
    let schema = schema::of::<Catalog>();
    let mut checker = SchemaChecker::new(folder, &schema);
    let clean = document.take(TABLE).map(|table| checker.section(TABLE, &table));
    for (key, item) in document.table().into_iter().flatten() {
        let remedy = format!("start each entry with [{TABLE}.NAME]");
        checker.problems.push(Problem::at(
            &item.place,
            format!("`{key}` is not read in a file of datasets"),
            remedy,
        ));
    }
    Error::unless_empty(checker.problems)?;
    addresses.extend(checker.addresses);
    Ok(clean.and_then(|clean| serde_json::from_value(clean).ok()).unwrap_or_default())
}

/// Gives each attribute the keys of its dataset that it leaves out. Returns the user's catalog, if one was read.
pub(super) fn apply(
    campaign: &mut Json,
    places: &KeyPlaces,
    addresses: &mut FullAddresses,
) -> Result<Option<PathBuf>> {
    let own_file = campaign["input"]["catalog_path"].as_str().map(PathBuf::from);
    let Some(attributes) = campaign.get_mut("attributes").and_then(Json::as_array_mut) else {
        return Ok(None);
    };
    if attributes.iter().all(|keys| keys.get("dataset").is_none()) {
        return Ok(None);
    }
    let entries = read(own_file.as_deref(), addresses)?;
    let mut problems = Vec::new();
    for (index, keys) in attributes.iter_mut().filter_map(Json::as_object_mut).enumerate() {
        let Some(name) = keys.get("dataset").and_then(Json::as_str) else { continue };
        match entries.get(name) {
            Some(entry) => fill_in(keys, entry),
            None => {
                let remedy = match nearest(name, entries.keys().map(String::as_str)) {
                    Some(guess) => format!("did you mean {guess:?}?"),
                    None => {
                        "`sitesel datasets` lists them, and `input.catalog_path` adds your own".to_owned()
                    }
                };
                let key = format!("attributes[{index}].dataset");
                problems.push(places.problem(&key, format!("there is no dataset {name:?}"), remedy));
            }
        }
    }
    Error::unless_empty(problems)?;
    Ok(own_file)
}

fn changes_values(keys: &Map<String, Json>) -> bool {
    CHANGING_VALUES.iter().any(|&key| keys.contains_key(key))
}

fn fill_in(keys: &mut Map<String, Json>, entry: &Map<String, Json>) {
    let statistic = keys.get("statistic").or(entry.get("statistic")).cloned().unwrap_or_default();
    let reads_values = serde_json::from_value(statistic).map_or(true, Statistic::has_coverage);
    let keeps_landmark = !changes_values(keys);
    let is_given = |key: &str| match key {
        "classes" => false,
        "nodata" => reads_values,
        LANDMARK => keeps_landmark,
        _ => !ONLY_LISTED.contains(&key),
    };
    for (key, value) in entry.iter().filter(|(key, _)| is_given(key)) {
        keys.entry(key).or_insert_with(|| value.clone());
    }
    if keys.get("statistic").is_none_or(|statistic| statistic != "classes") {
        return;
    }
    // A class keeps its name unless the user puts it in a group.
    let mut groups = keys.get("classes").and_then(Json::as_object).cloned().unwrap_or_default();
    let members = |group: &Json| group.as_array().cloned().unwrap_or_default();
    let grouped: Vec<Json> = groups.values().flat_map(members).collect();
    for (name, codes) in entry.get("classes").and_then(Json::as_object).into_iter().flatten() {
        if !members(codes).iter().any(|code| grouped.contains(code)) {
            groups.entry(name).or_insert_with(|| codes.clone());
        }
    }
    keys.insert("classes".to_owned(), groups.into());
}
