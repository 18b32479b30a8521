//! Which files below a folder are the user's data.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use sitesel_base::paths::{entries, extension};
use sitesel_base::{Error, Result};
use sitesel_system::paths::real_path;

use crate::authorship;
use crate::formats::{DOCUMENTS, RASTER_EXTENSIONS, TEXT_TABLES, ZARR_MARKERS};

/// The files in and below a folder that may be datasets or parts of one, in the order of their names. Tables
/// beside rasters are no part of them.
///
/// Symbolic links are followed, and what two links lead to is listed once. What sitesel wrote there, as outputs
/// or as a cache, is left out.
pub fn data_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = all_files(folder)?;
    let is_among = |file: &Path, kinds: &[&str]| kinds.contains(&extension(file).as_str());
    let holds_rasters = files.iter().any(|file| is_among(file, &RASTER_EXTENSIONS));
    let is_no_data =
        |file: &Path| is_among(file, &DOCUMENTS) || (holds_rasters && is_among(file, &TEXT_TABLES));
    files.retain(|file| !is_no_data(file));
    Ok(files)
}

/// As [`data_files`], with the documents and the tables.
pub fn all_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    walk(folder, &mut HashSet::new(), &mut files)?;
    Ok(files)
}

/// `passed` holds the real paths of the files and folders that must not be listed, or not again.
fn walk(path: &Path, passed: &mut HashSet<PathBuf>, files: &mut Vec<PathBuf>) -> Result<()> {
    let real = real_path(path).map_err(|cause| {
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
        passed.extend(authorship::written_files(&real));
        let hidden = ZARR_MARKERS.iter().map(|marker| path.join(marker)).filter(|marker| marker.is_file());
        for entry in hidden.chain(entries(path)?) {
            walk(&entry, passed, files)?;
        }
    }
    Ok(())
}
