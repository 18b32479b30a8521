//! The paths among the keys of a campaign.

use std::path::{Component, Path, PathBuf};

use serde_json::Value;
use sitesel_base::address::is_address;
use sitesel_system::paths::{is_foreign, with_slashes};

/// The name of each key that holds a path ends with one of these.
const ENDINGS: [&str; 4] = ["path", "polygon_file", "_csv", "_root"];

/// Replaces each path in a serialized [`super::Config`]. They are all absolute there, on the system that wrote it.
pub fn replace_all(keys: &mut Value, replace: &mut impl FnMut(&Path) -> PathBuf) {
    replace_where(keys, |path| path.has_root() || is_foreign(&path.to_string_lossy()), replace);
}

/// Likewise, each address that is in the place of a path.
pub fn replace_addresses(keys: &mut Value, replace: &mut impl FnMut(&Path) -> PathBuf) {
    replace_where(keys, |path| is_address(path), replace);
}

fn replace_where(keys: &mut Value, applies: fn(&Path) -> bool, replace: &mut impl FnMut(&Path) -> PathBuf) {
    match keys {
        Value::Array(items) => items.iter_mut().for_each(|item| replace_where(item, applies, replace)),
        Value::Object(members) => {
            for (key, value) in members {
                match value.as_str().map(Path::new) {
                    Some(path) if applies(path) && ENDINGS.iter().any(|ending| key.ends_with(ending)) => {
                        *value = replace(path).to_string_lossy().into();
                    }
                    _ => replace_where(value, applies, replace),
                }
            }
        }
        _ => {}
    }
}

/// The way from a folder to a path. Both are absolute, and the folder holds no link. Every system reads the result.
pub fn relative(path: &Path, folder: &Path) -> PathBuf {
    let shared = path.components().zip(folder.components()).take_while(|(own, other)| own == other).count();
    if shared == 0 {
        return path.to_owned();
    }
    let up = folder.components().skip(shared).map(|_| Component::ParentDir);
    let way: PathBuf = up.chain(path.components().skip(shared)).collect();
    if way.as_os_str().is_empty() { Component::CurDir.as_os_str().into() } else { with_slashes(&way).into() }
}
