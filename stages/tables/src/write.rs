//! Writers. Every format is written from the same Arrow table.

pub mod csv;
pub mod geojson;
pub mod geopackage;
pub mod geoparquet;
pub mod geotiff;
pub mod jsonl;
pub mod netcdf;
mod rfc7946;
pub mod shapefile;
pub mod table;

/// The bytes that `fill` writes under a name in GDAL's memory file system.
fn through_gdal(
    extension: &str,
    fill: impl FnOnce(&str) -> gdal::errors::Result<()>,
) -> sitesel_base::Result<Vec<u8>> {
    let name = sitesel_spatial::plumbing::gdal_env::memory_name(extension);
    fill(&name)
        .and_then(|()| gdal::vsi::get_vsi_mem_file_bytes_owned(&name))
        .map_err(sitesel_base::Error::internal)
}
