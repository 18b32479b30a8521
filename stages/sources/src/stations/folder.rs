//! Which files of a folder of stations are its locations, and which may be series.

use std::collections::BTreeMap;
use std::path::Path;

use sitesel_base::Result;
use sitesel_base::paths::extension;
use sitesel_files::formats::{DOCUMENTS, may_hold_series};
use sitesel_files::user_file::UserFile;

/// The name of the file of locations starts with this, in any case.
pub const LOCATIONS_PREFIX: &str = "hydrometry_custom_loc.";

/// The files of a folder of stations, besides its locations and its documents. It is empty if none may be a series.
pub fn series_files(folder: &Path) -> Result<BTreeMap<String, UserFile>> {
    let mut files = data_files(folder)?;
    files.retain(|name, _| !name.to_lowercase().starts_with(LOCATIONS_PREFIX));
    let is_idle = extension(folder) == "gdb" || !files.keys().any(|name| may_hold_series(name));
    Ok(if is_idle { BTreeMap::new() } else { files })
}

pub fn data_files(path: &Path) -> Result<BTreeMap<String, UserFile>> {
    let mut files = UserFile::each_file(path)?;
    files.retain(|_, file| !DOCUMENTS.contains(&file.extension().as_str()));
    Ok(files)
}
