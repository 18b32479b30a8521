//! Brings one node up to date.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use sitesel_base::{Error, Result};
use sitesel_cache::{Artifact, Cache, Recipe, Stamp};
use sitesel_model::contract::{Context, NodeId, Remote, Stage, notices};
use sitesel_model::decision::Decisions;
use sitesel_model::dem::Dem;
use sitesel_outputs::Outputs;
use sitesel_stages::dem_fetch::DemFetch;
use sitesel_system::budget;

use super::execution::{Done, Execution, History, SelectionArtifacts};
use super::last_run::LastRun;
use super::progress::ProgressBars;
use crate::graph::{AnyStage, Work};

pub struct Worker<'a> {
    pub execution: &'a Execution,
    pub cache: &'a Cache,
    pub offline: bool,
    pub history: &'a History,
}

impl Worker<'_> {
    fn recipe(&self, id: NodeId) -> Option<Recipe> {
        self.execution.graph.recipe(id, |input| self.execution.artifact(input))
    }

    /// Records a node's result, and returns whether its dependants may run.
    pub fn settle(&self, id: NodeId, mut result: Result<Done>) -> bool {
        // A result that an earlier attempt computed is reported as having run, and not as cached.
        if let Ok(done) = &mut result
            && let Some(earlier) = self.history.ran.get(&self.execution.graph.identity(id))
            && done.seconds.is_none()
            && done.artifact == earlier.artifact
        {
            done.clone_from(earlier);
        }
        self.execution.results[&id].get_or_init(|| result).is_ok()
    }

    /// A stage's cached result, if its inputs are done and it need not contact its service.
    pub fn find(&self, id: NodeId) -> Option<Done> {
        let graph = &self.execution.graph;
        if graph.outputs(id).is_some() || self.must_contact_service(id) {
            return None;
        }
        let artifact = graph.lookup(id, &self.recipe(id)?, self.cache, self.offline)?;
        let notices = notices(self.cache, &artifact).ok()?;
        Some(Done { artifact, seconds: None, notices, earlier_selection: None })
    }

    fn must_contact_service(&self, id: NodeId) -> bool {
        let graph = &self.execution.graph;
        let is_refreshed = || self.history.ran.contains_key(&graph.identity(id));
        match graph[id].remote {
            Remote::No => false,
            Remote::WhenMissing => self.history.lost_download,
            Remote::Always => self.history.lost_download || (!self.offline && !is_refreshed()),
        }
    }

    pub fn update(&self, id: NodeId, progress: &ProgressBars) -> Result<Done> {
        let node = &self.execution.graph[id];
        let recipe = self.recipe(id).ok_or_else(|| Error::internal("an input is not done"))?;
        let _alone = self.wait_if_short_of_memory(id);
        let line = progress.start(&node.name);
        let report = |label: &str, done, total| line.report(label, done, total);
        let cx = Context::new(self.cache, self.execution.inputs(id), self.offline, &report);
        match &node.work {
            Work::Outputs(outputs) => self.publish(id, outputs, &recipe, &cx),
            Work::Stage(stage) => {
                self.find(id).map_or_else(|| self.compute(id, stage.as_ref(), &recipe, cx), Ok)
            }
        }
    }

    /// Stages on a grid that does not fit in memory run one at a time, as each may need all of the budget.
    fn wait_if_short_of_memory(&self, id: NodeId) -> Option<MutexGuard<'static, ()>> {
        static TURN: Mutex<()> = Mutex::new(());
        let inputs = self.execution.inputs(id);
        // A grid has at least one byte for each cell.
        let largest =
            inputs.values().flat_map(|artifact| artifact.0.values()).map(|object| object.bytes).max()?;
        (!budget::holds_grid(largest as usize)).then(|| TURN.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn compute(&self, id: NodeId, stage: &dyn AnyStage, recipe: &Recipe, cx: Context<'_>) -> Result<Done> {
        let _lock = self.cache.lock(recipe.key())?;
        // The process that held the lock may have computed it.
        if let Some(done) = self.find(id) {
            return Ok(done);
        }
        let started = Instant::now();
        let outcome = stage.run(&cx);
        for (path, stamp) in &self.execution.graph[id].stamps {
            if Stamp::of(path).ok() != Some(*stamp) {
                return Err(Error::InputChanged(path.clone()));
            }
        }
        outcome?;
        let editions = cx.editions();
        if self.execution.graph[id].remote == Remote::No && !editions.is_empty() {
            return Err(Error::internal("a stage read a download, and does not declare it"));
        }
        let artifact = cx.finish()?;
        self.cache.record_with_editions(recipe, &artifact, started.elapsed(), editions)?;
        let notices = notices(self.cache, &artifact)?;
        Ok(Done {
            artifact,
            seconds: Some(started.elapsed().as_secs_f64()),
            notices,
            earlier_selection: None,
        })
    }

    fn publish(&self, id: NodeId, outputs: &Outputs, recipe: &Recipe, cx: &Context<'_>) -> Result<Done> {
        let started = Instant::now();
        let graph = &self.execution.graph;
        let lineage = graph.lineage(id);
        let last = LastRun::load(self.cache, outputs);
        let mut this = last.clone();
        this.recipes =
            lineage.iter().filter_map(|&node| Some((graph[node].name.clone(), self.recipe(node)?))).collect();
        let selection = outputs.inputs.as_ref().and_then(|inputs| self.execution.selection(inputs.selection));
        this.basins = selection.as_ref().and_then(|selection| selection.basins.clone());
        this.thinning = selection.map(|selection| selection.decisions);
        // The summary of the run reads the totals later. Damage to them can be repaired only now.
        if let Some(thinning) = &this.thinning {
            Decisions::TOTALS.load_from(self.cache, thinning)?;
        }

        let is_current = last.is_current(outputs, recipe);
        let mut set_aside = Vec::new();
        if !is_current {
            let fetch = lineage.iter().find(|&&node| graph[node].name == DemFetch::NAME);
            let frame = match fetch.and_then(|&node| self.execution.artifact(node)) {
                Some(dem) => Dem::FRAME.load_from(self.cache, dem)?,
                None => None,
            };
            this.grid = frame.map(|frame| [frame.cols, frame.rows]);
            let published = outputs.publish(cx, &self.execution.provenance(id))?;
            this.receipt = published.receipt;
            set_aside = published.notices;
            this.notices = cx.take_notices()?;
        }
        if !is_current || this.recipes != last.recipes {
            this.save(self.cache, outputs);
        }
        Ok(Done {
            artifact: Artifact::default(),
            seconds: (!is_current).then(|| started.elapsed().as_secs_f64()),
            notices: [this.notices, set_aside].concat(),
            earlier_selection: last
                .thinning
                .map(|decisions| SelectionArtifacts { decisions, basins: last.basins }),
        })
    }
}
