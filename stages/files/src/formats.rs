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
/// The extensions of series, besides those of tables. The first two are GRDC's.
const SERIES_EXTENSIONS: [&str; 9] = ["day", "mon", "parquet", "nc", "nc4", "gz", "zip", "tar", "tgz"];
/// A folder with one of these files is a Zarr store, or a part of one.
pub const ZARR_MARKERS: [&str; 5] = [".zgroup", ".zarray", ".zattrs", ".zmetadata", "zarr.json"];

/// Whether a file of a folder is tried as a series.
pub fn may_hold_series(name: &str) -> bool {
    let kind = extension(Path::new(name));
    TABLE_EXTENSIONS.contains(&kind.as_str()) || SERIES_EXTENSIONS.contains(&kind.as_str())
}
