//! All that decides what GDAL and PROJ do, besides their arguments: versions, data files and settings.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::LazyLock;
use std::{env, fs};

use sitesel_cache::Digest;

use super::gdal_ffi;

/// The first word of the name of a setting, for the libraries and for each driver that has settings.
const FAMILIES: &str = "GDAL OGR OSR CPL VSI PROJ GEOS GTIFF GEOTIFF GTI AAIGRID AIG BAG DTED DXF ECW EHDR ENVI \
                        ERS FGDB FLATGEOBUF GEOJSON GML GMLJP2 GPKG GPX GRASSASCIIGRID GRIB GXF HDF5 HFA ISG \
                        ISIS3 JP2KAK JPEG KML LIBKML MITAB NETCDF NITF OPENFILEGDB PDS SHAPE SQLITE USGSDEM \
                        VRT XYZ ZARR";
/// Settings that have no word of a family.
const OTHERS: [&str; 7] = [
    "CENTER_LONG",
    "CHECK_WITH_INVERT_PROJ",
    "THRESHOLD",
    "REPORT_COMPD_CS",
    "USE_RRD",
    "USE_OSR_FIND_MATCHES",
    "TAB_APPROX_GEOTRANSFORM",
];
/// A setting with one of these words is about speed, logs, building or the network. It changes no result, and may
/// hold a secret.
const IDLE_WORDS: [&str; 13] = [
    "NETWORK",
    "CACHEMAX",
    "CACHE",
    "THREADS",
    "DEBUG",
    "LOG",
    "TMPDIR",
    "HTTP",
    "CURL",
    "PROXY",
    "PROXYUSERPWD",
    "VERSION",
    "HOME",
];

fn changes_results(name: &str) -> bool {
    let family = name.split('_').next().unwrap_or_default();
    let is_setting = name.contains('_') && FAMILIES.split_whitespace().any(|known| known == family);
    (is_setting || OTHERS.contains(&name)) && !name.split('_').any(|word| IDLE_WORDS.contains(&word))
}

/// The variables of the environment that are part of the keys.
pub fn settings() -> BTreeMap<String, String> {
    let text = |text: std::ffi::OsString| text.to_string_lossy().into_owned();
    let variables = env::vars_os().map(|(name, value)| (text(name), text(value)));
    variables.filter(|(name, _)| changes_results(name)).collect()
}

/// The versions of GDAL, PROJ and GEOS.
pub fn versions() -> BTreeMap<&'static str, String> {
    gdal_ffi::versions().into()
}

/// The part of a stage's key that stands for the libraries. It opens no dataset and no database.
pub fn fingerprint() -> &'static BTreeMap<String, String> {
    static FINGERPRINT: LazyLock<BTreeMap<String, String>> = LazyLock::new(|| {
        let mut fields = settings();
        fields.extend(gdal_ffi::versions().map(|(library, version)| (library.to_owned(), version)));
        fields.insert("proj_data".to_owned(), proj_data().short());
        fields.extend(settings_file().map(|digest| ("gdalrc".to_owned(), digest.short())));
        fields
    });
    &FINGERPRINT
}

/// The names and sizes of PROJ's database and grids. A new grid changes the shift between two datums.
fn proj_data() -> Digest {
    let mut files = Vec::new();
    for folder in gdal_ffi::proj_search_paths() {
        let entries = fs::read_dir(folder).into_iter().flatten().flatten();
        let sizes = entries.filter_map(|entry| {
            let bytes = fs::metadata(entry.path()).ok().filter(fs::Metadata::is_file)?.len();
            Some((entry.file_name().to_string_lossy().into_owned(), bytes))
        });
        files.extend(sizes.filter(|(name, _)| name != "cache.db"));
    }
    files.sort();
    Digest::of_json(&files)
}

/// The content of the files from which GDAL reads settings, if there are any.
fn settings_file() -> Option<Digest> {
    let paths = match env::var_os("GDAL_CONFIG_FILE") {
        Some(path) => vec![PathBuf::from(path)],
        None => {
            let of_user = env::home_dir().map(|home| home.join(".gdal/gdalrc"));
            ["/etc/gdal/gdalrc", "/usr/local/etc/gdal/gdalrc"]
                .map(PathBuf::from)
                .into_iter()
                .chain(of_user)
                .collect()
        }
    };
    let digests: Vec<Digest> = paths.iter().filter_map(|path| Digest::of_file(path).ok()).collect();
    (!digests.is_empty()).then(|| Digest::of_json(&digests))
}
