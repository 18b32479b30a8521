//! Takes a folder or a pattern apart, so that what each file gives can be kept on its own.

use std::path::PathBuf;

use sitesel_base::paths::{extension, file_name};
use sitesel_files::archive::Packing;
use sitesel_files::formats::ZARR_MARKERS;
use sitesel_files::input_file::InputFile;
use sitesel_files::user_file::UserFile;

use super::file::GridFile;
use super::sources::{self, GRIB_EXTENSIONS, READ_FROM_DISK, holds_grids, is_named_like_a_grid};
use crate::tiles::is_sidecar;

pub struct SeparateGrids {
    pub parts: Vec<InputFile>,
    /// The names of the files that are no grids.
    pub left_out: Vec<String>,
}

/// Formats whose grids are spread over several files stay together, as one part.
pub fn separate(input: &InputFile) -> SeparateGrids {
    let stands_alone = |path: &PathBuf| {
        let kinds = [&READ_FROM_DISK[..], &GRIB_EXTENSIONS, &["tif", "tiff"]];
        kinds.iter().any(|kinds| kinds.contains(&extension(path).as_str())) || Packing::of(path).is_some()
    };
    let (alone, others): (Vec<PathBuf>, Vec<PathBuf>) =
        input.datasets().into_iter().filter(|path| !is_sidecar(path)).partition(stands_alone);
    let needs_company = |path: &PathBuf| {
        is_named_like_a_grid(path)
            || extension(path) == "vrt"
            || ZARR_MARKERS.contains(&file_name(path).as_str())
    };
    if alone.len() < 2 || others.iter().any(needs_company) {
        return SeparateGrids { parts: vec![input.clone()], left_out: Vec::new() };
    }
    SeparateGrids {
        parts: input.parts(&alone),
        left_out: others.iter().map(|path| file_name(path)).collect(),
    }
}

/// As [`holds_grids`], but false for series in NetCDF. It opens the first file.
pub fn holds_maps(file: &UserFile) -> bool {
    let has_only_series = || {
        let found = sources::find(file).ok()?;
        Some(!GridFile::open(&found.sources[0], false).ok()?.may_hold_maps())
    };
    holds_grids(file) && has_only_series() != Some(true)
}
