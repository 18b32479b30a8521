//! A user's file as a stage parameter: named by its content, with every file that it depends on.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use serde::ser::{Serialize, SerializeMap, Serializer};
use sitesel_cache::{Cache, Digest, Recipe, Stamp};

use crate::io::folders::raster_files;
use crate::io::paths::{entries, extension, file_name};
use crate::io::read::{ogr, raster, vrt};
use crate::spatial::gdal_ffi;
use crate::{Error, Result};

/// Extensions that make a namesake a dataset of its own. Any other namesake may be a sidecar of
/// one of GDAL's many formats, and hashing one too many costs less than a stale result.
const STANDALONE: [&str; 22] = [
    "tif", "tiff", "asc", "nc", "vrt", "hgt", "img", "gpkg", "geojson", "json", "parquet", "shp", "csv",
    "zip", "7z", "gz", "toml", "md", "png", "pdf", "qml", "log",
];
const SHAPEFILE_PARTS: [&str; 3] = ["shx", "dbf", "cpg"];

/// These formats are one file, or keep their other parts in namesakes. GDAL is not asked for their parts,
/// because starting it takes longer than a whole run that has nothing to do.
const ONLY_NAMESAKES: [&str; 23] = [
    "tif", "tiff", "asc", "nc", "hgt", "gpkg", "geojson", "json", "parquet", "shp", "fgb", "csv", "tsv",
    "txt", "rdb", "xlsx", "xls", "ods", "zip", "gz", "tar", "tgz", "vrt",
];
/// Headers whose data may be in any other folder.
const DETACHED_HEADERS: [&str; 2] = ["ers", "lbl"];

/// Serializes as its name and a digest, so that moving or touching the file changes no key. The name counts
/// because notices and reasons quote it.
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
        let mut map = serializer.serialize_map(Some(2))?;
        map.serialize_entry("name", &self.name())?;
        map.serialize_entry(Recipe::CONTENT, &self.digest)?;
        map.end()
    }
}

/// Hashes files for a stage that is being set up, and notes their stamps so that the engine can
/// tell if one changes before the stage has read it.
pub struct InputFiles<'a> {
    cache: &'a Cache,
    stamps: Vec<(PathBuf, Stamp)>,
    /// The last folder listed, with its entries by their names in lowercase. A table may name thousands of files
    /// in one folder.
    listing: (PathBuf, Vec<(String, PathBuf)>),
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
        let kind = extension(path);
        let mut files = BTreeSet::new();
        if path.is_dir() {
            raster_files(path)?.iter().try_for_each(|file| self.gather(file, true, seen, members))?;
        } else {
            files.insert(path.to_owned());
            if DETACHED_HEADERS.contains(&kind.as_str())
                || !(named || ONLY_NAMESAKES.contains(&kind.as_str()))
            {
                files.extend(parts_known_to_gdal(path));
            }
        }
        // An ESRI grid is a folder, and has its sidecars beside that folder.
        if !named || path.is_dir() {
            files.extend(self.namesakes(path)?);
        }

        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        for file in files {
            let (digest, stamp) = self.cache.file_digest(&file).map_err(Error::reading(&file))?;
            let name = file_name(&file);
            let label = name.strip_prefix(&*stem).filter(|_| !named).unwrap_or(&name);
            members.push((label.to_owned(), digest));
            self.stamps.push((file, stamp));
        }
        if kind == "vrt" {
            for source in vrt::sources(path)? {
                self.gather(&source, false, seen, members)?;
            }
        }
        Ok(())
    }

    /// The files beside `path` that may be its sidecars. GDAL seeks them without regard to case.
    fn namesakes(&mut self, path: &Path) -> Result<Vec<PathBuf>> {
        let own = extension(path);
        let folder = path.parent().unwrap_or(Path::new("/"));
        if matches!(own.as_str(), "csv" | "tsv" | "parquet") {
            return Ok(Vec::new());
        }
        if self.listing.0 != folder {
            let by_name = |entry: PathBuf| (file_name(&entry).to_lowercase(), entry);
            self.listing = (folder.to_owned(), entries(folder)?.into_iter().map(by_name).collect());
            self.listing.1.sort();
        }
        let prefix = format!("{}.", path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase());
        let first = self.listing.1.partition_point(|(name, _)| *name < prefix);
        let namesakes = self.listing.1[first..].iter().take_while(|(name, _)| name.starts_with(&prefix));
        let is_sidecar = |(name, other): &&(String, PathBuf)| {
            let kind = extension(other);
            let is_of_a_shapefile = SHAPEFILE_PARTS.contains(&kind.as_str()) && !name.contains(".vat.");
            let is_foreign = STANDALONE.contains(&kind.as_str()) || (own != "shp" && is_of_a_shapefile);
            !is_foreign && !kind.ends_with("-shm") && other.is_file()
        };
        Ok(namesakes.filter(is_sidecar).map(|(_, other)| other.clone()).collect())
    }
}

/// The files that GDAL reads for a dataset. If it does not open, the stage that reads it will say why.
fn parts_known_to_gdal(path: &Path) -> Vec<PathBuf> {
    let Ok(dataset) = raster::open(path).or_else(|_| ogr::open(path, path)) else { return Vec::new() };
    let mut parts = gdal_ffi::file_list(&dataset);
    parts.retain(|part| part.is_file());
    parts
}
