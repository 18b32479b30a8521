//! The JSON Schema of the files, which validates them and writes their reference page.

use std::fmt::Write;

use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde_json::{Value, json};
use sitesel_stages::config::Config;

use crate::sweep::SweepFile;

pub fn of<T: JsonSchema>() -> Value {
    SchemaSettings::draft07()
        .with(|settings| settings.inline_subschemas = true)
        .into_generator()
        .into_root_schema_for::<T>()
        .into()
}

/// For editors. No table requires a key, as a parent file may hold it.
pub fn for_editors() -> Value {
    fn relax(schema: &mut Value) {
        schema.as_object_mut().map(|members| members.shift_remove("required"));
        schema
            .get_mut("properties")
            .and_then(Value::as_object_mut)
            .into_iter()
            .flat_map(|members| members.values_mut())
            .for_each(relax);
    }
    let mut schema = of::<Config>();
    schema["title"] = json!("sitesel campaign or sweep");
    schema["properties"]["base_config"] =
        json!({"type": "string", "description": "A file whose keys this one inherits."});
    schema["properties"]["sweep"] = of::<SweepFile>()["properties"]["sweep"].take();
    relax(&mut schema);
    schema
}

/// Without the alternative of being null.
pub fn plain(schema: &Value) -> &Value {
    schema["anyOf"].get(0).unwrap_or(schema)
}

pub fn kind(schema: &Value) -> &str {
    schema["type"].as_str().or(schema["type"][0].as_str()).unwrap_or_default()
}

pub fn options(schema: &Value) -> Vec<&str> {
    schema["enum"].as_array().into_iter().flatten().filter_map(Value::as_str).collect()
}

/// What a key takes, in words.
pub fn describe(schema: &Value) -> String {
    let bounds = match ["exclusiveMinimum", "minimum", "maximum"].map(|name| schema[name].as_f64()) {
        [Some(least), ..] => format!(" above {least}"),
        [_, Some(least), Some(most)] => format!(" from {least} to {most}"),
        [_, Some(least), _] => format!(" of {least} or more"),
        _ => String::new(),
    };
    match kind(schema) {
        "string" if !options(schema).is_empty() => format!(
            "one of {}",
            options(schema).iter().map(|option| format!("`{option}`")).collect::<Vec<_>>().join(", ")
        ),
        "string" => if schema["format"] == "path" { "a path" } else { "text" }.to_owned(),
        "number" => format!("a number{bounds}"),
        "integer" => format!("a whole number{bounds}"),
        "boolean" => "true or false".to_owned(),
        "array" => match (kind(&schema["items"]), schema["maxItems"].as_u64()) {
            ("number", Some(len)) => format!("a list of {len} numbers"),
            ("array", _) => "a list of pairs of numbers".to_owned(),
            (items, _) => format!(
                "a list of {}{}",
                if schema["minItems"] == 1 { "one or more " } else { "" },
                if items == "object" { "tables" } else { "texts" }
            ),
        },
        _ => "a table".to_owned(),
    }
}

/// The configuration reference, as Markdown.
pub fn reference() -> String {
    let mut page = String::from(
        "# Configuration reference\n\nWritten by `sitesel schema --markdown`. [Campaign \
         files](campaign-files.md) explains paths, inheritance and other spellings.\n",
    );
    for root in [of::<Config>(), of::<SweepFile>()] {
        root["properties"]
            .as_object()
            .into_iter()
            .flatten()
            .for_each(|(key, table)| section(&mut page, key, table));
    }
    page
}

fn section(page: &mut String, path: &str, schema: &Value) {
    let is_list = kind(plain(schema)) == "array";
    let table = if is_list { &plain(schema)["items"] } else { plain(schema) };
    let has_keys = |member: &Value| {
        plain(member).get("properties").or(plain(member)["items"].get("properties")).is_some()
    };
    let (tables, keys): (Vec<_>, Vec<_>) =
        table["properties"].as_object().into_iter().flatten().partition(|(_, member)| has_keys(member));
    let heading = if is_list { format!("[[{path}]]") } else { format!("[{path}]") };
    let _ = write!(page, "\n## `{heading}`\n\n{}\n", schema["description"].as_str().unwrap_or_default());
    if !keys.is_empty() {
        page.push_str("\n| Key | Takes | Default | Meaning |\n|---|---|---|---|\n");
    }
    for (key, member) in keys {
        let default = match &member["default"] {
            _ if table["required"].as_array().is_some_and(|required| required.contains(&json!(key))) => {
                "required".to_owned()
            }
            Value::Null => String::new(),
            value => format!("`{}`", value.to_string().replace(',', ", ")),
        };
        let _ = writeln!(
            page,
            "| `{key}` | {} | {default} | {} |",
            describe(plain(member)),
            member["description"].as_str().unwrap_or_default().replace('\n', " ")
        );
    }
    tables.into_iter().for_each(|(key, member)| section(page, &format!("{path}.{key}"), member));
}
