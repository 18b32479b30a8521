//! A raster of class codes, read as a layer of polygons.

use std::collections::BTreeMap;

use geo::{BoundingRect, Geometry};
use sitesel_base::{Result, memory};
use sitesel_files::user_file::UserFile;
use sitesel_spatial::cell_window::CellWindow;
use sitesel_spatial::crs::Crs;
use sitesel_spatial::frame::Frame;
use sitesel_spatial::geometry;
use sitesel_spatial::study_area::StudyArea;
use sitesel_tables::dataset::Dataset;
use sitesel_tables::layer::LayerKeys;
use sitesel_tables::table::{ColumnHeader, Table};
use sitesel_terrain::CellRun;

use crate::gridded::layer::{CrsChoice, GridLayer, LayerChoice, ValueRules};
use crate::gridded::stack::Stack;

/// The rows that are read at a time.
const STRIP_ROWS: usize = 256;
/// The column that holds a cell's code.
const VALUE: &str = "value";
/// With more different values than this, a raster holds measures and not classes.
const MAX_CLASSES: usize = 1000;

/// One polygon for each patch of a class within the study area, with its class in the column `class_field`.
///
/// The class is the cell's value, unless the raster's attribute table has that column.
pub fn read(file: &UserFile, keys: &LayerKeys<'_>, class_field: &str, area: &StudyArea) -> Result<Dataset> {
    let choice = LayerChoice {
        variable: keys.choice.layer.map(str::to_owned),
        variable_key: keys.choice.layer_key.unwrap_or("layer").to_owned(),
        crs: CrsChoice {
            crs: keys.points.crs.map(Crs::parse).transpose()?,
            key: keys.crs_key.map(str::to_owned),
        },
        band: Some(1),
        values: ValueRules { holds_classes: true, ..ValueRules::default() },
        ..LayerChoice::default()
    };
    let layer = GridLayer::open(file, &choice)?;
    let has_cells_of_one_size =
        |stack: &Stack| if layer.stacks.len() == 1 { stack.lattice.frame() } else { None };
    let stack = &layer.stacks[0];
    let whole = has_cells_of_one_size(stack).ok_or_else(|| {
        file.error("has cells of different sizes", "put it on one grid with `gdalwarp -r near`")
    })?;
    let outline = whole.study_area().import_from(&area.crs)?.shape(area.bounds.to_polygon().into());
    let bounds = outline.and_then(|outline| geometry::common(outline.bounding_rect()?, whole.bounds()));
    let bounds =
        bounds.ok_or_else(|| file.error("does not cover the study area", "check the file and its CRS"))?;
    let frame = whole.covering(bounds);
    let runs = layer.read_settled(|| runs_by_code(&layer, stack, &whole, &frame))?;
    let runs = runs
        .ok_or_else(|| file.error("has fractions, so it is not a map of classes", "give a map of classes"))?;

    let mut table = Table::new(file.path(), vec![ColumnHeader::new(class_field, false)], "patch");
    let names =
        layer.has_column(file, class_field)?.then(|| layer.column_by_code(file, class_field, "class_field"));
    let names = names.transpose()?.flatten();
    if names.is_none() && !class_field.eq_ignore_ascii_case(VALUE) {
        table.note(
            "class",
            None,
            format!("it is a raster with no column {class_field}, so its values are the classes"),
        );
    }
    let has_other_bands =
        stack.has_other_maps().then(|| format!("{} has several bands; the first is used", file.name()));
    for (index, text) in layer.notices().into_iter().chain(has_other_bands).enumerate() {
        // The table's notes already start with the file's name.
        let about_this_file =
            text.strip_prefix(&format!("{} ", file.name())).map(|rest| format!("it {rest}"));
        table.note("raster", Some(index), about_this_file.unwrap_or(text));
    }
    let mut shapes = Vec::new();
    for (code, runs) in runs {
        let class =
            names.as_ref().and_then(|names| names.get(&code).cloned()).unwrap_or_else(|| code.to_string());
        for patch in geometry::polygons(&frame.outline(&runs)) {
            table.push([&class].into_iter().collect())?;
            shapes.push(Some(Geometry::from(patch.clone())));
        }
    }
    Ok(Dataset { table, shapes: Some(shapes), crs: Some(frame.crs) })
}

/// The cells of `frame`, which is a part of `whole`, by their code. `None` if the values are not those of classes.
fn runs_by_code(
    layer: &GridLayer,
    stack: &Stack,
    whole: &Frame,
    frame: &Frame,
) -> Result<Option<BTreeMap<i128, Vec<CellRun>>>> {
    memory::check_grid(frame.cols, frame.rows)?;
    let [first_col, first_row] = whole.position(frame.point([0.0, 0.0])).map(|cells| cells.round() as usize);
    let mut reader = layer.reader(stack);
    let mut runs = BTreeMap::<i128, Vec<CellRun>>::new();
    for top in (0..frame.rows).step_by(STRIP_ROWS) {
        // The rows of a frame run south, and those of a lattice north.
        let end = whole.rows - first_row - top;
        let window = CellWindow {
            cols: first_col..first_col + frame.cols,
            rows: end - STRIP_ROWS.min(frame.rows - top)..end,
        };
        for (row, values) in (top as u32..).zip(reader.read(&window)?.chunks(frame.cols).rev()) {
            let mut start = 0;
            for stretch in values.chunk_by(|a, b| a.to_bits() == b.to_bits()) {
                let end = start + stretch.len() as u32;
                if !stretch[0].is_nan() {
                    if stretch[0].fract() != 0.0 || runs.len() > MAX_CLASSES {
                        return Ok(None);
                    }
                    runs.entry(layer.code(stretch[0])).or_default().push(CellRun { row, start, end });
                }
                start = end;
            }
        }
    }
    Ok(Some(runs))
}
