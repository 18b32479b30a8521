//! The columns of a table that give a position, and the CRS of each position.

use std::collections::HashMap;

use geo::Coord;
use sitesel_base::degrees::{self, CompassAxis};
use sitesel_base::numbers::Numeral;
use sitesel_base::text::key;
use sitesel_base::{Error, Result, missing};
use sitesel_spatial::crs::{Crs, LAMBERT_93, WGS_84, looks_like_degrees};

use crate::columns::{self, EASTING_WORDS, LATITUDE_WORDS, LONGITUDE_WORDS, NORTHING_WORDS, has_word};
use crate::table::{ColumnId, Row, Table};

/// The usual names of the x and y columns, in order of preference. A row takes the first pair in which it has values.
const USUAL_PAIRS: [(&str, &str); 9] = [
    ("x_outlet", "y_outlet"),
    ("x", "y"),
    ("lon", "lat"),
    ("longitude", "latitude"),
    ("long", "lat"),
    ("x_l93", "y_l93"),
    ("dec_long_va", "dec_lat_va"),
    ("long_pp", "lat_pp"),
    ("longitude_station", "latitude_station"),
];

/// What the campaign says of the positions in a table.
#[derive(Clone, Copy, Default)]
pub struct PointKeys<'a> {
    pub x: Option<&'a str>,
    pub y: Option<&'a str>,
    pub crs_column: Option<&'a str>,
    /// It replaces any CRS that the file gives.
    pub crs: Option<&'a str>,
    /// For rows that give no CRS.
    pub default_crs: Option<&'a str>,
    /// The table that holds `col_x`, `col_y` and `col_crs`, such as `input`. `None` if there are no such keys.
    pub table: Option<&'a str>,
}

impl PointKeys<'_> {
    pub fn names_columns(&self) -> bool {
        self.x.is_some() || self.y.is_some()
    }

    /// What to do if the coordinates are not found.
    pub fn how_to_name(&self) -> String {
        match self.table {
            Some(table) => format!("name the two columns with `{table}.col_x` and `{table}.col_y`"),
            None => "name the two columns lon and lat, or x and y".to_owned(),
        }
    }

    fn setting(&self, name: &str) -> String {
        format!("{}.{name}", self.table.unwrap_or_default())
    }
}

/// A position, with its CRS if anything gives one.
#[derive(Clone)]
pub struct Located {
    pub point: Coord,
    pub crs: Option<String>,
}

#[derive(Clone, Copy)]
struct Pair {
    x: ColumnId,
    y: ColumnId,
    /// The CRS that the columns' names imply.
    implied: Option<&'static str>,
}

impl Pair {
    fn new(table: &Table, x: ColumnId, y: ColumnId) -> Self {
        let name = &table.columns[x].name;
        let implied = if has_word(name, &LONGITUDE_WORDS) {
            Some(WGS_84)
        } else {
            has_word(name, &["l93"]).then_some(LAMBERT_93)
        };
        Self { x, y, implied }
    }

    fn point(self, row: Row<'_>) -> Result<Option<Coord>> {
        let in_degrees = self.implied == Some(WGS_84);
        let x = coordinate(row, self.x, CompassAxis::East, in_degrees)?;
        let y = coordinate(row, self.y, CompassAxis::North, in_degrees)?;
        let Some((x, y)) = x.zip(y) else { return Ok(None) };
        if missing::is_coordinate_code(x) && missing::is_coordinate_code(y) {
            row.note_code(self.x);
            return Ok(None);
        }
        Ok(Some(Coord { x, y }))
    }
}

/// A position that a row need not have. It is unknown, with a notice, if it cannot be read.
pub fn optional(row: Row<'_>, x: ColumnId, y: ColumnId) -> Option<Coord> {
    Pair::new(row.table, x, y).point(row).unwrap_or_else(|_| {
        row.note_unreadable(x, "part of a position that can be read");
        None
    })
}

/// Reads a number, or degrees, minutes and seconds.
fn coordinate(row: Row<'_>, column: ColumnId, axis: CompassAxis, in_degrees: bool) -> Result<Option<f64>> {
    let Some(text) = row.filled(column) else { return Ok(None) };
    let header = &row.table.columns[column];
    let value = match (Numeral::parse(text), degrees::parse(text)) {
        // An angle has no thousands, so any mark in it is a decimal mark.
        (Some(numeral), _) if in_degrees => numeral.as_decimal(),
        (Some(_), _) => return row.number_in(column),
        (None, Some((_, Some(written)))) if written != axis => {
            return Err(row.refuse(
                column,
                "has the letter of the other axis",
                "put longitudes in x and latitudes in y",
            ));
        }
        (None, Some((angle, Some(_)))) => return Ok(Some(angle)),
        (None, Some((angle, None))) => angle,
        (None, None) => {
            let remedy = "write a number, or degrees such as 44°46'35\" N, with N, S, E or W";
            return Err(row.refuse(column, "is not a coordinate", remedy));
        }
    };
    // Such as `Longitude (°W)`.
    let is_reversed = |name: &str| {
        has_word(name, if axis == CompassAxis::East { &["w", "degw", "west"] } else { &["degs", "south"] })
    };
    let counts_backwards =
        in_degrees && (is_reversed(&header.name) || header.unit.as_deref().is_some_and(is_reversed));
    Ok(Some(if counts_backwards { -value.abs() } else { value }))
}

