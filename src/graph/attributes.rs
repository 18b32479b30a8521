//! Adds the stages that give expressions their columns.

use sitesel_base::Result;
use sitesel_config::{KeptColumns, SiteSelection};
use sitesel_expression::column_names;
use sitesel_layers::attributes::{AllAttributes, Attribute, AttributeInputs, LayerDownload};
use sitesel_layers::computed_columns::{ColumnInputs, ComputedColumns, GeologyClasses, GeologyInputs};
use sitesel_layers::donors::DonorEstimates;
use sitesel_layers::own_columns::OwnColumns;
use sitesel_layers::own_columns::joined::{self, JoinedColumns};
use sitesel_model::attributes::AttributeColumns;
use sitesel_model::basin::BasinEdges;
use sitesel_model::columns::{self, Topic};
use sitesel_model::contract::{ByLayer, Edge};
use sitesel_model::evidence::LayerHits;
use sitesel_model::fetched_rasters::FetchedRasters;
use sitesel_model::site_table::ColumnEdges;
use sitesel_stages::thinning::designs;

use super::builder::Builder;

/// Adds a stage for each attribute whose layer is fetched only where the basins are.
pub fn downloads(graph: &mut Builder<'_>, sites: BasinEdges) -> ByLayer<FetchedRasters> {
    let config = graph.config;
    let mut fetched = ByLayer::new();
    for keys in &config.site_selection.attributes {
        if let Some(stage) = LayerDownload::new(config, keys) {
            fetched.insert(keys.name.clone(), graph.add_for(&keys.name, stage, sites));
        }
    }
    fetched
}

/// Adds one stage for each attribute, and one that joins them.
pub fn add(
    graph: &mut Builder<'_>,
    sites: BasinEdges,
    downloads: &ByLayer<FetchedRasters>,
) -> Result<Option<Edge<AttributeColumns>>> {
    let attributes = &graph.config.site_selection.attributes;
    let mut each = ByLayer::new();
    for keys in attributes {
        let fetched = downloads.get(&keys.name).copied();
        let stage = Attribute::new(keys, fetched.is_some(), &mut graph.files)?;
        each.insert(keys.name.clone(), graph.add_for(&keys.name, stage, AttributeInputs { sites, fetched }));
    }
    let names = attributes.iter().map(|keys| keys.name.clone()).collect();
    Ok((!each.is_empty()).then(|| graph.add(AllAttributes { names }, each)))
}

/// The edges of the columns that expressions read, after any stage that computes some.
pub struct ExpressionEdges {
    pub for_criteria: ColumnEdges,
    pub for_thinning: ColumnEdges,
    /// All that there is. The outputs have its attributes, computed columns and estimates.
    pub all: ColumnEdges,
}

/// `measured` holds the edges of the side stages. A stage that has no expression reads no attribute, so a new
/// attribute does not rerun it.
pub fn columns(
    graph: &mut Builder<'_>,
    BasinEdges { candidates, basins }: BasinEdges,
    layers: &ByLayer<LayerHits>,
    measured: ColumnEdges,
) -> Result<ExpressionEdges> {
    let campaign = &graph.config.site_selection;
    let has_rules = !campaign.criteria.rules.is_empty();
    let thinning = &campaign.spatial_selection;
    let thinning_reads_columns = designs::info(thinning).reads_attributes || thinning.stop_at.is_some();
    let mut all = measured;
    let folds_read_column = campaign.folds.as_ref().is_some_and(|keys| keys.column().is_some());
    if has_rules
        || thinning_reads_columns
        || !campaign.columns.is_empty()
        || campaign.donors.is_some()
        || folds_read_column
        || campaign.output.keep_columns != KeptColumns::default()
        || !campaign.input.join.is_empty()
    {
        all.user = OwnColumns::new(graph.config, &mut graph.files)?.map(|stage| graph.add(stage, ()));
    }
    if !campaign.generates_candidates()
        && let Some(stage) = JoinedColumns::new(&campaign.input, &mut graph.files)?
    {
        all.user = Some(
            graph.add(stage, joined::Inputs { sites: BasinEdges { candidates, basins }, own: all.user }),
        );
    }
    let names: Vec<String> =
        campaign.criteria.geology.layers.iter().map(|layer| layer.name.clone()).collect();
    if !names.is_empty() && reads_topic(campaign, Topic::Geology) {
        let maps = names.iter().map(|name| (name.clone(), layers[name])).collect();
        all.geology =
            Some(graph.add(GeologyClasses { layers: names }, GeologyInputs { candidates, basins, maps }));
    }
    if !reads_topic(campaign, Topic::MappedRiver) {
        all.rivers = None;
    }
    if !campaign.columns.is_empty() {
        let stage = ComputedColumns { columns: campaign.columns.clone() };
        all.attributes = Some(graph.add(stage, ColumnInputs { candidates, basins, columns: all }));
    }
    if let Some(keys) = &campaign.donors {
        all.donors =
            Some(graph.add(
                DonorEstimates { donors: keys.clone() },
                ColumnInputs { candidates, basins, columns: all },
            ));
    }
    Ok(ExpressionEdges {
        for_criteria: if has_rules {
            all
        } else {
            // `record_quality` holds the flows against the rain.
            let climate = all.flows.and(all.climate);
            ColumnEdges {
                stability: all.stability,
                confidence: all.confidence,
                flows: all.flows,
                climate,
                ..ColumnEdges::default()
            }
        },
        for_thinning: if thinning_reads_columns { all } else { ColumnEdges::default() },
        all,
    })
}

/// Whether some expression reads a column of this topic.
fn reads_topic(campaign: &SiteSelection, topic: Topic) -> bool {
    let mut names = campaign.expressions().flat_map(|text| column_names(text));
    names.any(|name| columns::find(&name).is_some_and(|column| column.topic == topic))
}
