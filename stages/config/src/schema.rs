//! The JSON Schema of a file, which is what validates it.

use std::sync::LazyLock;

use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde_json::Value;

use crate::Config;

/// In the schema of a path, this says that an address cannot stand for it.
pub const ONLY_LOCAL: &str = "x-only-local";

pub static OF_CONFIG: LazyLock<Value> = LazyLock::new(of::<Config>);

pub fn of<T: JsonSchema>() -> Value {
    SchemaSettings::draft07()
        .with(|settings| settings.inline_subschemas = true)
        .into_generator()
        .into_root_schema_for::<T>()
        .into()
}

/// A key's schema, without the alternative of being null.
pub fn plain(schema: &Value) -> &Value {
    schema["anyOf"].get(0).unwrap_or(schema)
}

pub fn is_path(schema: &Value) -> bool {
    schema["format"] == "path"
}

/// The schema of a key that takes several kinds of value, for one of `kind`, such as `object`.
pub fn for_kind<'a>(schema: &'a Value, kind: &str) -> &'a Value {
    let mut options = schema["anyOf"].as_array().into_iter().flatten();
    options.find(|option| option["type"] == kind).unwrap_or(plain(schema))
}
