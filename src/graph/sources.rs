//! Adds the stages that bring in the territory, the supplied sites and the DEM.

use sitesel_stages::Result;
use sitesel_stages::config::{InputMode, RequestExtent};
use sitesel_stages::contract::Edge;
use sitesel_stages::inputs::catchment_table::CatchmentTable;
use sitesel_stages::inputs::dem_download::{Around, DemDownload};
use sitesel_stages::inputs::stations::{SearchArea, Stations};
use sitesel_stages::model::dem::{Delivery, Dem, DemHeader};
use sitesel_stages::model::site::SuppliedSites;
use sitesel_stages::model::territory::{Region, TerritoryDefinition};
use sitesel_stages::pipeline::dem_fetch::{self, DemCrs, DemFetch};
use sitesel_stages::pipeline::territory::Territory;

use super::builder::Builder;

/// The node of `territory`, with its keys. A plan needs the keys to size a DEM without running a stage.
pub struct WiredTerritory {
    pub edge: Edge<Region>,
    definition: TerritoryDefinition,
}

pub struct SitesAndDem {
    /// `None` if candidates are found on the DEM.
    pub supplied: Option<Edge<SuppliedSites>>,
    /// The DEM to route.
    pub dem: Option<FetchedDem>,
    /// Set if the campaign has a local DEM that it does not route.
    pub dem_header: Option<Edge<DemHeader>>,
}

pub struct FetchedDem {
    pub grid: Edge<Dem>,
    pub delivery: Option<Edge<Delivery>>,
    fetch: DemFetch,
    download: Option<DemDownload>,
    territory: TerritoryDefinition,
}

impl FetchedDem {
    /// Its columns and rows, if they can be found without a download. No cell is read.
    pub fn size(&self) -> Result<Option<[usize; 2]>> {
        match &self.download {
            Some(download) => download.expected_size(),
            None => self.fetch.local_size(&self.territory),
        }
    }
}

pub fn territory(graph: &mut Builder<'_>) -> Result<WiredTerritory> {
    let stage = Territory::new(graph.config, &mut graph.files)?;
    let definition = stage.definition.clone();
    Ok(WiredTerritory { edge: graph.add(stage, ()), definition })
}

/// A local DEM comes before the sites, because it may give the CRS in which to search for stations. A
/// downloaded DEM comes after them, because it may be fetched around them.
pub fn sites_and_dem(graph: &mut Builder<'_>, territory: &WiredTerritory) -> Result<SitesAndDem> {
    let campaign = &graph.config.site_selection;
    let is_local = graph.config.local_dem().is_some();
    let mut sources = SitesAndDem { supplied: None, dem: None, dem_header: None };
    if is_local && campaign.delineates() {
        sources.dem = Some(dem(graph, None, territory, None)?);
    }
    sources.supplied = supplied_sites(graph, territory, sources.dem.as_ref())?;
    if !is_local && campaign.delineates() {
        let outlets = sources.supplied.filter(|_| campaign.request_extent() == RequestExtent::Outlets);
        sources.dem = Some(dem(graph, None, territory, outlets)?);
    }
    if is_local && !campaign.delineates() {
        let stage = DemCrs(DemFetch::new(graph.config, &mut graph.files)?);
        sources.dem_header = Some(graph.add(stage, ()));
    }
    Ok(sources)
}

fn supplied_sites(
    graph: &mut Builder<'_>,
    territory: &WiredTerritory,
    local_dem: Option<&FetchedDem>,
) -> Result<Option<Edge<SuppliedSites>>> {
    let input = &graph.config.site_selection.input;
    match input.mode {
        InputMode::DelineatedCatchments => {
            let stage = CatchmentTable::new(input, &mut graph.files)?;
            Ok(Some(graph.add(stage, ())))
        }
        InputMode::Hydrometry => {
            let stage = Stations::new(graph.config, &mut graph.files)?;
            let dem = local_dem.filter(|_| territory.definition.may_follow_dem()).map(|dem| dem.grid);
            let area = stage.searches_territory().then_some(SearchArea { territory: territory.edge, dem });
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
    let download = DemDownload::new(graph.config, extent, &territory.definition, &mut graph.files)?;
    let delivery = download.clone().map(|stage| graph.add_labelled(label, stage, around));

    let fetch = DemFetch::new(graph.config, &mut graph.files)?;
    let crop_to = (delivery.is_none() && fetch.crops()).then_some(territory.edge);
    let grid = graph.add_labelled(label, fetch.clone(), dem_fetch::Inputs { delivery, territory: crop_to });
    Ok(FetchedDem { grid, delivery, fetch, download, territory: territory.definition.clone() })
}
