//! Finds the gridded files that a path stands for: itself, or those in a folder, an archive or a pattern's matches.

use std::collections::{BTreeSet, HashSet};
use std::fmt::Display;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use gdal::Dataset;
use sitesel_base::paths::{extension, file_name, without_members};
use sitesel_base::{Error, Result};
use sitesel_files::archive::{self, Packing};
use sitesel_files::formats::{
    RASTER_EXTENSIONS, TABLE_EXTENSIONS, TEXT_TABLES, VECTOR_EXTENSIONS, ZARR_MARKERS,
};
use sitesel_files::open;
use sitesel_files::user_file::UserFile;
use sitesel_spatial::plumbing::gdal_env;
use sitesel_spatial::plumbing::gdal_ffi::{self, VirtualFile};
use tempfile::TempDir;

use crate::{raster, tiles};

/// The formats whose libraries only read real files, so that a member of an archive must be copied out.
pub(super) const READ_FROM_DISK: [&str; 10] =
    ["nc", "nc4", "cdf", "hdf", "h4", "h5", "hdf5", "he5", "he4", "he2"];
pub(super) const GRIB_EXTENSIONS: [&str; 4] = ["grib", "grb", "grib2", "grb2"];

/// One gridded file.
#[derive(Clone)]
pub struct GridSource {
    /// The name under which GDAL opens it.
    name: PathBuf,
    /// Its path for the user. A member of an archive comes after the archive's.
    shown: PathBuf,
    /// For a GeoTIFF among many files: its own name, and those of its sidecars.
    siblings: Option<Vec<String>>,
    /// Holds the copy of a member of an archive.
    _copy: Option<Arc<TempDir>>,
}

impl GridSource {
    pub(super) fn name(&self) -> &Path {
        &self.name
    }

    pub(super) fn shown(&self) -> &Path {
        &self.shown
    }

    pub(super) fn error(&self, problem: impl Display, remedy: impl Display) -> Error {
        Error::in_file(&self.shown, problem, remedy)
    }

    /// The error of a read that failed, with what GDAL said.
    pub(super) fn damaged(&self) -> Error {
        let cause = gdal_env::take_failure().map(|cause| format!(": {cause}")).unwrap_or_default();
        self.error(format!("is truncated or damaged{cause}"), "copy or download it again")
    }

    /// Opens it, or one of its subdatasets, as bands.
    pub(super) fn open_bands(&self, subdataset: Option<&str>) -> Result<Dataset> {
        let siblings = self.siblings.as_ref().map(|names| Vec::from_iter(names.iter().map(String::as_str)));
        let opened = match subdataset {
            Some(subdataset) => open::raster_as(Path::new(subdataset), &self.shown),
            None => open::raster_among(&self.name, &self.shown, siblings.as_deref()),
        };
        opened.map_err(|error| if self.is_zarr_3() { self.holds_no_grid() } else { error })
    }

    fn is_zarr_3(&self) -> bool {
        self.name.join("zarr.json").exists()
    }

    pub(super) fn holds_no_grid(&self) -> Error {
        if self.is_zarr_3() {
            let remedy = "write it in version 2, as xarray's `to_zarr(path, zarr_format=2)` does";
            return self.error("is a store of Zarr version 3, which this GDAL cannot read", remedy);
        }
        self.error("holds no grid of numbers", "give a file with a map of values")
    }
}

pub struct FoundGrids {
    /// In the order of their names, in which `2` comes before `10`.
    pub sources: Vec<GridSource>,
    /// The files that are not grids.
    pub left_out: Vec<PathBuf>,
}

/// Whether a path is meant to hold grids, and not a table or a vector layer.
pub fn holds_grids(file: &UserFile) -> bool {
    let kind = file.extension();
    // Tables have this extension too, but no header file beside them.
    if kind == "dat" {
        return gdal_ffi::identify(file.path()).is_some_and(|driver| driver == "ENVI");
    }
    let may_hold_rasters = ["gpkg", "gdb", "sqlite"].contains(&kind.as_str());
    let is_only_vector = VECTOR_EXTENSIONS.contains(&kind.as_str()) && !may_hold_rasters;
    if is_only_vector || TABLE_EXTENSIONS.contains(&kind.as_str()) || kind.ends_with("parquet") {
        return false;
    }
    let is_vector = || open::vector(file.path(), file.path()).is_ok_and(|dataset| dataset.layer_count() > 0);
    let is_grid =
        |name: &PathBuf| is_named_like_a_grid(name) || (opens_as_grid(name) && !raster::is_picture(name));
    if is_named_like_a_grid(file.path()) {
        return true;
    }
    let holds_one = || match candidates(file) {
        Ok(candidates) if candidates.len() == 1 => {
            opens_as_grid(&candidates[0].name) || is_grid(&candidates[0].name)
        }
        Ok(candidates) => candidates.iter().any(|candidate| is_grid(&candidate.name)),
        Err(_) => false,
    };
    !is_vector() && holds_one()
}

