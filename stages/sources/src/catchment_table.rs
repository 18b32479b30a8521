//! Reads the table of mode `delineated_catchments`.

mod facts;
mod geometry_files;

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use geo::Geometry;
use serde::Serialize;
use sitesel_base::Location;
use sitesel_base::text::key;
use sitesel_base::{Error, Result};
use sitesel_config::{AreaUnit, InputKeys, InputMode, SiteSelection};
use sitesel_files::input_file::{InputFile, InputFiles};
use sitesel_files::user_file::UserFile;
use sitesel_model::contract::{Context, Stage};
use sitesel_model::site::{Facts, Failure, Site, SuppliedSites};
use sitesel_spatial::crs::{Crs, PointMover};
use sitesel_spatial::geometry;
use sitesel_tables::areas::{self, AreaColumn, AreaKeys};
use sitesel_tables::columns;
use sitesel_tables::dataset::{self, Dataset, DatasetPart};
use sitesel_tables::points::{Located, PointKeys};
use sitesel_tables::table::{ColumnId, Row, Table};

use geometry_files::{BASIN_COLUMN, GeometryFiles, OUTLET_COLUMN};

#[derive(Serialize)]
pub struct CatchmentTable {
    input: TableSettings,
    /// The files that the table names and that exist, as it spells them.
    files: BTreeMap<String, InputFile>,
}

/// The keys of `input` that say how to read the table.
#[derive(Serialize)]
struct TableSettings {
    catchments_csv: InputFile,
    delineate_from_outlets: bool,
    layer: Option<String>,
    col_id: Option<String>,
    col_name: Option<String>,
    col_x: Option<String>,
    col_y: Option<String>,
    col_crs: Option<String>,
    col_area: Option<String>,
    area_unit: Option<AreaUnit>,
    default_crs: Option<String>,
}

/// The columns that identify and size a site.
struct IdentityColumns {
    /// A row takes its id from the first that is filled.
    ids: Vec<ColumnId>,
    name: Option<ColumnId>,
    /// The area of a ready catchment. It wins over that of the polygon.
    own_area: Vec<AreaColumn>,
    /// The area that an agency publishes.
    published_area: Vec<AreaColumn>,
    /// The columns of `published_area` that may stand in for a ready catchment that has no polygon.
    fallback_area: Vec<AreaColumn>,
}

impl CatchmentTable {
    pub fn new(keys: &InputKeys, tracker: &mut InputFiles<'_>) -> Result<Self> {
        Self::named_by("input.catchments_csv", keys.clone(), tracker)
    }

    /// The table of `input.existing_path`, if there is one.
    pub fn of_existing(campaign: &SiteSelection, tracker: &mut InputFiles<'_>) -> Result<Option<Self>> {
        existing_keys(campaign)?.map(|keys| Self::named_by("input.existing_path", keys, tracker)).transpose()
    }

    fn named_by(setting: &'static str, keys: InputKeys, tracker: &mut InputFiles<'_>) -> Result<Self> {
        let table_path = keys.catchments_csv.unwrap_or_default();
        let input = TableSettings {
            catchments_csv: tracker.track(&table_path, setting)?,
            delineate_from_outlets: keys.delineate_from_outlets,
            layer: keys.layer,
            col_id: keys.col_id,
            col_name: keys.col_name,
            col_x: keys.col_x,
            col_y: keys.col_y,
            col_crs: keys.col_crs,
            col_area: keys.col_area,
            area_unit: keys.area_unit,
            default_crs: keys.default_crs,
        };
        let mut files = BTreeMap::new();
        if !input.delineate_from_outlets {
            let table = input.read()?.table;
            let folder = table_path.as_name().parent().unwrap_or(Path::new("/"));
            for written in table
                .rows()
                .flat_map(|row| [BASIN_COLUMN, OUTLET_COLUMN].map(|column| row.text(&[column])))
                .flatten()
            {
                if let Some(address) = tracker.address_of(&table_path) {
                    return Err(Error::input(
                        format!(
                            "{address}: names the file {written}, and a table on the web may name no file"
                        ),
                        "download the table with its files, or set `input.delineate_from_outlets`",
                    ));
                }
                let path = folder.join(written.replace('\\', "/"));
                if !files.contains_key(&written) && path.exists() {
                    files.insert(written, tracker.track(&Location::Local(path), setting)?);
                }
            }
        }
        Ok(Self { input, files })
    }
}

