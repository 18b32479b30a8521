//! The habits of agencies. `agencies.toml` lists them, and says what each field means.

use std::collections::{BTreeMap, HashSet};
use std::sync::LazyLock;

use serde::Deserialize;
use sitesel_base::text::key;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Agency {
    pub name: String,
    columns: Vec<Vec<String>>,
    has_header: Option<bool>,
    file_prefix: Option<String>,
    pub names: Vec<String>,
    pub holds: Option<String>,
    pub unit: Option<String>,
    means: BTreeMap<String, String>,
    pub flow_column: Option<String>,
    pub fallback_column: Option<String>,
    pub columns_are_sensors: bool,
    pub flag_column: Option<String>,
    pub doubtful: Vec<String>,
    pub has_daily_flags_only: bool,
    pub missing: Vec<String>,
    pub water_year_start: Option<i8>,
    pub id_before: Option<String>,
}

static AGENCIES: LazyLock<Vec<Agency>> = LazyLock::new(|| {
    let mut document: BTreeMap<String, Vec<Agency>> =
        toml::from_str(include_str!("agencies.toml")).expect("a test reads this file");
    document.remove("agency").unwrap_or_default()
});
/// It has no habits.
static UNKNOWN: LazyLock<Agency> = LazyLock::new(Agency::default);

impl Agency {
    /// The agency that names its files so.
    pub fn of_file(name: &str) -> Option<&'static Self> {
        let name = name.rsplit('/').next().unwrap_or(name);
        AGENCIES
            .iter()
            .find(|agency| agency.file_prefix.as_ref().is_some_and(|prefix| name.starts_with(prefix)))
    }

    /// `columns` holds the key of each name.
    pub fn of_table(columns: &[String], has_header: bool, file: &str) -> &'static Self {
        let names: HashSet<&str> = columns.iter().map(String::as_str).collect();
        let has = |name: &String| match name.strip_prefix('*') {
            Some(word) => columns.iter().any(|column| column.split('_').any(|part| part == word)),
            None => names.contains(name.as_str()),
        };
        let fits = |agency: &&Self| {
            agency.has_header.is_none_or(|wanted| wanted == has_header)
                && agency.columns.iter().any(|list| list.iter().all(has))
        };
        Self::of_file(file).or_else(|| AGENCIES.iter().find(fits)).unwrap_or(&UNKNOWN)
    }

    /// A name or a cell, with its codes in plain words.
    pub fn translate(&self, text: &str) -> String {
        if self.means.is_empty() {
            return text.to_owned();
        }
        let whole = key(text);
        if let Some(words) = self.means.get(&whole) {
            return words.clone();
        }
        let words: Vec<&str> =
            whole.split('_').filter_map(|word| self.means.get(word)).map(String::as_str).collect();
        if words.is_empty() { text.to_owned() } else { words.join(" ") }
    }

    /// Whether it has codes for the cells of the column with this key.
    pub fn explains(&self, column: &str) -> bool {
        self.means.keys().any(|code| code.split_once('=').is_some_and(|(name, _)| name == column))
    }

    pub fn translate_cell(&self, column: &str, cell: &str) -> String {
        let code = |cell: &str| self.means.get(&format!("{column}={cell}")).cloned();
        code(&key(cell)).or_else(|| code("*")).unwrap_or_else(|| self.translate(cell))
    }
}

#[cfg(test)]
mod tests {
    use sitesel_base::units::Unit;

    use super::*;

    #[test]
    fn each_agency_can_be_recognised_and_its_unit_is_one_of_flows() {
        assert!(AGENCIES.len() > 10);
        for agency in AGENCIES.iter() {
            assert!(!agency.columns.is_empty() || agency.file_prefix.is_some(), "{}", agency.name);
            assert!(
                agency.unit.as_ref().is_none_or(|unit| Unit::of_flows(unit).is_some()),
                "{}",
                agency.name
            );
        }
    }
}
