//! A list of sites: a text with an id on each line, or any table of sites.

use sitesel_base::text::{canonical_code, key};
use sitesel_base::{Result, text_file};
use sitesel_files::user_file::UserFile;

use crate::columns;
use crate::dataset::{self, DatasetPart};

/// The ids in the order of the file, each once. `id_column` is tried before the usual names.
pub fn read(file: &UserFile, id_column: Option<&str>) -> Result<Vec<String>> {
    let mut ids = match one_on_each_line(file, id_column) {
        Some(ids) => ids,
        None => of_table(file, id_column)?,
    };
    let mut seen = std::collections::HashSet::new();
    ids.retain(|id| seen.insert(id.clone()));
    if ids.is_empty() {
        return Err(file.error("lists no id", "write one on each line"));
    }
    Ok(ids)
}

/// `None` if the file is not a text of one column. A first line that names the column is left out.
fn one_on_each_line(file: &UserFile, id_column: Option<&str>) -> Option<Vec<String>> {
    let text = text_file::read(file.path()).ok()?;
    // A spreadsheet ends each line with a separator if a second column was ever used.
    let lines =
        text.split(['\n', '\r']).map(|line| line.trim().trim_end_matches([',', ';']).trim_matches('"'));
    let mut lines: Vec<&str> = lines.filter(|line| !line.is_empty() && !line.starts_with('#')).collect();
    if lines.iter().any(|line| line.contains([',', ';', '\t', '|', '{', '<', '\0'])) {
        return None;
    }
    let is_header =
        |line: &&str| columns::IDS.into_iter().chain(id_column).any(|name| key(name) == key(line));
    if lines.first().is_some_and(is_header) {
        lines.remove(0);
    }
    Some(lines.into_iter().map(|line| canonical_code(line).to_owned()).collect())
}

fn of_table(file: &UserFile, id_column: Option<&str>) -> Result<Vec<String>> {
    let table = dataset::read(file, &DatasetPart::default())?.table;
    let column = id_column.and_then(|name| table.find(name)).or_else(|| table.find_any(&columns::IDS));
    let column =
        column.ok_or_else(|| table.lacks("of ids", "name it site_id, or write one id on each line"))?;
    Ok(table.rows().filter_map(|row| row.code_in(column)).collect())
}
