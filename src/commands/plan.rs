//! Predicts what a run would do, from the cache's records alone.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use serde::Serialize;
use sitesel_base::memory;
use sitesel_cache::{Artifact, Cache, Digest, Editions, Recipe};
use sitesel_files::input_file::HashedFolders;
use sitesel_model::contract::{NodeId, Remote};
use sitesel_model::growth::{Growth, GrowthRound};
use sitesel_sources::addresses::{LocalConfig, WebSource, whole_files};
use sitesel_web::editions;

use crate::campaign::Campaign;
use crate::engine::Options;
use crate::engine::last_run::LastRun;
use crate::error::Error;
use crate::error::Result;
use crate::graph::{Graph, Terrain, Wired, Work, wire};

impl Campaign {
    /// Says what a run would do, and why. It changes nothing and contacts no service.
    pub fn plan(&self, options: &Options) -> Result<Plan> {
        Planner::new(options).plan(self).map_err(|error| self.locate(error))
    }
}

/// What a run would do.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Plan {
    /// The stages, each listed after its inputs.
    pub stages: Vec<PlannedStage>,
    /// What would be downloaded.
    pub downloads: Vec<String>,
    /// The DEM to route, if there is one and its size can be told.
    pub grid: Option<GridSize>,
    /// Remarks on the campaign file.
    pub notices: Vec<String>,
}

/// One stage of a [`Plan`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PlannedStage {
    /// The stage's name, such as `criteria` or `evidence:dams`.
    pub name: String,
    /// Whether it will run.
    pub status: PlannedStatus,
    /// Why, such as `criteria.area.hard_max_area_km2: 125 -> 110`.
    pub reasons: Vec<String>,
    #[serde(skip)]
    pub(crate) id: NodeId,
}

/// Whether a stage will run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum PlannedStatus {
    /// Its result is in the cache.
    Cached,
    /// It will run.
    Run,
    /// A stage upstream will run, and might give the same bytes as before.
    MayRun,
}

/// The size of a DEM.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct GridSize {
    /// The number of columns, from west to east.
    pub cols: usize,
    /// The number of rows, from north to south.
    pub rows: usize,
    /// Their product.
    pub cells: u64,
    /// About the most memory that routing it takes, if it is held whole.
    pub memory_bytes: u64,
    /// The least memory in which it can be worked through in parts.
    pub least_memory_bytes: u64,
    /// Whether it is worked through in parts, because the memory budget is under `memory_bytes`.
    pub in_parts: bool,
    /// About the most that it takes of the cache's disk.
    pub disk_bytes: u64,
}

impl GridSize {
    fn new([cols, rows]: [usize; 2], budget_bytes: u64) -> Self {
        let cells = (cols as u64).saturating_mul(rows as u64);
        let memory_bytes = memory::needed_bytes(cells);
        let needs = memory::GridNeeds { cols, rows, sums_areas: true };
        Self {
            cols,
            rows,
            cells,
            memory_bytes,
            least_memory_bytes: needs.least_memory_bytes(),
            in_parts: memory_bytes > budget_bytes,
            disk_bytes: needs.disk_bytes(budget_bytes),
        }
    }
}

/// Plans campaigns one after another in one graph.
pub(crate) struct Planner {
    pub graph: Graph,
    folders: HashedFolders,
    cache: Cache,
    offline: bool,
    budget_bytes: u64,
    /// Every stage met so far, with its artifact if it is cached.
    known: HashMap<NodeId, Option<Artifact>>,
    sizes: HashMap<NodeId, Option<[usize; 2]>>,
}

impl Planner {
    pub fn new(options: &Options) -> Self {
        Self {
            graph: Graph::default(),
            folders: HashedFolders::default(),
            cache: Cache::inspect(&options.cache_dir),
            offline: options.offline,
            budget_bytes: options.budget_bytes(),
            known: HashMap::new(),
            sizes: HashMap::new(),
        }
    }

