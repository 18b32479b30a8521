//! The `mask_path` of a station source.

use geo::{Geometry, Intersects};
use sitesel_terrain::{Run, union};

use super::Station;
use crate::Result;
use crate::crs::{Crs, PointMover};
use crate::input_file::{InputFile, extension};
use crate::read::layer::LayerFile;
use crate::read::mosaic::Mosaic;
use crate::read::raster::Declared;

/// The polygons of a vector file, or the cells of a raster that hold a value other than 0.
pub(crate) fn read(file: &InputFile) -> Result<(Geometry, Crs)> {
    if !["tif", "tiff", "asc", "nc", "img"].contains(&extension(&file.path).as_str()) {
        let mut layer = LayerFile::plain(file.clone()).read()?;
        let crs = layer.crs.clone().map_or_else(Crs::lambert_93, Ok)?;
        layer.reproject(&crs)?;
        return Ok((layer.dissolve()?, crs));
    }
    let mosaic = Mosaic::open(&file.path, &Declared { in_france: true, ..Declared::default() })?;
    let frame = &mosaic.frame;
    crate::memory::check_grid(frame.cols, frame.rows)?;
    let mut runs = Vec::new();
    for (row, values) in (0..).zip(mosaic.read(frame)?.chunks(frame.cols)) {
        runs.extend(union(
            (0..)
                .zip(values)
                .filter(|(_, value)| value.abs() > 0.0)
                .map(|(col, _)| Run { row, start: col, end: col + 1 })
                .collect(),
        ));
    }
    Ok((frame.outline(&runs), mosaic.frame.crs))
}

pub(super) fn keep_inside(file: &InputFile, stations: Vec<Station>) -> Result<Vec<Station>> {
    let (shape, crs) = read(file)?;
    let mut mover = PointMover::new(&crs);
    let mut inside = Vec::new();
    for station in stations {
        if mover.point(&station.crs, station.position.coord())?.is_some_and(|point| shape.intersects(&point))
        {
            inside.push(station);
        }
    }
    Ok(inside)
}
