//! The columns of a table that hold the area of a basin, and their units.

use sitesel_base::Result;
use sitesel_base::numbers::Numeral;
use sitesel_base::text::key;
use sitesel_base::units::{Label, SQUARE_MILE_KM2, Unit};

use crate::columns;
use crate::table::{ColumnId, Row, Table};

/// Usual names without their unit, in order of preference. Some agencies fix the unit.
const NAMES: [(&str, Option<f64>); 22] = [
    ("reported_area", None),
    ("area", None),
    ("surface_bv", Some(1.0)),
    ("drain_area_va", Some(SQUARE_MILE_KM2)),
    ("areadrenagem", Some(1.0)),
    ("area_drenagem", Some(1.0)),
    ("drainage_area_gross", Some(1.0)),
    ("area_gages2", Some(1.0)),
    ("gross_drainage_area", None),
    ("drainage_area", None),
    ("catchment_area", None),
    ("basin_area", None),
    ("watershed_area", None),
    ("upstream_area", None),
    ("drain", None),
    ("catch", None),
    ("superficie", None),
    ("superficie_bv", None),
    ("surface_bassin_versant", None),
    ("einzugsgebiet", None),
    ("ezg", None),
    ("bacia", None),
];

/// No river basin is larger, so a column with such values is not in km².
const MAX_BASIN_KM2: f64 = 7e6;

#[derive(Clone, Copy)]
pub struct AreaColumn {
    pub column: ColumnId,
    km2_per_unit: f64,
}

/// What the campaign says of the area column.
pub struct AreaKeys<'a> {
    pub column: Option<&'a str>,
    pub km2_per_unit: Option<f64>,
    /// The table that holds `col_area` and `area_unit`, such as `input`.
    pub table: &'a str,
}

/// A key without the unit that ends it, and the size of that unit.
fn split_unit(name: &str) -> (&str, Option<f64>) {
    let label = Label::of(name);
    match label.known_unit().and_then(Unit::area_km2) {
        Some(km2) => (label.before.trim_end_matches('_'), Some(km2)),
        None => (name, None),
    }
}

/// The column that the campaign names, or else all those with a usual name, best first.
pub fn find(table: &Table, keys: &AreaKeys<'_>) -> Result<Vec<AreaColumn>> {
    let rank = |column: ColumnId| {
        let name = key(&table.columns[column].name);
        let (stem, unit) = split_unit(&name);
        Some((NAMES.iter().position(|(usual, _)| *usual == stem)?, unit != Some(1.0)))
    };
    let mut found: Vec<ColumnId> = match keys.column {
        Some(name) => vec![table.require(name, &format!("{}.col_area", keys.table))?],
        None => (0..table.columns.len()).filter(|&column| rank(column).is_some()).collect(),
    };
    found.sort_by_key(|&column| rank(column));

    let mut areas = Vec::new();
    for column in found {
        let header = &table.columns[column];
        let name = key(&header.name);
        let in_units_row = header.unit.as_ref().and_then(|unit| split_unit(&key(unit)).1);
        let of_agency = NAMES.iter().find(|(usual, _)| *usual == name).and_then(|(_, unit)| *unit);
        let stated = keys.km2_per_unit.or(split_unit(&name).1).or(in_units_row).or(of_agency);
        // A column without a unit is only a guess, so it does not stand in for a better one.
        if stated.is_none() && !(areas.is_empty() && accept_as_km2(table, column, keys)) {
            continue;
        }
        table.find(&header.name);
        areas.push(AreaColumn { column, km2_per_unit: stated.unwrap_or(1.0) });
    }
    Ok(areas)
}

/// Decides on a column that has no unit, and tells the user.
fn accept_as_km2(table: &Table, column: ColumnId, keys: &AreaKeys<'_>) -> bool {
    let numerals: Vec<Option<Numeral>> = table.values(column).map(Numeral::parse).collect();
    let is_plausible =
        |numeral: &Option<Numeral>| numeral.is_some_and(|numeral| numeral.as_decimal() < MAX_BASIN_KM2);
    let is_accepted = keys.column.is_some() || numerals.iter().all(is_plausible);
    let name = &table.columns[column].name;
    let verdict = if is_accepted {
        "is taken as the basin's area in km²"
    } else {
        "is not used, as it does not look like km²"
    };
    table.note(
        "area unit",
        Some(column),
        format!("column {name} {verdict}; `{}.area_unit` sets its unit", keys.table),
    );
    is_accepted
}

/// Says that no area guides the snap, unless the table has no column of numbers that could be one.
pub fn note_absence(table: &Table, keys: &AreaKeys<'_>, id: ColumnId) {
    let axes = [
        &columns::LONGITUDE_WORDS[..],
        &columns::LATITUDE_WORDS,
        &columns::EASTING_WORDS,
        &columns::NORTHING_WORDS,
    ];
    let could_be_area = |column: ColumnId| {
        let name = &table.columns[column].name;
        column != id
            && name != "fid"
            && !axes.iter().any(|words| columns::has_word(name, words))
            && table.values(column).next().is_some_and(|cell| Numeral::parse(cell).is_some())
    };
    if (0..table.columns.len()).any(could_be_area) {
        let text = format!(
            "no area column was found; `{0}.col_area` names one, and `{0}.area_unit` its unit",
            keys.table
        );
        table.note("no area", None, text);
    }
}

/// The area in the first of `columns` that has one.
pub fn km2(row: Row<'_>, columns: &[AreaColumn]) -> Result<Option<f64>> {
    for area in columns {
        if let Some(value) = row.measure_in(area.column)? {
            return Ok(Some(value * area.km2_per_unit));
        }
    }
    Ok(None)
}