    pub fn plan(&mut self, campaign: &Campaign) -> Result<Plan> {
        let missing = LocalConfig::new(&campaign.config, &self.cache)?.downloads.missing;
        let is_fetched = |source: &WebSource| {
            missing.contains(&source.address.to_string())
                || (source.remote() == Remote::Always && !self.offline)
        };
        let whole = whole_files(&campaign.config).into_iter().filter(is_fetched);
        let mut downloads: Vec<String> = whole.map(|source| source.address.to_string()).collect();
        let is_about_missing_download = |error: &Error| {
            let file = error.cause().and_then(|cause| cause.file.as_deref());
            missing.iter().any(|address| file == Some(Path::new(address)))
        };
        let mut plan = match self.plan_stages(campaign, !missing.is_empty()) {
            // Some files are read to tell which stages a campaign has.
            Err(error) if is_about_missing_download(&error) => {
                let notice = "the stages can be planned once the files are downloaded".to_owned();
                let notices = campaign.notices.iter().cloned().chain([notice]).collect();
                Plan { stages: Vec::new(), downloads: Vec::new(), grid: None, notices }
            }
            outcome => outcome?,
        };
        downloads.append(&mut plan.downloads);
        Ok(Plan { downloads, ..plan })
    }

    /// The campaign on the widest DEM that the cache knows it to need.
    fn wire_grown(&mut self, campaign: &Campaign) -> Result<Wired> {
        let mut round = GrowthRound::default();
        loop {
            let wired = wire(&mut self.graph, &self.cache, &self.folders, campaign, &round)?;
            let Some(growth) = wired.growth else { return Ok(wired) };
            for id in self.graph.lineage(growth.node()) {
                self.stage_status(id);
            }
            let next = |artifact| Growth::NEXT.load_from(&self.cache, artifact).ok().flatten().flatten();
            match self.known[&growth.node()].as_ref().and_then(next) {
                Some(next) => round = next,
                None => return Ok(wired),
            }
        }
    }

    fn plan_stages(&mut self, campaign: &Campaign, lacks_files: bool) -> Result<Plan> {
        let Wired { outputs, terrain, growth, .. } = self.wire_grown(campaign)?;
        let last_run =
            self.graph.outputs(outputs).map(|work| LastRun::load(&self.cache, work)).unwrap_or_default();
        let mut stages: Vec<PlannedStage> =
            self.graph.lineage(outputs).into_iter().map(|id| self.predict(id, &last_run)).collect();
        let may_grow = growth.is_some_and(|growth| self.known[&growth.node()].is_none());
        if may_grow && let Some(dem) = terrain.as_ref().and_then(|terrain| terrain.source.dem()) {
            self.doubt_from(dem.delivery.map_or(dem.grid.node(), |delivery| delivery.node()), &mut stages);
        }
        let pending = |stage: &PlannedStage| match &self.graph[stage.id].work {
            Work::Stage(work) if stage.status != PlannedStatus::Cached => work.pending_downloads(&self.cache),
            _ => Vec::new(),
        };
        let downloads = stages.iter().flat_map(pending).collect();
        let grid = terrain.map(|terrain| self.grid(&terrain, &last_run)).transpose();
        let grid = if lacks_files { grid.unwrap_or_default() } else { grid? }.flatten();
        Ok(Plan {
            stages,
            downloads,
            grid: grid.map(|size| GridSize::new(size, self.budget_bytes)),
            notices: campaign.notices.clone(),
        })
    }

    /// What is cached from the stage `dem` on serves only if the DEM need not grow, and only a run can tell that.
    fn doubt_from(&self, dem: NodeId, stages: &mut [PlannedStage]) {
        for stage in stages.iter_mut().filter(|stage| stage.status == PlannedStatus::Cached) {
            if self.graph.lineage(stage.id).contains(&dem) {
                stage.status = PlannedStatus::MayRun;
                stage.reasons.push("the DEM may have to grow".to_owned());
            }
        }
    }

    /// `None` if an input is not cached.
    fn recipe(&self, id: NodeId) -> Option<Recipe> {
        self.graph.recipe(id, |input| self.known.get(&input)?.as_ref())
    }

