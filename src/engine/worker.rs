//! What happens to one node.

use std::time::Instant;

use sitesel_cache::{Artifact, Cache, Recipe, Stamp};
use sitesel_stages::dem_fetch::{DemFetch, FRAME};
use sitesel_stages::outputs::Outputs;
use sitesel_stages::thinning::{TOTALS, Thinning};
use sitesel_stages::{Context, Error, Remote, Result, Stage, notices};

use super::{Done, Execution, History};
use crate::graph::{AnyStage, Id, Work};
use crate::progress::Progress;
use crate::state::State;

pub struct Worker<'a> {
    pub execution: &'a Execution,
    pub cache: &'a Cache,
    pub offline: bool,
    pub history: &'a History,
}

impl Worker<'_> {
    fn recipe(&self, id: Id) -> Option<Recipe> {
        self.execution.graph.recipe(id, |input| self.execution.artifact(input))
    }

    /// Records a node's outcome, and says whether its dependants may go on.
    pub fn settle(&self, id: Id, outcome: Result<Done>) -> bool {
        let earlier = self.history.ran.get(&self.execution.graph.identity(id));
        let outcome = outcome.map(|done| {
            earlier
                .filter(|earlier| done.seconds.is_none() && earlier.artifact == done.artifact)
                .map_or(done, Done::clone)
        });
        self.execution.outcomes[&id].get_or_init(|| outcome).is_ok()
    }

    /// A stage's result, if its inputs are done and the cache may answer for it.
    pub fn find(&self, id: Id) -> Option<Done> {
        let graph = &self.execution.graph;
        let must_ask = match graph[id].remote {
            Remote::No => false,
            remote => {
                self.history.lost_download
                    || (remote == Remote::Always
                        && !self.offline
                        && !self.history.ran.contains_key(&graph.identity(id)))
            }
        };
        let artifact = graph.lookup(
            id,
            &self.recipe(id).filter(|_| !must_ask && matches!(graph[id].work, Work::Stage(_)))?,
            self.cache,
        )?;
        Some(Done {
            notices: notices(self.cache, &artifact).ok()?,
            artifact,
            seconds: None,
            earlier_thinning: None,
        })
    }

    pub fn update(&self, id: Id, progress: &Progress) -> Result<Done> {
        let node = &self.execution.graph[id];
        let recipe = self.recipe(id).ok_or_else(|| Error::internal("an input is not done"))?;
        let line = progress.start(&node.name);
        let report = |what: &str, done, total| line.report(what, done, total);
        let cx = Context::new(self.cache, self.execution.inputs(id), self.offline, &report);
        match &node.work {
            Work::Outputs(outputs) => self.publish(id, outputs, &recipe, &cx),
            Work::Stage(stage) => {
                self.find(id).map_or_else(|| self.compute(id, stage.as_ref(), &recipe, cx), Ok)
            }
        }
    }

    fn compute(&self, id: Id, stage: &dyn AnyStage, recipe: &Recipe, cx: Context<'_>) -> Result<Done> {
        let _lock = self.cache.lock(recipe.key())?;
        // Whoever held the lock may have done the work.
        if let Some(done) = self.find(id) {
            return Ok(done);
        }
        let started = Instant::now();
        let outcome = stage.run(&cx);
        if let Some((path, _)) =
            self.execution.graph[id].stamps.iter().find(|(path, stamp)| Stamp::of(path).ok() != Some(*stamp))
        {
            return Err(Error::InputChanged(path.clone()));
        }
        let artifact = outcome.and_then(|()| cx.finish())?;
        self.cache.record(recipe, &artifact)?;
        Ok(Done {
            notices: notices(self.cache, &artifact)?,
            artifact,
            seconds: Some(started.elapsed().as_secs_f64()),
            earlier_thinning: None,
        })
    }

    fn publish(&self, id: Id, outputs: &Outputs, recipe: &Recipe, cx: &Context<'_>) -> Result<Done> {
        let started = Instant::now();
        let last = State::load(self.cache, outputs);
        let graph = &self.execution.graph;
        let named = |name: &str| {
            graph
                .lineage(id)
                .into_iter()
                .find(|&other| graph[other].name == name)
                .and_then(|other| self.execution.artifact(other))
        };
        let mut state = State {
            recipes: graph
                .lineage(id)
                .into_iter()
                .filter_map(|other| Some((graph[other].name.clone(), self.recipe(other)?)))
                .collect(),
            thinning: named(Thinning::NAME).cloned(),
            ..last.clone()
        };
        // The summary reads this, and damage is made good only while the graph is running.
        state.thinning.as_ref().map(|artifact| TOTALS.load_from(self.cache, artifact)).transpose()?;
        let is_current = last.is_current(outputs, recipe);
        if !is_current {
            let frame = named(DemFetch::NAME)
                .map(|artifact| FRAME.load_from(self.cache, artifact))
                .transpose()?
                .flatten();
            state.grid = frame.map(|frame| [frame.cols, frame.rows]);
            state.receipt = outputs.publish(cx, &self.execution.provenance(id))?;
            state.notices = cx.take_notices()?;
        }
        if !is_current || state.recipes != last.recipes {
            state.save(self.cache, outputs);
        }
        Ok(Done {
            artifact: Artifact::default(),
            seconds: (!is_current).then(|| started.elapsed().as_secs_f64()),
            notices: state.notices,
            earlier_thinning: last.thinning,
        })
    }
}
