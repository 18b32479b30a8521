//! Proves a set the best, or finds a better one, by branch and bound.
//!
//! The bound covers the vertices with cliques. A set holds at most one vertex of each, and at best its highest score.

use std::cmp::Reverse;

use crate::problem::{SelectionProblem, SetValue, Vertex};
use crate::state::SearchState;

/// A larger problem is not searched.
pub const MAX_VERTICES: usize = 512;
const WORDS: usize = MAX_VERTICES / 64;

#[derive(Clone, Copy, Default, PartialEq)]
struct Bits([u64; WORDS]);

impl Bits {
    fn first(self) -> Option<usize> {
        let word = self.0.iter().position(|&word| word != 0)?;
        Some(64 * word + self.0[word].trailing_zeros() as usize)
    }

    fn with(mut self, bit: usize) -> Self {
        self.0[bit / 64] |= 1 << (bit % 64);
        self
    }

    fn without(mut self, bit: usize) -> Self {
        self.0[bit / 64] &= !(1 << (bit % 64));
        self
    }

    fn and(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & other.0[word]))
    }

    fn minus(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & !other.0[word]))
    }
}

/// Bits count vertices in the order of `order`.
struct BranchSearch<'a> {
    state: SearchState<'a>,
    order: Vec<Vertex>,
    neighbours: Vec<Bits>,
    in_class: Vec<Bits>,
    in_square: Vec<Bits>,
    best: Vec<Vertex>,
    best_value: SetValue,
    steps: usize,
}

/// Returns the best set that it finds within `steps`, and whether none is better.
pub fn search(problem: &SelectionProblem<'_>, start: Vec<Vertex>, steps: usize) -> (Vec<Vertex>, bool) {
    if problem.len() > MAX_VERTICES {
        return (start, false);
    }
    let mut order: Vec<Vertex> = (0..problem.len()).collect();
    order.sort_by_key(|&vertex| (Reverse(problem.choices[vertex].score), problem.neighbours(vertex).len()));
    let mut bit_of = vec![0; problem.len()];
    let mut in_class = vec![Bits::default(); problem.classes];
    let mut in_square = vec![Bits::default(); problem.square_room.len()];
    for (bit, &vertex) in order.iter().enumerate() {
        bit_of[vertex] = bit;
        if let Some(class) = problem.choices[vertex].class {
            in_class[class] = in_class[class].with(bit);
        }
        if let Some(square) = problem.choices[vertex].square {
            in_square[square] = in_square[square].with(bit);
        }
    }
    in_class.retain(|&members| members != Bits::default());
    let as_bits = |&vertex: &Vertex| {
        problem
            .neighbours(vertex)
            .iter()
            .fold(Bits::default(), |bits, &other| bits.with(bit_of[other as usize]))
    };
    let neighbours = order.iter().map(as_bits).collect();
    let best_value = problem.value_of(&start);
    let state = SearchState::new(problem, []);
    let mut search =
        BranchSearch { state, order, neighbours, in_class, in_square, best: start, best_value, steps };
    let is_proved = search.explore((0..problem.len()).fold(Bits::default(), Bits::with));
    (search.best, is_proved)
}

impl BranchSearch<'_> {
    /// Tries every way to add vertices of `open`. Returns false if it runs out of steps.
    fn explore(&mut self, mut open: Bits) -> bool {
        if self.state.value > self.best_value {
            self.best.clone_from(&self.state.members);
            self.best_value = self.state.value;
        }
        while let Some(bit) = self.worth_trying(open) {
            if self.state.steps > self.steps {
                return false;
            }
            open = open.without(bit);
            let vertex = self.order[bit];
            self.state.insert(vertex);
            let mut left = open.minus(self.neighbours[bit]);
            if let Some(square) = self.state.problem.choices[vertex].square
                && self.state.is_square_full(vertex)
            {
                left = left.minus(self.in_square[square]);
            }
            let is_complete = self.explore(left);
            self.state.remove(vertex);
            if !is_complete {
                return false;
            }
        }
        true
    }

    /// The vertex to branch on, unless the bound shows that `open` cannot give a better set.
    fn worth_trying(&mut self, open: Bits) -> Option<usize> {
        let problem = self.state.problem;
        let room = problem.room - self.state.members.len();
        let mut bound = self.state.value;
        let mut uncovered = open;
        let mut cliques = 0;
        let mut last_head = None;
        while let Some(head) = uncovered.first()
            && cliques < room
        {
            cliques += 1;
            bound.score += problem.choices[self.order[head]].score;
            last_head = Some(head);
            let mut joinable = uncovered;
            while let Some(member) = joinable.first() {
                uncovered = uncovered.without(member);
                joinable = joinable.and(self.neighbours[member]);
                self.state.steps += WORDS;
            }
        }
        let can_open = |members: &&Bits| {
            members.and(open).first().is_some_and(|bit| self.state.opens_class(self.order[bit]))
        };
        bound.classes += self.in_class.iter().filter(can_open).count().min(cliques);
        bound.count += cliques;
        if bound <= self.best_value {
            return None;
        }
        // If room is short, the best score matters most. Otherwise the last clique is the quickest to empty.
        if cliques == room { open.first() } else { last_head }
    }
}

/// The most vertices that a set can have, from a cover with cliques and from the quotas.
pub fn max_vertices(problem: &SelectionProblem<'_>) -> usize {
    let mut order: Vec<Vertex> = (0..problem.len()).collect();
    if problem.is_listed() {
        order.sort_by_key(|&vertex| problem.neighbours(vertex).len());
    }
    // Covering again, clique by clique in another order, never takes more cliques (Culberson and Luo, 1996).
    let mut rng = fastrand::Rng::with_seed(1);
    let mut cliques = cover(problem, &order);
    if problem.is_listed() {
        for round in 0..20 {
            cliques.reverse();
            if round % 3 == 2 {
                cliques.sort_by_cached_key(|_| rng.u32(..));
            }
            cliques = cover(problem, &cliques.concat());
        }
    }

    let mut squares: Vec<Option<usize>> = problem.choices.iter().map(|choice| choice.square).collect();
    squares.sort_unstable();
    let in_square = |same: &[Option<usize>]| {
        same[0].map_or(same.len(), |square| same.len().min(problem.square_room[square]))
    };
    cliques.len().min(squares.chunk_by(|a, b| a == b).map(in_square).sum()).min(problem.room)
}

/// Puts each vertex, in order, into the first clique that takes it.
fn cover(problem: &SelectionProblem<'_>, order: &[Vertex]) -> Vec<Vec<Vertex>> {
    let mut cliques: Vec<Vec<Vertex>> = Vec::new();
    let mut clique_of: Vec<Option<usize>> = vec![None; problem.len()];
    let mut met = vec![0; problem.len()];
    for &vertex in order {
        let neighbours = problem.neighbours(vertex);
        let touched = || neighbours.iter().filter_map(|&other| clique_of[other as usize]);
        touched().for_each(|clique| met[clique] += 1);
        let joinable = touched().filter(|&clique| met[clique] == cliques[clique].len()).min();
        touched().for_each(|clique| met[clique] = 0);

        let clique = joinable.unwrap_or(cliques.len());
        cliques.resize(cliques.len().max(clique + 1), Vec::new());
        cliques[clique].push(vertex);
        clique_of[vertex] = Some(clique);
    }
    cliques
}