fn find_pairs(table: &Table, keys: &PointKeys<'_>) -> Result<Vec<Pair>> {
    let usual =
        || USUAL_PAIRS.iter().filter_map(|(x, y)| Some(Pair::new(table, table.find(x)?, table.find(y)?)));
    if keys.names_columns() {
        let x =
            columns::named_or_usual(table, keys.x, &keys.setting("col_x"), &USUAL_PAIRS.map(|pair| pair.0))?;
        let y =
            columns::named_or_usual(table, keys.y, &keys.setting("col_y"), &USUAL_PAIRS.map(|pair| pair.1))?;
        return Ok(vec![Pair::new(table, x, y)]);
    }
    if usual().next().is_some() {
        return Ok(usual().collect());
    }
    // Other names, such as `LONG_DD` or `Easting (m)`, count if only one column has each word.
    let only_with = |words: &[&str]| {
        let mut fitting =
            (0..table.columns.len()).filter(|&column| has_word(&table.columns[column].name, words));
        fitting.next().filter(|_| fitting.next().is_none())
    };
    let by_words = [(&LONGITUDE_WORDS[..], &LATITUDE_WORDS[..]), (&EASTING_WORDS, &NORTHING_WORDS)];
    let pair = by_words.into_iter().find_map(|(x, y)| only_with(x).zip(only_with(y)).filter(|(x, y)| x != y));
    let Some((x, y)) = pair else { return Ok(Vec::new()) };
    let x_name = &table.columns[x].name;
    let y_name = &table.columns[y].name;
    if key(x_name).contains('_') {
        table.note("position", None, format!("positions are taken from the columns {x_name} and {y_name}"));
    }
    Ok(vec![Pair::new(table, x, y)])
}

/// The columns of x and y that are used if the campaign names none.
pub fn usual_columns(table: &Table) -> Option<[ColumnId; 2]> {
    find_pairs(table, &PointKeys::default()).ok()?.first().map(|pair| [pair.x, pair.y])
}

/// The position in each row. `None` if the table has no columns of coordinates. `declared` is the CRS of the
/// file's geometries, if it has some.
pub fn from_columns(
    table: &Table,
    keys: &PointKeys<'_>,
    declared: Option<&Crs>,
) -> Result<Option<Vec<Option<Located>>>> {
    let pairs = find_pairs(table, keys)?;
    if pairs.is_empty() {
        return Ok(None);
    }
    let mut reader = PointReader {
        keys,
        pairs,
        crs_column: columns::optional(table, keys.crs_column, &keys.setting("col_crs"), &columns::CRSS)?,
        declared,
        known: HashMap::new(),
    };
    table.rows().map(|row| reader.locate(row)).collect::<Result<_>>().map(Some)
}

/// The error for a table that has no columns of coordinates.
pub fn not_found(table: &Table, keys: &PointKeys<'_>) -> Error {
    table.lacks("of coordinates, such as lon and lat or x and y", keys.how_to_name())
}

struct PointReader<'a> {
    keys: &'a PointKeys<'a>,
    pairs: Vec<Pair>,
    crs_column: Option<ColumnId>,
    declared: Option<&'a Crs>,
    /// The CRSs parsed so far, by the text that names each.
    known: HashMap<String, Crs>,
}

impl PointReader<'_> {
    fn crs(&mut self, name: &str, row: Row<'_>) -> Result<&Crs> {
        if !self.known.contains_key(name) {
            let crs = Crs::parse(name).map_err(|error| row.error(&error, error.remedy()))?;
            self.known.insert(name.to_owned(), crs);
        }
        Ok(&self.known[name])
    }

    fn locate(&mut self, row: Row<'_>) -> Result<Option<Located>> {
        let in_row = self.crs_column.and_then(|column| row.filled(column));
        let stated = self
            .keys
            .crs
            .or(in_row)
            .map(|name| self.crs(name, row).map(|crs| (crs.name.clone(), crs.is_geographic)));
        let stated = stated.transpose()?;
        let mut misfit = None;
        for index in 0..self.pairs.len() {
            let pair = self.pairs[index];
            let Some(point) = pair.point(row)? else { continue };
            let Some((name, is_geographic)) = &stated else {
                return self.with_default(row, pair, point).map(Some);
            };
            // A table may hold several pairs, and its CRS then describes only one of them.
            let is_angle = looks_like_degrees(point) && (*is_geographic || pair.implied == Some(WGS_84));
            let located = Located { point, crs: Some(name.clone()) };
            if is_angle == *is_geographic {
                return Ok(Some(located));
            }
            misfit.get_or_insert(located);
        }
        let Some(Located { point, crs }) = misfit else { return Ok(None) };
        let verdict = if looks_like_degrees(point) { "is" } else { "is not" };
        let problem = format!(
            "({}, {}) {verdict} a longitude and a latitude, so it cannot be in {}",
            point.x,
            point.y,
            crs.unwrap_or_default()
        );
        Err(row
            .error(problem, "correct the CRS that is given for it, and check that x and y are not swapped"))
    }

    /// For a row that states no CRS: the file's, the campaign's default, or the one that the columns imply.
    fn with_default(&mut self, row: Row<'_>, pair: Pair, point: Coord) -> Result<Located> {
        let located = |crs: Option<&str>| Ok(Located { point, crs: crs.map(str::to_owned) });
        if pair.implied == Some(LAMBERT_93) {
            return located(pair.implied);
        }
        if let Some(declared) = self.declared.filter(|crs| crs.is_geographic == looks_like_degrees(point)) {
            return located(Some(&declared.name));
        }
        let Some(default) = self.keys.default_crs else { return located(pair.implied) };
        if pair.implied == Some(WGS_84) && looks_like_degrees(point) && !self.crs(default, row)?.is_geographic
        {
            row.table.note(
                "degrees",
                None,
                format!("its longitudes and latitudes are taken as WGS 84, and not as {default}"),
            );
            return located(pair.implied);
        }
        located(Some(default))
    }
}
