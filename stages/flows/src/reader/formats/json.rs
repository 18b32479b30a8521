//! Series in the saved answer of a service: WaterML as JSON, or any list of readings.

use serde_json::{Map, Value};

use super::page::Page;
use crate::reader::outcome::{Reading, SkipKind, SkippedFile};

/// `None` if the text is not JSON.
pub fn pages(text: &str) -> Reading<Option<Vec<Page<'static>>>> {
    let start = text.trim_start();
    let document: Value = match start.starts_with(['{', '[']).then(|| serde_json::from_str(start)) {
        Some(Ok(document)) => document,
        Some(Err(cause)) if start.starts_with('{') => {
            return Err(SkippedFile::new(
                SkipKind::NoSeries,
                format!("is not whole JSON: {cause}"),
                "download it again",
            ));
        }
        _ => return Ok(None),
    };
    if let Some(all) = document["value"]["timeSeries"].as_array() {
        return Ok(Some(vec![of_waterml(all)]));
    }
    let with_columns: Vec<Page<'static>> = items(&document).iter().filter_map(of_columns_and_data).collect();
    if !with_columns.is_empty() {
        return Ok(Some(with_columns));
    }
    Ok(Some(vec![of_readings(longest_list(&document))]))
}

fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// A link stands for its address, and a list for its items.
fn text_of(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(text_of).collect::<Vec<_>>().join(" "),
        Value::Object(members) => members.get("@id").map(text_of).unwrap_or_default(),
        Value::Bool(_) | Value::Number(_) => value.to_string(),
    }
}

fn of_waterml(all: &[Value]) -> Page<'static> {
    let mut page = Page::with_tabs();
    page.push_row([
        "site_no",
        "parameter_code",
        "statistic_id",
        "unit",
        "sensor",
        "datetime",
        "value",
        "qualifiers",
    ]);
    for series in all {
        let variable = &series["variable"];
        page.captions.push(format!("missing: {}", text_of(&variable["noDataValue"])));
        for sensor in items(&series["values"]) {
            for reading in items(&sensor["value"]) {
                let cells = [
                    &series["sourceInfo"]["siteCode"][0]["value"],
                    &variable["variableCode"][0]["value"],
                    &variable["options"]["option"][0]["optionCode"],
                    &variable["unit"]["unitCode"],
                    &sensor["method"][0]["methodID"],
                    &reading["dateTime"],
                    &reading["value"],
                    &reading["qualifiers"],
                ];
                page.push_row(cells.map(text_of));
            }
        }
    }
    page
}

/// An object with the names of its columns and a list of rows, as KISTERS' servers give. Its other members are captions.
fn of_columns_and_data(series: &Value) -> Option<Page<'static>> {
    let mut page = Page::with_tabs();
    page.push_row(series["columns"].as_str()?.split(','));
    for row in series["data"].as_array()? {
        page.push_row(items(row).iter().map(text_of));
    }
    let facts = series.as_object()?.iter().filter(|(name, _)| !["columns", "data"].contains(&name.as_str()));
    page.captions = facts.map(|(name, value)| format!("{name}: {}", text_of(value))).collect();
    Some(page)
}

fn longest_list(value: &Value) -> &[Value] {
    match value {
        Value::Array(list) if list.first().is_some_and(Value::is_object) => list,
        Value::Object(members) => {
            members.values().map(longest_list).max_by_key(|list| list.len()).unwrap_or(&[])
        }
        _ => &[],
    }
}

fn of_readings(list: &[Value]) -> Page<'static> {
    let readings: Vec<&Map<String, Value>> =
        list.iter().filter_map(|item| item.get("properties").unwrap_or(item).as_object()).collect();
    let mut names = Map::new();
    for name in readings.iter().flat_map(|reading| reading.keys()) {
        if !names.contains_key(name) {
            names.insert(name.clone(), Value::Null);
        }
    }
    let mut page = Page::with_tabs();
    page.push_row(names.keys());
    for reading in readings {
        page.push_row(names.keys().map(|name| reading.get(name).map(text_of).unwrap_or_default()));
    }
    page
}
