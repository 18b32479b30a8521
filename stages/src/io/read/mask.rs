//! A mask: the polygons of a vector file, or the cells of a raster that hold a value other than 0.

use std::path::Path;

use geo::Geometry;
use sitesel_terrain::{Run, union};

use super::layer::Layer;
use super::mosaic::Mosaic;
use super::raster::Declared;
use crate::Result;
use crate::io::memory;
use crate::io::paths::extension;
use crate::spatial::crs::Crs;

/// Returns the mask's shape and its CRS.
pub fn read(path: &Path) -> Result<(Geometry, Crs)> {
    if ["tif", "tiff", "asc", "nc", "img"].contains(&extension(path).as_str()) {
        return read_raster(path);
    }
    let mut layer = Layer::read(path, None, None)?;
    let crs = layer.crs.clone().map_or_else(Crs::lambert_93, Ok)?;
    layer.reproject(&crs)?;
    Ok((layer.dissolve()?, crs))
}

fn read_raster(path: &Path) -> Result<(Geometry, Crs)> {
    let mosaic = Mosaic::open(path, &Declared { in_france: true, ..Declared::default() })?;
    let frame = &mosaic.frame;
    memory::check_grid(frame.cols, frame.rows)?;
    let mut runs = Vec::new();
    for (row, values) in (0..).zip(mosaic.read(frame)?.chunks(frame.cols)) {
        let inside = (0..).zip(values).filter(|(_, value)| value.abs() > 0.0);
        runs.extend(union(inside.map(|(col, _)| Run { row, start: col, end: col + 1 }).collect()));
    }
    Ok((frame.outline(&runs), mosaic.frame.crs))
}
