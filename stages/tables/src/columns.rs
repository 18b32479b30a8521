//! The names that agencies and usual tools give to columns. Each is written as its [`key`].

use sitesel_base::Result;
use sitesel_base::text::key;

use crate::table::{ColumnId, Table};

/// The usual names of a column of ids, in order of preference.
pub const IDS: [&str; 20] = [
    "site_id",
    "station_id",
    "id",
    "gauge_id",
    "gage_id",
    "site_no",
    "staid",
    "grdc_no",
    "station_number",
    "station_no",
    "station_code",
    "awrc_station_number",
    "code_station",
    "cdstationhydro",
    "codigo",
    "codigoestacao",
    "basin_id",
    "catchment_id",
    "hybas_id",
    "code",
];

pub const LABELS: [&str; 16] = [
    "site_label",
    "station_name",
    "name",
    "site_name",
    "gauge_name",
    "station_nm",
    "staname",
    "dam_name",
    "res_name",
    "libelle_station",
    "libelle",
    "nom",
    "nome",
    "nombre",
    "label",
    "station",
];

/// The usual names of a column with the name of a site's river.
pub const RIVERS: [&str; 17] = [
    "river",
    "river_name",
    "stream",
    "stream_name",
    "watercourse",
    "water_body_name",
    "libelle_cours_eau",
    "cours_d_eau",
    "cours_eau",
    "riviere",
    "rio",
    "fiume",
    "gewasser",
    "gewassername",
    "fluss",
    "rzeka",
    "tok",
];

pub const DATES: [&str; 10] = [
    "datetime",
    "date",
    "yyyy_mm_dd",
    "date_obs_elab",
    "date_time",
    "timestamp",
    "datum",
    "fecha",
    "data",
    "time",
];

pub const VALUES: [&str; 13] = [
    "value",
    "discharge",
    "flow",
    "streamflow",
    "q",
    "qobs",
    "resultat_obs_elab",
    "debit",
    "valeur",
    "vazao",
    "caudal",
    "abfluss",
    "calculated",
];

pub const CRSS: [&str; 5] = ["outlet_crs", "crs", "epsg", "srid", "dec_coord_datum_cd"];

/// The words that a column of longitudes has in its name, and those of latitudes.
pub const LONGITUDE_WORDS: [&str; 7] = ["lon", "long", "lng", "longitude", "longitud", "lange", "langengrad"];
pub const LATITUDE_WORDS: [&str; 5] = ["lat", "latitude", "latitud", "breite", "breitengrad"];
pub const EASTING_WORDS: [&str; 6] = ["x", "easting", "east", "xcoord", "rechtswert", "ostwert"];
pub const NORTHING_WORDS: [&str; 6] = ["y", "northing", "north", "ycoord", "hochwert", "nordwert"];

/// Whether one of the words of a column's name is among `words`.
pub fn has_word(name: &str, words: &[&str]) -> bool {
    key(name).split('_').any(|word| words.contains(&word))
}

/// Whether a cell looks like a column's name, which helps to find the header below a title.
pub fn is_usual(cell: &str) -> bool {
    let name = key(cell);
    let is_listed = [&IDS[..], &LABELS, &DATES, &VALUES].iter().any(|names| names.contains(&name.as_str()));
    let axes = [&LONGITUDE_WORDS[..], &LATITUDE_WORDS, &EASTING_WORDS[..2], &NORTHING_WORDS[..2]];
    is_listed || (name.len() <= 20 && axes.iter().any(|words| has_word(&name, words)))
}

/// The column that the key `setting` names, or else the first that has a usual name.
pub fn named_or_usual(table: &Table, named: Option<&str>, setting: &str, usual: &[&str]) -> Result<ColumnId> {
    match named {
        Some(name) => table.require(name, setting),
        None => table.find_any(usual).map_or_else(|| table.require(usual[0], setting), Ok),
    }
}

/// Like [`named_or_usual`], for a column that the table need not have.
pub fn optional(
    table: &Table,
    named: Option<&str>,
    setting: &str,
    usual: &[&str],
) -> Result<Option<ColumnId>> {
    match named {
        Some(name) => table.require(name, setting).map(Some),
        None => Ok(table.find_any(usual)),
    }
}
