//! Says how a file is read, with no campaign.

use std::path::{self, Path};

use sitesel_base::address::is_address;
use sitesel_base::paths::exists_or_matches;
use sitesel_base::paths::extension;
use sitesel_config::RecordKeys;
use sitesel_files::summary::FileSummary;
use sitesel_files::user_file::UserFile;
use sitesel_flows::reader::SkipKind;
use sitesel_outputs::summary::{AsSeries, as_series, summarize};

use crate::campaign::{Draft, KeyOverride};
use crate::error::{Error, Result};

/// The least campaign on which keys can be set.
const ONLY_KEYS: &str = "[site_selection]\nselection_id = 'inspect'\noutput_root = 'out'\ninput.mode = 'plan_only'\n\
    territory = { bbox = [0, 0, 1, 1], crs = 'EPSG:4326' }";

/// `overrides` may set keys of `records`, to try them on a file of series.
pub fn inspect(
    path: &Path,
    layer: Option<&str>,
    crs: Option<&str>,
    overrides: &[KeyOverride],
) -> Result<FileSummary> {
    if is_address(path) {
        return Err(Error::input(
            "inspect takes a file on this machine, and not an address",
            "download it first",
        ));
    }
    let missing = || Error::input(format!("{}: no such file or folder", path.display()), "check the path");
    let absolute = path::absolute(path).ok().filter(|path| exists_or_matches(path)).ok_or_else(missing)?;
    let mut records = RecordKeys::default();
    if !overrides.is_empty() {
        records = Draft::of_text("inspect", ONLY_KEYS)?.validate(overrides)?.config.site_selection.records;
    }
    records.sheet = records.sheet.or(layer.map(str::to_owned));
    let reason = match as_series(&absolute, &records)? {
        AsSeries::Series(series) if layer.is_none() || is_workbook_name(&absolute) => return Ok(series),
        AsSeries::Series(_) => None,
        AsSeries::Other(reason) => reason,
    };
    match (summarize(&UserFile::at(&absolute)?, layer, crs), reason) {
        (Ok(FileSummary::Table(mut table)), Some(skipped)) if skipped.kind != SkipKind::NoSeries => {
            table.notes.push(format!("it gives no flows: {}", skipped.problem));
            Ok(FileSummary::Table(table))
        }
        (Err(_), Some(skipped)) if skipped.kind != SkipKind::NoSeries && absolute.is_file() => {
            Err(skipped.to_error().into())
        }
        (summary, _) => Ok(summary?),
    }
}

fn is_workbook_name(path: &Path) -> bool {
    let kind = extension(path);
    kind.starts_with("xls") || kind == "ods"
}
