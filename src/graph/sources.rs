//! Adds the stages that bring in the territory, the supplied sites, the DEM and ready flow directions.

use sitesel_base::Result;
use sitesel_base::paths::extension;
use sitesel_config::{Config, InputMode, RequestExtent};
use sitesel_files::formats::VECTOR_EXTENSIONS;
use sitesel_model::contract::Edge;
use sitesel_model::dem::{Dem, DemHeader, DownloadedDem};
use sitesel_model::fetched_rasters::FetchedRasters;
use sitesel_model::overrides::Overrides;
use sitesel_model::routing::{Directions, RoutedGrid};
use sitesel_model::site::SuppliedSites;
use sitesel_model::territory::Region;
use sitesel_sources::catchment_table::CatchmentTable;
use sitesel_sources::dem_download::{Around, DemDownload};
use sitesel_sources::flow_directions::ReadyFlowDirections;
use sitesel_sources::overrides;
use sitesel_sources::stations::{SearchArea, Stations};
use sitesel_sources::territory_definition::TerritoryDefinition;
use sitesel_stages::dem_fetch::{self, DemCrs, DemExtract, DemFetch};
use sitesel_stages::territory::Territory;

use super::builder::Builder;

/// The node of `territory`, with its keys. A plan needs the keys to size a DEM without running a stage.
pub struct WiredTerritory {
    pub edge: Edge<Region>,
    definition: TerritoryDefinition,
}

pub struct SitesAndDem {
    /// `None` if candidates are found on the DEM.
    pub supplied: Option<Edge<SuppliedSites>>,
    /// `None` if basins are not delineated.
    pub to_route: Option<RoutingSource>,
    /// Set if the campaign has a local DEM that it does not route.
    pub dem_header: Option<Edge<DemHeader>>,
    /// Set if ready basins get their heights from a DEM.
    pub of_outlines: Option<FetchedDem>,
}

pub enum RoutingSource {
    Dem(FetchedDem),
    Ready { directions: Box<ReadyDirections>, dem: Option<FetchedDem> },
}

impl RoutingSource {
    pub fn grid(&self) -> RoutedGrid {
        match self {
            Self::Dem(dem) => RoutedGrid::Dem(dem.grid),
            Self::Ready { directions, .. } => RoutedGrid::Ready(directions.edge),
        }
    }

    pub fn dem(&self) -> Option<&FetchedDem> {
        match self {
            Self::Dem(dem) => Some(dem),
            Self::Ready { dem, .. } => dem.as_ref(),
        }
    }

    /// Its columns and rows, if they can be found without a download. No cell is read.
    pub fn size(&self) -> Result<Option<[usize; 2]>> {
        match self {
            Self::Dem(FetchedDem { download: Some(download), .. }) => download.expected_size(),
            Self::Dem(dem) => dem.fetch.local_size(&dem.territory),
            Self::Ready { directions, .. } => directions.stage.size(&directions.territory).map(Some),
        }
    }
}

pub struct ReadyDirections {
    pub edge: Edge<Directions>,
    stage: ReadyFlowDirections,
    territory: TerritoryDefinition,
}

pub struct FetchedDem {
    pub grid: Edge<Dem>,
    pub delivery: Option<Edge<DownloadedDem>>,
    pub extract: Option<Edge<FetchedRasters>>,
    fetch: DemFetch,
    download: Option<DemDownload>,
    territory: TerritoryDefinition,
}

pub fn territory(graph: &mut Builder<'_>) -> Result<WiredTerritory> {
    let stage = Territory::new(graph.config, &mut graph.files)?;
    let definition = stage.definition.clone();
    Ok(WiredTerritory { edge: graph.add(stage, ()), definition })
}

/// A local raster comes before the sites, because it may give the CRS in which to search for stations. A
/// downloaded DEM comes after them, because it may be fetched around them.
pub fn sites_and_dem(graph: &mut Builder<'_>, territory: &WiredTerritory) -> Result<SitesAndDem> {
    let campaign = &graph.config.site_selection;
    let is_local = graph.config.local_dem().is_some();
    let ready = ready_directions(graph, territory)?;
    let mut fetched = None;
    if is_local && campaign.delineates() {
        fetched = Some(dem(graph, None, territory, None)?);
    }

    let ready_grid = ready.as_ref().map(|ready| RoutedGrid::Ready(ready.edge));
    let local_grid = ready_grid.or(fetched.as_ref().map(|dem| RoutedGrid::Dem(dem.grid)));
    let supplied = supplied_sites(graph, territory, local_grid)?;

    if !is_local && campaign.delineates() && graph.config.dem_origin().is_some() {
        let outlets = if campaign.request_extent() == RequestExtent::Outlets { supplied } else { None };
        fetched = Some(dem(graph, None, territory, outlets)?);
    }
    let mut dem_header = None;
    if is_local && !campaign.delineates() {
        let stage = DemCrs(DemFetch::new(graph.config, None, &mut graph.files)?);
        dem_header = Some(graph.add(stage, ()));
    }
    let of_outlines =
        if measures_outlines(graph.config) { Some(dem(graph, None, territory, None)?) } else { None };
    let to_route = match ready {
        Some(directions) => Some(RoutingSource::Ready { directions: Box::new(directions), dem: fetched }),
        None => fetched.map(RoutingSource::Dem),
    };
    Ok(SitesAndDem { supplied, to_route, dem_header, of_outlines })
}

