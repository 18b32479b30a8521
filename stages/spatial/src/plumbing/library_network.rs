//! PROJ's and GDAL's own use of the network. What they fetch could not be hashed.
#![allow(unsafe_code)]

use std::ffi::{c_char, c_int, c_void};

/// Larger than GDAL's `CPLHTTPResult`, whose first field is its status.
const RESULT_BYTES: usize = 256;

type FetchCallback = unsafe extern "C" fn(
    url: *const c_char,
    options: *const *const c_char,
    progress: *const c_void,
    progress_data: *mut c_void,
    write: *const c_void,
    write_data: *mut c_void,
    own_data: *mut c_void,
) -> *mut c_void;

unsafe extern "C" {
    fn CPLHTTPSetFetchCallback(callback: FetchCallback, own_data: *mut c_void);
}

/// Answers every request of a driver with a failure.
unsafe extern "C" fn refuse(
    _: *const c_char,
    _: *const *const c_char,
    _: *const c_void,
    _: *mut c_void,
    _: *const c_void,
    _: *mut c_void,
    _: *mut c_void,
) -> *mut c_void {
    // SAFETY: `CPLCalloc` never returns null, and GDAL frees the result. All its other fields may be zero.
    unsafe {
        let result = gdal_sys::CPLCalloc(1, RESULT_BYTES);
        result.cast::<c_int>().write(1);
        result
    }
}

/// PROJ would fetch datum grids, whatever `--offline` says, and shift roughly if that failed. GDAL would follow a link
/// in a file, such as that of a GeoJSON's CRS. This stops both, on every thread.
pub fn switch_off() {
    // SAFETY: the first call takes a plain number. The callback has the signature that GDAL declares.
    unsafe {
        gdal_sys::OSRSetPROJEnableNetwork(0);
        CPLHTTPSetFetchCallback(refuse, std::ptr::null_mut());
    }
}
