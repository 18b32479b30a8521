//! Adds the stages that give expressions their columns.

use sitesel_stages::Result;
use sitesel_stages::config::Design;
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

/// The columns that `criteria` reads, and those that `thinning` reads. A stage that has no expression reads no
/// attribute, so a new attribute does not rerun it.
pub fn columns(
    graph: &mut Builder<'_>,
    stability: Option<Edge<Stabilities>>,
    attributes: Option<Edge<AttributeColumns>>,
) -> Result<[ColumnEdges; 2]> {
    let campaign = &graph.config.site_selection;
    let has_rules = !campaign.criteria.rules.is_empty();
    let compares_sites = campaign.spatial_selection.design == Design::Representative;
    let mut user = None;
    if has_rules || compares_sites {
        user = OwnColumns::new(graph.config, &mut graph.files)?.map(|stage| graph.add(stage, ()));
    }
    let all = ColumnEdges { stability, attributes, user };
    let for_criteria = if has_rules { all } else { ColumnEdges { stability, ..ColumnEdges::default() } };
    Ok([for_criteria, if compares_sites { all } else { ColumnEdges::default() }])
}