/// A DEM is downloaded for its heights only if `input.outlines_path` asks. Beside other ready basins, a provider just
/// gives the map its relief.
fn measures_outlines(config: &Config) -> bool {
    let campaign = &config.site_selection;
    let input = &campaign.input;
    let is_layer = input.catchments_csv.as_ref().is_some_and(|path| {
        let kind = extension(path.as_name());
        VECTOR_EXTENSIONS.contains(&kind.as_str())
            || ["zip", "parquet", "geoparquet"].contains(&kind.as_str())
    });
    let has_heights = match input.outlines_path {
        Some(_) => config.dem_origin().is_some(),
        None => is_layer && config.local_dem().is_some_and(|path| !path.is_web()),
    };
    !campaign.delineates() && has_heights
}

/// Reads the user's own decisions. The file belongs to the next stage that is added.
pub fn overrides(graph: &mut Builder<'_>) -> Result<Overrides> {
    match &graph.config.site_selection.input.overrides_csv {
        Some(path) => {
            let file = graph.files.track(path, "input.overrides_csv")?;
            overrides::read(&file)
        }
        None => Ok(Overrides::default()),
    }
}

fn ready_directions(graph: &mut Builder<'_>, territory: &WiredTerritory) -> Result<Option<ReadyDirections>> {
    let campaign = &graph.config.site_selection;
    let Some(path) = campaign.ready_directions() else { return Ok(None) };
    let stage = ReadyFlowDirections::new(campaign, path, &mut graph.files)?;
    let edge = graph.add(stage.clone(), stage.crops().then_some(territory.edge));
    Ok(Some(ReadyDirections { edge, stage, territory: territory.definition.clone() }))
}

fn supplied_sites(
    graph: &mut Builder<'_>,
    territory: &WiredTerritory,
    local_grid: Option<RoutedGrid>,
) -> Result<Option<Edge<SuppliedSites>>> {
    let input = &graph.config.site_selection.input;
    match input.mode {
        InputMode::DelineatedCatchments => {
            let stage = CatchmentTable::new(input, &mut graph.files)?;
            Ok(Some(graph.add(stage, ())))
        }
        InputMode::Hydrometry => {
            let stage = Stations::new(graph.config, &mut graph.files)?;
            let grid = if territory.definition.may_follow_dem() { local_grid } else { None };
            let area = stage.searches_territory().then_some(SearchArea { territory: territory.edge, grid });
            Ok(Some(graph.add(stage, area)))
        }
        InputMode::GeneratedCandidates | InputMode::DemAreaLight | InputMode::PlanOnly => Ok(None),
    }
}

/// Adds `dem_fetch`, and `dem_download` if the DEM is not local. A download surrounds `outlets` if they are
/// given, and else the territory.
pub fn dem(
    graph: &mut Builder<'_>,
    label: Option<&str>,
    territory: &WiredTerritory,
    outlets: Option<Edge<SuppliedSites>>,
) -> Result<FetchedDem> {
    let (extent, around) = match outlets {
        Some(outlets) => (RequestExtent::Outlets, Around::Outlets(outlets)),
        None => (RequestExtent::Territory, Around::Territory(territory.edge)),
    };
    // A DEM that has a label is only drawn.
    let grown_to = if label.is_none() { graph.growth_round.window } else { None };
    let download = DemDownload::new(graph.config, extent, grown_to, &territory.definition, &mut graph.files)?;
    let delivery = download.clone().map(|stage| graph.add_labelled(label, stage, around));

    let fetch = DemFetch::new(graph.config, grown_to, &mut graph.files)?;
    let extract =
        DemExtract::new(graph.config, &fetch).map(|stage| graph.add_labelled(label, stage, territory.edge));
    let crop_to = (delivery.is_none() && fetch.crops()).then_some(territory.edge);
    let grid =
        graph.add_labelled(label, fetch.clone(), dem_fetch::Inputs { delivery, extract, territory: crop_to });
    Ok(FetchedDem { grid, delivery, extract, fetch, download, territory: territory.definition.clone() })
}
