//! Stations from a file of locations, with one series file each.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use geo::{Coord, CoordsIter};
use jiff::civil::Date;
use rayon::prelude::*;

use super::source::{FILE_PREFIX as PREFIX, Period, Source, Station, describe_period};
use crate::config::StationSource;
use crate::contract::{Context, InputFile, LayerFile};
use crate::io::paths::{entries, extension, file_name};
use crate::io::read::dates;
use crate::io::read::layer::point_of;
use crate::io::read::table::{Row, Table};
use crate::model::site::{DAYS_PER_YEAR, InfluenceNotes, Observer, RecordLength, Xy};
use crate::spatial::crs::{Crs, PointMover};
use crate::text::count;
use crate::{Error, Result};

pub fn read(cx: &Context<'_>, source: &Source, period: Period) -> Result<Vec<Station>> {
    let given = source.path.as_ref().ok_or_else(|| Error::internal("a custom source without a path"))?;
    let mut locations = given.clone();
    if given.path.is_dir() {
        let names = ["csv", "shp", "gpkg", "geojson"]
            .map(|extension| given.path.join(format!("{PREFIX}LOC.{extension}")));
        let missing = || {
            Error::in_file(
                &given.path,
                format!("has no {PREFIX}LOC.csv, .shp, .gpkg or .geojson"),
                "add that file, or give the file of locations as `path`",
            )
        };
        locations.path = names.into_iter().find(|path| path.exists()).ok_or_else(missing)?;
    }
    let mut stations = read_locations(cx, &locations, &source.keys)?;
    let series = if given.path.is_dir() { find_series(&given.path, &stations)? } else { HashMap::new() };

    let known: HashSet<&String> = stations.iter().map(|station| &station.id).collect();
    if let Some(absent) = source.keys.station_ids.iter().find(|id| !known.contains(id)) {
        return Err(Error::in_file(
            &locations.path,
            format!("has no station {absent:?}"),
            "correct `hydrometry.sources.station_ids`",
        ));
    }
    let wanted: HashSet<&String> = source.keys.station_ids.iter().collect();
    stations.retain(|station| wanted.is_empty() || wanted.contains(&station.id));
    let stations = source.apply_mask(stations)?;
    // Without any series file, the records are unknown. They are not empty.
    if series.is_empty() {
        return Ok(stations);
    }
    let with_record = |mut station: Station| {
        let Some(path) = series.get(&station.id) else {
            station.no_record = Some(format!("no series file {PREFIX}{}_*.csv", station.id));
            return Ok(station);
        };
        station.observer.record = measure(cx, path, &source.keys, period)?;
        if station.observer.record.start.is_none() {
            station.no_record = Some(format!("{} has no value{}", file_name(path), describe_period(period)));
        }
        Ok(station)
    };
    // Collected in two steps, so that the error reported is that of the first station.
    let measured: Vec<Result<Station>> = stations.into_par_iter().map(with_record).collect();
    measured.into_iter().collect()
}

fn read_locations(cx: &Context<'_>, file: &InputFile, keys: &StationSource) -> Result<Vec<Station>> {
    let defaults = StationSource::default();
    let ids: Vec<&str> =
        if keys.col_id == defaults.col_id { vec![&keys.col_id, "station_id"] } else { vec![&keys.col_id] };
    let (table, shapes, layer_crs) = if ["csv", "tsv", "txt"].contains(&extension(&file.path).as_str()) {
        (Table::read_csv(&file.path, &[&ids[..], &[&keys.col_x, "lon"]].concat())?, None, None)
    } else {
        let layer = LayerFile::plain(file.clone()).read()?;
        (layer.table, Some(layer.shapes), layer.crs.map(|crs| crs.name))
    };
    table.require(&ids, Some("hydrometry.sources.col_id"))?;
    for (column, default, setting) in [
        (&keys.col_x, &defaults.col_x, "col_x"),
        (&keys.col_y, &defaults.col_y, "col_y"),
        (&keys.col_crs, &defaults.col_crs, "col_crs"),
    ] {
        if shapes.is_none() && column != default {
            table.require(&[column], Some(&format!("hydrometry.sources.{setting}")))?;
        }
    }
    let locate = |index: usize, row: Row<'_>| -> Result<Option<(Coord, Option<String>)>> {
        if let Some(shapes) = &shapes {
            return Ok(shapes[index]
                .as_ref()
                .and_then(|shape| shape.coords_iter().next())
                .map(|point| (point, layer_crs.clone())));
        }
        match (row.number(&[&keys.col_x])?, row.number(&[&keys.col_y])?) {
            (Some(x), Some(y)) => Ok(Some((Coord { x, y }, row.text(&[&keys.col_crs])))),
            _ => point_of(row),
        }
    };

    let mut stations = Vec::new();
    let mut seen = HashMap::new();
    let mut unplaced = Vec::new();
    let wgs84 = Crs::wgs84()?;
    let mut checker = PointMover::new(&wgs84);
    for (index, row) in table.rows().enumerate() {
        let id = row.text(&ids).ok_or_else(|| row.error("has no id", "give every station an id"))?;
        if let Some(first) = seen.insert(id.clone(), row) {
            return Err(row.error(
                format!("duplicate station id {id:?}, already used on {}", first.place()),
                "keep one row per station",
            ));
        }
        let Some((position, crs)) = locate(index, row)? else {
            unplaced.push(id);
            continue;
        };
        let crs = crs.unwrap_or_else(|| keys.default_crs.clone());
        checker.point(&crs, position).map_err(|error| {
            row.error(&error, format!("{}, or set `hydrometry.sources.default_crs`", error.remedy()))
        })?;
        let observer = Observer {
            label: row.text(&["station_name", "name"]),
            source: Some("custom".to_owned()),
            record: RecordLength { years: row.optional_number(&["record_years"]), ..RecordLength::default() },
            variable: Some("discharge".to_owned()),
            unit: row.text(&["unit"]),
            source_unit: keys.source_unit.clone(),
            ..Observer::default()
        };
        stations.push(Station {
            id,
            position: position.into(),
            crs,
            lambert_93: row
                .optional_number(&["x_l93"])
                .zip(row.optional_number(&["y_l93"]))
                .map(|(x, y)| Xy { x, y }),
            area_km2: row.number(&["reported_area_km2", "area_km2", "surface_bv"])?,
            observer,
            notes: InfluenceNotes::gather(|names| row.text(names)),
            no_record: None,
        });
    }
    if stations.is_empty() {
        return Err(Error::in_file(
            &file.path,
            "has no station with coordinates",
            "set `col_x` and `col_y` to its columns, or name them lon and lat",
        ));
    }
    if let Some(first) = unplaced.first() {
        cx.notice(format!(
            "{}: left out {} without coordinates, such as {first}",
            file.name(),
            count(unplaced.len(), "station")
        ));
    }
    table.notices().into_iter().for_each(|notice| cx.notice(notice));
    Ok(stations)
}

