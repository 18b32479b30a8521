//! GDAL's process-wide state.

use std::cell::{Cell, RefCell};
use std::path::Path;
use std::sync::Once;
use std::sync::atomic::{AtomicU64, Ordering};

use gdal::errors::CplErrType;
use gdal::spatial_ref::SpatialRef;
use sitesel_system::paths::without_folder;

thread_local! {
    static FIRST_FAILURE: RefCell<Option<String>> = const { RefCell::new(None) };
    static WARNINGS: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
    static IS_HDF5_SILENT: Cell<bool> = const { Cell::new(false) };
}

/// The warnings that are kept from one file.
const MAX_WARNINGS: usize = 3;
/// Words of the warnings that say nothing of a file's values or of their position, or that sitesel tells itself.
const HARMLESS_WARNINGS: [&str; 17] = [
    "open option",
    "Recode from",
    "couldn't be converted",
    "TIFFReadDirectory",
    "TIFFFetchNormalTag",
    "Several features with id",
    "organizePolygons",
    "at or near point",
    "bad application_id",
    "user_version",
    "non conformant file extension",
    "Non-conformant content",
    "Conventions attribute",
    "is not a Longitude/X dimension",
    "is not a Latitude/Y dimension",
    "is not a Time",
    "PIXELTYPE=SIGNEDBYTE is no longer used",
];

/// Silences GDAL's console and sets its options. Call it before any other use of GDAL.
pub fn init() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        super::bundle::adopt();
        gdal::config::set_error_handler(|class, _, message| {
            if matches!(class, CplErrType::Failure | CplErrType::Fatal) {
                FIRST_FAILURE.with_borrow_mut(|failure| {
                    failure.get_or_insert_with(|| message.to_owned());
                });
            } else if class == CplErrType::Warning {
                keep_warning(message);
            }
        });
        let options = [
            // What these drivers fetch could not be hashed, and would go stale in the cache.
            ("GDAL_SKIP", "WMS WMTS WCS WFS OAPIF OGCAPI HTTP STACIT STACTA"),
            // Cells are read once, straight into the grid.
            ("GDAL_CACHEMAX", "64"),
            ("GTIFF_DIRECT_IO", "YES"),
            // GDAL would otherwise drop the bands beyond its limit.
            ("GDAL_MAX_BAND_COUNT", "10000000"),
            ("GTIFF_REPORT_COMPD_CS", "YES"),
            ("OGR_SQLITE_SYNCHRONOUS", "OFF"),
            // Reading must write nothing beside the user's files.
            ("CPL_VSIL_GZIP_WRITE_PROPERTIES", "NO"),
            // A GeoPackage would otherwise differ from run to run by its date.
            ("OGR_CURRENT_DATE", "2000-01-01T00:00:00.000Z"),
        ];
        for (name, value) in options {
            gdal::config::set_config_option(name, value).expect("no NUL in a literal");
        }
        super::library_network::switch_off();
        #[cfg(windows)]
        super::blosc::register();
    });
    if !IS_HDF5_SILENT.replace(true) {
        super::hdf5::silence();
    }
}

fn keep_warning(message: &str) {
    let line = message.lines().next().unwrap_or_default().trim();
    WARNINGS.with_borrow_mut(|warnings| {
        let is_new = warnings.len() < MAX_WARNINGS && !warnings.iter().any(|known| known == line);
        if is_new && !HARMLESS_WARNINGS.iter().any(|words| line.contains(words)) {
            warnings.push(line.to_owned());
        }
    });
}

/// The warnings that matter, of those that GDAL logged on this thread since the last call. Each is worded to follow
/// the name of `file`, whose folder is taken out because notices are cached.
pub fn take_warnings(file: &Path) -> Vec<String> {
    let folder = file.parent().filter(|folder| !folder.as_os_str().is_empty());
    let worded = |warning: String| {
        let plain = folder.map(|folder| without_folder(&warning, folder)).unwrap_or(warning);
        format!("draws a warning from GDAL: {plain:.300}")
    };
    WARNINGS.take().into_iter().map(worded).collect()
}

/// Whether [`take_failure`] would give one.
pub fn has_failure() -> bool {
    FIRST_FAILURE.with_borrow(Option::is_some)
}

/// The first failure that GDAL logged on this thread since the last call. GDAL reports some failures, such
/// as a truncated shapefile, only in its log.
pub fn take_failure() -> Option<String> {
    FIRST_FAILURE.take()
}

/// An unused name in GDAL's memory file system.
pub fn memory_name(extension: &str) -> String {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    init();
    format!("/vsimem/{}.{extension}", NEXT.fetch_add(1, Ordering::Relaxed))
}

/// The registered CRS that a code-less definition, such as an ESRI `.prj`, stands for.
pub fn identify(srs: &SpatialRef) -> Option<SpatialRef> {
    let title = sitesel_base::text::words(&srs.name()?);
    let mut guess = srs.clone();
    let code = match guess.auto_identify_epsg().and_then(|()| guess.auth_code()) {
        Ok(code) => u32::try_from(code).ok()?,
        Err(_) if title.contains("lambert 93") => 2154,
        Err(_) => return None,
    };
    let known = SpatialRef::from_epsg(code).ok()?;
    let projection = |srs: &SpatialRef| {
        let proj = srs.to_proj4().unwrap_or_default();
        proj.split(' ').filter(|term| !term.starts_with("+towgs84")).collect::<String>()
    };
    (projection(&known) == projection(srs)).then_some(known)
}
