//! What the name of a file says of its format.

use std::path::Path;

use sitesel_base::paths::extension;

/// Campaigns and documents, which are often kept beside the data.
pub const DOCUMENTS: [&str; 6] = ["toml", "md", "pdf", "html", "log", "qgz"];
pub const TEXT_TABLES: [&str; 2] = ["csv", "tsv"];
/// The extensions of tables that have no geometry.
pub const TABLE_EXTENSIONS: [&str; 10] =
    ["csv", "tsv", "txt", "rdb", "dat", "xlsx", "xlsm", "xlsb", "xls", "ods"];
/// The extensions of the vector datasets that are sought in an archive or a folder.
pub const VECTOR_EXTENSIONS: [&str; 12] =
    ["shp", "gpkg", "geojson", "json", "gdb", "fgb", "gml", "kml", "tab", "mif", "sqlite", "gpx"];
/// A file with one of these extensions is meant to be a raster.
pub const RASTER_EXTENSIONS: [&str; 13] =
    ["tif", "tiff", "asc", "nc", "hgt", "img", "bil", "flt", "dt0", "dt1", "dt2", "adf", "jp2"];
/// The extensions of files that only describe the dataset of the same name.
pub const SIDECARS: [&str; 12] =
    ["prj", "cpg", "shx", "qix", "tfw", "hdr", "sgrd", "ovr", "md5", "qml", "dir", "nit"];
/// Other pictures, maps and programs.
const NEVER_SERIES: [&str; 23] = [
    "png",
    "jpg",
    "jpeg",
    "gif",
    "svg",
    "vrt",
    "xyz",
    "sdat",
    "grib",
    "grb",
    "grib2",
    "hdf",
    "dbf",
    "sbn",
    "sbx",
    "xml",
    "geoparquet",
    "docx",
    "py",
    "r",
    "ipynb",
    "sh",
    "exe",
];
/// A folder with one of these files is a Zarr store, or a part of one.
pub const ZARR_MARKERS: [&str; 5] = [".zgroup", ".zarray", ".zattrs", ".zmetadata", "zarr.json"];

/// Whether the extension of a name says how its file is read.
pub fn has_known_extension(name: &str) -> bool {
    const OTHERS: [&str; 15] = [
        "zip",
        "gz",
        "tgz",
        "tar",
        "7z",
        "parquet",
        "geoparquet",
        "grib",
        "grb",
        "grib2",
        "grb2",
        "nc4",
        "h5",
        "hdf",
        "xyz",
    ];
    let kind = extension(Path::new(name));
    let lists = [&TABLE_EXTENSIONS[..], &VECTOR_EXTENSIONS, &RASTER_EXTENSIONS, &OTHERS, &["vrt"]];
    lists.iter().any(|kinds| kinds.contains(&kind.as_str()))
}

/// Whether a file of a folder is tried as a series. Agencies give those any extension, so only known others are not.
pub fn may_hold_series(name: &str) -> bool {
    let kind = extension(Path::new(name));
    let others = [&DOCUMENTS[..], &VECTOR_EXTENSIONS, &RASTER_EXTENSIONS, &SIDECARS, &NEVER_SERIES];
    let is_in_store =
        name.split('/').any(|part| [".gdb", ".zarr"].iter().any(|ending| part.ends_with(ending)));
    !is_in_store
        && (["nc", "json"].contains(&kind.as_str())
            || !others.iter().any(|others| others.contains(&kind.as_str())))
}
