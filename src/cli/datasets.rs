//! Lists the catalog of datasets.

use std::path::Path;

use serde_json::{Map, Value, json};
use sitesel_base::address::FullAddresses;

use super::console::Console;
use crate::campaign::datasets;
use crate::error::Result;

pub fn list(own_file: Option<&Path>, console: Console) -> Result<()> {
    let entries = datasets::read(own_file, &mut FullAddresses::default())?;
    let mut paragraphs: Vec<String> = entries.iter().map(|(name, entry)| describe(name, entry)).collect();
    paragraphs.push(r#"Use one as: attributes = [{ name = "cover", dataset = "worldcover" }]"#.to_owned());
    console.result(&json!({"datasets": entries}), &paragraphs.join("\n\n"));
    Ok(())
}

fn describe(name: &str, entry: &Map<String, Value>) -> String {
    let text = |key: &str| entry.get(key)?.as_str().map(str::to_owned);
    let classes = entry.get("classes").and_then(Value::as_object);
    let range = entry.get("plausible_range").and_then(|range| Some([range[0].as_f64()?, range[1].as_f64()?]));
    let lines = [
        ("statistic", text("statistic")),
        ("unit", text("unit")),
        ("classes", classes.map(|classes| Vec::from_iter(classes.keys().map(String::as_str)).join(", "))),
        ("plausible", range.map(|[lowest, highest]| format!("{lowest} to {highest}"))),
        ("licence", text("licence")),
        ("credit", text("credit")),
        ("from", text("path")),
    ];
    let heading = text("title").map_or_else(|| name.to_owned(), |title| format!("{name}\n  {title}"));
    let written = lines.into_iter().filter_map(|(label, value)| Some(format!("  {label:<11}{}", value?)));
    Vec::from_iter(std::iter::once(heading).chain(written)).join("\n")
}
