//! The names that agencies and usual tools give to the columns of a series. Each is written as its key.

use sitesel_tables::columns;

/// These come after [`columns::VALUES`]. A volume comes before a depth, which needs an area.
const OTHER_FLOWS: [&str; 8] =
    ["resultat_obs", "tsd_q_l", "discharge_vol", "qls", "discharge_spec", "qmmd", "obs_run", "runoff_mean"];

/// A column with one of these words may hold flows.
pub const FLOW_WORDS: [&str; 17] = [
    "q",
    "qobs",
    "qm",
    "qmj",
    "qmnj",
    "qmm",
    "flow",
    "flows",
    "streamflow",
    "discharge",
    "runoff",
    "debit",
    "vazao",
    "caudal",
    "abfluss",
    "durchfluss",
    "portata",
];

/// These say that a column holds the values, but not of what.
pub const VALUE_WORDS: [&str; 5] = ["value", "valeur", "valor", "wert", "obs"];

pub const OTHER_QUANTITIES: [&str; 24] = [
    "level",
    "levels",
    "stage",
    "height",
    "hauteur",
    "niveau",
    "cota",
    "cotas",
    "nivel",
    "wasserstand",
    "00065",
    "rain",
    "rainfall",
    "precip",
    "precipitation",
    "prcp",
    "chuva",
    "chuvas",
    "pluie",
    "temperature",
    "temp",
    "pet",
    "cdr",
    "sediment",
];

/// A column with one of these words is not the observed mean.
pub const NOT_THE_FLOW: [&str; 12] = [
    "sim",
    "simulated",
    "mod",
    "modelled",
    "min",
    "max",
    "minimum",
    "maximum",
    "unit",
    "type",
    "count",
    "val",
];

/// The columns of flags, in order of preference.
pub const FLAGS: [&str; 16] = [
    "code_qualification",
    "qualification",
    "tsd_val_q",
    "bureau_qcode",
    "sym",
    "symbol",
    "symbol_symbole",
    "qualifier",
    "qualifiers",
    "flag",
    "flags",
    "qc_flag",
    "quality_flag",
    "quality_code",
    "quality",
    "qc",
];

/// After the name of a column of flows, one of these makes that of its flags.
pub const FLAG_SUFFIXES: [&str; 6] = ["cd", "flag", "status", "symbol", "quality", "qc"];

/// A row takes its station from the first of these that is filled.
pub fn stations() -> impl Iterator<Item = &'static str> {
    let others = ["monitoring_location_id", "estacaocodigo", "code_site", "station", "gauge", "site"];
    columns::IDS.into_iter().filter(|&name| name != "code").chain(others).chain(["code"])
}

pub const QUANTITIES: [&str; 9] = [
    "param",
    "parameter",
    "parameter_parametre",
    "parameter_code",
    "grandeur_hydro_elab",
    "grandeur_hydro",
    "quantity",
    "variable",
    "data_type",
];

/// The columns that tell several series of one station apart.
pub const SENSORS: [&str; 5] = ["series_id", "time_series_id", "ts_id", "sensor", CONSISTENCY];

/// In ANA's files, 1 is raw and 2 is checked.
pub const CONSISTENCY: &str = "nivelconsistencia";

pub const UNITS: [&str; 4] = ["unit", "units", "unit_of_measure", "unite"];

pub const YEARS: [&str; 6] = ["year", "yr", "yyyy", "annee", "ano", "jahr"];
pub const MONTHS: [&str; 7] = ["month", "mnth", "mm", "mo", "mois", "mes", "monat"];
pub const DAYS: [&str; 6] = ["day", "dy", "dd", "jour", "dia", "tag"];
/// Columns that hold neither flows nor their dates.
pub const CLOCK: [&str; 7] = ["time", "hh_mm", "hour", "hr", "heure", "hora", "doy"];

/// The names of a column of flows, in order of preference.
pub fn flows() -> impl Iterator<Item = &'static str> {
    columns::VALUES.into_iter().chain(OTHER_FLOWS)
}

/// Whether one of the words of a key is among `words`.
pub fn has_word(key: &str, words: &[&str]) -> bool {
    key.split('_').any(|word| words.contains(&word))
}

/// Whether a key says that something else than flow was measured.
pub fn is_other_quantity(key: &str) -> bool {
    has_word(key, &OTHER_QUANTITIES) && !has_word(key, &FLOW_WORDS)
}

/// Whether a cell of a column of quantities stands for the mean flow. `None` if it is not known.
pub fn is_flow_quantity(key: &str) -> Option<bool> {
    // The numbers are those of HYDAT and of the USGS. Hub'Eau's H is a level, and its QI an instant's extreme.
    match key {
        "1" | "60" | "00060" => Some(true),
        "2" | "65" | "h" => Some(false),
        _ if key.starts_with("qi") || key.starts_with("hi") || key.starts_with("000") => Some(false),
        _ if has_word(key, &OTHER_QUANTITIES) || has_word(key, &["min", "max"]) => Some(false),
        _ => has_word(key, &FLOW_WORDS).then_some(true),
    }
}
