//! Series in NetCDF: one variable of flows along time, and perhaps along stations, as GRDC and Caravan have it.

use std::io::Write;
use std::path::Path;

use sitesel_base::Error;
use sitesel_base::calendar::{Calendar, TimeUnit};
use sitesel_base::text::{canonical_code, key};
use sitesel_base::units::{FileUnit, Unit};
use sitesel_grids::gridded::NamedArray;
use sitesel_grids::netcdf_3;
use sitesel_signatures::Day;
use sitesel_spatial::plumbing::gdal_arrays::ArrayFile;

use super::steps::{DailyFlows, Observation};
use super::{Found, Series, SeriesHeader, SeriesKeys, Unread, UnreadKind, names, values};

/// NetCDF's library reads only from a disk.
pub fn read_bytes(bytes: &[u8], keys: &SeriesKeys) -> Result<Found, Unread> {
    let unpacked = tempfile::Builder::new()
        .suffix(".nc")
        .tempfile()
        .and_then(|mut file| file.write_all(bytes).map(|()| file));
    let unpacked = unpacked.map_err(|cause| faulty(&format!("cannot be unpacked: {cause}")))?;
    read(unpacked.path(), keys)
}

fn faulty(problem: &str) -> Unread {
    Unread::new(UnreadKind::FaultyTable, problem, "check that the file is whole, or export its flows as CSV")
}

pub fn read(path: &Path, keys: &SeriesKeys) -> Result<Found, Unread> {
    let damaged = |error: Error| Unread { kind: UnreadKind::FaultyTable, ..Unread::of_error(path, error) };
    netcdf_3::check_whole(path, path).map_err(damaged)?;
    let file = ArrayFile::open(path).ok_or_else(|| faulty("is not readable as NetCDF"))?;
    let arrays: Vec<NamedArray> = file.arrays().into_iter().map(NamedArray::new).collect();
    let (flows, time) = find_flows(&arrays, keys).ok_or_else(|| {
        let listed: Vec<&str> = arrays.iter().map(|array| array.name.as_str()).take(30).collect();
        let problem =
            format!("has no variable of flows by time and station; its variables are {}", listed.join(", "));
        Unread::new(UnreadKind::NoSeries, problem, format!("set `{}` to one of them", keys.value.key))
    })?;
    let days = days_of(time)
        .ok_or_else(|| faulty(&format!("its variable {} is not readable as dates", time.name)))?;
    let across = flows.dimensions.iter().find(|dimension| **dimension != time.dimensions[0]);
    let stations = match across {
        Some(dimension) => station_ids(&arrays, dimension, keys)?.into_iter().map(|id| vec![id]).collect(),
        None => vec![Vec::new()],
    };
    let all =
        flows.values().ok_or_else(|| faulty(&format!("its variable {} is not readable", flows.name)))?;

    let stated =
        flows.unit().or_else(|| flows.text("unit")).and_then(|unit| sitesel_base::units::of_flow_in(&unit));
    let is_caravan = arrays.iter().any(|array| array.name == "total_precipitation_sum");
    let unit =
        stated.map(FileUnit::Stated).or(is_caravan.then_some(FileUnit::Usual(Unit::MILLIMETRES_PER_DAY)));
    let is_time_first = flows.dimensions[0] == time.dimensions[0];
    let (station_stride, time_stride) = if is_time_first { (1, stations.len()) } else { (days.len(), 1) };
    let mut found = Found::default();
    for (index, ids) in stations.into_iter().enumerate() {
        let mut own: Vec<f64> =
            (0..days.len()).map(|step| all[index * station_stride + step * time_stride]).collect();
        if values::remove_codes(&mut own).is_some() && found.notes.is_empty() {
            found.notes.push("values such as -999 are taken as codes for unknown ones".to_owned());
        }
        let rows = days.iter().zip(own).map(|(&day, flow)| Observation { day, flow, is_doubtful: false });
        let header = SeriesHeader {
            stations: ids,
            unit,
            date_column: time.name.clone(),
            value_column: flows.name.clone(),
            ..SeriesHeader::default()
        };
        found.series.push(Series {
            header,
            flows: DailyFlows::of(rows.collect(), None, stated.is_some_and(|unit| unit.per.is_none())),
        });
    }
    Ok(found)
}

/// The variable of flows, and that of its times.
fn find_flows<'a>(arrays: &'a [NamedArray], keys: &SeriesKeys) -> Option<(&'a NamedArray, &'a NamedArray)> {
    let time_of = |flows: &NamedArray| {
        let is_along =
            |time: &&NamedArray| matches!(&time.dimensions[..], [only] if flows.dimensions.contains(only));
        arrays
            .iter()
            .filter(is_along)
            .find(|time| time.unit().and_then(|unit| TimeUnit::parse(&unit)).is_some())
    };
    let series = || {
        arrays
            .iter()
            .filter(|array| array.dimensions.len() <= 2)
            .filter_map(|flows| Some((flows, time_of(flows)?)))
    };
    let called = |name: &str| series().find(|(flows, _)| key(&flows.name) == name);
    if let Some(name) = &keys.value.name {
        return called(&key(name));
    }
    let by_word = |(flows, _): &(&NamedArray, &NamedArray)| {
        let name = key(&flows.name);
        names::has_word(&name, &names::FLOW_WORDS) && !names::has_word(&name, &names::NOT_THE_FLOW)
    };
    names::flows().find_map(called).or_else(|| series().find(by_word))
}

fn days_of(time: &NamedArray) -> Option<Vec<Day>> {
    let unit = TimeUnit::parse(&time.unit()?)?;
    let calendar = Calendar::named(&time.text("calendar").unwrap_or_default())?;
    let day = |value: f64| {
        let date = calendar.date(unit.day_number(value, calendar)?)?;
        Day::new(date.year.try_into().ok()?, date.month as i8, date.day as i8)
    };
    time.values()?.into_iter().map(day).collect()
}

fn station_ids(
    arrays: &[NamedArray],
    dimension: &(String, usize),
    keys: &SeriesKeys,
) -> Result<Vec<String>, Unread> {
    let along = || arrays.iter().filter(|array| array.dimensions == std::slice::from_ref(dimension));
    let called = |name: &str| along().find(|array| key(&array.name) == key(name));
    let ids = match &keys.station.name {
        Some(name) => called(name),
        None => names::stations().find_map(called).or_else(|| called(&dimension.0)),
    };
    let texts = ids.and_then(|ids| match ids.values() {
        Some(numbers) => Some(numbers.iter().map(f64::to_string).collect()),
        None => ids.array.texts(),
    });
    let texts: Vec<String> = texts.ok_or_else(|| {
        let problem = format!("has no variable of ids along {}", dimension.0);
        Unread::new(UnreadKind::FaultyTable, problem, format!("name it with `{}`", keys.station.key))
    })?;
    Ok(texts.iter().map(|id| canonical_code(id.trim()).to_owned()).collect())
}
