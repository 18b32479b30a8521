//! What the lines above a table say of its station, its quantity and its unit.

use sitesel_base::text::key;
use sitesel_base::units::Unit;

use super::names::{self, FLOW_WORDS};

/// A line that starts with one of these ends with the id of the station.
const STATION_KEYS: [&str; 11] = [
    "grdc_no_",
    "station_id_",
    "station_code_",
    "station_number_",
    "station_no_",
    "site_id_",
    "site_no_",
    "site_number_",
    "gauge_id_",
    "code_station_",
    "codigo_da_estacao_",
];
const QUANTITY_KEYS: [&str; 4] = ["datatype_parameter_", "data_set_content_", "parameter_", "variable_"];
const UNIT_WORDS: [&str; 4] = ["unit", "units", "unite", "einheit"];

#[derive(Default)]
pub struct Preamble {
    pub stations: Vec<String>,
    pub unit: Option<Unit>,
    /// Set to the line that says so, if the table holds something else than flow.
    pub other_quantity: Option<String>,
}

impl Preamble {
    pub fn read(lines: &[&str]) -> Self {
        let mut preamble = Self::default();
        for line in lines {
            let key = key(line);
            let trimmed =
                line.trim_matches(|letter: char| letter.is_whitespace() || "#\",;".contains(letter));
            if STATION_KEYS.iter().any(|start| key.starts_with(start)) {
                let id = trimmed.rsplit([':', ',', ';', '=', '\t', ' ', '"']).next();
                preamble.stations.extend(id.map(str::to_owned));
            } else if let Some((_, id)) = trimmed.strip_suffix(')').and_then(|rest| rest.rsplit_once('(')) {
                // The Bureau of Meteorology gives the id after the name.
                if id.len() >= 5 && id.bytes().all(|letter| letter.is_ascii_alphanumeric()) {
                    preamble.stations.push(id.to_owned());
                }
            }
            if QUANTITY_KEYS.iter().any(|start| key.starts_with(start)) && names::is_other_quantity(&key) {
                preamble.other_quantity = Some(trimmed.to_owned());
            }
            if names::has_word(&key, &UNIT_WORDS) || names::has_word(&key, &FLOW_WORDS) {
                // A bare `mm` is as likely to be the month or the minute of a format.
                let is_sure = |unit: &Unit| unit.is_of_flow() || names::has_word(&key, &UNIT_WORDS);
                preamble.unit = preamble.unit.or(sitesel_base::units::of_flow_in(line).filter(is_sure));
            }
        }
        preamble
    }
}
