//! Reads the JSON Schema of a file, which is what validates it.

use serde_json::Value;
pub use sitesel_config::schema::{ONLY_LOCAL, for_kind, is_path, of, plain};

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
        "string" => if is_path(schema) { "a path" } else { "text" }.to_owned(),
        "number" => format!("a number{bounds}"),
        "integer" => format!("a whole number{bounds}"),
        "boolean" => "true or false".to_owned(),
        "array" => match (kind(&schema["items"]), schema["maxItems"].as_u64()) {
            ("number", Some(len)) => format!("a list of {len} numbers"),
            ("number", None) => "a list of numbers".to_owned(),
            ("integer", _) => "a list of whole numbers".to_owned(),
            ("string", Some(len)) if schema["minItems"] == len => format!("a list of {len} texts"),
            ("string", Some(len)) => format!("a list of up to {len} texts"),
            ("", Some(len)) => format!("a list of up to {len} texts or tables"),
            ("", None) => "a list of texts or tables".to_owned(),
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
