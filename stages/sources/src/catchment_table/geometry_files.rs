//! The files of polygons and of final outlets that a table's rows name. A file may hold one site, or many.

use std::collections::{BTreeMap, HashMap, HashSet};

use geo::{BoundingRect, Geometry};
use sitesel_base::Result;
use sitesel_files::input_file::InputFile;
use sitesel_model::site::{Facts, Site, Xy};
use sitesel_spatial::crs::{Crs, LAMBERT_93, Reprojection};
use sitesel_spatial::geometry;
use sitesel_tables::columns;
use sitesel_tables::dataset::only_point;
use sitesel_tables::layer::{Layer, LayerKeys};
use sitesel_tables::table::{ColumnId, Row, Table};

pub const BASIN_COLUMN: &str = "watershed_shp";
pub const OUTLET_COLUMN: &str = "outlet_snap_shp";

pub struct GeometryFiles<'a> {
    /// The files that exist, as the table spells them.
    files: &'a BTreeMap<String, InputFile>,
    /// The ids of the sites that name each file, in lowercase.
    users: HashMap<String, HashSet<String>>,
    /// The name of the table's id column.
    id_name: &'a str,
    opened: BTreeMap<String, OpenFile>,
    /// The CRSs parsed so far, by the text that names each.
    crss: HashMap<String, Crs>,
}

struct OpenFile {
    layer: Layer,
    /// The features of each site, by its id in lowercase. `None` if all the features are one site's.
    by_site: Option<HashMap<String, Vec<usize>>>,
}

impl<'a> GeometryFiles<'a> {
    pub fn new(files: &'a BTreeMap<String, InputFile>, table: &'a Table, ids: &[ColumnId]) -> Self {
        let mut users = HashMap::<String, HashSet<String>>::new();
        if !files.is_empty() {
            for row in table.rows() {
                let id =
                    ids.iter().find_map(|&column| row.code_in(column)).unwrap_or_default().to_lowercase();
                for written in
                    [BASIN_COLUMN, OUTLET_COLUMN].into_iter().filter_map(|column| row.text(&[column]))
                {
                    users.entry(written).or_default().insert(id.clone());
                }
            }
        }
        Self {
            files,
            users,
            id_name: &table.columns[ids[0]].name,
            opened: BTreeMap::new(),
            crss: HashMap::new(),
        }
    }

    /// A site's polygon, in the CRS of its outlet.
    pub fn basin(&mut self, row: Row<'_>, site: &Site, facts: &mut Facts) -> Result<Option<Geometry>> {
        Ok(geometry::dissolve(&self.shapes(row, BASIN_COLUMN, site, facts)?))
    }

    /// A site's final outlet, in the CRS of its given outlet.
    pub fn outlet(&mut self, row: Row<'_>, site: &Site, facts: &mut Facts) -> Result<Option<Xy>> {
        match &self.shapes(row, OUTLET_COLUMN, site, facts)?[..] {
            [] => Ok(None),
            [shape] if only_point(shape).is_some() => Ok(only_point(shape).map(Xy::from)),
            _ => Err(row.error(
                format!("the file in column {OUTLET_COLUMN} does not give this site one point"),
                "keep only its outlet there",
            )),
        }
    }

    /// The notices on all the files.
    pub fn finish(self) -> Result<Vec<String>> {
        let lists = self.opened.values().map(|file| file.layer.table.finish());
        Ok(lists.collect::<Result<Vec<_>>>()?.concat())
    }

