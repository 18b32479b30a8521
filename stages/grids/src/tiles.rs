//! Finds the rasters in a folder or an archive: all that GDAL opens, except the parts of other datasets.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use sitesel_base::paths::{extension, file_name};
use sitesel_base::{Error, Result};
use sitesel_files::archive::{self, Packing};
use sitesel_files::formats::{RASTER_EXTENSIONS, TEXT_TABLES};
use sitesel_files::open;
use sitesel_files::user_file::UserFile;
use sitesel_spatial::plumbing::gdal_ffi;

/// The extensions of files that describe a raster, or that are smaller copies of it.
const SIDECAR_EXTENSIONS: [&str; 22] = [
    "ovr", "rrd", "aux", "msk", "xml", "prj", "hdr", "tfw", "tifw", "wld", "blw", "pgw", "jgw", "stx", "clr",
    "dir", "nit", "001", "cpg", "dbf", "num", "md5",
];

pub struct FoundRasters {
    /// The names under which GDAL opens them.
    pub rasters: Vec<PathBuf>,
    /// Names the other files, if there are any.
    pub others: Option<String>,
}

/// The name of the first file, and the number of the others.
pub fn some_of(files: &[impl AsRef<Path>]) -> String {
    let first = files.first().map(|file| file_name(file.as_ref())).unwrap_or_default();
    if files.len() > 1 { format!("{first} (and {} more)", files.len() - 1) } else { first }
}

pub fn find(input: &UserFile) -> Result<FoundRasters> {
    let path = input.path();
    if Packing::of(path).is_none() && !input.is_folder() {
        return Ok(FoundRasters { rasters: vec![path.to_owned()], others: None });
    }

    let mut candidates = Vec::new();
    for file in input.datasets().into_iter().filter(|file| !TEXT_TABLES.contains(&extension(file).as_str())) {
        candidates.extend(unpacked(file)?);
    }
    candidates.retain(|file| !is_sidecar(file));

    let open = |file: &PathBuf| open::raster(file).map(|dataset| gdal_ffi::file_list(&dataset));
    let opened: Vec<Result<Vec<PathBuf>>> = candidates.par_iter().map(open).collect();
    let is_candidate: HashSet<&PathBuf> = candidates.iter().collect();
    let mut parts = HashSet::new();
    let mut rasters = Vec::new();
    let mut others = Vec::new();
    for (file, outcome) in candidates.iter().zip(opened) {
        match outcome {
            // A VRT of files that are here anyway adds nothing.
            Ok(sources)
                if extension(file) == "vrt"
                    && sources.iter().skip(1).any(|source| is_candidate.contains(source)) => {}
            Ok(_) if parts.contains(file) => {}
            Ok(own_files) => {
                parts.extend(own_files);
                rasters.push(file.clone());
            }
            Err(error) if RASTER_EXTENSIONS.contains(&extension(file).as_str()) => return Err(error),
            Err(_) => others.push(file),
        }
    }
    others.retain(|file| !parts.contains(*file));
    if rasters.is_empty() {
        return Err(Error::in_file(path, "holds no raster", "put raster files in it, such as GeoTIFFs"));
    }
    Ok(FoundRasters { rasters, others: (!others.is_empty()).then(|| some_of(&others)) })
}

/// An ArcInfo grid is a folder of .adf files, and its header stands for it. Its attributes are in `info`.
pub fn is_sidecar(file: &Path) -> bool {
    match extension(file).as_str() {
        "adf" => !file_name(file).eq_ignore_ascii_case("hdr.adf"),
        kind => {
            SIDECAR_EXTENSIONS.contains(&kind) || file.parent().is_some_and(|folder| folder.ends_with("info"))
        }
    }
}

/// The members of an archive, or else the file itself.
fn unpacked(file: PathBuf) -> Result<Vec<PathBuf>> {
    let Some(packing) = Packing::of(&file) else { return Ok(vec![file]) };
    let members = archive::members(&file, packing);
    if members.is_empty() {
        return Err(archive::no_members(&file, packing));
    }
    Ok(members)
}
