//! A table or a vector file as features, each with one geometry.

use geo::{CoordsIter, Geometry, MapCoords, Point};
use sitesel_base::text::count;
use sitesel_base::{Error, Result};
use sitesel_files::user_file::UserFile;
use sitesel_spatial::crs::{Crs, PointMover, looks_like_degrees};
use sitesel_spatial::study_area::{Import, StudyArea};
use sitesel_spatial::{datum_shift, geometry};

use crate::dataset::{self, Dataset, DatasetPart};
use crate::points::{self, Located, PointKeys};
use crate::shapes::ShapeList;
use crate::table::Table;

/// The usual names of a column of geometries in well-known text.
const WKT_COLUMNS: [&str; 4] = ["wkt", "geometry", "geom", "the_geom"];

/// What the campaign says of a layer.
#[derive(Clone, Copy, Default)]
pub struct LayerKeys<'a> {
    pub choice: DatasetPart<'a>,
    pub points: PointKeys<'a>,
    /// The key that sets the CRS, if there is one.
    pub crs_key: Option<&'a str>,
}

pub struct Layer {
    pub table: Table,
    /// One for each row. `None` for a feature that is left out.
    pub shapes: Vec<Option<Geometry>>,
    pub crs: Option<Crs>,
    /// The advice for a CRS that is missing or wrong.
    how_to_set_crs: String,
}

impl Layer {
    pub fn read(file: &UserFile, keys: &LayerKeys<'_>) -> Result<Self> {
        Self::of(dataset::read(file, &keys.choice)?, keys)
    }

    pub fn of(dataset: Dataset, keys: &LayerKeys<'_>) -> Result<Self> {
        let has_shapes = dataset
            .shapes
            .as_ref()
            .is_some_and(|shapes| shapes.is_empty() || shapes.iter().any(Option::is_some));
        let Dataset { table, shapes, crs } = if has_shapes && !keys.points.names_columns() {
            dataset
        } else {
            shapes_from_columns(dataset, &keys.points)?
        };
        let shapes = shapes.unwrap_or_default();
        let missing = shapes.iter().filter(|shape| shape.is_none()).count();
        if missing > 0 {
            table.note(
                "no geometry",
                None,
                format!("left out {} without a geometry", count(missing, "feature")),
            );
        } else if shapes.is_empty() {
            table.note("empty", None, "it has no features");
        }
        let how_to_set_crs = match keys.crs_key {
            Some(key) => format!("`{key}` sets its CRS, such as \"EPSG:4326\""),
            None => "declare its CRS in the file, for example with `ogr2ogr -a_srs`".to_owned(),
        };
        Ok(Self { table, shapes, crs: keys.points.crs.map(Crs::parse).transpose()?.or(crs), how_to_set_crs })
    }

    /// The layer's CRS. If it declares none, it is taken to be in `fallback`, provided that its coordinates fit.
    pub fn crs_or(&self, fallback: &Crs) -> Result<Crs> {
        let crs = self.crs.as_ref().unwrap_or(fallback);
        let mut in_degrees =
            self.shapes.iter().flatten().map(|shape| shape.coords_iter().all(looks_like_degrees)).peekable();
        if in_degrees.peek().is_some() && in_degrees.all(|in_degrees| in_degrees != crs.is_geographic) {
            let verb = if crs.is_geographic { "are not" } else { "look like" };
            let problem = format!("its coordinates {verb} degrees, so they cannot be in {}", crs.label());
            return Err(Error::in_file(&self.table.path, problem, &self.how_to_set_crs));
        }
        if self.crs.is_none() {
            let text =
                format!("it declares no CRS, and is taken to be in {}; {}", crs.label(), self.how_to_set_crs);
            self.table.note("crs", None, text);
        }
        Ok(crs.clone())
    }

    /// Moves the features into the CRS of the study area, and leaves out those that are far from it.
    pub fn move_into(&mut self, area: &StudyArea) -> Result<()> {
        let source = self.crs_or(&area.crs)?;
        let import = area.import_from(&source)?;
        self.check_axes(&import)?;
        if let Some(warning) = datum_shift::warning(&area.crs, &source, area.bounds.center()) {
            self.table.note("datum", None, warning);
        }
        let mut far = 0;
        for slot in &mut self.shapes {
            if let Some(shape) = slot.take() {
                *slot = import.shape(shape);
                far += usize::from(slot.is_none());
            }
        }
        if far > 0 {
            self.table.note(
                "far",
                None,
                format!("left out {} far from the study area", count(far, "feature")),
            );
        }
        self.crs = Some(area.crs.clone());
        Ok(())
    }

