//! The one setting of the HDF5 library that GDAL leaves alone.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::ptr::{null, null_mut};
use std::sync::OnceLock;

use sitesel_system::symbols::loaded_function;

/// Stops the HDF5 library from printing to the console. Each thread calls this.
///
/// A build for threads keeps the setting for each thread. Any other, such as that for Windows, has one setting, and
/// must not be called by two threads at once.
pub fn silence() {
    static IS_THREAD_SAFE: OnceLock<bool> = OnceLock::new();
    let is_thread_safe = *IS_THREAD_SAFE.get_or_init(|| {
        remove_printer();
        is_thread_safe()
    });
    if is_thread_safe {
        remove_printer();
    }
}

fn is_thread_safe() -> bool {
    type Ask = unsafe extern "C" fn(*mut c_int) -> c_int;
    let Some(function) = loaded_function(c"H5is_library_threadsafe") else { return false };
    let mut answer = 0;
    // SAFETY: the symbol is a function that writes one flag, which is no larger than an `int` in any version.
    unsafe { std::mem::transmute::<*mut c_void, Ask>(function.as_ptr())(&mut answer) };
    answer != 0
}

fn remove_printer() {
    type SetPrinter = unsafe extern "C" fn(i64, *const c_void, *mut c_void) -> c_int;
    const DEFAULT_ERROR_STACK: i64 = 0;
    let Some(function) = loaded_function(c"H5Eset_auto2") else { return };
    // SAFETY: the symbol is a function of that signature, to which null means "no printer".
    unsafe {
        std::mem::transmute::<*mut c_void, SetPrinter>(function.as_ptr())(
            DEFAULT_ERROR_STACK,
            null(),
            null_mut(),
        );
    }
}
