//! Runs tasks on a few threads, each once its inputs are done and memory allows.
//!
//! These are plain threads, and not rayon's. A task may wait on another process's lock, and that must not
//! hold up the pool that does the work inside stages.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::{Condvar, Mutex, PoisonError};

use sitesel_model::contract::NodeId;

pub struct Limits<'a> {
    pub jobs: usize,
    pub memory_bytes: u64,
    /// The memory of the nodes that take much. The others count as taking none.
    pub needs: &'a HashMap<NodeId, u64>,
}

impl Limits<'_> {
    fn need(&self, id: NodeId) -> u64 {
        self.needs.get(&id).copied().unwrap_or(0)
    }
}

/// Which nodes wait, which are ready, and what is running.
struct TaskQueue<'a> {
    limits: &'a Limits<'a>,
    /// The inputs that each waiting node still lacks.
    waiting: BTreeMap<NodeId, BTreeSet<NodeId>>,
    dependants: HashMap<NodeId, Vec<NodeId>>,
    ready: BTreeSet<NodeId>,
    running: usize,
    memory_bytes: u64,
}

impl<'a> TaskQueue<'a> {
    fn new(mut inputs: BTreeMap<NodeId, BTreeSet<NodeId>>, limits: &'a Limits<'a>) -> Self {
        let ready = inputs.extract_if(.., |_, inputs| inputs.is_empty()).map(|(id, _)| id).collect();
        let mut dependants = HashMap::<NodeId, Vec<NodeId>>::new();
        for (&id, needed) in &inputs {
            for &input in needed {
                dependants.entry(input).or_default().push(id);
            }
        }
        Self { limits, waiting: inputs, dependants, ready, running: 0, memory_bytes: 0 }
    }

    fn is_over(&self) -> bool {
        self.running == 0 && self.ready.is_empty()
    }

    /// A node that is too large for the budget fits when no other large node is running.
    fn fits(&self, id: NodeId) -> bool {
        let need = self.limits.need(id);
        need == 0
            || self.memory_bytes == 0
            || self.memory_bytes.saturating_add(need) <= self.limits.memory_bytes
    }

    /// Starts the lowest ready node that fits.
    fn start_next(&mut self) -> Option<NodeId> {
        let id = self.ready.iter().copied().find(|&id| self.fits(id))?;
        self.ready.remove(&id);
        self.running += 1;
        self.memory_bytes += self.limits.need(id);
        Some(id)
    }

    fn finish(&mut self, id: NodeId, succeeded: bool) {
        self.running -= 1;
        self.memory_bytes -= self.limits.need(id);
        if !succeeded {
            return;
        }
        for dependant in self.dependants.remove(&id).unwrap_or_default() {
            let lacking = self.waiting.entry(dependant).or_default();
            lacking.remove(&id);
            if lacking.is_empty() {
                self.ready.insert(dependant);
            }
        }
    }
}

/// Calls `work` on each key of `inputs`, after its inputs. If `work` returns `false`, the nodes downstream
/// are skipped.
pub fn run(
    inputs: BTreeMap<NodeId, BTreeSet<NodeId>>,
    limits: &Limits<'_>,
    work: impl Fn(NodeId) -> bool + Sync,
) {
    let threads = limits.jobs.min(inputs.len());
    let board = Mutex::new(TaskQueue::new(inputs, limits));
    let changed = Condvar::new();
    let lock = || board.lock().unwrap_or_else(PoisonError::into_inner);
    let worker = || {
        let mut board = lock();
        while !board.is_over() {
            let Some(id) = board.start_next() else {
                board = changed.wait(board).unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            drop(board);
            let succeeded = work(id);
            board = lock();
            board.finish(id, succeeded);
            changed.notify_all();
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..threads {
            scope.spawn(worker);
        }
        worker();
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    fn graph(inputs: &[&[usize]]) -> BTreeMap<NodeId, BTreeSet<NodeId>> {
        inputs
            .iter()
            .enumerate()
            .map(|(id, needed)| (NodeId(id), needed.iter().copied().map(NodeId).collect()))
            .collect()
    }

    fn needs(bytes: &[u64]) -> HashMap<NodeId, u64> {
        (0..).map(NodeId).zip(bytes.iter().copied()).collect()
    }

    fn start_all(board: &mut TaskQueue<'_>) -> Vec<usize> {
        std::iter::from_fn(|| board.start_next()).map(|id| id.0).collect()
    }

    #[test]
    fn as_many_nodes_start_as_fit_the_budget() {
        let needs = needs(&[4, 4, 4, 2, 0]);
        let limits = Limits { jobs: 8, memory_bytes: 10, needs: &needs };
        let mut board = TaskQueue::new(graph(&[&[], &[], &[], &[], &[]]), &limits);
        assert_eq!(start_all(&mut board), [0, 1, 3, 4]);
        board.finish(NodeId(3), true);
        assert!(start_all(&mut board).is_empty());
        board.finish(NodeId(0), false);
        assert_eq!(start_all(&mut board), [2]);
    }

    #[test]
    fn a_node_larger_than_the_budget_runs_beside_no_other_large_one() {
        let needs = needs(&[50, 1, 0]);
        let limits = Limits { jobs: 8, memory_bytes: 10, needs: &needs };
        let mut board = TaskQueue::new(graph(&[&[], &[], &[]]), &limits);
        assert_eq!(start_all(&mut board), [0, 2]);
        board.finish(NodeId(0), true);
        assert_eq!(start_all(&mut board), [1]);
    }

    #[test]
    fn a_node_runs_after_all_its_inputs_and_never_after_a_failed_one() {
        let order = Mutex::new(Vec::new());
        let limits = Limits { jobs: 1, memory_bytes: 0, needs: &HashMap::new() };
        run(graph(&[&[2, 3], &[4], &[], &[], &[]]), &limits, |id| {
            order.lock().unwrap().push(id.0);
            id.0 != 4
        });
        assert_eq!(order.into_inner().unwrap(), [2, 3, 0, 4]);
    }

    #[test]
    fn each_job_has_its_own_thread() {
        // Each node waits until all three have started.
        let started = Mutex::new(0);
        let changed = Condvar::new();
        let limits = Limits { jobs: 3, memory_bytes: 0, needs: &HashMap::new() };
        run(graph(&[&[], &[], &[]]), &limits, |_| {
            let mut count = started.lock().unwrap();
            *count += 1;
            changed.notify_all();
            let patience = std::time::Duration::from_secs(20);
            let (count, _) = changed.wait_timeout_while(count, patience, |count| *count < 3).unwrap();
            assert_eq!(*count, 3);
            true
        });
    }
}
