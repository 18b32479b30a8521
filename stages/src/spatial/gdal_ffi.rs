//! The functions of GDAL that its Rust crate does not wrap.
#![allow(unsafe_code)]

use std::ffi::{CStr, OsStr};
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
    let mut files = Vec::new();
    // SAFETY: `dataset` is alive. GDAL returns null or a list of C strings that ends with null. The list is
    // ours to free, and each string is copied before that.
    unsafe {
        let list = gdal_sys::GDALGetFileList(dataset.c_dataset());
        for index in 0..gdal_sys::CSLCount(list) {
            let name = CStr::from_ptr(*list.offset(index as isize));
            files.push(OsStr::from_bytes(name.to_bytes()).into());
        }
        gdal_sys::CSLDestroy(list);
    }
    files
}
