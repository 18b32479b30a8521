//! Series in NetCDF: one variable of flows along time, and perhaps along stations, as GRDC and Caravan have it.

use std::path::Path;

use sitesel_base::calendar::{Calendar, TimeUnit};
use sitesel_base::text::{canonical_code, key};
use sitesel_grids::gridded::NamedArray;
use sitesel_grids::netcdf_3;
use sitesel_signatures::Day;
use sitesel_spatial::plumbing::gdal_arrays::ArrayFile;

use crate::reader::agencies::Agency;
use crate::reader::day_mean::{DAY_S, Observation};
use crate::reader::evidence::{Evidence, Judge};
use crate::reader::keys::SeriesKeys;
use crate::reader::outcome::{Found, Reading, Series, SeriesHeader, SkipKind, SkippedFile};
use crate::reader::steps::DailyFlows;
use crate::reader::values::GapCodes;
use crate::reader::vocabulary::{self, Meaning, Quantity};

fn faulty(problem: &str) -> SkippedFile {
    SkippedFile::new(
        SkipKind::FaultyTable,
        problem,
        "check that the file is whole, or export its flows as CSV",
    )
}

pub fn read(path: &Path, name: &str, keys: &SeriesKeys) -> Reading<Found> {
    netcdf_3::check_whole(path, path)
        .map_err(|error| SkippedFile::of_error(SkipKind::FaultyTable, path, &error))?;
    let file = ArrayFile::open(path).ok_or_else(|| faulty("is not readable as NetCDF"))?;
    let arrays: Vec<NamedArray> = file.arrays().into_iter().map(NamedArray::new).collect();
    let keys = &*keys.with_usual_column(|name| arrays.iter().any(|array| key(&array.name) == key(name)));
    let (flows, time) = find_flows(&arrays, keys).ok_or_else(|| {
        let listed: Vec<&str> = arrays.iter().map(|array| array.name.as_str()).take(30).collect();
        let problem = format!(
            "has no variable {} by time and station; its variables are {}",
            keys.value.name.as_deref().unwrap_or("of flows"),
            listed.join(", ")
        );
        SkippedFile::new(SkipKind::NoSeries, problem, format!("set `{}` to one of them", keys.value.key))
    })?;
    let days = days_of(time)
        .ok_or_else(|| faulty(&format!("its variable {} is not readable as dates", time.name)))?;
    let seconds = evenly_through_each_day(&days);
    let across = flows.dimensions.iter().find(|dimension| **dimension != time.dimensions[0]);
    let stations = match across {
        Some(dimension) => station_ids(&arrays, dimension, keys)?.into_iter().map(|id| vec![id]).collect(),
        None => vec![Vec::new()],
    };
    let all =
        flows.values().ok_or_else(|| faulty(&format!("its variable {} is not readable", flows.name)))?;

    let mut found = Found::default();
    let names: Vec<String> = arrays.iter().map(|array| key(&array.name)).collect();
    let agency = Agency::of_table(&names, true, name);
    let of_unit =
        Evidence::of_unit(&flows.unit().or_else(|| flows.text("unit")).unwrap_or_default(), "its variable");
    let judge = Judge {
        keys,
        agency,
        of_captions: &Evidence::default(),
        of_name: &Evidence::of_name(name),
        has_header: true,
    };
    let unit = judge.unit_of_flows(
        &[],
        &Evidence::of_label(&flows.name, "its variable").with(of_unit),
        &flows.name,
        &mut found.notes,
    )?;
    let codes = GapCodes::new(&keys.missing);

    let is_time_first = flows.dimensions[0] == time.dimensions[0];
    let (station_stride, time_stride) = if is_time_first { (1, stations.len()) } else { (days.len(), 1) };
    for (index, stations) in stations.into_iter().enumerate() {
        let observe = |step: usize| Observation {
            second: seconds[step],
            line: step as u32 + 1,
            ..Observation::of_day(days[step], all[index * station_stride + step * time_stride], false)
        };
        let mut observations: Vec<Observation> = (0..days.len()).map(observe).collect();
        if let Some(coded) = codes.remove(&mut observations, keys.allows_negative_values()) {
            found.notes.push(format!("{} is taken as a code for an unknown value", coded.flow));
        }
        let mut daily =
            DailyFlows::of(observations, None, unit.as_ref().map(|found| found.unit), keys.last_possible_day);
        found.notes.append(&mut daily.notes);
        let header = SeriesHeader {
            stations,
            unit: unit.clone(),
            written_unit: if keys.other_quantity.is_some() { flows.unit() } else { None },
            date_column: time.name.clone(),
            value_column: flows.name.clone(),
            ..SeriesHeader::default()
        };
        found.series.push(Series { header, flows: daily });
    }
    Found::of_parts([(String::new(), Ok(found))])
}

/// The steps of a variable are even, so those of a day share it.
fn evenly_through_each_day(days: &[Day]) -> Vec<u32> {
    let each_day = || days.chunk_by(|one, other| one == other);
    let step_s = DAY_S / each_day().map(<[Day]>::len).max().unwrap_or(1) as u32;
    each_day().flat_map(|steps| (0..steps.len() as u32).map(move |step| step * step_s)).collect()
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
        let meaning = Meaning::of(&flows.name);
        meaning.quantity == Some(Quantity::Flow) && meaning.may_be_observed_mean()
    };
    vocabulary::usual_flow_columns().find_map(called).or_else(|| series().find(by_word))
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
) -> Reading<Vec<String>> {
    let along = || arrays.iter().filter(|array| array.dimensions == std::slice::from_ref(dimension));
    let called = |name: &str| along().find(|array| key(&array.name) == key(name));
    let ids = match &keys.station.name {
        Some(name) => called(name),
        None => vocabulary::station_columns().find_map(called).or_else(|| called(&dimension.0)),
    };
    let texts = ids.and_then(|ids| match ids.values() {
        Some(numbers) => Some(numbers.iter().map(f64::to_string).collect()),
        None => ids.array.texts(),
    });
    let texts: Vec<String> = texts.ok_or_else(|| {
        let problem = format!("has no variable of ids along {}", dimension.0);
        SkippedFile::new(SkipKind::FaultyTable, problem, format!("name it with `{}`", keys.station.key))
    })?;
    Ok(texts.iter().map(|id| canonical_code(id.trim()).to_owned()).collect())
}
