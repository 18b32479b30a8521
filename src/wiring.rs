//! Which stages a campaign needs, and what each reads. An edge is a real data dependency.

use std::path::PathBuf;
use std::sync::Arc;

use sitesel_cache::{Cache, Recipe};
use sitesel_stages::accumulation::Accumulation;
use sitesel_stages::basin_masks::BasinMasks;
use sitesel_stages::candidates::Candidates;
use sitesel_stages::catchment_table::CatchmentTable;
use sitesel_stages::conditioning::Conditioning;
use sitesel_stages::config::{BackgroundExtent, Config, DemOrigin, InputMode, RequestExtent};
use sitesel_stages::criteria::Criteria;
use sitesel_stages::delineation::Delineation;
use sitesel_stages::dem_download::DemDownload;
use sitesel_stages::dem_fetch::{DemCrs, DemFetch};
use sitesel_stages::evidence::Evidence;
use sitesel_stages::flow_rasters::FlowRasters;
use sitesel_stages::geology_basins::GeologyBasins;
use sitesel_stages::hillshade::Hillshade;
use sitesel_stages::map_layer::MapLayer;
use sitesel_stages::map_streams::MapStreams;
use sitesel_stages::network::Network;
use sitesel_stages::network_layer::NetworkLayer;
use sitesel_stages::outlines::Outlines;
use sitesel_stages::outputs::Outputs;
use sitesel_stages::reference_network::ReferenceNetwork;
use sitesel_stages::stations::Stations;
use sitesel_stages::territory::Territory;
use sitesel_stages::thinning::Thinning;
use sitesel_stages::{InputFiles, Remote, Result, Stage};

use crate::Campaign;
use crate::graph::{Graph, Id, Node, Work};

/// A campaign's place in a graph.
pub struct Wired {
    pub outputs: Id,
    pub terrain: Option<Terrain>,
}

/// The routing of a DEM.
pub struct Terrain {
    pub dem: Dem,
    pub conditioning: Id,
    pub accumulation: Id,
    pub network: Id,
}

pub struct Dem {
    pub fetch: Id,
    download: Option<Id>,
    /// Finds its columns and rows without reading a cell.
    pub size: Box<dyn Fn() -> Result<Option<[usize; 2]>> + Send + Sync>,
}

pub fn wire(graph: &mut Graph, cache: &Cache, campaign: &Campaign) -> Result<Wired> {
    let mut wirer = Wirer {
        graph,
        config: &campaign.config,
        files: InputFiles::new(cache),
        read: campaign.files.clone(),
    };
    let (terrain, inputs) = if campaign.config.site_selection.input.mode == InputMode::PlanOnly {
        (None, Vec::new())
    } else {
        wirer.selection()?
    };
    let outputs = Outputs { config: campaign.config.clone(), inputs: wirer.read };
    let recipe = Recipe::new(Outputs::NAME, Outputs::VERSION, outputs.parameters());
    let node = Node {
        name: Outputs::NAME.to_owned(),
        role: Outputs::NAME.to_owned(),
        recipe,
        work: Work::Outputs(Box::new(outputs)),
        remote: Remote::No,
        stamps: Vec::new(),
    };
    Ok(Wired { outputs: graph.add(node, &inputs), terrain })
}

struct Wirer<'a> {
    graph: &'a mut Graph,
    config: &'a Config,
    files: InputFiles<'a>,
    /// Every file hashed so far.
    read: Vec<PathBuf>,
}

/// The territory's stage, and its node.
type Region<'a> = (&'a Territory, Id);

