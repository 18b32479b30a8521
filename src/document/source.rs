//! Where the text of a campaign or a sweep comes from: a file, or standard input.

use std::io::{self, Read};
use std::path::Path;
use std::sync::LazyLock;

use sitesel_base::{Error as StageError, text_file};

use crate::error::{Error, Result};

const MAX_BYTES: u64 = 1_000_000;
const STANDARD_INPUT: &str = "<stdin>";
const RASTER_EXTENSIONS: [&str; 11] =
    ["tif", "tiff", "asc", "hgt", "vrt", "img", "bil", "dem", "nc", "jp2", "adf"];

pub fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

/// What messages call the source.
pub fn name(path: &Path) -> String {
    if is_standard_input(path) { STANDARD_INPUT.to_owned() } else { path.display().to_string() }
}

pub fn read(path: &Path) -> Result<String> {
    // A command may read its file twice, and a pipe gives its text only once.
    static PIPED: LazyLock<Result<String>> = LazyLock::new(read_standard_input);
    if is_standard_input(path) {
        return PIPED.clone();
    }
    refuse_raster(path)?;
    Ok(text_file::read_at_most(path, MAX_BYTES)?)
}

fn read_standard_input() -> Result<String> {
    let name = Path::new(STANDARD_INPUT);
    let mut bytes = Vec::new();
    io::stdin().take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(StageError::reading(name))?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(StageError::in_file(name, "is too long for a campaign", "check what is piped in").into());
    }
    Ok(text_file::decode_file(name, &bytes)?)
}

/// A new user often gives the DEM where the campaign's file is expected.
pub fn refuse_raster(path: &Path) -> Result<()> {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    if !RASTER_EXTENSIONS.contains(&extension.as_str()) {
        return Ok(());
    }
    let name = path.to_string_lossy();
    let quoted = sitesel_system::paths::quoted_for_shell(&name);
    Err(Error::input(
        format!("{name}: is named like a raster, but a campaign's TOML file is expected"),
        format!("write one with `sitesel init campaign.toml --dem {quoted}`, then run that"),
    ))
}
