//! Finds all the files that make up a dataset: its sidecars, the sources of a VRT, the tiles of a folder.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use sitesel_base::paths::{entries, extension, file_name};
use sitesel_base::{Error, Result};
use sitesel_spatial::plumbing::gdal_ffi;
use sitesel_system::paths::real_path;

use crate::folders::data_files;
use crate::{open, vrt};

/// Extensions that make a namesake a dataset of its own. Any other namesake may be a sidecar of
/// one of GDAL's many formats, and hashing one too many costs less than a stale result.
const STANDALONE: [&str; 22] = [
    "tif", "tiff", "asc", "nc", "vrt", "hgt", "img", "gpkg", "geojson", "json", "parquet", "shp", "csv",
    "zip", "7z", "gz", "toml", "md", "png", "pdf", "qml", "log",
];
const SHAPEFILE_PARTS: [&str; 3] = ["shx", "dbf", "cpg"];

/// The formats that are one file, or that keep their other parts in namesakes. GDAL is not asked for their parts,
/// because starting it takes longer than a whole run that has nothing to do.
const ONLY_NAMESAKES: [&str; 23] = [
    "tif", "tiff", "asc", "nc", "hgt", "gpkg", "geojson", "json", "parquet", "shp", "fgb", "csv", "tsv",
    "txt", "rdb", "xlsx", "xls", "ods", "zip", "gz", "tar", "tgz", "vrt",
];
/// Headers whose data may be in any other folder.
const DETACHED_HEADERS: [&str; 2] = ["ers", "lbl"];

/// The tables that sitesel reads without GDAL, and so without sidecars.
const PLAIN_TABLES: [&str; 3] = ["csv", "tsv", "parquet"];

/// One file of a dataset.
#[derive(Clone, Debug)]
pub struct Member {
    /// The part of its name that decides how it is read: its extension, or in a folder its whole name.
    pub label: String,
    pub path: PathBuf,
}

/// How a file was reached.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FoundBy {
    /// The campaign names it.
    Key,
    /// It lies in a folder whose other files are members too.
    Listing,
    /// A VRT names it, so GDAL opens it whatever its format.
    Vrt,
}

#[derive(Default)]
pub struct MemberFinder {
    /// The last folder listed, with its entries by their names in lowercase. A table may name thousands of files
    /// in one folder.
    listing: (PathBuf, Vec<(String, PathBuf)>),
}

impl MemberFinder {
    /// Adds the members of the dataset at `path`, unless `seen` holds its real path.
    pub fn gather(
        &mut self,
        path: &Path,
        found_by: FoundBy,
        seen: &mut BTreeSet<PathBuf>,
        members: &mut Vec<Member>,
    ) -> Result<()> {
        if !seen.insert(real_path(path).map_err(Error::reading(path))?) {
            return Ok(());
        }
        let kind = extension(path);
        let is_listed = found_by == FoundBy::Listing;

        let mut files = BTreeSet::new();
        if path.is_dir() {
            for file in data_files(path)? {
                self.gather(&file, FoundBy::Listing, seen, members)?;
            }
        } else {
            files.insert(path.to_owned());
            if DETACHED_HEADERS.contains(&kind.as_str())
                || !(is_listed || ONLY_NAMESAKES.contains(&kind.as_str()))
            {
                files.extend(parts_known_to_gdal(path));
            }
        }
        let is_plain_table = found_by == FoundBy::Key && PLAIN_TABLES.contains(&kind.as_str());
        // An ESRI grid is a folder, and has its sidecars beside that folder.
        if path.is_dir() || !(is_listed || is_plain_table) {
            files.extend(self.namesakes(path)?);
        }

        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        for file in files {
            let name = file_name(&file);
            let label = name.strip_prefix(&*stem).filter(|_| !is_listed).unwrap_or(&name);
            members.push(Member { label: label.to_owned(), path: file });
        }
        if kind == "vrt" {
            for source in vrt::sources(path)? {
                self.gather(&source, FoundBy::Vrt, seen, members)?;
            }
        }
        Ok(())
    }

    /// The files beside `path` that may be its sidecars. GDAL seeks them without regard to case.
    fn namesakes(&mut self, path: &Path) -> Result<Vec<PathBuf>> {
        let main_extension = extension(path);
        let folder = path.parent().unwrap_or(Path::new("/"));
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
            let is_foreign =
                STANDALONE.contains(&kind.as_str()) || (main_extension != "shp" && is_of_a_shapefile);
            !is_foreign && !kind.ends_with("-shm") && other.is_file()
        };
        Ok(namesakes.filter(is_sidecar).map(|(_, other)| other.clone()).collect())
    }
}

/// The files that GDAL reads for a dataset. If it does not open, the stage that reads it will say why.
fn parts_known_to_gdal(path: &Path) -> Vec<PathBuf> {
    let Ok(dataset) = open::raster(path).or_else(|_| open::vector(path, path)) else { return Vec::new() };
    let mut parts = gdal_ffi::file_list(&dataset);
    parts.retain(|part| part.is_file());
    parts
}
