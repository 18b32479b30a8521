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

/// This stands between an archive and the members of it that are meant, as in `camels.zip!/timeseries/*.csv`.
pub const MEMBERS_MARK: &str = "!/";

/// The archive of a path such as `camels.zip!/timeseries/*.csv`, and the pattern of its members.
pub fn split_members(path: &Path) -> Option<(PathBuf, String)> {
    path.ancestors().skip(1).find_map(|start| {
        let archive = PathBuf::from(start.to_str()?.strip_suffix('!')?);
        let pattern = sitesel_system::paths::with_slashes(path.strip_prefix(start).ok()?);
        (archive.is_file() && !start.exists()).then_some((archive, pattern))
    })
}

/// The path that names some members of an archive.
pub fn with_members(archive: &Path, pattern: &str) -> PathBuf {
    format!("{}{MEMBERS_MARK}{pattern}", archive.display()).into()
}

/// The file on the disk that holds what a path names.
pub fn without_members(path: &Path) -> PathBuf {
    split_members(path).map_or_else(|| path.to_owned(), |(archive, _)| archive)
}

/// Whether a pattern matches a member of an archive, or a folder that holds it.
pub fn matches_member(pattern: &str, member: &str) -> bool {
    let options = glob::MatchOptions { require_literal_separator: true, ..glob::MatchOptions::new() };
    let pattern = pattern.trim_end_matches('/');
    let wildcards = glob::Pattern::new(pattern).ok();
    let mut starts = member.match_indices('/').map(|(end, _)| &member[..end]).chain([member]);
    starts.any(|start| {
        start == pattern || wildcards.as_ref().is_some_and(|glob| glob.matches_with(start, options))
    })
}

/// Whether a path names a file, a folder or members of an archive, or is a pattern that matches some files.
pub fn exists_or_matches(path: &Path) -> bool {
    without_members(path).exists() || pattern_matches(path).is_some_and(|matches| !matches.is_empty())
}
