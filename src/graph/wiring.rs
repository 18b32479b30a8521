//! Which stages a campaign needs, and what each reads. An edge is a real data dependency.
//!
//! ```text
//! territory -> dem_fetch -> conditioning -> accumulation -> network
//!           -> candidates -> delineation -> criteria -> thinning -> outputs
//! ```

use sitesel_base::Result;
use sitesel_cache::Cache;
use sitesel_config::InputMode;
use sitesel_files::input_file::HashedFolders;
use sitesel_flows::flow_columns::{self, FlowSignatures};
use sitesel_flows::site_flows::RecordEdges;
use sitesel_forcing::climate;
use sitesel_layers::evidence::Evidence;
use sitesel_model::basin::BasinEdges;
use sitesel_model::contract::{ByLayer, Edge, NodeId};
use sitesel_model::evidence::LayerHits;
use sitesel_model::growth::{Growth, GrowthRound};
use sitesel_model::site_table::{ColumnEdges, SiteTableEdges};
use sitesel_selection::folds::{self, SplitIntoFolds};
use sitesel_sources::addresses::LocalConfig;
use sitesel_sources::catchment_table::CatchmentTable;
use sitesel_sources::dem_download::providers;
use sitesel_sources::dem_growth::DemGrowth;
use sitesel_sources::reference_network::ReferenceNetwork;
use sitesel_stages::candidates::{self, Candidates, FromSupplied, OnStreams, OriginEdges};
use sitesel_stages::criteria::{self, Criteria};
use sitesel_stages::delineation::{
    self, BasinConfidence, Delineation, OnDem, RoutedStreams, StabilityInputs, StabilityTrials,
};
use sitesel_stages::thinning::{self, Thinning};

use super::attributes::{self, ExpressionEdges};
use super::builder::Builder;
use super::dag::Graph;
use super::forcing;
use super::products::{self, Pipeline};
use super::records::{self, Sites, WiredRecords};
use super::routing::{self, Terrain};
use super::sources::{self, SitesAndDem};
use crate::campaign::Campaign;

/// The nodes of a campaign that the engine and the planner look at.
pub struct Wired {
    pub outputs: NodeId,
    pub terrain: Option<Terrain>,
    /// `None` in mode `plan_only`.
    pub selection: Option<SiteTableEdges>,
    /// Set if the DEM may have to grow. The campaign is then wired again, for the round that this gives.
    pub growth: Option<Edge<Growth>>,
}

/// Adds a campaign's stages to a graph.
pub fn wire(
    graph: &mut Graph,
    cache: &Cache,
    folders: &HashedFolders,
    campaign: &Campaign,
    growth_round: &GrowthRound,
) -> Result<Wired> {
    let local = LocalConfig::new(&campaign.config, cache)?;
    let mut graph = Builder::new(graph, cache, folders, campaign, &local, growth_round);
    if graph.config.site_selection.input.mode == InputMode::PlanOnly {
        return Ok(Wired { outputs: graph.add_outputs(None), terrain: None, selection: None, growth: None });
    }
    let pipeline = pipeline(&mut graph)?;
    let products = products::add(&mut graph, &pipeline)?;
    let outputs = graph.add_outputs(Some(products));
    Ok(Wired {
        outputs,
        terrain: pipeline.terrain,
        selection: Some(pipeline.selection),
        growth: pipeline.growth,
    })
}

