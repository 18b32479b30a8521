//! Stations from a file of locations.

use std::collections::{HashMap, HashSet};

use sitesel_base::text::{canonical_code, count};
use sitesel_base::{Error, Result};
use sitesel_config::{AreaUnit, StationSource};
use sitesel_files::formats::{TABLE_EXTENSIONS, VECTOR_EXTENSIONS};
use sitesel_files::user_file::UserFile;
use sitesel_model::contract::Context;
use sitesel_model::site::{InfluenceNotes, MonitoringPoint, RecordLength, Xy};
use sitesel_spatial::crs::{Crs, PointMover};
use sitesel_tables::areas::{self, AreaKeys};
use sitesel_tables::columns;
use sitesel_tables::dataset::{self, Dataset, DatasetPart};
use sitesel_tables::points::{Located, PointKeys};
use sitesel_tables::table::{ColumnId, Row};

use super::source::{FILE_PREFIX as PREFIX, Source, Station, is_station_folder};

const KEYS: &str = "hydrometry.sources";

/// Adds the ids that `station_ids` or the mask leave out to `left_out`.
pub fn read(
    cx: &Context<'_>,
    source: &Source,
    col_river: Option<&str>,
    left_out: &mut Vec<String>,
) -> Result<Vec<Station>> {
    let given = source.path.as_ref().ok_or_else(|| Error::internal("a custom source without a path"))?;
    let locations = find_locations(given)?;
    let mut stations = read_locations(cx, &locations, &source.keys, col_river)?;
    let listed: Vec<String> = stations.iter().map(|station| station.id.clone()).collect();

    let wanted: HashSet<&str> = source.keys.station_ids.iter().map(|id| canonical_code(id)).collect();
    let known: HashSet<&str> = stations.iter().map(|station| station.id.as_str()).collect();
    if let Some(absent) = wanted.difference(&known).min() {
        return Err(
            locations.error(format!("has no station {absent:?}"), format!("correct `{KEYS}.station_ids`"))
        );
    }
    stations.retain(|station| wanted.is_empty() || wanted.contains(station.id.as_str()));
    let stations = source.apply_mask(cx, stations)?;
    let kept: HashSet<&String> = stations.iter().map(|station| &station.id).collect();
    left_out.extend(listed.into_iter().filter(|id| !kept.contains(id)));
    Ok(stations)
}

/// The file of locations in a folder of stations. Any other input is that file itself.
pub fn find_locations(folder: &UserFile) -> Result<UserFile> {
    if !is_station_folder(folder) {
        return Ok(folder.clone());
    }
    let files = folder.entries();
    let kinds = ["csv"].iter().chain(&VECTOR_EXTENSIONS).chain(&TABLE_EXTENSIONS).chain(&["parquet", "zip"]);
    let is_named = |file: &&UserFile| file.stem().eq_ignore_ascii_case(&format!("{PREFIX}LOC"));
    let found = kinds
        .into_iter()
        .find_map(|kind| files.iter().filter(is_named).find(|file| file.extension() == *kind));
    found.cloned().ok_or_else(|| {
        let problem = format!("has no {PREFIX}LOC.csv, or other table or vector file of that name");
        folder.error(problem, "add that file, or give the file of locations as `path`")
    })
}

/// A key that keeps its default does not name a column, so that one with another usual name serves too.
pub fn named<'a>(default: &str, value: &'a str) -> Option<&'a str> {
    Some(value).filter(|&value| value != default)
}

/// The table of locations, and its column of ids.
pub fn open_locations(file: &UserFile, keys: &StationSource) -> Result<(Dataset, ColumnId)> {
    let choice = DatasetPart {
        layer: keys.layer.as_deref(),
        layer_key: Some("hydrometry.sources.layer"),
        columns: &[&keys.col_id, &keys.col_x, &keys.col_y],
    };
    let dataset = dataset::read(file, &choice)?;
    let usual_ids = [&["id", "station_id"][..], &columns::IDS].concat();
    let setting = format!("{KEYS}.col_id");
    let id_column = columns::named_or_usual(&dataset.table, named("id", &keys.col_id), &setting, &usual_ids)?;
    Ok((dataset, id_column))
}

