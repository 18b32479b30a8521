//! The coordinates of the dimensions that are not of space: dates, levels, members.

use sitesel_base::Result;
use sitesel_base::calendar::{Calendar, CalendarDate, TimeUnit};

use super::ArrayCatalog;
use super::named_array::NamedArray;
use crate::gridded::sources::GridSource;
use crate::gridded::steps::TimeStep;
use crate::gridded::variable::{Coordinates, NamedDimension};

fn time_unit(array: &NamedArray) -> Option<TimeUnit> {
    TimeUnit::parse(&array.unit()?)
}

pub fn dimension(
    catalog: &ArrayCatalog,
    array: &NamedArray,
    place: usize,
    source: &GridSource,
) -> Result<NamedDimension> {
    let (name, size) = array.dimensions[place].clone();
    let along = catalog.along(array, place);
    let labels_array = along.first().filter(|labels_array| labels_array.name == name);
    let coordinates = match (along.iter().find(|other| time_unit(other).is_some()), labels_array) {
        (Some(time), _) => dates(catalog, time, source)?,
        (None, Some(labels_array)) if labels_array.cell_type().is_none() => {
            labels_array.array.texts().map_or(Coordinates::None, Coordinates::Texts)
        }
        (None, Some(labels_array)) => {
            let numbers = labels_array.values().ok_or_else(|| source.damaged())?;
            years(&name, &numbers).unwrap_or(Coordinates::Numbers(numbers))
        }
        (None, None) => Coordinates::None,
    };
    Ok(NamedDimension { name, size, coordinates })
}

/// The date of a file that holds one time step, and has no dimension for it.
pub fn scalar_time(
    catalog: &ArrayCatalog,
    array: &NamedArray,
    source: &GridSource,
) -> Result<Option<NamedDimension>> {
    let mut times = catalog.near(array, |other| other.dimensions.is_empty() && time_unit(other).is_some());
    times.sort_by_key(|time| (time.name != "valid_time", time.name != "time"));
    let Some(time) = times.first() else { return Ok(None) };
    Ok(Some(NamedDimension { name: time.name.clone(), size: 1, coordinates: dates(catalog, time, source)? }))
}

/// The dates of a dimension that is called `year`, as `groupby` leaves it.
fn years(name: &str, numbers: &[f64]) -> Option<Coordinates> {
    let date = |&year: &f64| (year >= 1000.0).then(|| CalendarDate::parse(&year.to_string())).flatten();
    let steps = numbers.iter().map(|year| date(year).map(TimeStep::from)).collect::<Option<_>>();
    steps
        .filter(|_| name.eq_ignore_ascii_case("year"))
        .map(|steps| Coordinates::Dates(Calendar::Standard, steps))
}

fn dates(catalog: &ArrayCatalog, time: &NamedArray, source: &GridSource) -> Result<Coordinates> {
    let calendar_name = time.text("calendar").unwrap_or_default();
    let (Some(unit), Some(calendar)) = (time_unit(time), Calendar::named(&calendar_name)) else {
        return Ok(time.values().map_or(Coordinates::None, Coordinates::Numbers));
    };
    let day_numbers = |array: &NamedArray| -> Option<Vec<f64>> {
        let unit = time_unit(array).unwrap_or(unit);
        array.values()?.into_iter().map(|value| unit.day_number(value, calendar)).collect()
    };
    let has_no_date =
        || source.error(format!("a step of its {} has no date", time.name), "copy or download it again");
    let instants = day_numbers(time).ok_or_else(has_no_date)?;

    let bounds = catalog.named_by(time, "bounds").and_then(day_numbers).filter(|bounds| {
        bounds.len() == 2 * instants.len() && bounds.chunks(2).all(|ends| (ends[1] - ends[0]).is_normal())
    });
    let step = |index: usize| match &bounds {
        Some(bounds) => {
            let [start, end] = [bounds[2 * index], bounds[2 * index + 1]];
            Some(TimeStep {
                date: calendar.date(start.midpoint(end))?,
                length_days: Some((end - start).abs() as f32),
            })
        }
        None => calendar.date(instants[index]).map(TimeStep::from),
    };
    Ok(Coordinates::Dates(
        calendar,
        (0..instants.len()).map(step).collect::<Option<_>>().ok_or_else(has_no_date)?,
    ))
}
