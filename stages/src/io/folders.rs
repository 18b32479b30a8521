//! Which files below a folder of tiles are the user's rasters.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use super::output_folder;
use super::paths::{entries, extension};
use crate::{Error, Result};

/// Campaigns, tables and documents, which are often kept beside the tiles.
const NEVER_RASTERS: [&str; 8] = ["toml", "csv", "tsv", "md", "pdf", "html", "log", "qgz"];

/// The files in and below a folder that may be rasters or parts of one, in the order of their names.
///
/// Symbolic links are followed, and what two links lead to is listed once. What sitesel wrote there, as outputs
/// or as a cache, is left out.
pub fn raster_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    walk(folder, &mut HashSet::new(), &mut files)?;
    files.retain(|file| !NEVER_RASTERS.contains(&extension(file).as_str()));
    Ok(files)
}

/// `passed` holds the real paths of the files and folders that must not be listed, or not again.
fn walk(path: &Path, passed: &mut HashSet<PathBuf>, files: &mut Vec<PathBuf>) -> Result<()> {
    let real = fs::canonicalize(path).map_err(|cause| {
        if path.is_symlink() {
            return Error::in_file(
                path,
                "is a link to nothing",
                "restore the file that it names, or remove the link",
            );
        }
        Error::reading(path)(cause)
    })?;
    if !passed.insert(real.clone()) {
        return Ok(());
    }
    if !real.is_dir() {
        files.push(path.to_owned());
    } else if !sitesel_cache::Cache::is_at(&real) {
        passed.extend(output_folder::written_files(&real));
        for entry in entries(path)? {
            walk(&entry, passed, files)?;
        }
    }
    Ok(())
}