    fn refreshes(&self, id: NodeId) -> bool {
        self.graph[id].remote == Remote::Always && !self.offline
    }

    fn has_outdated_downloads(&self, id: NodeId) -> bool {
        let is_outdated = |read: &Editions| !editions::are_current(&self.cache, read);
        self.recipe(id)
            .is_some_and(|recipe| self.cache.editions_of(&recipe).as_ref().is_some_and(is_outdated))
    }

    fn predict(&mut self, id: NodeId, last_run: &LastRun) -> PlannedStage {
        let name = self.graph[id].name.clone();
        let last = last_run.recipes.get(&name);
        let mut reasons = last.map(|last| self.graph[id].recipe.parameter_changes(last)).unwrap_or_default();
        let status = if let Some(outputs) = self.graph.outputs(id) {
            reasons.extend(last_run.receipt.changes(outputs.root()));
            self.outputs_status(id, last.filter(|_| reasons.is_empty()))
        } else {
            self.stage_status(id)
        };
        if status == PlannedStatus::Cached {
            return PlannedStage { name, status, reasons: Vec::new(), id };
        }

        if self.refreshes(id) {
            reasons.push("a refresh is asked for".to_owned());
        } else if self.has_outdated_downloads(id) {
            reasons.push("a download that it read has been replaced".to_owned());
        }
        if let Some(last) = last {
            reasons.extend(self.input_changes(id, &last.inputs));
        }
        if reasons.is_empty() {
            let reason = match last {
                None => "not run before",
                Some(_) => "its last result no longer applies, or has left the cache",
            };
            reasons.push(reason.to_owned());
        }
        PlannedStage { name, status, reasons, id }
    }

    fn stage_status(&mut self, id: NodeId) -> PlannedStatus {
        if self.refreshes(id) {
            self.known.insert(id, None);
            return PlannedStatus::Run;
        }
        let recipe = self.recipe(id);
        let lookup = || self.graph.lookup(id, recipe.as_ref()?, &self.cache, self.offline);
        if self.known.entry(id).or_insert_with(lookup).is_some() {
            PlannedStatus::Cached
        } else if recipe.is_none() && self.cache.has_seen(&self.graph[id].recipe) {
            PlannedStatus::MayRun
        } else {
            PlannedStatus::Run
        }
    }

    /// `intact` is the recipe of the last run, if its keys are the same and its files are unchanged.
    fn outputs_status(&self, id: NodeId, intact: Option<&Recipe>) -> PlannedStatus {
        match (intact, self.recipe(id)) {
            (Some(last), Some(recipe)) if *last == recipe => PlannedStatus::Cached,
            (Some(_), None) => PlannedStatus::MayRun,
            _ => PlannedStatus::Run,
        }
    }

    fn input_changes(&self, id: NodeId, last: &BTreeMap<String, Digest>) -> Vec<String> {
        let mut pending = Vec::new();
        let mut changed = Vec::new();
        for input in self.graph.inputs(id) {
            let name = self.graph[input].name.as_str();
            match &self.known[&input] {
                None => pending.push(name),
                Some(artifact) if last.get(name) != Some(&artifact.digest()) => changed.push(name),
                Some(_) => {}
            }
        }
        let lists = [("after", pending), ("new input from", changed)];
        let lists = lists.into_iter().filter(|(_, names)| !names.is_empty());
        lists.map(|(words, names)| format!("{words} {}", names.join(", "))).collect()
    }

    /// Opening a raster's header takes longer than the rest of a plan, so the size in the last run is reused.
    fn grid(&mut self, terrain: &Terrain, last_run: &LastRun) -> Result<Option<[usize; 2]>> {
        let fetch = terrain.source.grid().node();
        if last_run.grid.is_some()
            && self.recipe(fetch).as_ref() == last_run.recipes.get(&self.graph[fetch].name)
        {
            return Ok(last_run.grid);
        }
        let size = self.sizes.get(&fetch).copied().map_or_else(|| terrain.source.size(), Ok)?;
        self.sizes.insert(fetch, size);
        Ok(size)
    }
}
