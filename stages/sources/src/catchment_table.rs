//! Reads the table of mode `delineated_catchments`.

mod facts;
mod geometry_files;
mod identity;
mod outlines;

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use geo::Geometry;
use serde::Serialize;
use sitesel_base::Location;
use sitesel_base::{Error, Result};
use sitesel_config::{AreaUnit, InputKeys, InputMode, SiteSelection};
use sitesel_files::input_file::{InputFile, InputFiles};
use sitesel_files::user_file::UserFile;
use sitesel_model::contract::{Context, Stage};
use sitesel_model::site::{Facts, Failure, Site, StationOrigins, SuppliedSites};
use sitesel_spatial::crs::{Crs, PointMover};
use sitesel_tables::dataset::{self, Dataset, DatasetPart};
use sitesel_tables::points::{self, Located, PointKeys};
use sitesel_tables::table::Row;

use crate::joined_tables::{JoinFile, JoinedTable};
use crate::listed_sites::{IdsFile, ListedSites};
use geometry_files::{BASIN_COLUMN, GeometryFiles, OUTLET_COLUMN};
use identity::IdentityColumns;
pub use identity::row_ids;
use outlines::Outlines;

#[derive(Clone, Serialize)]
pub struct CatchmentTable {
    input: TableSettings,
    /// The files that the table names and that exist, as it spells them.
    files: BTreeMap<String, InputFile>,
}