    /// Refuses a layer that lies far away, if a common mistake explains that.
    fn check_axes(&self, import: &Import<'_>) -> Result<()> {
        let shapes = || self.shapes.iter().flatten();
        if shapes().any(|shape| import.is_near(shape)) {
            return Ok(());
        }
        let would_fit = |mend: fn(geo::Coord) -> geo::Coord| {
            shapes().any(|shape| import.is_inside(&shape.map_coords(mend)))
        };
        let (mistake, remedy) = if would_fit(|point| (point.y, point.x).into()) {
            ("its x and y look swapped", "put east or longitude in x, and north or latitude in y")
        } else if would_fit(|point| (-point.x, point.y).into())
            || would_fit(|point| (point.x, -point.y).into())
        {
            ("its coordinates seem to have the wrong sign", "write west and south as negative numbers")
        } else {
            return Ok(());
        };
        Err(Error::in_file(
            &self.table.path,
            format!("no feature is near the study area, and {mistake}"),
            remedy,
        ))
    }

    /// Leaves out the features that `is_wanted` refuses, with a notice that they are not `wanted`.
    pub fn keep_only(&mut self, wanted: &'static str, is_wanted: impl Fn(&Geometry) -> bool) {
        let others =
            self.shapes.iter_mut().filter_map(|slot| slot.take_if(|shape| !is_wanted(shape))).count();
        if others > 0 {
            self.table.note(
                wanted,
                None,
                format!("left out {}, as only {wanted} are used here", count(others, "feature")),
            );
        }
    }

    /// Leaves out the features that are not polygons. Fails if that leaves none.
    pub fn keep_polygons(&mut self) -> Result<()> {
        self.keep_only("polygons", |shape| !geometry::polygons(shape).is_empty());
        if self.shapes.iter().all(Option::is_none) {
            return Err(Error::in_file(&self.table.path, "holds no polygon", "give a layer of polygons"));
        }
        Ok(())
    }

    /// All its polygons as one.
    pub fn dissolve(&mut self) -> Result<Geometry> {
        self.keep_polygons()?;
        geometry::dissolve(self.shapes.iter().flatten()).ok_or_else(|| {
            Error::in_file(&self.table.path, "its polygons have no area", "give a layer of polygons")
        })
    }
}

/// Makes geometries from a column of well-known text, or from two columns of coordinates.
fn shapes_from_columns(Dataset { table, crs, shapes }: Dataset, keys: &PointKeys<'_>) -> Result<Dataset> {
    if let Some(column) = table.find_any(&WKT_COLUMNS).filter(|_| !keys.names_columns())
        && table.values(column).next().is_some_and(|text| text.contains('(') && !text.starts_with("c("))
    {
        let mut shapes = ShapeList::default();
        for row in table.rows() {
            let refuse = || {
                row.refuse(
                    column,
                    "is not a geometry",
                    "write it as well-known text, such as POINT (5.2 44.8)",
                )
            };
            let geometry =
                row.filled(column).map(gdal::vector::Geometry::from_wkt).transpose().map_err(|_| refuse())?;
            shapes.push(geometry.as_ref()).map_err(|_| refuse())?;
        }
        return Ok(shapes.into_dataset(table, None));
    }
    match points::from_columns(&table, keys, crs.as_ref())? {
        Some(positions) => in_one_crs(table, &positions),
        None if shapes.is_some() => Ok(Dataset { table, shapes, crs }),
        None => Err(points::not_found(&table, keys)),
    }
}

/// Rows may each have their own CRS. If they differ, all are put in WGS 84.
fn in_one_crs(table: Table, positions: &[Option<Located>]) -> Result<Dataset> {
    let mut names = positions.iter().flatten().filter_map(|located| located.crs.as_deref());
    let Some(first) = names.next() else {
        let shapes = positions.iter().map(|located| Some(Point(located.as_ref()?.point).into())).collect();
        return Ok(Dataset { table, shapes: Some(shapes), crs: None });
    };
    let crs = if names.all(|name| name == first) { Crs::parse(first)? } else { Crs::wgs84()? };
    let mut mover = PointMover::new(&crs);
    let mut shapes = Vec::new();
    for (row, located) in table.rows().zip(positions) {
        let Some(Located { point, crs: own }) = located else {
            shapes.push(None);
            continue;
        };
        if own.is_none() {
            table.note(
                "row crs",
                None,
                format!("{} has no CRS; such rows are taken to be in {first}", row.place()),
            );
        }
        let moved = mover
            .point(own.as_deref().unwrap_or(first), *point)
            .map_err(|error| row.error(&error, error.remedy()))?;
        shapes.push(moved.map(|point| Point(point).into()));
    }
    Ok(Dataset { table, shapes: Some(shapes), crs: Some(crs) })
}
