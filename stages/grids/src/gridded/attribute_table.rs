//! The attribute table of a raster, which gives each code its classes. CORINE comes with one.

use std::path::PathBuf;

use sitesel_base::Result;
use sitesel_files::open;
use sitesel_files::user_file::UserFile;
use sitesel_spatial::plumbing::gdal_ffi;
use sitesel_tables::ogr;
use sitesel_tables::table::{ColumnHeader, Table};

use super::file::ARRAY_DRIVERS;
use super::sources::GridSource;

/// The column that holds a cell's code.
const VALUE: &str = "value";

/// The table in the sidecar that ArcGIS writes, or else the one that GDAL keeps with the raster.
pub fn read(file: &UserFile, source: &GridSource) -> Result<Option<Table>> {
    let in_archive = PathBuf::from(format!("{}.vat.dbf", source.name().display()));
    let is_packed =
        in_archive.to_string_lossy().starts_with("/vsi") && open::vector(source.shown(), &in_archive).is_ok();
    if let Some(sidecar) = file.sidecar_of(source.name(), ".vat.dbf").or(is_packed.then_some(in_archive)) {
        let shown = PathBuf::from(format!("{}.vat.dbf", source.shown().display()));
        return Ok(Some(ogr::read_layer(&shown, &sidecar, None, "")?.table));
    }

    // Opening a file of arrays as bands costs memory for each time step, and such a file has no table.
    if gdal_ffi::identify(source.name()).is_some_and(|format| ARRAY_DRIVERS.contains(&format.as_str())) {
        return Ok(None);
    }
    let Ok(dataset) = source.open_bands(None) else { return Ok(None) };
    let Some((names, rows)) = dataset.rasterband(1).ok().and_then(|band| gdal_ffi::attribute_table(&band))
    else {
        return Ok(None);
    };
    // Without a column of codes, the rows are those of the codes from 0.
    let lacks_codes = !names.iter().any(|name| name.eq_ignore_ascii_case(VALUE));
    let headers = names.iter().map(String::as_str).chain(lacks_codes.then_some(VALUE));
    let mut table =
        Table::new(source.shown(), headers.map(|name| ColumnHeader::new(name, false)).collect(), "row");
    for (code, cells) in rows.into_iter().enumerate() {
        table.push(cells.into_iter().chain(lacks_codes.then(|| code.to_string())).collect())?;
    }
    Ok(Some(table))
}

/// The text of `column` for each code that has one. `key` is the one that names the column.
pub fn column_by_code(table: &Table, column: &str, key: &str) -> Result<Vec<(i128, String)>> {
    let texts = table.require(column, key)?;
    let codes = table.require(VALUE, key)?;
    Ok(table
        .rows()
        .filter_map(|row| Some((row.code_in(codes)?.parse().ok()?, row.code_in(texts)?)))
        .collect())
}