/// The keys that read `input.existing_path` as a table of catchments. If they also describe `catchments_csv`, those
/// that name a column or a layer apply only if this table has it.
pub fn existing_keys(campaign: &SiteSelection) -> Result<Option<InputKeys>> {
    let Some(path) = &campaign.input.existing_path else { return Ok(None) };
    let mut keys = InputKeys {
        catchments_csv: Some(path.clone()),
        delineate_from_outlets: campaign.delineates(),
        ..campaign.input.clone()
    };
    if campaign.input.mode == InputMode::DelineatedCatchments {
        let file = UserFile::of(path)?;
        keys.layer.take_if(|layer| open(&file, Some(layer), [&None; 3]).is_err());
        let table = open(&file, keys.layer.as_deref(), [&None; 3])?.table;
        let InputKeys { col_id, col_name, col_x, col_y, col_crs, col_area, .. } = &mut keys;
        for column in [col_id, col_name, col_x, col_y, col_crs, col_area] {
            column.take_if(|name| table.find(name).is_none());
        }
        keys.area_unit.take_if(|_| keys.col_area.is_none());
    }
    Ok(Some(keys))
}

/// `named` holds the keys `col_id`, `col_x` and `col_y`, which help to find the header.
pub fn open(file: &UserFile, layer: Option<&str>, named: [&Option<String>; 3]) -> Result<Dataset> {
    let named: Vec<&str> = named.into_iter().flatten().map(String::as_str).collect();
    dataset::read(file, &DatasetPart { layer, layer_key: Some("input.layer"), columns: &named })
}

impl TableSettings {
    fn read(&self) -> Result<Dataset> {
        open(&self.catchments_csv, self.layer.as_deref(), [&self.col_id, &self.col_x, &self.col_y])
    }

    fn point_keys(&self) -> PointKeys<'_> {
        PointKeys {
            x: self.col_x.as_deref(),
            y: self.col_y.as_deref(),
            crs_column: self.col_crs.as_deref(),
            crs: None,
            default_crs: self.default_crs.as_deref(),
            table: Some("input"),
        }
    }

    fn find_columns(&self, table: &Table) -> Result<IdentityColumns> {
        let id = columns::named_or_usual(table, self.col_id.as_deref(), "input.col_id", &columns::IDS)?;
        let area_keys = AreaKeys {
            column: self.col_area.as_deref(),
            km2_per_unit: self.area_unit.map(AreaUnit::km2),
            table: "input",
        };
        let mut published_area = areas::find(table, &area_keys)?;
        if published_area.is_empty() {
            areas::note_absence(table, &area_keys, id);
        }
        let is_called = |area: &AreaColumn, name: &str| key(&table.columns[area.column].name) == name;
        let is_own = |area: &mut AreaColumn| {
            !self.delineate_from_outlets && (self.col_area.is_some() || is_called(area, "area_km2"))
        };
        let own_area = published_area.extract_if(.., is_own).collect();
        Ok(IdentityColumns {
            ids: [id].into_iter().chain(table.find("station_id").filter(|_| self.col_id.is_none())).collect(),
            name: columns::optional(table, self.col_name.as_deref(), "input.col_name", &columns::LABELS)?,
            own_area,
            fallback_area: published_area
                .iter()
                .copied()
                .filter(|area| !is_called(area, "reported_area_km2"))
                .collect(),
            published_area,
        })
    }

    fn site(
        &self,
        row: Row<'_>,
        columns: &IdentityColumns,
        position: Option<Located>,
    ) -> Result<(Site, Facts)> {
        let id = columns.id(row).ok_or_else(|| row.error("has no site_id", "give every row an id"))?;
        let Located { point, crs } = position
            .ok_or_else(|| row.error(format!("site {id} has no coordinates"), "give every row its outlet"))?;
        let is_ready = !self.delineate_from_outlets;
        let status = row
            .text(&["status"])
            .filter(|status| is_ready && !status.eq_ignore_ascii_case(Failure::DELINEATED));
        let failure = status.map(|status| Failure {
            reason: row
                .text(&["failure_reason"])
                .unwrap_or_else(|| format!("the table gives the status {status}")),
            status,
        });
        let priority = row.table.find("priority").map(|column| row.number_in(column)).transpose()?;
        let site = Site {
            id,
            label: columns
                .name
                .and_then(|column| row.cell(column))
                .map(str::to_owned)
                .or_else(|| row.text(&["name"])),
            source: row.text(&["source"]).as_deref().unwrap_or("delineated_csv").into(),
            outlet: point.into(),
            priority: priority.flatten().unwrap_or(0.0),
            reported_area_km2: areas::km2(row, &columns.published_area)?.filter(|&area_km2| area_km2 > 0.0),
            cell: None,
            failure,
        };
        let facts = Facts {
            crs,
            area_km2: areas::km2(row, &columns.own_area)?,
            ..facts::of_row(row, &site, is_ready)
        };
        Ok((site, facts))
    }
}

