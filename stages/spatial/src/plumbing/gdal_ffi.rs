//! The functions of GDAL that its Rust crate does not wrap.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_char, c_int};
use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::ptr::{NonNull, null_mut};

use gdal::Dataset;
use gdal::raster::RasterBand;
use gdal::vector::{Geometry, OGRwkbGeometryType, geometry_type_flatten};

use super::gdal_env;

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
        let mut handle = gdal_sys::OGR_G_GetLinearGeometry(geometry.c_geometry(), ARC_STEP_DEG, null_mut());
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
    super::bundle::adopt();
    // SAFETY: the list that GDAL returns is ours.
    let lists = unsafe { take_paths(gdal_sys::OSRGetPROJSearchPaths()) };
    lists.iter().flat_map(std::env::split_paths).collect()
}

/// The short name of the driver that knows a raster or a file of arrays.
pub fn identify(name: &Path) -> Option<String> {
    gdal_env::init();
    // The first use of the crate's manager registers the drivers.
    gdal::DriverManager::count();
    let name = c_path(name)?;
    // SAFETY: drivers live as long as the process, and own their names.
    unsafe {
        let driver = gdal_sys::GDALIdentifyDriver(name.as_ptr(), null_mut());
        (!driver.is_null()).then(|| text_of(gdal_sys::GDALGetDriverShortName(driver)))
    }
}

/// The drivers that would open a file as a raster, and as a vector dataset.
pub fn identify_raster_and_vector(name: &Path) -> Vec<String> {
    gdal_env::init();
    gdal::DriverManager::count();
    let Some(name) = c_path(name) else { return Vec::new() };
    let identify = |kind: gdal::GdalOpenFlags| {
        // SAFETY: the lists may be null. Drivers live as long as the process, and own their names.
        unsafe {
            let driver = gdal_sys::GDALIdentifyDriverEx(
                name.as_ptr(),
                kind.bits(),
                std::ptr::null(),
                std::ptr::null(),
            );
            (!driver.is_null()).then(|| text_of(gdal_sys::GDALGetDriverShortName(driver)))
        }
    };
    [gdal::GdalOpenFlags::GDAL_OF_RASTER, gdal::GdalOpenFlags::GDAL_OF_VECTOR]
        .into_iter()
        .filter_map(identify)
        .collect()
}

/// A file that is read through GDAL, such as a member of an archive.
pub struct VirtualFile(NonNull<gdal_sys::VSILFILE>);

impl VirtualFile {
    pub fn open(name: &Path) -> io::Result<Self> {
        gdal_env::init();
        gdal_env::take_failure();
        let name = c_path(name).ok_or(io::ErrorKind::InvalidFilename)?;
        // SAFETY: both are C strings.
        let handle = unsafe { gdal_sys::VSIFOpenL(name.as_ptr(), c"rb".as_ptr()) };
        Ok(Self(NonNull::new(handle).ok_or(io::ErrorKind::InvalidData)?))
    }
}

impl Read for VirtualFile {
    /// Only GDAL's log tells a failure from the end of the file. Its flags for those differ between its versions.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // SAFETY: the handle is open, and GDAL writes no more than the buffer's length.
        let bytes =
            unsafe { gdal_sys::VSIFReadL(buffer.as_mut_ptr().cast(), 1, buffer.len(), self.0.as_ptr()) };
        if gdal_env::has_failure() {
            return Err(io::Error::new(io::ErrorKind::InvalidData, "it is truncated or damaged"));
        }
        Ok(bytes)
    }
}

impl Drop for VirtualFile {
    fn drop(&mut self) {
        // SAFETY: the handle is open, and is not used again.
        unsafe { gdal_sys::VSIFCloseL(self.0.as_ptr()) };
    }
}

/// The crate knows only the types of the GDAL that it was built for.
pub fn band_type(band: &RasterBand<'_>) -> gdal_sys::GDALDataType::Type {
    // SAFETY: `band` is alive.
    unsafe { gdal_sys::GDALGetRasterDataType(band.c_rasterband()) }
}

/// The no-data value of a band of any type.
pub fn band_nodata(band: &RasterBand<'_>) -> Option<f64> {
    match band_type(band) {
        gdal_sys::GDALDataType::GDT_Int64 => band.no_data_value_i64().map(|number| number as f64),
        gdal_sys::GDALDataType::GDT_UInt64 => band.no_data_value_u64().map(|number| number as f64),
        _ => band.no_data_value(),
    }
}

/// The bytes of a window of a band, in the band's own type.
pub fn read_stored(band: &RasterBand<'_>, cols: &Range<usize>, rows: &Range<usize>) -> Option<Vec<u8>> {
    let [col, row, width, height] =
        [cols.start, rows.start, cols.len(), rows.len()].map(|cells| cells as c_int);
    let data_type = band_type(band);
    // SAFETY: the buffer holds one value of the band's type for each cell of the window.
    unsafe {
        let mut bytes =
            vec![0_u8; cols.len() * rows.len() * gdal_sys::GDALGetDataTypeSizeBytes(data_type) as usize];
        let read = gdal_sys::GDALRWFlag::GF_Read;
        let buffer = bytes.as_mut_ptr().cast();
        let outcome = gdal_sys::GDALRasterIO(
            band.c_rasterband(),
            read,
            col,
            row,
            width,
            height,
            buffer,
            width,
            height,
            data_type,
            0,
            0,
        );
        (outcome == gdal_sys::CPLErr::CE_None).then_some(bytes)
    }
}

/// The names of the columns of a band's attribute table, and its rows.
pub fn attribute_table(band: &RasterBand<'_>) -> Option<(Vec<String>, Vec<Vec<String>>)> {
    // SAFETY: the band owns its table and the table its texts, each of which is copied before the next call.
    unsafe {
        let table = gdal_sys::GDALGetDefaultRAT(band.c_rasterband());
        if table.is_null() {
            return None;
        }
        let columns = 0..gdal_sys::GDALRATGetColumnCount(table);
        let names: Vec<String> =
            columns.clone().map(|column| text_of(gdal_sys::GDALRATGetNameOfCol(table, column))).collect();
        let cells = |row: c_int| {
            columns
                .clone()
                .map(|column| text_of(gdal_sys::GDALRATGetValueAsString(table, row, column)))
                .collect()
        };
        (!names.is_empty()).then(|| (names, (0..gdal_sys::GDALRATGetRowCount(table)).map(cells).collect()))
    }
}

fn c_path(path: &Path) -> Option<CString> {
    CString::new(sitesel_system::paths::to_bytes(path)).ok()
}

/// A copy of a C string. Null gives an empty text.
///
/// # Safety
///
/// `text` must be null, or a C string.
pub(super) unsafe fn text_of(text: *const c_char) -> String {
    if text.is_null() {
        return String::new();
    }
    // SAFETY: the caller sees to it.
    unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned()
}

/// Copies a list of texts, and frees it.
///
/// # Safety
///
/// As for [`take_paths`].
pub(super) unsafe fn take_texts(list: *mut *mut c_char) -> Vec<String> {
    // SAFETY: the caller sees to it.
    unsafe { take_paths(list) }.iter().map(|text| text.to_string_lossy().into_owned()).collect()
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
            paths.push(sitesel_system::paths::from_bytes(name.to_bytes()));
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
