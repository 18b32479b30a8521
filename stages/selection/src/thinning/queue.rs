//! The order in which sites are considered: by rank, each class taking its turn.

use std::cmp::{Ordering, Reverse};
use std::collections::{BTreeMap, BinaryHeap};

use sitesel_model::contract::arrow_table::ArrowTable;
use sitesel_model::design::RankFactor;
use sitesel_model::index::SiteIndex;
use sitesel_model::shuffle;
use sitesel_model::verdict::Verdict;

use super::inputs::ThinningInputs;

/// All that ranks a site but its id. The fields are compared in order, and the better site is the greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Merit {
    /// False if the basin is warned of as truncated. Its true area, and so its score, is unknown.
    is_whole: bool,
    score: OrderedFloat,
    warnings: Reverse<usize>,
    record_years: OrderedFloat,
    priority: OrderedFloat,
    random_key: Option<u64>,
}

impl Merit {
    pub fn of(inputs: &ThinningInputs<'_>, site: SiteIndex) -> Self {
        let row = inputs.table.site(site);
        let verdict = inputs.verdict(site);
        // A priority that is already in the score must not count twice.
        let priority = if verdict.counts_priority() { 0.0 } else { row.candidate().priority() };
        Self {
            is_whole: !verdict.warnings().any(|criterion| criterion == "truncation"),
            score: OrderedFloat(verdict.rank_score()),
            warnings: Reverse(verdict.warnings().count()),
            record_years: OrderedFloat(row.facts().station().record().years().unwrap_or(0.0)),
            priority: OrderedFloat(priority),
            random_key: inputs.random_seed.map(|seed| shuffle::sort_key(seed, row.id().as_bytes())),
        }
    }

    /// What tells two sites apart in the ranking.
    pub fn first_difference(&self, other: &Self) -> RankFactor {
        let differences = [
            (self.is_whole != other.is_whole, RankFactor::WholeBasin),
            (self.score != other.score, RankFactor::Score),
            (self.warnings != other.warnings, RankFactor::Warnings),
            (self.record_years != other.record_years, RankFactor::RecordLength),
            (self.priority != other.priority, RankFactor::Priority),
            (self.random_key != other.random_key, RankFactor::RandomDraw),
        ];
        differences.into_iter().find(|&(differs, _)| differs).map_or(RankFactor::Id, |(_, factor)| factor)
    }
}

/// Which of two sites of equal merit comes first.
#[derive(Clone, Copy)]
pub enum IdOrder {
    Alphabetical,
    Reversed,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum IdKey<'a> {
    Alphabetical(Reverse<&'a str>),
    Reversed(&'a str),
}

/// A site's place in the ranking.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct RankKey<'a> {
    merit: Merit,
    id: IdKey<'a>,
    site: SiteIndex,
}

/// A float with a total order.
#[derive(Clone, Copy, PartialEq)]
struct OrderedFloat(f64);

impl Eq for OrderedFloat {}

impl Ord for OrderedFloat {
    fn cmp(&self, other: &Self) -> Ordering {
        // Adding 0 turns -0 into 0, so that the two are equal.
        (self.0 + 0.0).total_cmp(&(other.0 + 0.0))
    }
}

impl PartialOrd for OrderedFloat {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The sites of one class that wait.
struct ClassQueue<'a> {
    /// Those that have not been looked at, with the best last. One sort is much quicker than a heap of them all.
    sorted: Vec<RankKey<'a>>,
    /// Those whose score a penalty has lowered.
    lowered: BinaryHeap<RankKey<'a>>,
}

impl<'a> ClassQueue<'a> {
    fn new(mut sorted: Vec<RankKey<'a>>) -> Self {
        sorted.sort_unstable();
        Self { sorted, lowered: BinaryHeap::new() }
    }

    fn best(&self) -> Option<RankKey<'a>> {
        self.sorted.last().max(self.lowered.peek()).copied()
    }

    fn take_best(&mut self) -> Option<RankKey<'a>> {
        if self.sorted.last() > self.lowered.peek() { self.sorted.pop() } else { self.lowered.pop() }
    }
}

pub struct Queue<'a> {
    verdicts: &'a ArrowTable<Verdict>,
    /// The classes that have not had their turn in this round. The last one is next.
    this_round: Vec<ClassQueue<'a>>,
    next_round: Vec<ClassQueue<'a>>,
}

impl<'a> Queue<'a> {
    /// A class that an existing or an included site covers has had its turn in the first round.
    pub fn new(
        passed: Vec<SiteIndex>,
        inputs: &ThinningInputs<'a>,
        included: &[SiteIndex],
        id_order: IdOrder,
    ) -> Self {
        let mut classes = BTreeMap::<_, Vec<_>>::new();
        for site in passed {
            let id = inputs.table.site(site).id();
            let id = match id_order {
                IdOrder::Alphabetical => IdKey::Alphabetical(Reverse(id)),
                IdOrder::Reversed => IdKey::Reversed(id),
            };
            let key = RankKey { merit: Merit::of(inputs, site), id, site };
            classes.entry(inputs.verdict(site).class()).or_default().push(key);
        }
        let next_round = included
            .iter()
            .filter_map(|&site| classes.remove(&inputs.verdict(site).class()))
            .map(ClassQueue::new)
            .collect();
        let mut this_round: Vec<_> = classes.into_values().map(ClassQueue::new).collect();
        this_round.sort_by_key(ClassQueue::best);
        Self { verdicts: inputs.verdicts, this_round, next_round }
    }

    /// The best site of the class whose turn it is, with its score minus `penalty`.
    ///
    /// A site's penalty can only grow as others are selected. So only the first site needs its
    /// score updated: if it is still the first, it is the best.
    pub fn next(&mut self, penalty: impl Fn(SiteIndex) -> f64) -> Option<(SiteIndex, f64)> {
        loop {
            if self.this_round.is_empty() {
                std::mem::swap(&mut self.this_round, &mut self.next_round);
                self.this_round.sort_by_key(ClassQueue::best);
            }
            let class = self.this_round.last_mut()?;
            let Some(best) = class.take_best() else {
                self.this_round.pop();
                continue;
            };
            let score = OrderedFloat(self.verdicts.row(best.site.get()).rank_score() - penalty(best.site));
            if score >= best.merit.score {
                return Some((best.site, score.0));
            }
            class.lowered.push(RankKey { merit: Merit { score, ..best.merit }, ..best });
        }
    }

    /// Ends the turn of the current class, after one of its sites was selected.
    pub fn end_turn(&mut self) {
        self.next_round.extend(self.this_round.pop());
    }
}