/// Adds the stages from `territory` to `thinning`.
fn pipeline(graph: &mut Builder<'_>) -> Result<Pipeline> {
    let config = graph.config;
    let campaign = &config.site_selection;

    let territory = sources::territory(graph)?;
    let SitesAndDem { supplied, to_route, dem_header, of_outlines } =
        sources::sites_and_dem(graph, &territory)?;
    let terrain = to_route.map(|source| routing::add(graph, source)).transpose()?;

    let mut records = WiredRecords::default();
    let origin = match (supplied, &terrain) {
        (Some(sites), _) => {
            let grid = terrain.as_ref().map(|terrain| terrain.source.grid());
            records = records::add(graph, Sites::Supplied { sites, territory: territory.edge })?;
            let records = records.judged.as_ref().map(|edges| edges.records);
            OriginEdges::Supplied(FromSupplied {
                territory: territory.edge,
                sites,
                grid,
                dem_header,
                records,
            })
        }
        (None, Some(Terrain { routing, streams, .. })) => OriginEdges::Generated(OnStreams {
            territory: territory.edge,
            routing: *routing,
            streams: *streams,
        }),
        (None, None) => {
            return Err(sitesel_base::Error::internal("the campaign has neither sites nor a DEM"));
        }
    };
    let existing = CatchmentTable::of_existing(campaign, &mut graph.files)?
        .map(|stage| graph.add_for("existing", stage, ()));
    let overrides = sources::overrides(graph)?;
    let provider_crs = providers::of(config).map(|provider| provider.crs());
    let candidates = graph
        .add(Candidates::new(config, provider_crs, &overrides.rows), candidates::Inputs { origin, existing });
    if supplied.is_none() {
        records = records::add(graph, Sites::Generated(candidates))?;
    }
    let rivers = ReferenceNetwork::new(campaign, &mut graph.files)?.map(|stage| graph.add(stage, candidates));

    let delineation = Delineation::new(campaign, &overrides.rows).on_dem_of(config);
    let on_dem = terrain.as_ref().map(|terrain| OnDem {
        dem: terrain.heights,
        routing: terrain.routing,
        streams: terrain.streams,
        rivers: if delineation.follows_mapped_rivers() { rivers } else { None },
    });
    let basins = graph.add(
        delineation,
        delineation::Inputs { candidates, on_dem, heights: of_outlines.as_ref().map(|dem| dem.grid) },
    );

    let growth = DemGrowth::new(config, graph.growth_round)
        .map(|stage| graph.add(stage, BasinEdges { candidates, basins }));

    let realizations = terrain.as_ref().and_then(|terrain| terrain.realizations);
    let stability = realizations.map(|realizations| {
        graph.add(
            StabilityTrials::new(campaign, &overrides.rows),
            StabilityInputs { candidates, basins, realizations },
        )
    });
    let confidence = match &terrain {
        Some(terrain) if campaign.snaps_supplied_points() => {
            let stage = BasinConfidence::new(campaign, &overrides.rows);
            Some(routing::add_confidence(graph, terrain, stage, BasinEdges { candidates, basins }))
        }
        _ => None,
    };
    let layers = evidence(graph, BasinEdges { candidates, basins })?;
    let fetched_layers = attributes::downloads(graph, BasinEdges { candidates, basins });
    let attributes = attributes::add(graph, BasinEdges { candidates, basins }, &fetched_layers)?;
    let add_signatures = |graph: &mut Builder<'_>, label: Option<&str>, records: RecordEdges| {
        let inputs = flow_columns::Inputs { records, candidates, basins };
        graph.add_labelled(label, FlowSignatures::new(&campaign.records), inputs)
    };
    let flows = records.judged.clone().map(|records| add_signatures(graph, None, records));
    let forcing = forcing::add(graph, BasinEdges { candidates, basins })?;
    let add_climate = |graph: &mut Builder<'_>, label: Option<&str>, records: Option<RecordEdges>| {
        let sites = BasinEdges { candidates, basins };
        forcing::add_climate(graph, label, climate::Inputs { sites, forcing: forcing.clone(), records })
    };
    let climate = add_climate(graph, None, records.judged.clone());
    let measured =
        ColumnEdges { stability, confidence, attributes, rivers, flows, climate, ..ColumnEdges::default() };
    let ExpressionEdges { for_criteria, for_thinning, all: all_columns } =
        attributes::columns(graph, BasinEdges { candidates, basins }, &layers, measured)?;
    let verdicts = graph.add(
        Criteria::new(campaign, flows.is_some()),
        criteria::Inputs { candidates, basins, layers: layers.clone(), columns: for_criteria },
    );
    let thinning = Thinning::new(campaign, overrides);
    let streams = if thinning.matches_basins(campaign) { terrain.as_ref() } else { None };
    let streams = streams.map(|&Terrain { routing, streams, .. }| RoutedStreams { routing, streams });
    let decisions = graph
        .add(thinning, thinning::Inputs { candidates, basins, verdicts, columns: for_thinning, streams });

    let folds = campaign.folds.as_ref().map(|keys| {
        let columns = if keys.column().is_some() { all_columns } else { ColumnEdges::default() };
        let inputs = folds::Inputs { sites: BasinEdges { candidates, basins }, decisions, columns };
        graph.add(SplitIntoFolds { folds: keys.clone() }, inputs)
    });

    let ColumnEdges { attributes, donors, user, .. } = all_columns;
    let judged_flows = flows;
    let flows = match &records.only_written {
        Some(records) => Some(add_signatures(graph, judged_flows.map(|_| records::WRITTEN), records.clone())),
        None => judged_flows,
    };
    let climate = match &records.only_written {
        Some(written) => add_climate(graph, Some(records::WRITTEN), Some(written.clone())),
        None => climate,
    };
    let records = records.only_written.or(records.judged);
    let selection = SiteTableEdges {
        candidates,
        basins,
        verdicts,
        decisions,
        rivers,
        stability,
        confidence,
        attributes,
        flows,
        climate,
        donors,
        folds,
        user,
    };
    Ok(Pipeline {
        territory,
        supplied,
        terrain,
        dem_of_outlines: of_outlines,
        growth,
        records,
        judged_flows,
        forcing,
        layers,
        fetched_layers,
        selection,
    })
}

/// Adds one `evidence` stage for each layer of the criteria.
fn evidence(graph: &mut Builder<'_>, inputs: BasinEdges) -> Result<ByLayer<LayerHits>> {
    let keys = &graph.config.site_selection.criteria;
    let mut layers = ByLayer::new();
    let mut add = |graph: &mut Builder<'_>, name: &str, stage: Evidence| {
        layers.insert(name.to_owned(), graph.add_for(name, stage, inputs));
    };
    for layer in &keys.observations.piezometer_layers {
        let stage = Evidence::of_piezometers(layer, &mut graph.files)?;
        add(graph, &layer.name, stage);
    }
    for layer in &keys.influence.layers {
        let stage = Evidence::of_influences(layer, &mut graph.files)?;
        add(graph, &layer.name, stage);
    }
    for layer in &keys.geology.layers {
        let stage = Evidence::of_geology(layer, &mut graph.files)?;
        add(graph, &layer.name, stage);
    }
    Ok(layers)
}