/// The series of each station. A file belongs to the longest id that it starts with, so that `A`
/// does not take the series of `A_1`.
fn find_series(folder: &Path, stations: &[Station]) -> Result<HashMap<String, PathBuf>> {
    let mut by_spelling: HashMap<String, &String> =
        stations.iter().map(|station| (station.id.clone(), &station.id)).collect();
    for station in stations {
        by_spelling
            .entry(station.id.replace(|letter: char| !letter.is_alphanumeric(), "_"))
            .or_insert(&station.id);
    }
    let mut found: Vec<(bool, PathBuf, &String)> = Vec::new();
    for path in entries(folder)?.into_iter().filter(|path| extension(path) == "csv") {
        let name = file_name(&path.with_extension(""));
        let Some(name) = name.strip_prefix(PREFIX).filter(|name| *name != "LOC") else { continue };
        let mut ends = std::iter::once(name.len()).chain(name.rmatch_indices('_').map(|(at, _)| at));
        if let Some((id, rest)) = ends.find_map(|end| Some((*by_spelling.get(&name[..end])?, &name[end..]))) {
            let usual = rest.is_empty()
                || rest
                    .split('_')
                    .nth(1)
                    .is_some_and(|start| start.len() == 8 && dates::parse(start).is_some());
            found.push((!usual, path.clone(), id));
        }
    }
    found.sort();
    Ok(found.into_iter().rev().map(|(_, path, id)| (id.clone(), path)).collect())
}

/// Counts the days that have a value. A monthly or yearly value stands for all its days.
fn measure(cx: &Context<'_>, path: &Path, keys: &StationSource, period: Period) -> Result<RecordLength> {
    let table = Table::read_csv(path, &[&keys.col_datetime, &keys.col_value])?;
    table.require(&[&keys.col_datetime], Some("hydrometry.sources.col_datetime"))?;
    table.require(&[&keys.col_value], Some("hydrometry.sources.col_value"))?;
    let mut days = Vec::new();
    for row in table.rows().filter(|row| row.optional_number(&[&keys.col_value]).is_some()) {
        let text = row.text(&[&keys.col_datetime]).unwrap_or_default();
        days.push(dates::parse(&text).ok_or_else(|| {
            row.error(format!("{text:?} is not a date"), "write dates as 2001-12-31 or 31/12/2001")
        })?);
    }
    table.notices().into_iter().for_each(|notice| cx.notice(notice));
    days.retain(|day| period.is_none_or(|(start, end)| (start..=end).contains(day)));
    let values = days.len();
    days.sort_unstable();
    days.dedup();

    let between = |first: Date, last: Date| (last.duration_since(first).as_hours() / 24) as f64;
    let mut gaps: Vec<f64> = days.windows(2).map(|pair| between(pair[0], pair[1])).collect();
    gaps.sort_by(f64::total_cmp);
    let step_days = match gaps.get(gaps.len() / 2).filter(|_| gaps.len() > 2) {
        Some(28.0..=31.0) => DAYS_PER_YEAR / 12.0,
        Some(365.0..=366.0) => DAYS_PER_YEAR,
        _ => 1.0,
    };
    let covered_days = days.len() as f64 * step_days;
    let quality = match days
        .first()
        .zip(days.last())
        .map(|(&first, &last)| covered_days / (between(first, last) + step_days))
    {
        None => "no_data",
        Some(0.9..) => "good",
        Some(0.5..) => "partial",
        Some(_) => "sparse",
    };
    Ok(RecordLength {
        years: Some(covered_days / DAYS_PER_YEAR),
        values: Some(values as f64),
        start: days.first().map(Date::to_string),
        end: days.last().map(Date::to_string),
        quality: Some(quality.to_owned()),
    })
}
