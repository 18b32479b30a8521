//! Adds the side stages whose results only the outputs read.

use sitesel_base::Result;
use sitesel_config::{BackgroundExtent, Quantity, RequestExtent};
use sitesel_flows::hydrographs::{self, PageHydrographs};
use sitesel_flows::site_flows::RecordEdges;
use sitesel_model::contract::{ByLayer, Edge};
use sitesel_model::evidence::LayerHits;
use sitesel_model::fetched_rasters::FetchedRasters;
use sitesel_model::flow_measures::FlowColumns;
use sitesel_model::forcing::BasinSeries;
use sitesel_model::growth::Growth;
use sitesel_model::products::ShadedRelief;
use sitesel_model::router::Router;
use sitesel_model::site::SuppliedSites;
use sitesel_model::site_table::SiteTableEdges;
use sitesel_outputs::basin_masks::{self, BasinMasks};
use sitesel_outputs::flow_rasters::{self, FlowRasters};
use sitesel_outputs::geojson_outlines::{self, GeoJsonOutlines};
use sitesel_outputs::geology_basins::{self, GeologyBasins};
use sitesel_outputs::network_layer::{self, NetworkLayer};
use sitesel_outputs::outlines::Outlines;
use sitesel_review::MapContent;
use sitesel_review::hillshade::{self, Hillshade};
use sitesel_review::map_layer::MapLayer;
use sitesel_review::map_streams::{self, MapStreams};
use sitesel_sources::backdrop::{self, Backdrop};

use super::builder::Builder;
use super::routing::Terrain;
use super::sources::{self, FetchedDem, WiredTerritory};

/// The edges from the stages up to `thinning`.
pub struct Pipeline {
    pub territory: WiredTerritory,
    pub supplied: Option<Edge<SuppliedSites>>,
    pub terrain: Option<Terrain>,
    /// The DEM from which ready basins have their heights.
    pub dem_of_outlines: Option<FetchedDem>,
    pub growth: Option<Edge<Growth>>,
    pub records: Option<RecordEdges>,
    /// The flow columns that the criteria read. Those of `selection` may be of series that were fetched only to be written.
    pub judged_flows: Option<Edge<FlowColumns>>,
    pub forcing: ByLayer<BasinSeries>,
    pub layers: ByLayer<LayerHits>,
    pub fetched_layers: ByLayer<FetchedRasters>,
    pub selection: SiteTableEdges,
}

