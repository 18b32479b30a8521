//! The settings that the page may change: numbers, switches, choices and expressions, under three tables.
//! No other text is among them, so no path is.

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Value, json};
use sitesel_config::InputMode;
use sitesel_stages::thinning::designs;

use crate::campaign::{Campaign, SCHEMA};
use crate::document::schema::{kind, options, plain};

const EXPRESSIONS: [&str; 3] = ["require", "prefer", "stratify_by"];
/// The keys that the page offers first, even if the campaign does not write them.
const USUAL: [&str; 7] = [
    "dem_area_light.n_basins",
    "spatial_selection.design",
    "spatial_selection.design_attributes",
    "spatial_selection.max_selected_sites",
    "spatial_selection.min_outlet_distance_km",
    "spatial_selection.allow_nested_basins",
    "criteria.truncation.mode",
];

#[derive(Clone, Copy, PartialEq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum ControlKind {
    Number,
    Integer,
    Switch,
    Choice,
    Expression,
    Expressions,
    Numbers,
}

#[derive(Clone, Serialize, JsonSchema)]
pub struct Control {
    /// The key's path below `site_selection`. In it, a rule goes by its name and not by its index.
    pub key: String,
    kind: ControlKind,
    pub value: Value,
    choices: Vec<String>,
    least: Option<f64>,
    most: Option<f64>,
    meaning: String,
    is_prominent: bool,
}

impl Control {
    fn new(key: String, schema: &Value, value: &Value, is_prominent: bool) -> Option<Self> {
        let meaning = schema["description"].as_str().unwrap_or_default().to_owned();
        let schema = plain(schema);
        let name = key.rsplit('.').next()?;
        let kind = match kind(schema) {
            "number" => ControlKind::Number,
            "integer" => ControlKind::Integer,
            "boolean" => ControlKind::Switch,
            "string" if !options(schema).is_empty() => ControlKind::Choice,
            "string" if EXPRESSIONS.contains(&name) && !value.is_null() => ControlKind::Expression,
            "array" if name == "design_attributes" => ControlKind::Expressions,
            "array" if name == "breaks" && is_prominent => ControlKind::Numbers,
            _ => return None,
        };
        Some(Self {
            key,
            kind,
            value: value.clone(),
            choices: options(schema).into_iter().map(str::to_owned).collect(),
            least: schema["minimum"].as_f64(),
            most: schema["maximum"].as_f64(),
            meaning,
            is_prominent,
        })
    }

    /// Null takes a setting away. The campaign's own validation judges the range.
    pub fn takes(&self, value: &Value) -> bool {
        let is_list_of =
            |test: fn(&Value) -> bool| value.as_array().is_some_and(|items| items.iter().all(test));
        match self.kind {
            _ if value.is_null() => self.kind != ControlKind::Expression,
            ControlKind::Number | ControlKind::Integer => value.is_number(),
            ControlKind::Switch => value.is_boolean(),
            ControlKind::Choice => self.choices.iter().any(|choice| value == choice),
            ControlKind::Expression => value.as_str().is_some_and(|text| !text.trim().is_empty()),
            ControlKind::Expressions => is_list_of(Value::is_string),
            ControlKind::Numbers => is_list_of(Value::is_number),
        }
    }
}

pub fn of(campaign: &Campaign) -> Vec<Control> {
    let keys = &campaign.config.site_selection;
    let schema = &SCHEMA["properties"]["site_selection"]["properties"];
    let values = json!(keys);
    let mut controls = Vec::new();
    let is_light = keys.input.mode == InputMode::DemAreaLight;
    for table in ["dem_area_light", "spatial_selection", "criteria"].into_iter().skip(usize::from(!is_light))
    {
        let is_prominent = |key: &str| match key {
            "spatial_selection.design_attributes" => designs::info(&keys.spatial_selection).reads_attributes,
            "spatial_selection.max_selected_sites" if is_light => campaign.writes(key),
            _ => campaign.writes(key) || USUAL.contains(&key),
        };
        gather(table, &schema[table], &values[table], &is_prominent, &mut controls);
    }
    for (index, rule) in keys.criteria.rules.iter().enumerate() {
        let is_prominent = |key: &str| {
            let name = key.rsplit('.').next().unwrap_or(key);
            campaign.writes(&format!("criteria.rules[{index}].{name}"))
        };
        let schema = &schema["criteria"]["properties"]["rules"]["items"];
        gather(&format!("criteria.rules.{}", rule.name), schema, &json!(rule), &is_prominent, &mut controls);
    }
    controls
}

fn gather(
    key: &str,
    schema: &Value,
    value: &Value,
    is_prominent: &dyn Fn(&str) -> bool,
    found: &mut Vec<Control>,
) {
    match plain(schema)["properties"].as_object() {
        // A table that is not written cannot be set one key at a time.
        Some(_) if value.is_null() && key.ends_with("stop_at") => {}
        Some(members) => {
            for (name, member) in members {
                gather(&format!("{key}.{name}"), member, &value[name], is_prominent, found);
            }
        }
        None => found.extend(Control::new(key.to_owned(), schema, value, is_prominent(key))),
    }
}
