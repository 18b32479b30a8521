//! Writers. A table's columns are declared once, as a [`table::Table`], for every format.

pub mod csv;
pub mod geojson;
pub mod geopackage;
pub mod geoparquet;
pub mod geotiff;
pub mod jsonl;
pub mod table;

/// A name in GDAL's memory file system, which the writers that go through GDAL fill.
fn through_gdal(
    extension: &str,
    fill: impl FnOnce(&str) -> gdal::errors::Result<()>,
) -> crate::Result<Vec<u8>> {
    use std::sync::atomic::{AtomicU64, Ordering};
    static NEXT: AtomicU64 = AtomicU64::new(0);
    crate::gdal_env::init();
    let name = format!("/vsimem/{}.{extension}", NEXT.fetch_add(1, Ordering::Relaxed));
    fill(&name).and_then(|()| gdal::vsi::get_vsi_mem_file_bytes_owned(&name)).map_err(crate::Error::internal)
}
