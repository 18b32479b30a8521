//! Compares the CSV tables of a folder with those that its campaign gives today.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde::Serialize;
use sitesel_base::{Error, Result};

use super::Verification;

/// The last digits of a number depend on the maths library and on PROJ.
const RELATIVE_TOLERANCE: f64 = 1e-9;
const ABSOLUTE_TOLERANCE: f64 = 1e-6;
const ID_COLUMNS: [&str; 2] = ["site_id", "catchment_id"];

#[derive(Serialize)]
pub struct SiteDifference {
    pub site_id: String,
    /// Such as `area_km2 was 101.1, and is 98.2`.
    pub differences: Vec<String>,
}

struct Table {
    columns: Vec<String>,
    rows: BTreeMap<String, Vec<String>>,
}

impl Table {
    fn parse(bytes: &[u8]) -> std::result::Result<Self, String> {
        let mut reader = csv::Reader::from_reader(bytes);
        let columns: Vec<String> =
            reader.headers().map_err(|cause| cause.to_string())?.iter().map(str::to_owned).collect();
        let id = columns
            .iter()
            .position(|name| ID_COLUMNS.contains(&name.as_str()))
            .ok_or("it has no column of ids")?;
        let mut rows = BTreeMap::new();
        for row in reader.records() {
            let cells: Vec<String> =
                row.map_err(|cause| cause.to_string())?.iter().map(str::to_owned).collect();
            if let Some(repeated) = rows.insert(cells[id].clone(), cells) {
                return Err(format!("it has {} twice", repeated[id]));
            }
        }
        Ok(Self { columns, rows })
    }
}

/// `computed` holds the name and the content of each table. A column that the folder's release did not write is left out.
/// If the folder `is_altered`, which is told already, a table that cannot be read is left out too.
pub fn compare(
    root: &Path,
    computed: &[(String, Vec<u8>)],
    is_altered: bool,
    found: &mut Verification,
) -> Result<()> {
    let mut differences = BTreeMap::<String, Vec<String>>::new();
    let mut sites = BTreeSet::new();
    for (name, bytes) in computed {
        let path = root.join(name);
        if !path.exists() {
            found.notices.push(format!("{name} could not be checked, as it is not in the folder"));
            continue;
        }
        let refuse = |cause: String| {
            Error::in_file(&path, format!("is not as sitesel wrote it: {cause}"), "get the folder again")
        };
        let then = match Table::parse(&std::fs::read(&path).map_err(Error::reading(&path))?) {
            Err(cause) if is_altered => {
                found.notices.push(format!("the sites of {name} could not be compared, as {cause}"));
                continue;
            }
            parsed => parsed.map_err(refuse)?,
        };
        let now = Table::parse(bytes).map_err(Error::internal)?;
        let positions: Vec<Option<usize>> = then
            .columns
            .iter()
            .map(|name| now.columns.iter().position(|column_now| column_now == name))
            .collect();

        for id in then.rows.keys().chain(now.rows.keys()).collect::<BTreeSet<_>>() {
            sites.insert(id.clone());
            let mut add_difference = |text: String| {
                let of_site = differences.entry(id.clone()).or_default();
                of_site.extend(Some(text).filter(|text| !of_site.contains(text)));
            };
            let (Some(old_row), Some(new_row)) = (then.rows.get(id), now.rows.get(id)) else {
                add_difference(format!(
                    "it is {} in {name}",
                    if then.rows.contains_key(id) { "no longer" } else { "now" }
                ));
                continue;
            };
            for ((column, old), position) in then.columns.iter().zip(old_row).zip(&positions) {
                let new = position.map_or("", |position| &new_row[position]);
                found.compared_values += 1;
                if !are_same(old, new) {
                    add_difference(format!("{column} was {}, and is {}", shown(old), shown(new)));
                }
            }
        }
        found.tables.push(name.clone());
    }
    if found.tables.is_empty() && !is_altered {
        return Err(Error::in_file(
            root,
            "has no table of sites to compare",
            "run the campaign with `output.write_csv`",
        ));
    }
    found.compared_sites = sites.len();
    found.sites = differences
        .into_iter()
        .map(|(site_id, differences)| SiteDifference { site_id, differences })
        .collect();
    Ok(())
}

fn are_same(old: &str, new: &str) -> bool {
    let numbers = old.parse::<f64>().ok().zip(new.parse::<f64>().ok());
    old == new
        || numbers.is_some_and(|(old, new)| {
            (old - new).abs() <= ABSOLUTE_TOLERANCE.max(RELATIVE_TOLERANCE * old.abs())
        })
}

fn shown(cell: &str) -> &str {
    if cell.is_empty() { "empty" } else { cell }
}
