//! The data and the plugins of GDAL and PROJ that a wheel or a zip has beside the program.

use std::ffi::CString;
use std::path::PathBuf;
use std::sync::Once;

use sitesel_system::paths;

fn folder() -> Option<PathBuf> {
    let program = std::env::current_exe().and_then(paths::real_path).ok()?;
    Some(program.parent()?.to_owned()).filter(|folder| folder.join("share/proj/proj.db").is_file())
}

/// Makes the libraries use the bundle, if there is one. The variables that conda or QGIS set lead to the data and the
/// plugins of other versions, so they do not count then.
pub fn adopt() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let Some(folder) = folder() else { return };
        for (option, part) in [("GDAL_DATA", "share/gdal"), ("GDAL_DRIVER_PATH", "lib/gdalplugins")] {
            // A path holds no NUL, which is all that could fail.
            let _ = gdal::config::set_config_option(option, &folder.join(part).to_string_lossy());
        }
        if let Ok(proj_data) = CString::new(paths::to_bytes(&folder.join("share/proj"))) {
            // SAFETY: the list ends with null, and GDAL copies it.
            #[allow(unsafe_code)]
            unsafe {
                gdal_sys::OSRSetPROJSearchPaths([proj_data.as_ptr(), std::ptr::null()].as_ptr())
            };
        }
    });
}
