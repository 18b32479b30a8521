//! Brings nodes up to date: finds each in the cache, or runs it once and records it.

mod execution;
pub mod last_run;
mod options;
pub mod progress;
mod schedule;
pub mod watcher;
mod web_files;
mod worker;

use std::collections::{BTreeSet, HashMap};
use std::panic::{AssertUnwindSafe, catch_unwind};

use sitesel_base::memory;
use sitesel_cache::Cache;
use sitesel_files::input_file::HashedFolders;
use sitesel_model::contract::Edges;
use sitesel_model::contract::{NodeId, Remote};
use sitesel_model::growth::{Growth, GrowthRound};
use sitesel_model::site_table::SiteTableEdges;
use sitesel_system::{budget, shortage};

use crate::campaign::Campaign;
use crate::error::Result;
use crate::graph::{Graph, Wired, wire};
use execution::History;
pub use execution::{Execution, SelectionArtifacts};
pub use options::Options;
use progress::ProgressBars;
use schedule::Limits;
use worker::Worker;

/// The memory counted for a DEM whose size is unknown. It exceeds any budget, so such a DEM is routed alone.
const UNKNOWN_NEED_BYTES: u64 = u64::MAX / 2;

/// Which of a campaign's nodes are wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    Downloads,
    Terrain,
    /// The verdict on whether the DEM must be widened.
    Growth,
    Decisions,
    /// All but the writing of the outputs.
    Artifacts,
    Outputs,
}

/// A campaign with the DEM that it has come to, or why it can go no further.
type Prepared<'a> = Result<(&'a Campaign, GrowthRound)>;

/// Runs campaigns as one graph, as far as `goal`. Their files on the web come first, and then the size of their DEMs.
pub fn execute(campaigns: &[&Campaign], goal: Goal, cache: &Cache, options: &Options) -> Execution {
    budget::set(options.budget_bytes(), cache.temporary_dir());
    let mut history = History::default();
    let fetched = web_files::fetch(campaigns, cache, options);
    let mut prepared: Vec<Prepared<'_>> = (campaigns.iter().zip(fetched))
        .map(|(&campaign, fetched)| fetched.map(|()| (campaign, GrowthRound::default())))
        .collect();
    grow_dems(&mut prepared, cache, options, &mut history);
    execute_prepared(&prepared, goal, cache, options, &mut history)
}