impl Wirer<'_> {
    fn add<S: Stage>(&mut self, stage: S, inputs: impl IntoIterator<Item = Id>) -> Id {
        self.add_as(S::NAME.to_owned(), S::ROLE.to_owned(), Arc::new(stage), inputs)
    }

    /// Adds one of several stages of a kind.
    fn add_for<S: Stage>(&mut self, layer: &str, stage: S, inputs: impl IntoIterator<Item = Id>) -> Id {
        let name = format!("{}:{layer}", S::NAME);
        self.add_as(name.clone(), name, Arc::new(stage), inputs)
    }

    /// The files hashed since the last stage was added are this one's.
    fn add_as<S: Stage>(
        &mut self,
        name: String,
        role: String,
        stage: Arc<S>,
        inputs: impl IntoIterator<Item = Id>,
    ) -> Id {
        let recipe = Recipe::new(S::NAME, S::VERSION, serde_json::json!(*stage));
        let stamps = self.files.take_stamps();
        self.read.extend(stamps.iter().map(|(path, _)| path.clone()));
        self.graph.add(
            Node { name, role, recipe, remote: stage.remote(), work: Work::Stage(stage), stamps },
            &Vec::from_iter(inputs),
        )
    }

    /// Gives the inputs of the outputs.
    fn selection(&mut self) -> Result<(Option<Terrain>, Vec<Id>)> {
        let campaign = &self.config.site_selection;
        let switches = &self.config.site_selection.output;
        let definition = Territory::new(self.config, &mut self.files)?;
        let region @ (_, territory) = (&definition, self.add(definition.clone(), []));
        let (supplied, dem) = self.sources(region)?;
        let own_crs = (dem.is_none() && self.has_local_dem())
            .then(|| DemFetch::new(self.config, &mut self.files))
            .transpose()?
            .map(|stage| self.add(DemCrs(stage), []));
        let terrain = dem.map(|dem| self.route(dem));
        let fetch = terrain.as_ref().map(|terrain| terrain.dem.fetch);
        let flow = terrain
            .iter()
            .flat_map(|terrain| [terrain.conditioning, terrain.accumulation, terrain.network])
            .collect::<Vec<_>>();

        let ground: Vec<Id> = supplied
            .map_or_else(|| flow.clone(), |sites| [sites].into_iter().chain(fetch).chain(own_crs).collect());
        let candidates = self.add(Candidates::new(self.config), [territory].into_iter().chain(ground));
        let rivers =
            ReferenceNetwork::new(campaign, &mut self.files)?.map(|stage| self.add(stage, [candidates]));
        let stage = Delineation::new(campaign);
        let followed = rivers.filter(|_| stage.follows_mapped_rivers());
        let delineation =
            self.add(stage, flow.iter().copied().chain(fetch).chain([candidates]).chain(followed));
        let basins = [candidates, delineation];
        let mut layers = Vec::new();
        for name in Evidence::layer_names(&campaign.criteria) {
            let stage = Evidence::new(&campaign.criteria, name, &mut self.files)?;
            layers.push((name, stage.is_geology(), self.add_for(name, stage, basins)));
        }
        let evidence = layers.iter().map(|&(.., id)| id);
        let criteria = self.add(Criteria::new(campaign), basins.into_iter().chain(evidence.clone()));
        let thinning = self.add(Thinning::new(campaign), [candidates, delineation, criteria]);

        let mut inputs: Vec<Id> = [candidates, delineation, criteria, thinning]
            .into_iter()
            .chain(evidence)
            .chain(rivers)
            .chain(supplied)
            .chain(terrain.as_ref().map(|terrain| terrain.conditioning))
            .collect();
        let outlines = (terrain.is_some() && (switches.writes_vectors() || switches.write_report_html))
            .then(|| self.add(Outlines, [delineation]));
        inputs.extend(outlines.into_iter().chain(terrain.as_ref().and_then(|terrain| terrain.dem.download)));
        for &(name, _, map) in
            layers.iter().filter(|(_, is_geology, _)| *is_geology && switches.writes_vectors())
        {
            inputs.push(self.add_for(
                name,
                GeologyBasins { layer: name.clone() },
                basins.into_iter().chain([map]).chain(outlines),
            ));
        }
        if campaign.generates_candidates() && switches.write_geojson {
            inputs.push(self.add(NetworkLayer::new(campaign), flow.iter().copied().chain([territory])));
        }
        if let Some(terrain) = terrain.as_ref().filter(|_| switches.keep_intermediate_rasters) {
            inputs.push(self.add(
                FlowRasters(Conditioning::new(&campaign.hydrology)),
                [terrain.dem.fetch, terrain.conditioning, terrain.accumulation],
            ));
            inputs.push(self.add(BasinMasks, basins));
        }
        for layer in &campaign.map_context.layers {
            let stage = MapLayer::new(layer, &mut self.files)?;
            inputs.push(self.add_for(&layer.name, stage, [candidates]));
        }
        if switches.write_report_html {
            inputs.extend(self.backdrop(region, fetch)?);
            inputs.extend((!flow.is_empty()).then(|| self.add(MapStreams, flow)));
        }
        Ok((terrain, inputs))
    }

    fn has_local_dem(&self) -> bool {
        matches!(self.config.dem_origin(), Some(DemOrigin::Local(_)))
    }

    /// What a download surrounds. Generated outlets do not exist before the DEM does.
    fn request_extent(&self) -> RequestExtent {
        if self.config.site_selection.generates_candidates() {
            RequestExtent::Territory
        } else {
            self.config.site_selection.dem.request_extent
        }
    }

    /// The supplied sites and the DEM to route. Either may need the other.
    fn sources(&mut self, region @ (definition, territory): Region<'_>) -> Result<(Option<Id>, Option<Dem>)> {
        let campaign = &self.config.site_selection;
        let extent = self.request_extent();
        let local = (campaign.delineates() && self.has_local_dem())
            .then(|| self.dem("", region, extent, None))
            .transpose()?;
        let supplied = match campaign.input.mode {
            InputMode::DelineatedCatchments => {
                Some(CatchmentTable::new(&campaign.input, &mut self.files).map(|stage| self.add(stage, []))?)
            }
            InputMode::Hydrometry => {
                let stage = Stations::new(self.config, &mut self.files)?;
                let frame = local.as_ref().filter(|_| definition.may_follow_dem()).map(|dem| dem.fetch);
                let inputs: Vec<Id> =
                    [territory].into_iter().chain(frame).filter(|_| stage.searches_territory()).collect();
                Some(self.add(stage, inputs))
            }
            _ => None,
        };
        let downloaded = (campaign.delineates() && local.is_none())
            .then(|| self.dem("", region, extent, supplied))
            .transpose()?;
        Ok((supplied, local.or(downloaded)))
    }

    fn dem(
        &mut self,
        suffix: &str,
        (definition, territory): Region<'_>,
        extent: RequestExtent,
        sites: Option<Id>,
    ) -> Result<Dem> {
        let request = DemDownload::new(self.config, extent, definition, &mut self.files)?.map(Arc::new);
        let around = sites.filter(|_| extent == RequestExtent::Outlets).unwrap_or(territory);
        let download = request.clone().map(|stage| {
            self.add_as(
                format!("{}{suffix}", DemDownload::NAME),
                DemDownload::ROLE.to_owned(),
                stage,
                [around],
            )
        });
        let stage = Arc::new(DemFetch::new(self.config, &mut self.files)?);
        let definition = definition.clone();
        let fetch = self.add_as(
            format!("{}{suffix}", DemFetch::NAME),
            DemFetch::ROLE.to_owned(),
            Arc::clone(&stage),
            download.or(stage.crops().then_some(territory)),
        );
        Ok(Dem {
            fetch,
            download,
            size: Box::new(move || {
                request
                    .as_ref()
                    .map_or_else(|| stage.local_size(&definition), |request| request.expected_size())
            }),
        })
    }

    fn route(&mut self, dem: Dem) -> Terrain {
        let hydrology = &self.config.site_selection.hydrology;
        let conditioning = self.add(Conditioning::new(hydrology), [dem.fetch]);
        let accumulation = self.add(Accumulation, [conditioning]);
        Terrain {
            dem,
            conditioning,
            accumulation,
            network: self.add(Network::new(hydrology), [conditioning, accumulation]),
        }
    }

    /// The relief behind the map: that of the routed DEM if it serves, or else of one fetched for it.
    fn backdrop(&mut self, region @ (_, territory): Region<'_>, routed: Option<Id>) -> Result<Vec<Id>> {
        let extent = self.config.site_selection.dem.map_background_extent;
        if extent == BackgroundExtent::None || self.config.dem_origin().is_none() {
            return Ok(Vec::new());
        }
        let territory_only = extent == BackgroundExtent::Territory;
        let too_small =
            territory_only && !self.has_local_dem() && self.request_extent() == RequestExtent::Outlets;
        let (fetch, download) = match routed.filter(|_| !too_small) {
            Some(fetch) => (fetch, None),
            None => self
                .dem(":map", region, RequestExtent::Territory, None)
                .map(|dem| (dem.fetch, dem.download.filter(|_| routed.is_none())))?,
        };
        Ok([self.add(
            Hillshade { territory_only },
            [fetch].into_iter().chain(territory_only.then_some(territory)),
        )]
        .into_iter()
        .chain(download)
        .collect())
    }
}