fn read_locations(
    cx: &Context<'_>,
    file: &UserFile,
    keys: &StationSource,
    col_river: Option<&str>,
) -> Result<Vec<Station>> {
    let point_keys = PointKeys {
        x: named("x", keys.col_x.as_str()),
        y: named("y", keys.col_y.as_str()),
        crs_column: named("crs", keys.col_crs.as_str()),
        crs: None,
        default_crs: Some(&keys.default_crs),
        table: Some(KEYS),
    };
    let area_keys = AreaKeys {
        column: keys.col_area.as_deref(),
        km2_per_unit: keys.area_unit.map(AreaUnit::km2),
        table: KEYS,
    };
    let (dataset, id_column) = open_locations(file, keys)?;
    let table = &dataset.table;
    let name_column = columns::optional(
        table,
        keys.col_name.as_deref(),
        &format!("{KEYS}.col_name"),
        &columns::LABELS[1..],
    )?;
    let river_column = columns::optional(table, col_river, "input.col_river", &columns::RIVERS)?;
    let positions = dataset::site_positions(&dataset, &point_keys)?;
    let area_columns = areas::find(table, &area_keys)?;
    if area_columns.is_empty() {
        areas::note_absence(table, &area_keys, id_column);
    }

    let mut stations = Vec::new();
    let mut seen = HashMap::new();
    let mut unplaced = Vec::new();
    let wgs84 = Crs::wgs84()?;
    let mut checker = PointMover::new(&wgs84);
    for (row, position) in table.rows().zip(positions) {
        let id = row.code_in(id_column).ok_or_else(|| row.error("has no id", "give every station an id"))?;
        if let Some(first) = seen.insert(id.clone(), row) {
            let problem = format!("duplicate station id {id:?}, already used on {}", first.place());
            return Err(row.error(problem, "keep one row per station"));
        }
        let Some(Located { point, crs }) = position else {
            unplaced.push(id);
            continue;
        };
        let crs = crs.unwrap_or_else(|| keys.default_crs.clone());
        checker
            .point(&crs, point)
            .map_err(|error| row.error(&error, format!("{}, or set `{KEYS}.default_crs`", error.remedy())))?;
        stations.push(Station {
            days_with_value: 0,
            id,
            position: point.into(),
            crs,
            lambert_93: if !point_keys.names_columns() { published_lambert_93(row) } else { None },
            area_km2: areas::km2(row, &area_columns)?,
            river: river_column.and_then(|column| row.filled(column)).map(str::to_owned),
            observer: observer(row, name_column.and_then(|column| row.cell(column)), keys),
            notes: InfluenceNotes::gather(|names| row.code(names)),
            no_record: None,
        });
    }
    if table.rows().len() == 0 {
        return Err(file.error("has a header but no rows", "add one row per station"));
    }
    if stations.is_empty() {
        return Err(file.error("has no station with coordinates", point_keys.how_to_name()));
    }
    if let Some(first) = unplaced.first() {
        table.note(
            "unplaced",
            None,
            format!("left out {} without coordinates, such as {first}", count(unplaced.len(), "station")),
        );
    }
    cx.notice_all(table.finish()?);
    Ok(stations)
}

fn published_lambert_93(row: Row<'_>) -> Option<Xy> {
    Some(Xy { x: row.optional_measure(&["x_l93"])?, y: row.optional_measure(&["y_l93"])? })
}

fn observer(row: Row<'_>, label: Option<&str>, keys: &StationSource) -> MonitoringPoint {
    MonitoringPoint {
        label: label.map(str::to_owned),
        source: Some("custom".to_owned()),
        record: RecordLength { years: row.optional_measure(&["record_years"]), ..RecordLength::default() },
        variable: Some("discharge".to_owned()),
        unit: row.text(&["unit"]),
        source_unit: keys.source_unit.clone(),
        ..MonitoringPoint::default()
    }
}
