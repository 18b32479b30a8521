//! Finds a function of a library that another library has loaded.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_void};
use std::ptr::NonNull;

#[cfg(unix)]
pub fn loaded_function(name: &CStr) -> Option<NonNull<c_void>> {
    // SAFETY: `name` is a C string.
    NonNull::new(unsafe { libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()) })
}

#[cfg(windows)]
pub fn loaded_function(name: &CStr) -> Option<NonNull<c_void>> {
    use windows_sys::Win32::System::{LibraryLoader, ProcessStatus, Threading};
    let mut modules = [std::ptr::null_mut(); 512];
    let mut needed_bytes = 0;
    // SAFETY: the call writes no more than the size that it is given. GDAL's libraries are never unloaded.
    unsafe {
        let process = Threading::GetCurrentProcess();
        ProcessStatus::K32EnumProcessModules(
            process,
            modules.as_mut_ptr(),
            size_of_val(&modules) as u32,
            &mut needed_bytes,
        );
        let mut loaded = modules.into_iter().take_while(|module| !module.is_null());
        let function =
            loaded.find_map(|module| LibraryLoader::GetProcAddress(module, name.as_ptr().cast()))?;
        NonNull::new(function as *mut c_void)
    }
}
