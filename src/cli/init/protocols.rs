//! The published protocols, as parts of a starter file.

use crate::cli::starters::PROTOCOLS;

/// In a protocol's file, this starts the lines that show how to give it its data.
pub const EXAMPLE_MARK: &str = "#>";

const GAUGES: &str = "[[hydrometry.sources]]\n\
    source = \"custom\"  # or \"hubeau\" in France, without a path\n\
    path = \"gauges.csv\"\n";

pub const RECORDS_HEADING: &str = "[site_selection.records]\n";
pub const RECORDS_PATH: &str = "path = \"flows\"  # a file or a folder of series, as the agency gives them\n";

const EVERY_REACH: &str = "[site_selection.outlets]\n\
    min_area_km2 = 10\n\
    allow_nested_basins = true\n\
    max_generated_candidates = 0  # every reach\n";

pub fn file_of(name: &str) -> &'static str {
    PROTOCOLS.iter().find(|(protocol, _)| *protocol == name).map_or("", |(_, file)| file)
}

/// The tables of a campaign that applies a protocol: where its sites come from, and then the criteria.
pub fn tables(name: &str) -> String {
    let lines =
        file_of(name).lines().map(|line| line.strip_prefix(EXAMPLE_MARK).map_or(line, str::trim_start));
    let criteria = lines.collect::<Vec<_>>().join("\n");
    let input = match name {
        "network_gaps" => {
            format!("mode = \"generated_candidates\"\nexisting_path = \"gauges.csv\"\n\n{EVERY_REACH}")
        }
        "feh_pooling" => format!("mode = \"hydrometry\"\nexisting_path = \"target.csv\"\n\n{GAUGES}"),
        _ => format!("mode = \"hydrometry\"\n\n{GAUGES}"),
    };
    let records = format!("{RECORDS_HEADING}{RECORDS_PATH}");
    let rest = match name {
        "network_gaps" => criteria,
        // TOML lets a table be opened only once.
        _ if criteria.contains(RECORDS_HEADING) => criteria.replace(RECORDS_HEADING, &records),
        _ => format!("{records}\n{criteria}"),
    };
    format!("[site_selection.input]\n{input}\n{rest}\n")
}
