//! A mask: the polygons of a vector file, or the cells of a raster that hold a value other than 0.

use std::path::Path;

use geo::Geometry;
use sitesel_terrain::union;

use super::classes;
use super::layer::{Layer, LayerKeys};
use super::mosaic::Mosaic;
use super::raster::{Content, Declared};
use crate::Result;
use crate::spatial::crs::Crs;

pub struct Mask {
    pub shape: Geometry,
    pub crs: Crs,
    pub notices: Vec<String>,
}

pub fn read(path: &Path) -> Result<Mask> {
    if classes::is_raster(path) {
        return read_raster(path);
    }
    let mut layer = Layer::read(path, &LayerKeys::default())?;
    let crs = layer.crs_or(&Crs::lambert_93()?)?;
    Ok(Mask { shape: layer.dissolve()?, crs, notices: layer.table.finish()? })
}

fn read_raster(path: &Path) -> Result<Mask> {
    let mosaic =
        Mosaic::open(path, &Declared { content: Content::Codes, in_france: true, ..Declared::default() })?;
    let by_value = classes::runs_by_value(&mosaic, &mosaic.frame)?.into_iter();
    let inside = by_value.filter(|&(bits, _)| f32::from_bits(bits) != 0.0).flat_map(|(_, runs)| runs);
    Ok(Mask {
        shape: mosaic.frame.outline(&union(inside.collect())),
        notices: mosaic.notices(),
        crs: mosaic.frame.crs,
    })
}
