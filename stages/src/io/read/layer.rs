//! Vector layers: anything that GDAL opens, GeoParquet, or a CSV of points.

use std::path::{Path, PathBuf};

use geo::{Coord, CoordsIter, Geometry, Point};

use super::ogr::Contents;
use super::table::{Row, Table};
use crate::io::paths::extension;
use crate::spatial::crs::{Crs, Reprojection, looks_like_degrees};
use crate::{Error, Result};

/// Attributes, with one geometry a row; `None` where it is null or empty.
pub struct Layer {
    path: PathBuf,
    pub table: Table,
    pub shapes: Vec<Option<Geometry>>,
    pub crs: Option<Crs>,
}

/// The pairs of columns that give a point, and the CRS that their names imply.
pub const POINT_COLUMNS: [(&str, &str, Option<&str>); 6] = [
    ("x_outlet", "y_outlet", None),
    ("x", "y", None),
    ("lon", "lat", Some(crate::spatial::crs::WGS_84)),
    ("longitude", "latitude", Some(crate::spatial::crs::WGS_84)),
    ("long", "lat", Some(crate::spatial::crs::WGS_84)),
    ("x_l93", "y_l93", Some(crate::spatial::crs::LAMBERT_93)),
];

/// The point of a row, with its CRS if the row or the column names give one.
pub fn point_of(row: Row<'_>) -> Result<Option<(Coord, Option<String>)>> {
    for (x, y, implied) in POINT_COLUMNS {
        if let (Some(x), Some(y)) = (row.number(&[x])?, row.number(&[y])?) {
            return Ok(Some((
                Coord { x, y },
                implied.map(str::to_owned).or_else(|| row.text(&["outlet_crs", "crs"])),
            )));
        }
    }
    Ok(None)
}

impl Layer {
    /// `layer` picks one of several, and `stated_crs` replaces the CRS that the file declares.
    pub fn read(path: &Path, layer: Option<&str>, stated_crs: Option<&str>) -> Result<Self> {
        let (table, mut shapes, mut crs) = match extension(path).as_str() {
            "csv" | "tsv" | "txt" | "parquet" | "geoparquet" if layer.is_some() => {
                return Err(Error::in_file(
                    path,
                    "is of a format that has no layers",
                    "remove the `layer` key",
                ));
            }
            "csv" | "tsv" | "txt" => read_points(path)?,
            "parquet" | "geoparquet" => super::geoparquet::read_layer(path).map_err(Error::reading(path))?,
            _ => super::ogr::read_layer(path, layer)?,
        };
        for shape in &mut shapes {
            shape.take_if(|shape| {
                shape.coords_count() == 0
                    || shape.coords_iter().any(|point| !(point.x.abs() < 1e15 && point.y.abs() < 1e15))
            });
        }
        let mut layer_points = shapes.iter().flatten().filter_map(|shape| shape.coords_iter().next());
        // GeoJSON without a `crs` member is reported as degrees, whatever it holds.
        crs.take_if(|crs| {
            crs.is_geographic && layer_points.all(|point| point.x.abs().max(point.y.abs()) > 360.0)
        });
        let crs = stated_crs.map(Crs::parse).transpose()?.or(crs);
        Ok(Self { path: path.to_owned(), table, shapes, crs })
    }

    /// A layer without a CRS is taken to be in `target`, if its coordinates can be.
    pub fn reproject(&mut self, target: &Crs) -> Result<()> {
        let source = self.crs.replace(target.clone());
        let assumed = source.as_ref().unwrap_or(target);
        let mut in_degrees =
            self.shapes.iter().flatten().map(|shape| shape.coords_iter().all(looks_like_degrees)).peekable();
        if in_degrees.peek().is_some() && in_degrees.all(|degrees| degrees != assumed.is_geographic) {
            let problem = format!(
                "its coordinates {} degrees, so they cannot be in {}",
                if assumed.is_geographic { "are not" } else { "look like" },
                assumed.label()
            );
            return Err(Error::in_file(
                &self.path,
                problem,
                "set the layer's `crs` key, such as \"EPSG:4326\", or add a .prj file",
            ));
        }
        let reprojection = Reprojection::new(assumed, target)?;
        for (row, shape) in self.table.rows().zip(&mut self.shapes) {
            let outside = || {
                row.error(
                    format!("cannot be converted from {} to {}", assumed.label(), target.label()),
                    "check the layer's CRS and the order of its axes",
                )
            };
            *shape =
                shape.take().map(|shape| reprojection.geometry(shape).ok_or_else(outside)).transpose()?;
        }
        Ok(())
    }

    /// All its polygons as one.
    pub fn dissolve(&self) -> Result<Geometry> {
        crate::spatial::geometry::dissolve(self.shapes.iter().flatten())
            .ok_or_else(|| Error::in_file(&self.path, "holds no polygon", "give a layer of polygons"))
    }
}

/// Rows in another CRS than the first are moved into it.
fn read_points(path: &Path) -> Result<Contents> {
    let table = Table::read_csv(path, &POINT_COLUMNS.map(|columns| columns.0))?;
    table.require(&POINT_COLUMNS.map(|columns| columns.1), None)?;
    let points: Vec<_> = table.rows().map(point_of).collect::<Result<_>>()?;
    let first = points.iter().flatten().find_map(|(_, crs)| crs.as_deref());
    let crs =
        first.map(Crs::parse).transpose().map_err(|error| Error::in_file(path, &error, error.remedy()))?;
    let mut mover = crs.as_ref().map(crate::spatial::crs::PointMover::new);
    let shapes = (table.rows().zip(&points))
        .map(|(row, point)| match (point, &mut mover) {
            (Some((point, Some(from))), Some(mover)) => {
                let moved = mover.point(from, *point).map_err(|error| row.error(&error, error.remedy()))?;
                Ok(moved.map(|point| Point(point).into()))
            }
            _ => Ok(point.as_ref().map(|(point, _)| Point(*point).into())),
        })
        .collect::<Result<_>>()?;
    Ok((table, shapes, crs))
}
