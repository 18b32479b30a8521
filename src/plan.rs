//! Foretells a run from the cache's records alone.

use std::collections::{BTreeMap, HashMap};

use serde::Serialize;
use sitesel_cache::{Artifact, Cache, Digest, Recipe};
use sitesel_stages::{Remote, memory};

use crate::error::Result;
use crate::graph::{Graph, Id, Work};
use crate::state::State;
use crate::wiring::{Terrain, Wired, wire};
use crate::{Campaign, Options};

/// What a run would do.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Plan {
    /// Each stage after its inputs.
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
    /// Such as `criteria` or `evidence:dams`.
    pub name: String,
    /// Whether it will run.
    pub status: PlannedStatus,
    /// Why, such as `criteria.area.hard_max_area_km2: 125 -> 110`.
    pub reasons: Vec<String>,
    #[serde(skip)]
    pub(crate) id: Id,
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
    /// From west to east.
    pub cols: usize,
    /// From north to south.
    pub rows: usize,
    /// Their product.
    pub cells: u64,
    /// About the most memory that routing it takes.
    pub memory_bytes: u64,
}

impl GridSize {
    pub(crate) fn new([cols, rows]: [usize; 2]) -> Self {
        let cells = (cols as u64).saturating_mul(rows as u64);
        Self { cols, rows, cells, memory_bytes: memory::needed_bytes(cells) }
    }
}

/// Plans campaigns one after another in one graph.
pub(crate) struct Planner {
    pub graph: Graph,
    cache: Cache,
    offline: bool,
    /// Every stage met so far, with its artifact if it is cached.
    known: HashMap<Id, Option<Artifact>>,
    sizes: HashMap<Id, Option<[usize; 2]>>,
}

impl Planner {
    pub fn new(options: &Options) -> Self {
        Self {
            graph: Graph::default(),
            cache: Cache::inspect(&options.cache_dir),
            offline: options.offline,
            known: HashMap::new(),
            sizes: HashMap::new(),
        }
    }

    pub fn plan(&mut self, campaign: &Campaign) -> Result<Plan> {
        let Wired { outputs, terrain } = wire(&mut self.graph, &self.cache, campaign)?;
        let state = if let Work::Outputs(outputs) = &self.graph[outputs].work {
            State::load(&self.cache, outputs)
        } else {
            State::default()
        };
        let stages: Vec<PlannedStage> =
            self.graph.lineage(outputs).into_iter().map(|id| self.foretell(id, &state)).collect();
        let pending = |stage: &PlannedStage| match &self.graph[stage.id].work {
            Work::Stage(work) if stage.status != PlannedStatus::Cached => work.pending_downloads(&self.cache),
            _ => Vec::new(),
        };
        let downloads = stages.iter().flat_map(pending).collect();
        let grid = terrain.map(|terrain| self.grid(&terrain, &state)).transpose()?.flatten();
        Ok(Plan { stages, downloads, grid: grid.map(GridSize::new), notices: campaign.notices.clone() })
    }

    fn recipe(&self, id: Id) -> Option<Recipe> {
        self.graph.recipe(id, |input| self.known.get(&input)?.as_ref())
    }

    fn foretell(&mut self, id: Id, state: &State) -> PlannedStage {
        let node = &self.graph[id];
        let recipe = self.recipe(id);
        let last = state.recipes.get(&node.name);
        let refreshes = node.remote == Remote::Always && !self.offline;
        let mut reasons = last.map(|last| node.recipe.parameter_changes(last)).unwrap_or_default();
        let (is_cached, is_possible) = match &node.work {
            Work::Stage(_) => {
                let found = self.known.entry(id).or_insert_with(|| {
                    recipe
                        .as_ref()
                        .filter(|_| !refreshes)
                        .and_then(|recipe| self.graph.lookup(id, recipe, &self.cache))
                });
                (found.is_some(), !refreshes && self.cache.has_seen(&node.recipe))
            }
            Work::Outputs(outputs) => {
                reasons.extend(state.receipt.changes(outputs.root()));
                (
                    reasons.is_empty() && last.is_some() && last == recipe.as_ref(),
                    reasons.is_empty() && last.is_some(),
                )
            }
        };
        let status = match (is_cached, is_possible && recipe.is_none()) {
            (true, _) => PlannedStatus::Cached,
            (_, true) => PlannedStatus::MayRun,
            _ => PlannedStatus::Run,
        };
        reasons.extend(refreshes.then(|| "a refresh is asked for".to_owned()));
        if let Some(last) = last {
            reasons.extend(self.input_changes(id, &last.inputs));
        }
        if reasons.is_empty() {
            reasons.push(
                if last.is_none() {
                    "not run before"
                } else {
                    "its last result no longer applies, or has left the cache"
                }
                .to_owned(),
            );
        }
        PlannedStage {
            name: self.graph[id].name.clone(),
            status,
            reasons: if is_cached { Vec::new() } else { reasons },
            id,
        }
    }

    fn input_changes(&self, id: Id, last: &BTreeMap<String, Digest>) -> Vec<String> {
        let mut pending = Vec::new();
        let mut changed = Vec::new();
        for input in self.graph.inputs(id) {
            let name = self.graph[input].name.as_str();
            match &self.known[&input] {
                None => pending.push(name),
                Some(artifact) => {
                    changed.extend((last.get(name) != Some(&artifact.digest())).then_some(name))
                }
            }
        }
        let told = [("after", pending), ("new input from", changed)]
            .into_iter()
            .filter(|(_, names)| !names.is_empty());
        told.map(|(words, names)| format!("{words} {}", names.join(", "))).collect()
    }

    /// Opening even a header takes longer than the rest of a plan, so the last size is reused.
    fn grid(&mut self, terrain: &Terrain, state: &State) -> Result<Option<[usize; 2]>> {
        let fetch = terrain.dem.fetch;
        if state.grid.is_some() && self.recipe(fetch).as_ref() == state.recipes.get(&self.graph[fetch].name) {
            return Ok(state.grid);
        }
        let size = self.sizes.get(&fetch).copied().map_or_else(&terrain.dem.size, Ok)?;
        self.sizes.insert(fetch, size);
        Ok(size)
    }
}
