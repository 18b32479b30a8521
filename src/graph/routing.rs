//! Adds the stages that route water: on a DEM, with or without mapped rivers, or on ready directions.

use sitesel_base::Result;
use sitesel_model::basin::BasinEdges;
use sitesel_model::confidence::Confidences;
use sitesel_model::contract::Edge;
use sitesel_model::dem::Dem;
use sitesel_model::router::SurfaceEdges;
use sitesel_model::routing::Routing;
use sitesel_model::stability::PerturbedStreams;
use sitesel_model::streams::Streams;
use sitesel_sources::aligned_dem::{self, AlignedDem};
use sitesel_sources::rivers::Rivers;
use sitesel_stages::accumulation::Accumulation;
use sitesel_stages::conditioning::{Conditioning, OtherConditioning, OtherConditioningInputs, Realizations};
use sitesel_stages::criteria::tries_stability;
use sitesel_stages::delineation::{BasinConfidence, ConfidenceInputs, FindPointsWithoutArea};
use sitesel_stages::network::Network;

use super::builder::Builder;
use super::sources::RoutingSource;

/// A grid and its routing.
pub struct Terrain {
    pub source: RoutingSource,
    /// `None` for ready directions.
    pub ground: Option<SurfaceEdges>,
    /// The DEM on the grid of the routing.
    pub heights: Option<Edge<Dem>>,
    pub routing: Routing,
    pub streams: Edge<Streams>,
    pub realizations: Option<Edge<PerturbedStreams>>,
}

/// Adds `conditioning`, `accumulation` and `network`, and the side stages that they need.
pub fn add(graph: &mut Builder<'_>, source: RoutingSource) -> Result<Terrain> {
    let campaign = &graph.config.site_selection;
    let (ground, heights, directions) = match &source {
        RoutingSource::Dem(dem) => {
            let rivers = Rivers::new(campaign, &mut graph.files)?.map(|stage| graph.add(stage, dem.grid));
            let ground = SurfaceEdges { dem: dem.grid, rivers };
            (Some(ground), Some(dem.grid), graph.add(Conditioning::new(&campaign.hydrology), ground))
        }
        RoutingSource::Ready { directions, dem } => {
            let directions = directions.edge;
            let inputs = dem.as_ref().map(|dem| aligned_dem::Inputs { dem: dem.grid, directions });
            (None, inputs.map(|inputs| graph.add(AlignedDem, inputs)), directions)
        }
    };
    let drained_areas = graph.add(Accumulation, directions);
    let routing = Routing { directions, drained_areas };
    let streams = graph.add(Network::new(&campaign.hydrology), routing);
    let perturbed = if tries_stability(campaign) { ground } else { None };
    let realizations = perturbed.map(|ground| graph.add(Realizations::new(campaign), ground));
    Ok(Terrain { source, ground, heights, routing, streams, realizations })
}

/// Adds `confidence`, and the second routing that it takes unless there are perturbed ones. Burnt rivers leave little
/// for another conditioning to change.
pub fn add_confidence(
    graph: &mut Builder<'_>,
    terrain: &Terrain,
    stage: BasinConfidence,
    sites: BasinEdges,
) -> Edge<Confidences> {
    let hydrology = &graph.config.site_selection.hydrology;
    let BasinEdges { candidates, basins } = sites;
    let mut other_routing = None;
    if let Some(ground) = terrain.ground
        && ground.rivers.is_none()
        && terrain.realizations.is_none()
    {
        let points = graph.add(FindPointsWithoutArea, candidates);
        let directions =
            graph.add(OtherConditioning::new(hydrology), OtherConditioningInputs { ground, points });
        other_routing =
            Some(Routing { directions, drained_areas: graph.add_for("other", Accumulation, directions) });
    }
    graph.add(
        stage,
        ConfidenceInputs { candidates, basins, other_routing, realizations: terrain.realizations },
    )
}
