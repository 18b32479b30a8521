//! What `sitesel schema` prints: the JSON Schema for editors, and the reference page.

use std::fmt::Write;

use serde_json::{Value, json};

use crate::campaign::SCHEMA;
use crate::document::schema::{self, describe, kind, plain};
use crate::sweep::SweepFile;

/// The manual has these on its page for the users of HydroModPy.
const ONLY_FOR_HYDROMODPY: [&str; 3] = ["data", "workflow", "site_selection.terrain_engine"];

pub fn for_editors() -> Value {
    let mut schema = SCHEMA.clone();
    schema["title"] = json!("sitesel campaign or sweep");
    schema["properties"]["base_config"] =
        json!({"type": "string", "description": "A file whose keys this one inherits."});
    schema["properties"]["sweep"] = schema::of::<SweepFile>()["properties"]["sweep"].take();
    require_nothing(&mut schema);
    schema
}

/// A file need not hold a required key, because its parent file may hold it.
fn require_nothing(schema: &mut Value) {
    let Some(table) = schema.as_object_mut() else { return };
    table.shift_remove("required");
    if let Some(Value::Object(members)) = table.get_mut("properties") {
        members.values_mut().for_each(require_nothing);
    }
}

/// The configuration reference, as Markdown.
pub fn markdown() -> String {
    let mut page = String::from(
        "# Configuration reference\n\nWritten by `sitesel schema --markdown`. [Campaign \
         files](campaign-files.md) explains paths and inheritance. The keys that only HydroModPy's files need are on \
         [its page](from-hydromodpy.md#keys-that-only-its-files-need).\n",
    );
    for root in [SCHEMA.clone(), schema::of::<SweepFile>()] {
        for (key, table) in root["properties"].as_object().into_iter().flatten() {
            if !ONLY_FOR_HYDROMODPY.contains(&key.as_str()) {
                section(&mut page, key, table);
            }
        }
    }
    page
}

fn section(page: &mut String, path: &str, schema: &Value) {
    let is_list = kind(plain(schema)) == "array";
    let table = if is_list { &plain(schema)["items"] } else { plain(schema) };
    let has_keys = |member: &Value| {
        plain(member).get("properties").or(plain(member)["items"].get("properties")).is_some()
    };
    let is_listed = |key: &str| !ONLY_FOR_HYDROMODPY.contains(&format!("{path}.{key}").as_str());
    let members = table["properties"].as_object().into_iter().flatten().filter(|(key, _)| is_listed(key));
    let (tables, keys): (Vec<_>, Vec<_>) = members.partition(|(_, member)| has_keys(member));

    let heading = if is_list { format!("[[{path}]]") } else { format!("[{path}]") };
    let _ = write!(page, "\n## `{heading}`\n\n{}\n", schema["description"].as_str().unwrap_or_default());
    if !keys.is_empty() {
        page.push_str("\n| Key | Takes | Default | Meaning |\n|---|---|---|---|\n");
    }
    for (key, member) in keys {
        let is_required = table["required"].as_array().is_some_and(|required| required.contains(&json!(key)));
        let default = match &member["default"] {
            _ if ["selection_id", "output_root"].contains(&key.as_str()) && path == "site_selection" => {
                "from the file's name".to_owned()
            }
            _ if is_required => "required".to_owned(),
            Value::Null => String::new(),
            value => format!("`{}`", value.to_string().replace(',', ", ")),
        };
        let meaning = member["description"].as_str().unwrap_or_default().replace('\n', " ");
        let _ = writeln!(page, "| `{key}` | {} | {default} | {meaning} |", describe(plain(member)));
    }
    for (key, member) in tables {
        section(page, &format!("{path}.{key}"), member);
    }
}
