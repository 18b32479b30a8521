//! Names of files, and listings of folders.

use std::fs;
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// The file's name, without its folder.
pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The extension in lowercase. It is empty if the file has none.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The entries of a folder that are not hidden, sorted by name.
pub fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let listed = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = listed.map_err(Error::reading(folder))?;
    paths.retain(|path| !file_name(path).starts_with('.'));
    paths.sort_by_cached_key(|path| file_name(path));
    Ok(paths)
}

/// The files that a path with `*`, `?` or `[…]` matches, in order. `None` if it names a file, or is no pattern.
pub fn pattern_matches(path: &Path) -> Option<Vec<PathBuf>> {
    // The folders that exist are taken literally, whatever their names hold.
    let start = path.ancestors().find(|start| start.exists()).unwrap_or(Path::new(""));
    let rest = path.strip_prefix(start).ok()?.to_str().filter(|rest| rest.contains(['*', '?', '[']))?;
    let pattern = Path::new(&glob::Pattern::escape(start.to_str()?)).join(rest);
    let options = glob::MatchOptions { require_literal_leading_dot: true, ..glob::MatchOptions::new() };
    Some(glob::glob_with(pattern.to_str()?, options).ok()?.flatten().collect())
}

/// Whether a path names a file or a folder, or is a pattern that matches some.
pub fn exists_or_matches(path: &Path) -> bool {
    path.exists() || pattern_matches(path).is_some_and(|matches| !matches.is_empty())
}
