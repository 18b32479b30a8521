//! The order in which sites are considered: by rank, each class taking its turn.

use std::cmp::{Ordering, Reverse};
use std::collections::{BTreeMap, BinaryHeap};

use super::field::Field;
use crate::model::shuffle;
use crate::model::site::Site;
use crate::model::verdict::Verdict;

/// A site's place in the ranking. The fields are compared in order, and the better site is the greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Standing<'a> {
    /// False if the basin is warned of as truncated. Its true area, and so its score, is unknown.
    is_whole: bool,
    score: Number,
    warnings: Reverse<usize>,
    record_years: Number,
    priority: Number,
    random_key: Option<u64>,
    id: Reverse<&'a str>,
    site: usize,
}

/// A float with a total order.
#[derive(Clone, Copy, PartialEq)]
struct Number(f64);

impl Eq for Number {}

impl Ord for Number {
    fn cmp(&self, other: &Self) -> Ordering {
        // Adding 0 turns -0 into 0, so that the two are equal.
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
    /// The classes that have not had their turn in this round. The last one is next.
    this_round: Vec<BinaryHeap<Standing<'a>>>,
    next_round: Vec<BinaryHeap<Standing<'a>>>,
}

impl<'a> Queue<'a> {
    /// A class that an included site covers has had its turn in the first round.
    pub fn new(passed: Vec<usize>, field: &Field<'a>, included: &[usize], seed: Option<i64>) -> Self {
        let Field { sites, facts, verdicts, .. } = *field;
        let mut classes = BTreeMap::<_, BinaryHeap<_>>::new();
        for site in passed {
            let Site { id, priority, .. } = &sites[site];
            let verdict = &verdicts[site];
            // A priority that is already in the score must not count twice.
            let priority = if verdict.counts_priority { 0.0 } else { *priority };
            classes.entry(&verdict.class).or_default().push(Standing {
                is_whole: !verdict.warnings.iter().any(|criterion| criterion.as_str() == "truncation"),
                record_years: Number(
                    facts.get(site).and_then(|facts| facts.station.record.years).unwrap_or(0.0),
                ),
                score: Number(verdict.rank_score),
                warnings: Reverse(verdict.warnings.len()),
                priority: Number(priority),
                random_key: seed.map(|seed| shuffle::sort_key(seed, id.as_bytes())),
                id: Reverse(id.as_str()),
                site,
            });
        }
        let next_round = included.iter().filter_map(|&site| classes.remove(&verdicts[site].class)).collect();
        let mut this_round: Vec<_> = classes.into_values().collect();
        this_round.sort_by_key(|class| class.peek().copied());
        Self { verdicts, this_round, next_round }
    }

    /// The best site of the class whose turn it is, with its score minus `penalty`.
    ///
    /// A site's penalty can only grow as others are selected. So only the site on top of the heap needs its
    /// score updated: if it is still on top, it is the best.
    pub fn next(&mut self, penalty: impl Fn(usize) -> f64) -> Option<(usize, f64)> {
        loop {
            if self.this_round.is_empty() {
                std::mem::swap(&mut self.this_round, &mut self.next_round);
                self.this_round.sort_by_key(|class| class.peek().copied());
            }
            let class = self.this_round.last_mut()?;
            let Some(best) = class.pop() else {
                self.this_round.pop();
                continue;
            };
            let score = Number(self.verdicts[best.site].rank_score - penalty(best.site));
            if score >= best.score {
                return Some((best.site, score.0));
            }
            class.push(Standing { score, ..best });
        }
    }

    /// Ends the turn of the current class, after one of its sites was selected.
    pub fn end_turn(&mut self) {
        self.next_round.extend(self.this_round.pop());
    }
}