impl IdentityColumns {
    fn id(&self, row: Row<'_>) -> Option<String> {
        self.ids.iter().find_map(|&column| row.code_in(column))
    }
}

/// The polygon of a row of a layer, in the CRS of that row's outlet.
fn own_polygon(dataset: &Dataset, index: usize, facts: &Facts) -> Result<Option<Geometry>> {
    let shape = dataset.shapes.as_ref().and_then(|shapes| geometry::dissolve(&shapes[index]));
    match (shape, &dataset.crs, &facts.crs) {
        (Some(shape), Some(from), Some(to)) if from.name != *to => {
            PointMover::new(&Crs::parse(to)?).geometry(&from.name, shape)
        }
        (shape, ..) => Ok(shape),
    }
}

impl Stage for CatchmentTable {
    const NAME: &str = "catchment_table";
    const VERSION: u32 = 6;
    type Inputs = ();
    type Output = SuppliedSites;

    fn run(&self, _: &(), cx: &Context<'_>) -> Result<()> {
        let dataset = self.input.read()?;
        let table = &dataset.table;
        let columns = self.input.find_columns(table)?;
        let positions = dataset::site_positions(&dataset, &self.input.point_keys())?;
        let mut files = GeometryFiles::new(&self.files, table, &columns.ids);
        let wgs84 = Crs::wgs84()?;
        let mut checker = PointMover::new(&wgs84);

        let mut sites = Vec::new();
        let mut all_facts = Vec::new();
        let mut polygons = Vec::new();
        let mut seen = HashMap::new();
        for (index, (row, position)) in table.rows().zip(positions).enumerate() {
            let (site, mut facts) = self.input.site(row, &columns, position)?;
            if let Some(first) = seen.insert(site.id.to_lowercase(), row) {
                let problem = format!("duplicate site_id {:?}, already used on {}", site.id, first.place());
                return Err(row.error(problem, "give each row its own id; case does not tell ids apart"));
            }
            let mut polygon = None;
            if !self.input.delineate_from_outlets {
                polygon = files
                    .basin(row, &site, &mut facts)?
                    .map_or_else(|| own_polygon(&dataset, index, &facts), |basin| Ok(Some(basin)))?;
                facts.snapped = files.outlet(row, &site, &mut facts)?;
                if polygon.is_none() && facts.area_km2.is_none() {
                    facts.area_km2 = areas::km2(row, &columns.fallback_area)?;
                }
            }
            if let Some(crs) = &facts.crs {
                checker.point(crs, site.outlet.coord()).map_err(|error| row.error(&error, error.remedy()))?;
            }
            sites.push(site);
            all_facts.push(facts);
            polygons.push(polygon);
        }
        if sites.is_empty() {
            return Err(self.input.catchments_csv.error("has a header but no rows", "add one row per site"));
        }
        cx.notice_all(files.finish()?);
        cx.notice_all(table.finish()?);
        cx.save(SuppliedSites::SITES, &sites)?;
        cx.save(SuppliedSites::FACTS, &all_facts)?;
        cx.save(SuppliedSites::POLYGONS, (&polygons, None))
    }
}
