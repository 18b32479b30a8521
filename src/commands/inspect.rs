//! Says how a file is read, with no campaign.

use std::path::{self, Path};

use sitesel_base::address::is_address;
use sitesel_base::paths::exists_or_matches;
use sitesel_files::summary::FileSummary;
use sitesel_files::user_file::UserFile;
use sitesel_outputs::summary::{of_series, summarize};

use crate::error::{Error, Result};

pub fn inspect(path: &Path, layer: Option<&str>, crs: Option<&str>) -> Result<FileSummary> {
    if is_address(path) {
        return Err(Error::input(
            "inspect takes a file on this machine, and not an address",
            "download it first",
        ));
    }
    let missing = || Error::input(format!("{}: no such file or folder", path.display()), "check the path");
    let absolute = path::absolute(path).ok().filter(|path| exists_or_matches(path)).ok_or_else(missing)?;
    match of_series(&absolute)?.filter(|_| layer.is_none()) {
        Some(series) => Ok(series),
        None => Ok(summarize(&UserFile::at(&absolute)?, layer, crs)?),
    }
}
