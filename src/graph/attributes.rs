//! Adds the stages that give expressions their columns.

use sitesel_stages::Result;
use sitesel_stages::contract::{ByLayer, Edge};
use sitesel_stages::inputs::attributes::{AllAttributes, Attribute};
use sitesel_stages::inputs::evidence;
use sitesel_stages::inputs::own_columns::OwnColumns;
use sitesel_stages::model::attributes::AttributeColumns;
use sitesel_stages::model::columns::ColumnEdges;
use sitesel_stages::model::stability::Stabilities;

use super::builder::Builder;

/// Adds one stage for each attribute, and one that joins them.
pub fn add(graph: &mut Builder<'_>, inputs: evidence::Inputs) -> Result<Option<Edge<AttributeColumns>>> {
    let attributes = &graph.config.site_selection.attributes;
    let mut each = ByLayer::new();
    for keys in attributes {
        let stage = Attribute::new(keys, &mut graph.files)?;
        each.insert(keys.name.clone(), graph.add_for(&keys.name, stage, inputs));
    }
    let names = attributes.iter().map(|keys| keys.name.clone()).collect();
    Ok((!each.is_empty()).then(|| graph.add(AllAttributes { names }, each)))
}

/// What `criteria` reads. Without a rule it reads no attribute, so a new attribute does not rerun it.
pub fn for_criteria(
    graph: &mut Builder<'_>,
    stability: Option<Edge<Stabilities>>,
    attributes: Option<Edge<AttributeColumns>>,
) -> Result<ColumnEdges> {
    if graph.config.site_selection.criteria.rules.is_empty() {
        return Ok(ColumnEdges { stability, attributes: None, user: None });
    }
    let user = OwnColumns::new(graph.config, &mut graph.files)?.map(|stage| graph.add(stage, ()));
    Ok(ColumnEdges { stability, attributes, user })
}
