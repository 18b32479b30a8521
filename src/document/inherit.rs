//! `base_config`: a file takes what it does not say from its parent.

use std::path::{Path, PathBuf};

use sitesel_base::address::is_address;
use sitesel_base::text::nearest;
use sitesel_system::paths::real_path;

use super::conform::resolve;
use super::{Item, Members, Value};
use crate::error::{Problem, Result};

const MAX_ANCESTORS: usize = 32;

/// Lays `own`, the document at `path`, over its ancestors. Each goes through `prepare` first.
pub fn read(
    path: &Path,
    youngest: Item,
    prepare: impl Fn(&mut Item) -> Result<()>,
) -> Result<(Item, Vec<PathBuf>)> {
    let mut lineage = Vec::new();
    let mut paths = Vec::<PathBuf>::new();
    let mut path = path.to_owned();
    let mut youngest = Some(youngest);
    let mut merged = loop {
        let mut document = youngest.take().map_or_else(|| Item::read(&path), Ok)?;
        prepare(&mut document)?;
        paths.push(real_path(&path).unwrap_or_else(|_| path.clone()));
        let Some(named) = document.take("base_config").filter(|named| !named.is_blank()) else {
            break document;
        };
        let refuse = |problem: String, remedy: &str| {
            Err(Problem::at(&named.place, format!("`base_config` {problem}"), remedy).into())
        };
        let Value::Text(written) = &named.value else {
            return refuse(format!("is {named}"), "give the path of a TOML file, in quotes");
        };
        if is_address(written.trim()) {
            return refuse("cannot be an address".to_owned(), "download that campaign, and give its path");
        }
        path = resolve(&folder_of(&path), written.trim());
        match real_path(&path) {
            Err(_) => {
                return refuse(
                    format!("names {}, which does not exist", path.display()),
                    "its path starts from the folder of the file that names it",
                );
            }
            Ok(parent) if paths.contains(&parent) => {
                return refuse(
                    format!("makes a cycle through {}", path.display()),
                    "remove it from one of the files",
                );
            }
            Ok(_) if lineage.len() == MAX_ANCESTORS => {
                return refuse(format!("passes the limit of {MAX_ANCESTORS} ancestors"), "shorten the chain");
            }
            Ok(_) => lineage.push(document),
        }
    };
    lineage.into_iter().rev().try_for_each(|child| merge(&mut merged, child))?;
    Ok((merged, paths))
}

/// The absolute folder of a file.
pub fn folder_of(file: &Path) -> PathBuf {
    let folder = file.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    real_path(folder).unwrap_or_else(|_| folder.to_owned())
}

/// Tables merge, and all else is replaced. A table edits a list if its keys are numbers, or the names of the list's
/// items.
pub fn merge(base: &mut Item, child: Item) -> Result<()> {
    let Value::Table(members) = child.value else {
        *base = child;
        return Ok(());
    };
    match &mut base.value {
        Value::Table(inherited) => merge_tables(inherited, members),
        Value::List(items)
            if !members.is_empty() && members.keys().all(|key| key.parse::<usize>().is_ok()) =>
        {
            members.into_iter().try_for_each(|(index, member)| {
                let len = items.len();
                let item = index.parse().ok().and_then(|index: usize| items.get_mut(index));
                merge(
                    item.ok_or_else(|| {
                        Problem::at(
                            &member.place,
                            format!("there is no item {index} in a list of {len}"),
                            "items count from 0",
                        )
                    })?,
                    member,
                )
            })
        }
        Value::List(items) if !members.is_empty() && items.iter().any(|item| name_of(item).is_some()) => {
            members.into_iter().try_for_each(|(name, member)| edit_named_item(items, &name, member))
        }
        _ => {
            *base = Item { value: Value::Table(Members::new()), place: child.place.clone() };
            merge(base, Item { value: Value::Table(members), place: child.place })
        }
    }
}

fn name_of(item: &Item) -> Option<String> {
    let Value::Table(members) = &item.value else { return None };
    members.get("name").or_else(|| members.get("quantity")).map(Item::to_string)
}

/// `NAME__delete = true` removes the item of that name.
fn edit_named_item(items: &mut Vec<Item>, key: &str, change: Item) -> Result<()> {
    match key.strip_suffix("__delete").filter(|_| matches!(change.value, Value::Flag(true))) {
        Some(name) => drop(items.remove(position_of(items, name, &change)?)),
        None => {
            let index = position_of(items, key, &change)?;
            merge(&mut items[index], change)?;
        }
    }
    Ok(())
}

fn position_of(items: &[Item], name: &str, change: &Item) -> Result<usize> {
    let names: Vec<String> = items.iter().map(|item| name_of(item).unwrap_or_default()).collect();
    if let Some(index) = names.iter().position(|listed| listed == name) {
        return Ok(index);
    }
    let remedy = match nearest(name, names.iter().map(String::as_str)) {
        Some(guess) => format!("did you mean {guess:?}?"),
        None => format!(
            "its items are {}; to add one, write it in double brackets, or use `__append`",
            names.join(", ")
        ),
    };
    Err(Problem::at(&change.place, format!("the list has no item named {name:?}"), remedy).into())
}

fn merge_tables(inherited: &mut Members, members: Members) -> Result<()> {
    let step = |key: &str| {
        [("__delete", 0), ("__merge", 2), ("__append", 3)]
            .into_iter()
            .find_map(|(suffix, step)| Some((step, key.strip_suffix(suffix)?.to_owned())))
            .unwrap_or((1, key.to_owned()))
    };
    let mut ordered: Vec<_> =
        members.iter().map(|(written, member)| (step(written), written, member.clone())).collect();
    ordered.sort_by_key(|((step, _), ..)| *step);
    for ((step, key), written, member) in ordered {
        let place = member.place.clone();
        let empty = |value: Value| Item { value, place: member.place.clone() };
        let refuse = |remedy: String| {
            Err(Problem::at(&place, format!("`{written}` cannot be applied"), remedy).into())
        };
        match (step, &member.value) {
            (0, Value::Flag(true)) => drop(inherited.shift_remove(&key)),
            (0, _) => return refuse("its only value is true".to_owned()),
            (1, _) => {
                merge(inherited.entry(key).or_insert_with(|| empty(Value::Flag(false))), member.clone())?
            }
            (2, changes) => match (inherited.get_mut(&key).map(|item| &mut item.value), changes) {
                (Some(Value::List(items)), Value::List(changes))
                    if items.len() == changes.len() && !members.contains_key(&key) =>
                {
                    items
                        .iter_mut()
                        .zip(changes)
                        .try_for_each(|(item, change)| merge(item, change.clone()))?;
                }
                _ => {
                    return refuse(format!(
                        "it needs an inherited list `{key}` of the same length, and no plain `{key}` beside \
                         it"
                    ));
                }
            },
            (_, more) => match (
                &mut inherited.entry(key.clone()).or_insert_with(|| empty(Value::List(Vec::new()))).value,
                more,
            ) {
                (Value::List(items), Value::List(more)) => items.extend(more.iter().cloned()),
                _ => return refuse(format!("both it and `{key}` must be lists")),
            },
        }
    }
    Ok(())
}
