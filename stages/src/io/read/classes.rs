//! A raster of class codes, read as a layer of polygons.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use geo::{BoundingRect, Geometry};
use sitesel_terrain::Run;

use super::dataset::{self, Choice, Dataset, TABLE_EXTENSIONS};
use super::mosaic::Mosaic;
use super::raster::{Content, Declared};
use super::table::{ColumnHeader, Table};
use super::{ogr, raster, tiles};
use crate::io::memory;
use crate::io::paths::extension;
use crate::spatial::crs::Crs;
use crate::spatial::frame::Frame;
use crate::spatial::geometry;
use crate::spatial::study_area::StudyArea;
use crate::{Error, Result};

/// The column that holds a cell's code.
const VALUE: &str = "value";
/// With more different values than this, a raster holds measures and not classes.
const MOST_CLASSES: usize = 1000;

/// Whether a file or folder holds a raster and no vector layer.
pub fn is_raster(path: &Path) -> bool {
    let is_vector = || ogr::open(path, path).is_ok_and(|dataset| dataset.layer_count() > 0);
    let kind = extension(path);
    !TABLE_EXTENSIONS.contains(&kind.as_str())
        && !kind.ends_with("parquet")
        && !is_vector()
        && tiles::find(path).is_ok_and(|found| {
            found
                .rasters
                .iter()
                .any(|file| raster::open(file).is_ok() && (file == path || !raster::is_picture(file)))
        })
}

/// The cells of each value of `frame`, by the bits of that value. Cells without data are left out.
pub fn runs_by_value(mosaic: &Mosaic, frame: &Frame) -> Result<BTreeMap<u32, Vec<Run>>> {
    memory::check_grid(frame.cols, frame.rows)?;
    let mut runs = BTreeMap::<u32, Vec<Run>>::new();
    for (row, values) in (0..).zip(mosaic.read(frame)?.chunks(frame.cols)) {
        let mut start = 0;
        for stretch in values.chunk_by(|a, b| a.to_bits() == b.to_bits()) {
            let end = start + stretch.len() as u32;
            if !stretch[0].is_nan() {
                runs.entry(stretch[0].to_bits()).or_default().push(Run { row, start, end });
            }
            start = end;
        }
    }
    Ok(runs)
}

/// One polygon for each patch of a class within the study area, with its class in the column `class_field`.
///
/// The class is the cell's value, unless the raster's attribute table (`.vat.dbf`) has that column.
pub fn read(
    path: &Path,
    crs: Option<&str>,
    crs_key: Option<&str>,
    class_field: &str,
    area: &StudyArea,
) -> Result<Dataset> {
    let crs = crs.map(Crs::parse).transpose()?;
    let declared =
        Declared { content: Content::Codes, crs, crs_key: crs_key.map(str::to_owned), ..Declared::default() };
    let mosaic = Mosaic::open(path, &declared)?;
    let whole = &mosaic.frame;
    if mosaic.tiles.iter().any(|tile| (tile.frame.cell_width / whole.cell_width - 1.0).abs() > 1e-6) {
        return Err(Error::in_file(
            path,
            "its tiles have cells of different sizes",
            "join them with `gdalwarp -r near`",
        ));
    }
    mosaic.check_agreement()?;
    let outline = whole.study_area().import_from(&area.crs)?.shape(area.bounds.to_polygon().into());
    let window = outline.and_then(|outline| geometry::common(outline.bounding_rect()?, whole.bounds()));
    let window = window
        .ok_or_else(|| Error::in_file(path, "does not cover the study area", "check the file and its CRS"))?;
    let frame = whole.covering(window);
    let runs = runs_by_value(&mosaic, &frame)?;
    if runs.len() > MOST_CLASSES || runs.keys().any(|&bits| f32::from_bits(bits).fract() != 0.0) {
        return Err(Error::in_file(
            path,
            "holds measures, and not whole codes of classes",
            "give a map of classes",
        ));
    }

    let mut table = Table::new(path, vec![ColumnHeader::new(class_field, false)], "patch");
    let names = class_names(path, class_field)?;
    if names.is_none() && !class_field.eq_ignore_ascii_case(VALUE) {
        table.note(
            "class",
            None,
            format!("it is a raster with no column {class_field}, so its values are the classes"),
        );
    }
    for (index, text) in mosaic.notices().into_iter().enumerate() {
        table.note("raster", Some(index), text);
    }
    let mut shapes = Vec::new();
    for (bits, runs) in runs {
        let code = f32::from_bits(bits).to_string();
        let class = names.as_ref().and_then(|names| names.get(&code)).unwrap_or(&code);
        for patch in geometry::polygons(&frame.outline(&runs)) {
            table.push([class].into_iter().collect())?;
            shapes.push(Some(Geometry::from(patch.clone())));
        }
    }
    Ok(Dataset { table, shapes: Some(shapes), crs: Some(frame.crs) })
}

/// The text of `column` for each code, if the raster has an attribute table with that column.
fn class_names(path: &Path, column: &str) -> Result<Option<HashMap<String, String>>> {
    let attributes = PathBuf::from(format!("{}.vat.dbf", path.display()));
    if !attributes.exists() {
        return Ok(None);
    }
    let table = dataset::read(&attributes, &Choice::default())?.table;
    let Some((codes, names)) = table.find(VALUE).zip(table.find(column)) else { return Ok(None) };
    Ok(Some(table.rows().filter_map(|row| row.code_in(codes).zip(row.code_in(names))).collect()))
}
