//! Opens a file with GDAL, as a raster or as vectors, and leaves nothing beside it.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use gdal::{Dataset, DatasetOptions, GdalOpenFlags};
use sitesel_base::paths::extension;
use sitesel_base::{Error, Result, text_file};
use sitesel_spatial::plumbing::gdal_env;

pub fn raster(name: &Path) -> Result<Dataset> {
    raster_as(name, name)
}

/// `shown` is its path in an error.
pub fn raster_as(name: &Path, shown: &Path) -> Result<Dataset> {
    raster_among(name, shown, None)
}

/// `siblings` are the names of the file and of all its sidecars. Without them, GDAL lists the folder at each opening.
pub fn raster_among(name: &Path, shown: &Path, siblings: Option<&[&str]>) -> Result<Dataset> {
    gdal_env::init();
    gdal_env::take_failure();
    let options = DatasetOptions {
        open_flags: GdalOpenFlags::GDAL_OF_RASTER,
        sibling_files: siblings,
        ..DatasetOptions::default()
    };
    Dataset::open_ex(name, options).map_err(|_| {
        if is_hdf4(name) && gdal::DriverManager::get_driver_by_name("HDF4").is_err() {
            let remedy = "convert it with QGIS's `gdalmdimtranslate file.hdf file.nc`, and give the new file";
            return Error::in_file(shown, "is in the format HDF4, which this GDAL cannot read", remedy);
        }
        let cause = gdal_env::take_failure().map(|cause| format!(": {cause}")).unwrap_or_default();
        Error::in_file(
            shown,
            format!("is not a readable raster{cause}"),
            "give a whole raster file, such as a GeoTIFF",
        )
    })
}

fn is_hdf4(name: &Path) -> bool {
    const SIGNATURE: [u8; 4] = [0x0e, 0x03, 0x13, 0x01];
    let mut start = [0; 4];
    File::open(name).and_then(|mut file| file.read_exact(&mut start)).is_ok() && start == SIGNATURE
}

/// Opens `name`, which is the user's file `path` or a member of it.
pub fn vector(path: &Path, name: &Path) -> Result<Dataset> {
    vector_with(path, name, &[])
}

pub fn vector_with(path: &Path, name: &Path, more_options: &[&str]) -> Result<Dataset> {
    gdal_env::init();
    gdal_env::take_failure();
    // By default GDAL writes a .gfs beside a GML file, and SQLite writes a -shm and a -wal beside a database.
    // A database that already has a -wal holds changes there, so it is opened in the usual way.
    let mut options = [&["WRITE_GFS=NO", "DOWNLOAD_SCHEMA=NO"], more_options].concat();
    if !PathBuf::from(format!("{}-wal", name.display())).exists() {
        options.push("IMMUTABLE=YES");
    }
    let open = |name: &Path| {
        let flags = GdalOpenFlags::GDAL_OF_VECTOR;
        Dataset::open_ex(
            name,
            DatasetOptions { open_flags: flags, open_options: Some(&options), ..DatasetOptions::default() },
        )
    };
    let opened = match recoded_json(name) {
        Some(text) => {
            // An open file outlives its name.
            let name = PathBuf::from(gdal_env::memory_name("geojson"));
            gdal::vsi::create_mem_file(&name, text.into_bytes()).and_then(|()| {
                let dataset = open(&name);
                gdal::vsi::unlink_mem_file(&name).and(dataset)
            })
        }
        None => open(name),
    };
    opened.map_err(|_| {
        let failure = gdal_env::take_failure();
        let cause =
            failure.iter().flat_map(|cause| cause.lines().next()).map(|cause| format!(": {cause:.300}"));
        let remedy = if extension(name) == "shp" {
            "check that it is whole, and that its .shx and .dbf are beside it"
        } else {
            "check that it is whole, or convert it to GeoPackage or CSV"
        };
        Error::in_file(
            path,
            format!("is not a readable table or vector file{}", String::from_iter(cause)),
            remedy,
        )
    })
}

/// The text of a GeoJSON file that is not UTF-8, which GDAL would garble.
fn recoded_json(path: &Path) -> Option<String> {
    let bytes = ["geojson", "json"].contains(&extension(path).as_str()).then(|| std::fs::read(path))?.ok()?;
    str::from_utf8(&bytes).is_err().then(|| text_file::decode(&bytes))?
}
