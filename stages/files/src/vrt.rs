//! The files that a GDAL virtual dataset (VRT) reads.

use std::path::{Path, PathBuf};

use roxmltree::{Document, Node};
use sitesel_base::{Error, Result};

const SOURCE_TAGS: [&str; 3] = ["SourceFilename", "SourceDataset", "SrcDataSource"];
const ARCHIVE_PREFIXES: [&str; 3] = ["/vsizip/", "/vsigzip/", "/vsitar/"];

/// The local files that a VRT names as its sources.
pub fn sources(path: &Path) -> Result<Vec<PathBuf>> {
    let text = sitesel_base::text_file::read(path)?;
    let document = Document::parse(&text).map_err(Error::reading(path))?;
    let nodes = document.descendants().filter(|node| SOURCE_TAGS.contains(&node.tag_name().name()));
    nodes.map(|node| source_file(path, node)).collect()
}

fn source_file(vrt: &Path, node: Node<'_, '_>) -> Result<PathBuf> {
    let written = node.text().unwrap_or_default().trim();
    // `NETCDF:"file":variable` and `/vsizip/file.zip/member` name a part of a file.
    let name = written.split('"').nth(1).unwrap_or(written);
    let name = ARCHIVE_PREFIXES.iter().find_map(|prefix| name.strip_prefix(prefix)).unwrap_or(name);
    let is_relative = node
        .attributes()
        .any(|flag| flag.name().eq_ignore_ascii_case("relativeToVRT") && flag.value() == "1");
    let source = if is_relative { vrt.with_file_name(name) } else { PathBuf::from(name) };
    if source.exists() {
        return Ok(source);
    }
    let archive = source.ancestors().find(|outer| outer.is_file());
    archive.map(Path::to_owned).ok_or_else(|| {
        Error::in_file(
            vrt,
            format!("its source {written} is not a file on this machine"),
            "restore or download that file, or rebuild the VRT",
        )
    })
}
