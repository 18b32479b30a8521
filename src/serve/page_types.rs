//! The schema of all that the page reads and sends. `make check-scripts` turns it into the types of the scripts.

use schemars::generate::SchemaSettings;
use serde_json::json;
use sitesel_review::live;

use super::session::{PageCommand, Preview, ServerStatus};

#[test]
fn the_schema_of_the_page_is_that_of_the_rust_types() {
    let mut read = SchemaSettings::draft07().for_serialize().into_generator();
    let mut sent = SchemaSettings::draft07().into_generator();
    let [result, ground, probe] = live::schemas(&mut read);
    let properties = json!({
        "status": read.subschema_for::<ServerStatus<'_>>(),
        "preview": read.subschema_for::<Preview>(),
        "result": result,
        "ground": ground,
        "probe": probe,
        "command": sent.subschema_for::<PageCommand>(),
    });
    let mut definitions = read.take_definitions(true);
    definitions.extend(sent.take_definitions(true));
    let schema = json!({"title": "PageMessages", "type": "object", "properties": properties, "definitions": definitions});

    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/stages/review/src/assets/page.schema.json");
    let text = format!("{schema:#}\n");
    if std::env::var_os("SITESEL_RECORD_GOLDEN").is_some() {
        std::fs::write(path, &text).unwrap();
    }
    assert!(
        std::fs::read_to_string(path).unwrap() == text,
        "a type of the page's data changed; run `make golden`"
    );
}
