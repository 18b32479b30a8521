//! Refuses a download that could send GDAL to other files, or to other hosts.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use sitesel_base::paths::{extension, file_name};
use sitesel_base::{Error, Result};
use sitesel_spatial::plumbing::{gdal_env, gdal_ffi};

use crate::archive::{self, Packing};

/// The drivers of the formats that hold their own data. Others, such as VRT, may name any file.
const DRIVERS: [&str; 27] = [
    "GTiff",
    "COG",
    "netCDF",
    "HDF5",
    "HDF5Image",
    "GRIB",
    "Zarr",
    "AAIGrid",
    "EHdr",
    "SRTMHGT",
    "DTED",
    "XYZ",
    "JP2OpenJPEG",
    "PNG",
    "JPEG",
    "PDF",
    "GPKG",
    "GeoJSON",
    "GeoJSONSeq",
    "FlatGeobuf",
    "ESRI Shapefile",
    "OpenFileGDB",
    "Parquet",
    "CSV",
    "XLSX",
    "XLS",
    "ODS",
];
const PAGE_STARTS: [&str; 2] = ["<!doctype html", "<html"];

/// `address` names the file in errors.
pub fn check(path: &Path, address: &str) -> Result<()> {
    let mut start = Vec::new();
    File::open(path).and_then(|file| file.take(200).read_to_end(&mut start)).map_err(Error::reading(path))?;
    let start = String::from_utf8_lossy(&start).trim_start().to_lowercase();
    if PAGE_STARTS.iter().any(|page| start.starts_with(page)) {
        let remedy = "give the address of the file itself; if it needs a login, download it yourself";
        return Err(Error::input(format!("{address}: is a web page, and not a file of data"), remedy));
    }
    let packing = Packing::of(path).or_else(|| Packing::by_content(path));
    let members = packing.map(|packing| archive::members(path, packing)).unwrap_or_default();
    for name in members.iter().map(|member| member.as_path()).chain([path]) {
        let is_metadata = |driver: &str| name != path && driver == "GML" && extension(name) == "xml";
        let drivers = gdal_ffi::identify_raster_and_vector(name);
        let other = drivers
            .iter()
            .map(String::as_str)
            .find(|driver| !DRIVERS.contains(driver) && !is_metadata(driver));
        // A file that is named so has its sources listed, whatever it holds.
        if let Some(driver) = other.or((extension(name) == "vrt").then_some("VRT")) {
            return Err(Error::input(
                format!(
                    "{address}: {} is of the format {driver}, which may point to other files",
                    file_name(name)
                ),
                "give the address of the data itself, such as a GeoTIFF; or download it yourself, if you trust it",
            ));
        }
    }
    gdal_env::take_failure();
    Ok(())
}
