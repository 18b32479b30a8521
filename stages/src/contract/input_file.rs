//! A user's file as a stage parameter: named by its content, with every file that it depends on.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use serde::ser::{Serialize, SerializeMap, Serializer};
use sitesel_cache::{Cache, Digest, Recipe, Stamp};

use crate::io::folders::raster_files;
use crate::io::paths::{entries, extension, file_name};
use crate::io::read::vrt;
use crate::{Error, Result};

/// Extensions that make a namesake a dataset of its own. Any other namesake may be a sidecar of
/// one of GDAL's many formats, and hashing one too many costs less than a stale result.
const STANDALONE: [&str; 22] = [
    "tif", "tiff", "asc", "nc", "vrt", "hgt", "img", "gpkg", "geojson", "json", "parquet", "shp", "csv",
    "zip", "7z", "gz", "toml", "md", "png", "pdf", "qml", "log",
];
const SHAPEFILE_PARTS: [&str; 3] = ["shx", "dbf", "cpg"];

/// Serializes as a digest, so that moving or touching the file changes no key.
#[derive(Clone, Debug)]
pub struct InputFile {
    pub path: PathBuf,
    digest: Digest,
}

impl InputFile {
    /// The name for notices.
    pub fn name(&self) -> String {
        file_name(&self.path)
    }
}

impl Serialize for InputFile {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(1))?;
        map.serialize_entry(Recipe::CONTENT, &self.digest)?;
        map.end()
    }
}

/// Hashes files for a stage that is being set up, and notes their stamps so that the engine can
/// tell if one changes before the stage has read it.
pub struct InputFiles<'a> {
    cache: &'a Cache,
    stamps: Vec<(PathBuf, Stamp)>,
    /// The last folder listed: a table may name thousands of files in one.
    listing: (PathBuf, Vec<PathBuf>),
}

impl<'a> InputFiles<'a> {
    pub fn new(cache: &'a Cache) -> Self {
        Self { cache, stamps: Vec::new(), listing: Default::default() }
    }

    /// The files hashed since the last call.
    pub fn take_stamps(&mut self) -> Vec<(PathBuf, Stamp)> {
        std::mem::take(&mut self.stamps)
    }

    /// Hashes the file or folder that the configuration key `key` names.
    pub fn track(&mut self, path: &Path, key: &str) -> Result<InputFile> {
        if !path.exists() {
            return Err(Error::in_file(
                path,
                "no such file or folder",
                format!("correct `{key}`; a relative path starts from the campaign file's folder"),
            ));
        }
        let mut members = Vec::new();
        self.gather(path, path.is_dir(), &mut BTreeSet::new(), &mut members)?;
        Ok(InputFile { path: path.to_owned(), digest: Digest::of_json(&members) })
    }

    /// Hashes the files of a folder whose names start with `prefix`.
    pub fn track_prefixed(&mut self, folder: &Path, prefix: &str) -> Result<InputFile> {
        let mut members = Vec::new();
        for entry in entries(folder)?.iter().filter(|entry| file_name(entry).starts_with(prefix)) {
            self.gather(entry, true, &mut BTreeSet::new(), &mut members)?;
        }
        Ok(InputFile { path: folder.to_owned(), digest: Digest::of_json(&members) })
    }

    /// Readers go by extension, and in a folder by name, so those count beside the content.
    fn gather(
        &mut self,
        path: &Path,
        named: bool,
        seen: &mut BTreeSet<PathBuf>,
        members: &mut Vec<(String, Digest)>,
    ) -> Result<()> {
        if !seen.insert(fs::canonicalize(path).map_err(Error::reading(path))?) {
            return Ok(());
        }
        if path.is_dir() {
            return raster_files(path)?.iter().try_for_each(|file| self.gather(file, true, seen, members));
        }
        for file in
            std::iter::once(path.to_owned()).chain(if named { Vec::new() } else { self.sidecars(path)? })
        {
            let (digest, stamp) = self.cache.file_digest(&file).map_err(Error::reading(&file))?;
            members.push((if named { file_name(&file) } else { extension(&file) }, digest));
            self.stamps.push((file, stamp));
        }
        if extension(path) == "vrt" {
            for source in vrt::sources(path)? {
                self.gather(&source, false, seen, members)?;
            }
        }
        Ok(())
    }

    fn sidecars(&mut self, path: &Path) -> Result<Vec<PathBuf>> {
        let own = extension(path);
        let folder = path.parent().unwrap_or(Path::new("/"));
        if matches!(own.as_str(), "csv" | "tsv" | "txt" | "parquet") {
            return Ok(Vec::new());
        }
        if self.listing.0 != folder {
            self.listing = (folder.to_owned(), entries(folder)?);
        }
        let prefix = format!("{}.", path.file_stem().unwrap_or_default().to_string_lossy());
        let namesakes =
            self.listing.1[self.listing.1.partition_point(|entry| file_name(entry) < prefix)..].iter();
        let is_sidecar = |other: &&PathBuf| {
            let kind = extension(other);
            let foreign = STANDALONE.contains(&kind.as_str())
                || (own != "shp"
                    && SHAPEFILE_PARTS.contains(&kind.as_str())
                    && !file_name(other).contains(".vat."));
            *other != path && !foreign && !kind.ends_with("-shm") && other.is_file()
        };
        Ok(namesakes
            .take_while(|entry| file_name(entry).starts_with(&prefix))
            .filter(is_sidecar)
            .cloned()
            .collect())
    }
}