/// Takes each campaign from round to round, until its DEM stays as it is.
fn grow_dems(prepared: &mut [Prepared<'_>], cache: &Cache, options: &Options, history: &mut History) {
    let grows =
        |outcome: &Prepared<'_>| outcome.as_ref().is_ok_and(|(campaign, _)| campaign.config.grows_dem());
    let mut growing: Vec<usize> = (0..prepared.len()).filter(|&index| grows(&prepared[index])).collect();
    while !growing.is_empty() {
        let these: Vec<Prepared<'_>> = growing.iter().map(|&index| prepared[index].clone()).collect();
        let execution = execute_prepared(&these, Goal::Growth, cache, options, history);
        let mut still_growing = Vec::new();
        for (place, index) in growing.into_iter().enumerate() {
            let wired = match execution.campaign(place) {
                Ok(wired) => wired,
                Err(error) => {
                    prepared[index] = Err(error);
                    continue;
                }
            };
            match next_round(&execution, wired, cache) {
                Ok(Some(round)) => {
                    prepared[index] = these[place].clone().map(|(campaign, _)| (campaign, round));
                    still_growing.push(index);
                }
                Ok(None) => {}
                // A damaged object has been removed, so the same round gives it again.
                Err(damage) if history.damage.insert(damage.to_string()) => still_growing.push(index),
                Err(error) => prepared[index] = Err(error.into()),
            }
        }
        growing = still_growing;
    }
}

/// The wider DEM that a campaign asks for, if it asks for one.
fn next_round(
    execution: &Execution,
    wired: &Wired,
    cache: &Cache,
) -> sitesel_base::Result<Option<GrowthRound>> {
    let Some(artifact) = wired.growth.and_then(|growth| execution.artifact(growth.node())) else {
        return Ok(None);
    };
    Ok(Growth::NEXT.load_from(cache, artifact)?.flatten())
}

/// A damaged object is removed when it is found, so the next attempt computes it again. Attempts go on until
/// one finds no new damage.
fn execute_prepared(
    prepared: &[Prepared<'_>],
    goal: Goal,
    cache: &Cache,
    options: &Options,
    history: &mut History,
) -> Execution {
    loop {
        let mut graph = Graph::default();
        let folders = HashedFolders::default();
        let wire_one = |outcome: &Prepared<'_>| {
            let (campaign, round) = outcome.as_ref().map_err(Clone::clone)?;
            Ok(wire(&mut graph, cache, &folders, campaign, round)?)
        };
        let wired: Vec<Result<Wired>> = prepared.iter().map(wire_one).collect();
        let nodes: BTreeSet<NodeId> =
            wired.iter().flatten().flat_map(|wired| wanted(&graph, wired, goal)).collect();
        let mut execution = Execution::new(graph, wired, &nodes);
        attempt(&execution, nodes, cache, options, history);

        let known_damage = history.damage.len();
        history.learn_from(&execution);
        if history.damage.len() == known_damage {
            let repair = |damage| format!("{damage}; what depends on it was done again");
            execution.repairs = history.damage.iter().map(repair).collect();
            return execution;
        }
    }
}

/// The nodes of a campaign that `goal` needs.
fn wanted(graph: &Graph, wired: &Wired, goal: Goal) -> BTreeSet<NodeId> {
    let is_goal = |&id: &NodeId| match goal {
        Goal::Downloads => graph[id].remote != Remote::No,
        Goal::Terrain => wired.terrain.as_ref().is_some_and(|terrain| terrain.streams.node() == id),
        Goal::Growth => wired.growth.is_some_and(|growth| growth.node() == id),
        Goal::Decisions => wired.selection.is_some_and(|selection| {
            let SiteTableEdges { decisions, attributes, flows, climate, donors, folds, .. } = selection;
            [
                decisions.nodes(),
                attributes.nodes(),
                flows.nodes(),
                climate.nodes(),
                donors.nodes(),
                folds.nodes(),
            ]
            .concat()
            .contains(&id)
        }),
        Goal::Artifacts => id != wired.outputs,
        Goal::Outputs => id == wired.outputs,
    };
    graph.lineage(wired.outputs).into_iter().filter(is_goal).flat_map(|id| graph.lineage(id)).collect()
}

fn attempt(
    execution: &Execution,
    mut nodes: BTreeSet<NodeId>,
    cache: &Cache,
    options: &Options,
    history: &History,
) {
    let worker = Worker { execution, cache, offline: options.offline, history };
    // Only one process can open the index, so it is held just for this first, quick pass.
    nodes.retain(|&id| !worker.find(id).is_some_and(|done| worker.settle(id, Ok(done))));
    cache.release_index();

    let needs = memory_needs(execution, &nodes);
    let limits = Limits {
        jobs: options.jobs.unwrap_or_else(rayon::current_num_threads),
        memory_bytes: options.memory_bytes.unwrap_or(UNKNOWN_NEED_BYTES / 2).min(budget::bytes()),
        needs: &needs,
    };
    let inputs = nodes.iter().map(|&id| (id, &execution.graph.inputs(id) & &nodes)).collect();
    let progress = ProgressBars::new(options.progress, nodes.len(), "stages");
    let stages = nodes.len();
    schedule::run(inputs, &limits, |id| {
        if let Some(watcher) = &options.watcher
            && !watcher.may_start(&execution.graph[id].name, stages)
        {
            return worker.settle(
                id,
                Err(sitesel_base::Error::failure("the run was superseded", "wait for the next")),
            );
        }
        let update = || shortage::catch(|| worker.update(id, &progress))?;
        let outcome = catch_unwind(AssertUnwindSafe(update));
        progress.advance();
        worker.settle(id, outcome.unwrap_or_else(|_| Err(sitesel_base::Error::internal("the stage stopped"))))
    });
}

/// The memory of the nodes that hold a whole DEM. Those of a single campaign take turns, as each uses every thread.
fn memory_needs(execution: &Execution, nodes: &BTreeSet<NodeId>) -> HashMap<NodeId, u64> {
    let mut needs = HashMap::new();
    let is_sweep = execution.wired.len() > 1;
    for terrain in execution.wired.iter().flatten().filter_map(|wired| wired.terrain.as_ref()) {
        let accumulation = terrain.routing.drained_areas.node();
        let realizes = terrain.realizations.is_some_and(|realizations| nodes.contains(&realizations.node()));
        let routes_beside_others = is_sweep && nodes.contains(&accumulation);
        if !realizes && !routes_beside_others {
            continue;
        }
        let need = *needs.entry(terrain.source.grid().node()).or_insert_with(|| {
            match is_sweep.then(|| terrain.source.size()) {
                Some(Ok(Some([cols, rows]))) => {
                    memory::needed_bytes((cols as u64).saturating_mul(rows as u64)).min(UNKNOWN_NEED_BYTES)
                }
                _ => UNKNOWN_NEED_BYTES,
            }
        });
        needs.insert(terrain.routing.directions.node(), need);
        needs.insert(accumulation, need);
        needs.extend(terrain.realizations.map(|realizations| (realizations.node(), need)));
    }
    needs
}

#[cfg(test)]
mod tests {
    use std::sync::{Arc, Condvar, Mutex};
    use std::time::Duration;

    use super::watcher::Watcher;
    use super::*;

    /// Holds each `conditioning` at its start for a while, so that another one can start beside it if it may.
    #[derive(Debug)]
    struct Meeting {
        patience: Duration,
        /// How many are held now, and the most that ever were.
        held: Mutex<(usize, usize)>,
        changed: Condvar,
    }

    impl Watcher for Meeting {
        fn may_start(&self, stage: &str, _: usize) -> bool {
            if stage == "conditioning" {
                let mut held = self.held.lock().unwrap();
                *held = (held.0 + 1, held.1.max(held.0 + 1));
                self.changed.notify_all();
                held = self.changed.wait_timeout_while(held, self.patience, |held| held.1 < 2).unwrap().0;
                held.0 -= 1;
            }
            true
        }
    }

    /// The most DEMs that are routed at once in a sweep of two.
    fn routed_at_once(memory_bytes: Option<u64>, patience: Duration) -> usize {
        let folder = tempfile::tempdir().unwrap();
        let campaigns = [1, 2].map(|outlet_m| {
            let header = "ncols 3\nnrows 3\nxllcorner 870000\nyllcorner 6400000\ncellsize 100\n";
            let dem = format!("{header}9 9 9\n9 5 9\n9 {outlet_m} 9\n");
            std::fs::write(folder.path().join(format!("{outlet_m}.asc")), dem).unwrap();
            let file = folder.path().join(format!("dem_{outlet_m}.toml"));
            let keys = format!(
                "input.mode = 'dem_area_light'\ndem = {{ path = '{outlet_m}.asc', crs = 'EPSG:2154' }}"
            );
            std::fs::write(&file, format!("[site_selection]\n{keys}")).unwrap();
            Campaign::load(file, &[]).unwrap()
        });
        let meeting = Arc::new(Meeting { patience, held: Mutex::default(), changed: Condvar::new() });
        let options = Options {
            cache_dir: folder.path().join("cache"),
            jobs: Some(4),
            memory_bytes,
            watcher: Some(meeting.clone()),
            ..Options::default()
        };
        let execution = execute(&campaigns.each_ref(), Goal::Terrain, &options.open_cache(), &options);
        for index in 0..campaigns.len() {
            execution.campaign(index).unwrap();
        }
        meeting.held.lock().unwrap().1
    }

    #[test]
    fn a_budget_that_the_program_itself_exceeds_still_gives_a_sweep_one_dem_at_a_time() {
        assert_eq!(routed_at_once(Some(1_000_000), Duration::from_secs(1)), 1);
        assert_eq!(routed_at_once(None, Duration::from_secs(60)), 2);
    }
}
