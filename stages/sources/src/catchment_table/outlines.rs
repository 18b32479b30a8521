//! The basins of a table's sites: those of `input.outlines_path`, or the table's own polygons.

use geo::{Geometry, InteriorPoint};
use sitesel_base::Result;
use sitesel_base::ids::IdIndex;
use sitesel_base::text::count;
use sitesel_files::input_file::InputFile;
use sitesel_spatial::crs::{Crs, LAMBERT_93, PointMover};
use sitesel_spatial::geometry;
use sitesel_tables::columns;
use sitesel_tables::dataset::Dataset;
use sitesel_tables::layer::{Layer, LayerKeys};
use sitesel_tables::points::Located;
use sitesel_tables::table::ColumnId;

pub struct Outlines {
    /// One for each site.
    shapes: Vec<Option<Geometry>>,
    /// `None` if the file declares none. The shapes are then in the CRS of their outlets.
    crs: Option<Crs>,
    pub notices: Vec<String>,
}

impl Outlines {
    pub fn of_table(dataset: &Dataset) -> Self {
        let shape_of = |row: usize| geometry::dissolve(&dataset.shapes.as_ref()?[row]);
        let shapes = (0..dataset.table.rows().len()).map(shape_of).collect();
        Self { shapes, crs: dataset.crs.clone(), notices: Vec::new() }
    }

    /// `id_name` is the table's column of ids. Several features with one id make one basin.
    pub fn of_file(file: &InputFile, site_ids: &[String], id_name: &str) -> Result<Self> {
        let mut layer = Layer::read(file, &LayerKeys::default())?;
        layer.keep_polygons()?;
        let table = &layer.table;
        let index = IdIndex::of(site_ids.iter().map(|id| [id.as_str()]));
        let features_of_sites = |column: ColumnId| {
            let mut features = vec![Vec::new(); site_ids.len()];
            for (feature, row) in table.rows().enumerate() {
                let id = row.code_in(column).unwrap_or_default();
                for &site in index.find(&id).unwrap_or_default() {
                    features[site].push(feature);
                }
            }
            features
        };
        let sites_found =
            |features: &Vec<Vec<usize>>| features.iter().filter(|list| !list.is_empty()).count();
        let usual = [id_name].into_iter().chain(columns::IDS).filter_map(|name| table.find(name));
        // A column with another name could hold the same small numbers by chance, so it must have most sites.
        let others = (0..table.columns.len()).filter(|&column| table.columns[column].name != "fid");
        let features = (usual.map(features_of_sites).find(|features| sites_found(features) > 0))
            .or_else(|| {
                let best = others.map(features_of_sites).max_by_key(sites_found);
                best.filter(|features| 2 * sites_found(features) > site_ids.len())
            })
            .ok_or_else(|| {
                table.lacks("with the ids of the sites", format!("add a column {id_name} with them"))
            })?;

        let dissolve = |features: &Vec<usize>| {
            geometry::dissolve(features.iter().flat_map(|&feature| &layer.shapes[feature]))
        };
        let shapes: Vec<Option<Geometry>> = features.iter().map(dissolve).collect();
        if let Some(first) = shapes.iter().position(Option::is_none) {
            let sites = count(shapes.iter().filter(|shape| shape.is_none()).count(), "site");
            table.note(
                "no feature",
                None,
                format!("it has no basin for {sites}, such as {}", site_ids[first]),
            );
        }
        if layer.crs.is_none() {
            table.note("crs", None, "it declares no CRS, and is taken to be in that of the outlets");
        }
        Ok(Self { shapes, notices: table.finish()?, crs: layer.crs })
    }

    pub fn has_any(&self) -> bool {
        self.shapes.iter().any(Option::is_some)
    }

    /// A point within each basin, for a table that gives no outlets.
    pub fn inner_points(&self, default_crs: Option<&str>) -> Vec<Option<Located>> {
        let crs = self.crs.as_ref().map(|crs| crs.name.as_str()).or(default_crs).map(str::to_owned);
        let located = |shape: &Option<Geometry>| {
            Some(Located { point: shape.as_ref()?.interior_point()?.0, crs: crs.clone() })
        };
        self.shapes.iter().map(located).collect()
    }

    /// Takes out a site's basin, in the CRS of its outlet. An outlet without a CRS that lies at the basin gets the
    /// basin's.
    pub fn take(
        &mut self,
        site: usize,
        outlet: geo::Coord,
        outlet_crs: &mut Option<String>,
    ) -> Result<Option<Geometry>> {
        let (Some(shape), Some(from)) = (&self.shapes[site], &self.crs) else {
            return Ok(self.shapes[site].take());
        };
        if outlet_crs.is_none() && super::geometry_files::lies_at(outlet, shape) {
            *outlet_crs = Some(from.name.clone());
        }
        let to = outlet_crs.as_deref().unwrap_or(LAMBERT_93);
        match self.shapes[site].take() {
            Some(shape) if from.name != to => PointMover::new(&Crs::parse(to)?).geometry(&from.name, shape),
            shape => Ok(shape),
        }
    }
}
