//! A mask: the polygons of a vector file, or the cells of a raster that hold a value other than 0.

use geo::Geometry;
use sitesel_base::{Result, memory};
use sitesel_files::user_file::UserFile;
use sitesel_spatial::crs::Crs;
use sitesel_tables::layer::{Layer, LayerKeys};
use sitesel_terrain::CellRun;

use crate::gridded::sources::holds_grids;
use crate::mosaic::Mosaic;
use crate::raster_options::{Content, RasterOptions};

pub struct Mask {
    pub shape: Geometry,
    pub crs: Crs,
    pub notices: Vec<String>,
}

pub fn read(file: &UserFile) -> Result<Mask> {
    if holds_grids(file) {
        return read_raster(file);
    }
    let mut layer = Layer::read(file, &LayerKeys::default())?;
    let crs = layer.crs_or(&Crs::lambert_93()?)?;
    Ok(Mask { shape: layer.dissolve()?, crs, notices: layer.table.finish()? })
}

fn read_raster(file: &UserFile) -> Result<Mask> {
    let mosaic = Mosaic::open(
        file,
        &RasterOptions { content: Content::Codes, in_france: true, ..RasterOptions::default() },
    )?;
    let frame = &mosaic.frame;
    memory::check_grid(frame.cols, frame.rows)?;
    let is_inside = |value: &f32| *value != 0.0 && !value.is_nan();
    let mut inside = Vec::new();
    for (row, values) in (0..).zip(mosaic.read(frame)?.chunks(frame.cols)) {
        let mut start = 0;
        for stretch in values.chunk_by(|a, b| is_inside(a) == is_inside(b)) {
            let end = start + stretch.len() as u32;
            inside.extend(is_inside(&stretch[0]).then_some(CellRun { row, start, end }));
            start = end;
        }
    }
    Ok(Mask { shape: mosaic.frame.outline(&inside), notices: mosaic.notices(), crs: mosaic.frame.crs })
}
