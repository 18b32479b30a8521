//! The order in which sites are considered: by rank, each class taking its turn.

use std::cmp::{Ordering, Reverse};
use std::collections::{BTreeMap, BinaryHeap};

use crate::criteria::Verdict;
use crate::shuffle::draw;
use crate::site::Site;

/// The better site is the greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Standing<'a> {
    score: Number,
    warnings: Reverse<usize>,
    priority: Number,
    lot: Option<u64>,
    id: Reverse<&'a str>,
    site: usize,
}

#[derive(Clone, Copy, PartialEq)]
struct Number(f64);

impl Eq for Number {}

impl Ord for Number {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.0 + 0.0).total_cmp(&(other.0 + 0.0))
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

pub struct Queue<'a> {
    verdicts: &'a [Verdict],
    /// The classes still to play in this round, the next one last.
    playing: Vec<BinaryHeap<Standing<'a>>>,
    waiting: Vec<BinaryHeap<Standing<'a>>>,
}

impl<'a> Queue<'a> {
    pub fn new(
        passed: impl Iterator<Item = usize>,
        sites: &'a [Site],
        verdicts: &'a [Verdict],
        seed: Option<i64>,
    ) -> Self {
        let mut classes = BTreeMap::<_, BinaryHeap<_>>::new();
        for site in passed {
            let Site { id, priority, .. } = &sites[site];
            let verdict = &verdicts[site];
            // A priority that is already in the score must not count twice.
            let priority = if verdict.counts_priority { 0.0 } else { *priority };
            classes.entry(&verdict.class).or_default().push(Standing {
                score: Number(verdict.rank_score),
                warnings: Reverse(verdict.warning_flags.len()),
                priority: Number(priority),
                lot: seed.map(|seed| draw(seed, id.as_bytes())),
                id: Reverse(id.as_str()),
                site,
            });
        }
        Self { verdicts, playing: Vec::new(), waiting: classes.into_values().collect() }
    }

    /// The best site of the class whose turn it is, with its score less `penalty`. A penalty
    /// only grows as sites are selected, so only the site on top need be brought up to date.
    pub fn next(&mut self, penalty: impl Fn(usize) -> f64) -> Option<(usize, f64)> {
        loop {
            if self.playing.is_empty() {
                std::mem::swap(&mut self.playing, &mut self.waiting);
                self.playing.sort_by_key(|class| class.peek().copied());
            }
            let class = self.playing.last_mut()?;
            let Some(best) = class.pop() else {
                self.playing.pop();
                continue;
            };
            let score = Number(self.verdicts[best.site].rank_score - penalty(best.site));
            if score >= best.score {
                return Some((best.site, score.0));
            }
            class.push(Standing { score, ..best });
        }
    }

    /// The class has had a site selected.
    pub fn end_turn(&mut self) {
        self.waiting.extend(self.playing.pop());
    }
}
