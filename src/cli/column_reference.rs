//! What `sitesel schema --columns` prints: the manual's page of the columns, from their registry.

use std::fmt::Write;

use sitesel_model::columns::{self, Output, RuleAccess, SiteColumn};

const INTRODUCTION: &str = "# Columns

Written by `sitesel schema --columns`. Each site has these columns, and those of your [attributes](layers.md).
Coordinates are in the CRS of the column `crs`, unless their unit is degrees.

| Where | Stands for |
|---|---|
| selected | `selected_sites.csv`, `regional_lab_sites.csv` and `sweep_catalog.parquet` |
| rejected | `rejected_sites.csv` |
| outlets | The layers of outlets, and the frames of the Python package |
| basins | The layers of basins |
| files | All the above |
| page | The review page |
| rules | [Expressions](reference/expressions.md), in rules and designs |
";

pub fn markdown() -> String {
    let mut all: Vec<&SiteColumn> = columns::all().collect();
    all.sort_by_key(|column| column.topic);

    let mut page = INTRODUCTION.to_owned();
    for columns in all.chunk_by(|a, b| a.topic == b.topic) {
        let title = columns[0].topic.title();
        let _ = write!(page, "\n## {title}\n\n| Column | Holds | Meaning | Where |\n|---|---|---|---|\n");
        for column in columns {
            let holds = if column.unit.is_empty() { column.type_name() } else { column.unit };
            let _ =
                writeln!(page, "| `{}` | {holds} | {} | {} |", column.name, column.meaning, places(column));
        }
    }
    page
}

fn places(column: &SiteColumn) -> String {
    let files = [
        (Output::SelectedSites, "selected"),
        (Output::RejectedSites, "rejected"),
        (Output::Outlets, "outlets"),
        (Output::Basins, "basins"),
    ];
    let carrying = files.iter().filter(|(output, _)| column.outputs.contains(output));
    let mut places: Vec<&str> = carrying.map(|(_, name)| *name).collect();
    if places.len() == files.len() {
        places = vec!["files"];
    }
    if column.outputs == [Output::SweepCatalog] {
        places.push("`sweep_catalog.parquet`");
    }
    if column.outputs.contains(&Output::Page) {
        places.push("page");
    }
    if column.rule_access != RuleAccess::Never {
        places.push("rules");
    }
    places.join(", ")
}