pub(super) fn is_named_like_a_grid(name: &Path) -> bool {
    let kind = extension(name);
    let kinds = [&RASTER_EXTENSIONS[..], &READ_FROM_DISK, &GRIB_EXTENSIONS, &["zarr"]];
    kinds.iter().any(|kinds| kinds.contains(&kind.as_str()))
}

fn opens_as_grid(name: &Path) -> bool {
    gdal_ffi::identify(name).is_some_and(|driver| driver == "Zarr") || open::raster(name).is_ok()
}

pub fn find(file: &UserFile) -> Result<FoundGrids> {
    let mut candidates = candidates(file)?;
    let mut left_out = Vec::new();
    if candidates.len() > 1 {
        let parts = parts_of_others(&candidates);
        candidates.retain(|candidate| !parts.contains(&candidate.name));
        find_siblings(file, &mut candidates);
        let is_data = |candidate: &GridSource| {
            let name = &candidate.name;
            if is_tiff(name) {
                return !candidate.open_bands(None).is_ok_and(|dataset| raster::is_colour_picture(&dataset));
            }
            is_named_like_a_grid(name) || (opens_as_grid(name) && !raster::is_picture(name))
        };
        let (grids, others): (Vec<GridSource>, Vec<GridSource>) = candidates.into_iter().partition(is_data);
        candidates = grids;
        left_out = others.into_iter().map(|other| other.shown).collect();
    }
    if candidates.is_empty() {
        return Err(file.error("holds no raster", "put raster files in it, such as GeoTIFFs"));
    }
    candidates.sort_by_cached_key(|candidate| natural_order(&candidate.shown));
    let sources = candidates.into_iter().map(on_disk).collect::<Result<_>>()?;
    Ok(FoundGrids { sources, left_out })
}

fn is_tiff(name: &Path) -> bool {
    ["tif", "tiff"].contains(&extension(name).as_str())
}

/// The sidecars of a GeoTIFF are among the listed files that start like it.
fn find_siblings(file: &UserFile, candidates: &mut [GridSource]) {
    let in_lowercase = |path: &Path| path.to_string_lossy().to_lowercase();
    let mut listed: Vec<(String, &Path)> = file.listed().map(|path| (in_lowercase(path), path)).collect();
    listed.sort();
    for candidate in candidates.iter_mut().filter(|candidate| is_tiff(&candidate.name)) {
        let stem = in_lowercase(&candidate.name.with_extension("")) + ".";
        let from_stem = &listed[listed.partition_point(|(name, _)| *name < stem)..];
        let namesakes = from_stem.iter().take_while(|(name, _)| name.starts_with(&stem));
        let names: Vec<String> = namesakes.map(|(_, path)| file_name(path)).collect();
        // The members of an archive are not listed.
        candidate.siblings = Some(names).filter(|names| !names.is_empty());
    }
}

/// The files that may be grids: all but the sidecars, with a Zarr store in the place of its files.
fn candidates(file: &UserFile) -> Result<Vec<GridSource>> {
    refuse_part_of_a_store(file)?;
    let mut paths = file.datasets();
    if paths.len() > 1 {
        paths.retain(|path| !TEXT_TABLES.contains(&extension(path).as_str()));
    }
    let mut candidates = Vec::new();
    for path in with_stores_for_their_files(paths) {
        let Some(packing) = Packing::of(&path).or_else(|| Packing::by_content(&path)) else {
            candidates.push(GridSource { name: path.clone(), shown: path, siblings: None, _copy: None });
            continue;
        };
        let members = with_stores_for_their_files(archive::members(&path, packing));
        if members.is_empty() {
            return Err(archive::no_members(&path, packing));
        }
        for name in members {
            let inner = name.strip_prefix(packing.gdal_root(&path)).unwrap_or(&name);
            let shown =
                if inner.as_os_str().is_empty() { path.clone() } else { without_members(&path).join(inner) };
            candidates.push(GridSource { name, shown, siblings: None, _copy: None });
        }
    }
    if candidates.len() > 1 {
        candidates.retain(|candidate| !tiles::is_sidecar(&candidate.name));
    }
    Ok(candidates)
}