/// The keys of `input` that say how to read the table.
#[derive(Clone, Serialize)]
struct TableSettings {
    catchments_csv: InputFile,
    delineate_from_outlets: bool,
    layer: Option<String>,
    col_id: Option<String>,
    col_name: Option<String>,
    col_river: Option<String>,
    col_x: Option<String>,
    col_y: Option<String>,
    col_crs: Option<String>,
    col_area: Option<String>,
    area_unit: Option<AreaUnit>,
    default_crs: Option<String>,
    /// The names and the areas may be in these.
    join: Vec<JoinFile>,
    outlines_path: Option<InputFile>,
    ids_path: Option<IdsFile>,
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
        let table_path = keys.catchments_csv.clone().unwrap_or_default();
        let outlines_path = if keys.delineate_from_outlets { None } else { keys.outlines_path.as_ref() };
        let input = TableSettings {
            catchments_csv: tracker.track(&table_path, setting)?,
            join: JoinFile::all(&keys, tracker)?,
            outlines_path: outlines_path
                .map(|path| tracker.track(path, "input.outlines_path"))
                .transpose()?,
            ids_path: IdsFile::new(&keys, tracker)?,
            delineate_from_outlets: keys.delineate_from_outlets,
            layer: keys.layer,
            col_id: keys.col_id,
            col_name: keys.col_name,
            col_river: keys.col_river,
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
        join: Vec::new(),
        outlines_path: None,
        ids_path: None,
        ..campaign.input.clone()
    };
    if campaign.input.mode == InputMode::DelineatedCatchments {
        let file = UserFile::of(path)?;
        keys.layer.take_if(|layer| open(&file, Some(layer), [&None; 3]).is_err());
        let table = open(&file, keys.layer.as_deref(), [&None; 3])?.table;
        let InputKeys { col_id, col_name, col_river, col_x, col_y, col_crs, col_area, .. } = &mut keys;
        for column in [col_id, col_name, col_river, col_x, col_y, col_crs, col_area] {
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

    /// The outlet of each row. If ready basins come without any, a point within each stands for it.
    fn positions(&self, dataset: &Dataset, outlines: &Outlines) -> Result<Vec<Option<Located>>> {
        let keys = self.point_keys();
        let has_points =
            dataset.shapes.iter().flatten().flatten().any(|shape| dataset::only_point(shape).is_some());
        let has_outlets =
            has_points || keys.names_columns() || points::usual_columns(&dataset.table).is_some();
        if has_outlets || self.delineate_from_outlets || !outlines.has_any() {
            return dataset::site_positions(dataset, &keys);
        }
        let text = format!(
            "it gives no outlets, so a point within each basin stands for one; {}",
            keys.how_to_name()
        );
        dataset.table.note("position", None, text);
        Ok(outlines.inner_points(keys.default_crs))
    }

    fn site(
        &self,
        row: Row<'_>,
        index: usize,
        id: String,
        columns: &IdentityColumns<'_>,
        position: Option<Located>,
    ) -> Result<(Site, Facts)> {
        if id.is_empty() {
            return Err(row.error("has no site_id", "give every row an id"));
        }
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
            label: columns.name(index).or_else(|| row.text(&["name"])),
            source: row.text(&["source"]).as_deref().unwrap_or("delineated_csv").into(),
            outlet: point.into(),
            priority: priority.flatten().unwrap_or(0.0),
            reported_area_km2: columns.reported_km2(index)?,
            cell: None,
            failure,
        };
        let facts = Facts {
            crs,
            river: columns.river(index),
            area_km2: columns.own_km2(index)?,
            ..facts::of_row(row, &site, is_ready)
        };
        Ok((site, facts))
    }
}

/// What a table says of its sites. Each list has an item for each site.
#[derive(Default)]
pub struct TableSites {
    pub sites: Vec<Site>,
    pub facts: Vec<Facts>,
    pub polygons: Vec<Option<Geometry>>,
    /// The ids of the rows that `input.ids_path` leaves out.
    left_out: Vec<String>,
    notices: Vec<String>,
}

impl CatchmentTable {
    pub fn read(&self) -> Result<TableSites> {
        let input = &self.input;
        let mut found = TableSites::default();
        let mut dataset = input.read()?;
        let mut ids = row_ids(&dataset.table, input.col_id.as_deref())?;
        if ids.is_empty() {
            return Err(input.catchments_csv.error("has a header but no rows", "add one row per site"));
        }
        if let Some(file) = &input.ids_path {
            let ListedSites { is_listed, notices } = file.among(&ids)?;
            dataset.keep_rows(&is_listed);
            let mut flags = is_listed.into_iter();
            found.left_out = ids.extract_if(.., |_| flags.next() == Some(false)).collect();
            found.notices = notices;
        }

        let table = &dataset.table;
        let id_columns = identity::id_columns(table, input.col_id.as_deref())?;
        let joined: Vec<JoinedTable> = input.join.iter().map(JoinFile::read).collect::<Result<_>>()?;
        let columns = IdentityColumns::find(input, table, &ids, &joined)?;
        let mut outlines = match &input.outlines_path {
            Some(file) => Outlines::of_file(file, &ids, &table.columns[id_columns[0]].name)?,
            None => Outlines::of_table(&dataset),
        };
        let positions = input.positions(&dataset, &outlines)?;
        let mut files = GeometryFiles::new(&self.files, table, &id_columns);
        let wgs84 = Crs::wgs84()?;
        let mut checker = PointMover::new(&wgs84);

        let mut seen = HashMap::new();
        for (index, ((row, id), position)) in table.rows().zip(ids).zip(positions).enumerate() {
            let (site, mut facts) = input.site(row, index, id, &columns, position)?;
            if let Some(first) = seen.insert(site.id.to_lowercase(), row) {
                let problem = format!("duplicate site_id {:?}, already used on {}", site.id, first.place());
                return Err(row.error(problem, "give each row its own id; case does not tell ids apart"));
            }
            let mut polygon = None;
            if !input.delineate_from_outlets {
                polygon = match files.basin(row, &site, &mut facts)? {
                    Some(basin) => Some(basin),
                    None => outlines.take(index, site.outlet.coord(), &mut facts.crs)?,
                };
                facts.snapped = files.outlet(row, &site, &mut facts)?;
                if polygon.is_none() && facts.area_km2.is_none() {
                    (facts.area_km2, facts.area_is_reported) = columns.fallback_km2(index)?;
                }
            }
            if let Some(crs) = &facts.crs {
                checker.point(crs, site.outlet.coord()).map_err(|error| row.error(&error, error.remedy()))?;
            }
            found.sites.push(site);
            found.facts.push(facts);
            found.polygons.push(polygon);
        }
        found.notices.extend(files.finish()?);
        found.notices.extend(outlines.notices);
        for table in [table].into_iter().chain(joined.iter().map(|joined| &joined.table)) {
            found.notices.extend(table.finish()?);
        }
        Ok(found)
    }
}

impl Stage for CatchmentTable {
    const NAME: &str = "catchment_table";
    const VERSION: u32 = 8;
    type Inputs = ();
    type Output = SuppliedSites;

    fn run(&self, _: &(), cx: &Context<'_>) -> Result<()> {
        let TableSites { sites, facts, polygons, left_out, notices } = self.read()?;
        cx.notice_all(notices);
        if !left_out.is_empty() {
            cx.save(SuppliedSites::ORIGINS, &StationOrigins { sources: Vec::new(), left_out })?;
        }
        cx.save(SuppliedSites::SITES, &sites)?;
        cx.save(SuppliedSites::FACTS, &facts)?;
        cx.save(SuppliedSites::POLYGONS, (&polygons, None))
    }
}
