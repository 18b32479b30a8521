//! Runs the nodes of a graph on a few threads, each once its inputs are done and memory allows.
//!
//! These are plain threads: a node may wait on another process's lock, which must not hold up
//! the pool that does the work inside stages.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Condvar, Mutex, PoisonError};

use crate::graph::{Graph, Id};

pub struct Limits<'a> {
    pub jobs: usize,
    pub memory_bytes: u64,
    /// The memory of the nodes that take much.
    pub needs: &'a HashMap<Id, u64>,
}

struct Board {
    /// How many inputs each node still waits for.
    waiting: HashMap<Id, usize>,
    ready: BTreeSet<Id>,
    running: usize,
    memory_bytes: u64,
}

/// Calls `work` on each of `nodes`, lowest first, unless it gave `false` for one of its inputs.
pub fn run(graph: &Graph, nodes: &BTreeSet<Id>, limits: &Limits<'_>, work: impl Fn(Id) -> bool + Sync) {
    let waiting: HashMap<Id, usize> =
        nodes.iter().map(|&id| (id, graph.inputs(id).intersection(nodes).count())).collect();
    let ready = nodes.iter().copied().filter(|id| waiting[id] == 0).collect();
    let board = Mutex::new(Board { waiting, ready, running: 0, memory_bytes: 0 });
    let changed = Condvar::new();
    let lock = || board.lock().unwrap_or_else(PoisonError::into_inner);
    let need = |id: &Id| limits.needs.get(id).copied().unwrap_or(0);
    let worker = || {
        let mut board = lock();
        while board.running > 0 || !board.ready.is_empty() {
            // A node that is too large for the budget still runs, with no other large one.
            let fits = |id: &&Id| {
                board.memory_bytes == 0
                    || need(id) == 0
                    || board.memory_bytes.saturating_add(need(id)) <= limits.memory_bytes
            };
            let Some(&id) = board.ready.iter().find(fits) else {
                board = changed.wait(board).unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            board.ready.remove(&id);
            board.running = board.running + 1;
            board.memory_bytes = board.memory_bytes + need(&id);
            drop(board);
            let succeeded = work(id);
            board = lock();
            board.running = board.running - 1;
            board.memory_bytes = board.memory_bytes - need(&id);
            for next in graph.dependants(id).filter(|next| succeeded && nodes.contains(next)) {
                if board.waiting.get_mut(&next).is_some_and(|left| std::mem::replace(left, *left - 1) == 1) {
                    board.ready.insert(next);
                }
            }
            changed.notify_all();
        }
    };
    std::thread::scope(|scope| {
        (1..limits.jobs.min(nodes.len())).for_each(|_| drop(scope.spawn(worker)));
        worker();
    });
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

    use sitesel_cache::Recipe;
    use sitesel_stages::{Remote, accumulation::Accumulation};

    use super::*;
    use crate::graph::{Node, Work};

    #[test]
    fn the_nodes_that_run_at_once_fit_the_budget() {
        let mut graph = Graph::default();
        let node = |name: u32| Node {
            name: name.to_string(),
            role: String::new(),
            recipe: Recipe::new("", 1, 0.into()),
            work: Work::Stage(Arc::new(Accumulation)),
            remote: Remote::No,
            stamps: Vec::new(),
        };
        let needs: HashMap<Id, u64> = (0..24).map(|name| (graph.add(node(name), &[]), 4)).collect();
        let in_use = AtomicU64::new(0);
        let peak = AtomicU64::new(0);
        let done = AtomicU64::new(0);
        run(
            &graph,
            &needs.keys().copied().collect(),
            &Limits { jobs: 8, memory_bytes: 10, needs: &needs },
            |_| {
                peak.fetch_max(in_use.fetch_add(4, SeqCst) + 4, SeqCst);
                std::thread::sleep(std::time::Duration::from_millis(3));
                in_use.fetch_sub(4, SeqCst);
                done.fetch_add(1, SeqCst) < u64::MAX
            },
        );
        assert!(peak.into_inner() <= 10);
        assert_eq!(done.into_inner(), 24);
    }
}
