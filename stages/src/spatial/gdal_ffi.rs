//! The functions of GDAL that its Rust crate does not wrap.
#![allow(unsafe_code)]

use std::ffi::{CStr, OsStr, c_char};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use gdal::Dataset;
use gdal::vector::{Geometry, OGRwkbGeometryType, geometry_type_flatten};

/// An arc becomes one segment for each degree, which keeps the area of a circle to within 0.01 %.
const ARC_STEP_DEG: f64 = 1.0;

/// A copy of a geometry with straight segments for its arcs, and polygons for its triangles and faces.
pub fn linearised(geometry: &Geometry) -> Option<Geometry> {
    let faceted = [
        OGRwkbGeometryType::wkbTriangle,
        OGRwkbGeometryType::wkbTIN,
        OGRwkbGeometryType::wkbPolyhedralSurface,
    ];
    let is_faceted = faceted.contains(&geometry_type_flatten(geometry.geometry_type()));
    // SAFETY: `geometry` is alive. The first call returns a new geometry or null, and the second takes that
    // one over and returns another. `view` does not own its handle, and is copied before the handle is freed.
    unsafe {
        let mut handle =
            gdal_sys::OGR_G_GetLinearGeometry(geometry.c_geometry(), ARC_STEP_DEG, std::ptr::null_mut());
        if is_faceted && !handle.is_null() {
            handle = gdal_sys::OGR_G_ForceToMultiPolygon(handle);
        }
        if handle.is_null() {
            return None;
        }
        let view = Geometry::lazy_feature_geometry();
        view.set_c_geometry(handle);
        let copy = view.clone();
        gdal_sys::OGR_G_DestroyGeometry(handle);
        Some(copy)
    }
}

/// The files that make up an open dataset.
pub fn file_list(dataset: &Dataset) -> Vec<PathBuf> {
    // SAFETY: `dataset` is alive, and the list that GDAL returns is ours.
    unsafe { take_paths(gdal_sys::GDALGetFileList(dataset.c_dataset())) }
}

/// The folders in which PROJ seeks its database and its grids.
pub fn proj_search_paths() -> Vec<PathBuf> {
    // SAFETY: the list that GDAL returns is ours.
    let lists = unsafe { take_paths(gdal_sys::OSRGetPROJSearchPaths()) };
    lists.iter().flat_map(std::env::split_paths).collect()
}

/// Copies a list of paths, and frees it.
///
/// # Safety
///
/// `list` must be null, or a list of C strings that ends with null and that the caller owns.
unsafe fn take_paths(list: *mut *mut c_char) -> Vec<PathBuf> {
    let mut paths = Vec::new();
    // SAFETY: each index is below the count, and each string is copied before the list is freed.
    unsafe {
        for index in 0..gdal_sys::CSLCount(list) {
            let name = CStr::from_ptr(*list.offset(index as isize));
            paths.push(OsStr::from_bytes(name.to_bytes()).into());
        }
        gdal_sys::CSLDestroy(list);
    }
    paths
}

/// The version of each library that is loaded.
pub fn versions() -> [(&'static str, String); 3] {
    let [mut major, mut minor, mut patch] = [0; 3];
    // SAFETY: the call writes one integer through each pointer.
    unsafe { gdal_sys::OSRGetPROJVersion(&mut major, &mut minor, &mut patch) };
    let proj = format!("{major}.{minor}.{patch}");
    // SAFETY: as above.
    unsafe { gdal_sys::OGRGetGEOSVersion(&mut major, &mut minor, &mut patch) };
    let geos = format!("{major}.{minor}.{patch}");
    [("gdal", gdal::version::VersionInfo::release_name()), ("proj", proj), ("geos", geos)]
}