/// Adds the products that the campaign asks for, and returns all that `outputs` reads.
pub fn add(graph: &mut Builder<'_>, pipeline: &Pipeline) -> Result<sitesel_outputs::Inputs> {
    let campaign = &graph.config.site_selection;
    let switches = &campaign.output;
    let territory = pipeline.territory.edge;
    let terrain = pipeline.terrain.as_ref();
    let SiteTableEdges { candidates, basins, .. } = pipeline.selection;

    let draws_basins = switches.writes_vectors() || switches.draws_map() || switches.write_dataset;
    let outlines = (terrain.is_some() && draws_basins).then(|| graph.add(Outlines, basins));

    let writes_wgs_84 = switches.write_geojson && switches.geojson_crs.is_some();
    let outline_texts = match outlines {
        Some(outlines) if writes_wgs_84 => {
            Some(graph.add(GeoJsonOutlines, geojson_outlines::Inputs { basins, outlines }))
        }
        _ => None,
    };

    let mut geology_cuts = ByLayer::new();
    if switches.writes_vectors() {
        for layer in campaign.criteria.geology.layers.iter() {
            let inputs =
                geology_basins::Inputs { candidates, basins, map: pipeline.layers[&layer.name], outlines };
            let cuts = graph.add_for(&layer.name, GeologyBasins { layer: layer.name.clone() }, inputs);
            geology_cuts.insert(layer.name.clone(), cuts);
        }
    }

    let writes_streams = campaign.generates_candidates() && switches.write_geojson && !switches.is_plain();
    let stream_file = terrain.filter(|_| writes_streams).map(|&Terrain { routing, streams, .. }| {
        graph.add(NetworkLayer::new(campaign), network_layer::Inputs { territory, routing, streams })
    });

    let kept = if switches.keep_intermediate_rasters { terrain } else { None };
    let flow_files = kept.map(|terrain| {
        let inputs = flow_rasters::Inputs { ground: terrain.ground, routing: terrain.routing };
        graph.add(FlowRasters(Router::new(&campaign.hydrology)), inputs)
    });
    let mask_files = kept.map(|_| graph.add(BasinMasks, basin_masks::Inputs { candidates, basins }));

    let mut context = ByLayer::new();
    for layer in &campaign.map_context.layers {
        let stage = MapLayer::new(layer, &mut graph.files)?;
        context.insert(layer.name.clone(), graph.add_for(&layer.name, stage, candidates));
    }

    let relief = if switches.draws_map() { relief(graph, pipeline)? } else { None };
    let streams = terrain.filter(|_| switches.draws_map()).map(|&Terrain { routing, streams, .. }| {
        graph.add(MapStreams, map_streams::Inputs { routing, streams })
    });

    let rain = pipeline
        .forcing
        .iter()
        .find(|(name, _)| Quantity::named(name) == Quantity::Precipitation)
        .map(|(_, &edge)| edge);
    let drawn_records = if switches.write_report_html { pipeline.records.clone() } else { None };
    let hydrographs = drawn_records
        .map(|records| graph.add(PageHydrographs, hydrographs::Inputs { records, candidates, basins, rain }));

    let mut fetched_rasters = pipeline.fetched_layers.clone();
    let dem = terrain.and_then(|terrain| terrain.source.dem()).or(pipeline.dem_of_outlines.as_ref());
    // No attribute has an empty name.
    fetched_rasters.extend(dem.and_then(|dem| Some((String::new(), dem.extract?))));

    Ok(sitesel_outputs::Inputs {
        selection: pipeline.selection,
        supplied: pipeline.supplied,
        delivery: dem.and_then(|dem| dem.delivery),
        fetched_rasters,
        growth: pipeline.growth,
        burnt_rivers: terrain.and_then(|terrain| terrain.ground?.rivers),
        directions: terrain.map(|terrain| terrain.routing.directions),
        outlines,
        outline_texts,
        geology_cuts,
        stream_file,
        flow_files,
        mask_files,
        records: pipeline.records.clone(),
        judged_flows: pipeline.judged_flows,
        forcing: pipeline.forcing.clone(),
        map: MapContent { relief, streams, hydrographs, evidence: pipeline.layers.clone(), context },
    })
}

/// Shades the routed DEM if it is large enough, and else a DEM that is read or fetched for the map.
fn relief(graph: &mut Builder<'_>, pipeline: &Pipeline) -> Result<Option<Edge<ShadedRelief>>> {
    let campaign = &graph.config.site_selection;
    let extent = campaign.dem.map_background_extent;
    if extent == BackgroundExtent::None || graph.config.dem_origin().is_none() {
        return Ok(None);
    }
    let territory_only = extent == BackgroundExtent::Territory;
    let surrounds_outlets =
        graph.config.local_dem().is_none() && campaign.request_extent() == RequestExtent::Outlets;
    let routed = pipeline.terrain.as_ref().and_then(|terrain| terrain.source.dem());
    let routed = if !(territory_only && surrounds_outlets) { routed } else { None };
    let territory = pipeline.territory.edge;
    let dem = match (routed.or(pipeline.dem_of_outlines.as_ref()), Backdrop::new(graph.config)) {
        (Some(dem), _) => dem.grid,
        (None, Some(stage)) => {
            let inputs = backdrop::Inputs { territory, candidates: pipeline.selection.candidates };
            return Ok(Some(graph.add(stage, inputs)));
        }
        (None, None) => sources::dem(graph, Some("map"), &pipeline.territory, None)?.grid,
    };
    let inputs = hillshade::Inputs { dem, territory: territory_only.then_some(territory) };
    Ok(Some(graph.add(Hillshade { territory_only }, inputs)))
}