/// GDAL would read the coordinates from the rest of the store, which is not hashed.
pub fn refuse_part_of_a_store(file: &UserFile) -> Result<()> {
    match file.path().ancestors().skip(1).filter(|folder| folder.join(".zgroup").exists()).last() {
        Some(store) => Err(file.error(
            "is a part of a Zarr store",
            format!("give the store, {}, and name the array with `variable`", file_name(store)),
        )),
        None => Ok(()),
    }
}

fn with_stores_for_their_files(paths: Vec<PathBuf>) -> Vec<PathBuf> {
    let marked = paths.iter().filter(|path| ZARR_MARKERS.contains(&file_name(path).as_str()));
    let folders: HashSet<&Path> = marked.filter_map(|path| path.parent()).collect();
    let outermost = |path: &PathBuf| {
        path.ancestors().filter(|folder| folders.contains(folder)).last().map(Path::to_owned)
    };
    Vec::from_iter(
        paths.iter().map(|path| outermost(path).unwrap_or_else(|| path.clone())).collect::<BTreeSet<_>>(),
    )
}

/// The files that belong to another dataset, and the VRTs whose sources are here anyway.
fn parts_of_others(candidates: &[GridSource]) -> HashSet<PathBuf> {
    let names: HashSet<&PathBuf> = candidates.iter().map(|candidate| &candidate.name).collect();
    let mut parts = HashSet::new();
    // Opening a file is slow, and these formats have no parts but their sidecars.
    let may_have_parts = |name: &&PathBuf| {
        let kind = extension(name);
        ![&READ_FROM_DISK[..], &GRIB_EXTENSIONS, &["tif", "tiff", "zarr"]]
            .iter()
            .any(|kinds| kinds.contains(&kind.as_str()))
    };
    for name in candidates.iter().map(|candidate| &candidate.name).filter(may_have_parts) {
        let Ok(dataset) = open::raster(name) else { continue };
        let others =
            gdal_ffi::file_list(&dataset).into_iter().filter(|other| other != name && names.contains(other));
        let others: Vec<PathBuf> = others.collect();
        if extension(name) == "vrt" && !others.is_empty() {
            parts.insert(name.clone());
        } else if !parts.contains(name) {
            parts.extend(others);
        }
    }
    parts
}

/// The name in pieces of text and of digits, so that numbers compare as numbers.
fn natural_order(path: &Path) -> Vec<(usize, String)> {
    let letters: Vec<char> = path.to_string_lossy().chars().collect();
    let piece = |letters: &[char]| {
        let text: String = letters.iter().collect();
        let digits = text.trim_start_matches('0');
        if letters[0].is_ascii_digit() { (digits.len(), digits.to_owned()) } else { (usize::MAX, text) }
    };
    letters.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()).map(piece).collect()
}

fn on_disk(source: GridSource) -> Result<GridSource> {
    let inner =
        if extension(&source.name) == "gz" { source.name.with_extension("") } else { source.name.clone() };
    if !source.name.to_string_lossy().starts_with("/vsi")
        || !READ_FROM_DISK.contains(&extension(&inner).as_str())
    {
        return Ok(source);
    }
    let folder = tempfile::tempdir().map_err(Error::writing(&std::env::temp_dir()))?;
    let copy = folder.path().join(file_name(&inner));
    let unpack = || io::copy(&mut VirtualFile::open(&source.name)?, &mut File::create(&copy)?);
    if unpack().is_err() {
        let problem = format!("cannot be unpacked into {}", std::env::temp_dir().display());
        return Err(source.error(problem, "check that the archive is whole and that the disk has room"));
    }
    Ok(GridSource { name: copy, shown: source.shown, siblings: None, _copy: Some(Arc::new(folder)) })
}