    /// A site's features in the file that `column` names. If its row gives no CRS, it may take that of the file.
    fn shapes(
        &mut self,
        row: Row<'_>,
        column: &str,
        site: &Site,
        facts: &mut Facts,
    ) -> Result<Vec<Geometry>> {
        let Some(written) = row.text(&[column]) else { return Ok(Vec::new()) };
        let Some(file) = self.files.get(&written) else {
            let text = format!("{}: {written} does not exist; such files are left out", row.place());
            row.table.note("no file", row.table.find(column), text);
            return Ok(Vec::new());
        };
        if !self.opened.contains_key(&written) {
            let open = OpenFile::read(file, column == BASIN_COLUMN, &self.users[&written], self.id_name)?;
            self.opened.insert(written.clone(), open);
        }
        let OpenFile { layer, by_site } = &self.opened[&written];
        let shapes: Vec<&Geometry> =
            match by_site.as_ref().map(|by_site| by_site.get(&site.id.to_lowercase())) {
                None => layer.shapes.iter().flatten().collect(),
                Some(Some(features)) => {
                    features.iter().filter_map(|&feature| layer.shapes[feature].as_ref()).collect()
                }
                Some(None) => {
                    layer.table.note("no feature", None, format!("it has no feature for site {}", site.id));
                    return Ok(Vec::new());
                }
            };

        // An outlet without a CRS that lies at its own polygon is in that polygon's CRS.
        if facts.crs.is_none() && shapes.iter().any(|shape| lies_at(site.outlet.coord(), shape)) {
            facts.crs = layer.crs.as_ref().map(|crs| crs.name.clone());
        }
        let name = facts.crs.as_deref().unwrap_or(LAMBERT_93);
        if !self.crss.contains_key(name) {
            self.crss.insert(name.to_owned(), Crs::parse(name)?);
        }
        let target = &self.crss[name];
        let source = layer.crs_or(target)?;
        let reprojection = Reprojection::new(&source, target)?;
        let outside = || {
            row.error(
                format!("{written} cannot be converted from {} to {}", source.label(), target.label()),
                "check the CRS of both",
            )
        };
        let moved = shapes.into_iter().map(|shape| reprojection.geometry(shape.clone()).ok_or_else(outside));
        moved.map(|shape| Ok(target.wrap_shape_near(shape?, site.outlet.x))).collect()
    }
}

/// Whether an outlet is so near a shape that the two must be in the same CRS.
pub fn lies_at(outlet: geo::Coord, shape: &Geometry) -> bool {
    shape.bounding_rect().is_some_and(|bounds| (bounds.center().y - outlet.y).abs() <= bounds.height())
}

impl OpenFile {
    /// `users` holds the ids of the sites that name the file.
    fn read(file: &InputFile, holds_basins: bool, users: &HashSet<String>, id_name: &str) -> Result<Self> {
        let mut layer = Layer::read(file, &LayerKeys::default())?;
        if holds_basins {
            layer.keep_polygons()?;
        }
        let table = &layer.table;
        if table.rows().len() <= 1 {
            return Ok(Self { layer, by_site: None });
        }

        let features_by_id = |column: ColumnId| {
            let mut features = HashMap::<String, Vec<usize>>::new();
            for (index, row) in table.rows().enumerate() {
                features
                    .entry(row.code_in(column).unwrap_or_default().to_lowercase())
                    .or_default()
                    .push(index);
            }
            features
        };
        let known = |features: &HashMap<String, Vec<usize>>| {
            users.iter().filter(|id| features.contains_key(*id)).count()
        };
        let id_columns: Vec<ColumnId> =
            [id_name].iter().chain(&columns::IDS).filter_map(|name| table.find(name)).collect();
        // A column with another name could hold the same small numbers by chance, so it must have every site.
        let others = (0..table.columns.len()).filter(|&column| table.columns[column].name != "fid");
        let by_site =
            (id_columns.iter().map(|&column| features_by_id(column)).find(|features| known(features) > 0))
                .or_else(|| others.map(features_by_id).find(|features| known(features) == users.len()));

        let names_other_sites = id_columns
            .iter()
            .any(|&column| table.columns[column].name.len() > 4 && features_by_id(column).len() > 1);
        if by_site.is_none() && (users.len() > 1 || names_other_sites) {
            let problem = format!(
                "has {} features, and no column says which belongs to which site of the table",
                table.rows().len()
            );
            return Err(file.error(problem, format!("add a column {id_name} with the ids of the table")));
        }
        if by_site.is_none() && holds_basins {
            table.note(
                "union",
                None,
                format!("its {} features are taken together as one basin", table.rows().len()),
            );
        }
        Ok(Self { layer, by_site })
    }
}
