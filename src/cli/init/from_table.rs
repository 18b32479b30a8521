//! What `init --table` writes: a campaign on a table of sites as it is.

use std::path::Path;

use sitesel_base::text::listed;
use sitesel_expression::column_names;
use sitesel_files::user_file::UserFile;
use sitesel_model::columns;
use sitesel_sources::catchment_table;
use sitesel_tables::table::Table;

use super::protocols::{self, EXAMPLE_MARK, RECORDS_HEADING, RECORDS_PATH};
use crate::cli::console::Console;
use crate::error::Result;

const WITHOUT_PROTOCOL: &str = "# A rule may read any column of the table.\n\
    # [[site_selection.criteria.rules]]\n\
    # name = \"small\"\n\
    # require = \"area_km2 < 2000\"\n\
    # label = \"2,000 km² or more\"  # what the map calls the sites that fail it\n\n\
    [site_selection.spatial_selection]\nallow_nested_basins = true\n";

/// `written_path` is the table's path for the campaign file, in its quotes.
pub fn tables(path: &Path, written_path: &str, protocol: Option<&str>, console: Console) -> Result<String> {
    let table = catchment_table::open(&UserFile::at(path)?, None, [&None; 3])?.table;
    let input = format!(
        "[site_selection.input]\nmode = \"delineated_catchments\"  # one candidate a row\ncatchments_csv = {written_path}\n\
         # join = [\"*_attributes.csv\"]  # more tables, whose columns are added by id\n\
         # outlines_path = \"basins.gpkg\"  # the basins, by id\n\
         # default_crs = \"EPSG:4326\"  # if its coordinates are not named lon and lat\n\n"
    );
    let records = format!("{RECORDS_HEADING}# {RECORDS_PATH}");
    let Some(name) = protocol else { return Ok(format!("{input}{records}\n{WITHOUT_PROTOCOL}")) };

    // The protocol's own examples measure layers over basins, which a table may not have.
    let file = protocols::file_of(name);
    let criteria = file.split("\n# Give th").next().unwrap_or(file);
    let criteria = match criteria.contains(RECORDS_HEADING) {
        true => criteria.replace(RECORDS_HEADING, &records),
        false => format!("{records}\n{criteria}"),
    };
    let lacking = lacking_columns(file, &table);
    let mut definitions = String::new();
    if !lacking.is_empty() {
        let names: Vec<&str> = lacking.iter().map(|(name, _)| name.as_str()).collect();
        console.note(&format!(
            "the protocol reads {}, which the table lacks; the end of the campaign says how to give them",
            listed(&names, "and")
        ));
        definitions += "\n# The protocol reads these columns. Join a table that has them, or compute each from your own.\n";
    }
    for (name, meaning) in lacking {
        definitions +=
            &format!("# [[site_selection.columns]]\n# name = \"{name}\"  # {meaning}\n# value = \"\"\n");
    }
    Ok(format!("{input}{criteria}{definitions}"))
}

/// The columns that a protocol needs and a table lacks, each with its meaning.
fn lacking_columns(protocol: &str, table: &Table) -> Vec<(String, String)> {
    let mut needed: Vec<(String, String)> = Vec::new();
    for line in protocol.lines() {
        if let Some((name, meaning)) = line
            .strip_prefix(EXAMPLE_MARK)
            .and_then(|example| example.trim_start().strip_prefix("name = \"")?.split_once("\"  # "))
        {
            needed.push((name.to_owned(), meaning.to_owned()));
        }
    }
    let keys: toml::Table = toml::from_str(protocol).unwrap_or_default();
    let keys = serde_json::json!(keys);
    let rules = keys["site_selection"]["criteria"]["rules"].as_array().into_iter().flatten();
    let deciding = rules.filter(|rule| rule["mode"] != "report_only");
    for name in deciding.filter_map(|rule| rule["require"].as_str()).flat_map(column_names) {
        if let Some(column) = columns::find(&name).filter(|column| column.topic.needs_flows())
            && needed.iter().all(|(known, _)| *known != name)
        {
            needed.push((name, format!("{}; `records.path` gives it too", column.meaning)));
        }
    }
    needed.retain(|(name, _)| table.find(name).is_none());
    needed
}
