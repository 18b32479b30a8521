//! A set of vertices that obeys the rules, with what a search needs to know of it at once.

use crate::problem::{SelectionProblem, SetValue, Vertex};

/// The chosen neighbours of a vertex.
#[derive(Clone, Copy, Default)]
struct Blockers {
    count: u32,
    /// The exclusive or of their indices, which is the index itself if there is one.
    mixed: u32,
}

#[derive(Clone)]
pub struct SearchState<'a> {
    pub problem: &'a SelectionProblem<'a>,
    pub members: Vec<Vertex>,
    pub value: SetValue,
    /// The work done so far, in neighbours visited.
    pub steps: usize,
    /// Each member's index in `members`.
    slots: Vec<Option<u32>>,
    blockers: Vec<Blockers>,
    in_class: Vec<usize>,
    in_square: Vec<usize>,
}

impl<'a> SearchState<'a> {
    /// Takes each of `vertices` that fits, in order.
    pub fn new(problem: &'a SelectionProblem<'a>, vertices: impl IntoIterator<Item = Vertex>) -> Self {
        let mut state = Self {
            problem,
            members: Vec::new(),
            value: SetValue::default(),
            steps: 0,
            slots: vec![None; problem.len()],
            blockers: vec![Blockers::default(); problem.len()],
            in_class: vec![0; problem.classes],
            in_square: vec![0; problem.square_room.len()],
        };
        state.fill(vertices);
        state
    }

    pub fn fill(&mut self, vertices: impl IntoIterator<Item = Vertex>) {
        for vertex in vertices {
            if self.fits(vertex) {
                self.insert(vertex);
            }
        }
    }

    pub fn has(&self, vertex: Vertex) -> bool {
        self.slots[vertex].is_some()
    }

    pub fn is_full(&self) -> bool {
        self.members.len() >= self.problem.room
    }

    pub fn fits(&self, vertex: Vertex) -> bool {
        self.blocker_count(vertex) == 0
            && !self.has(vertex)
            && !self.is_full()
            && !self.is_square_full(vertex)
    }

    pub fn is_square_full(&self, vertex: Vertex) -> bool {
        let square = self.problem.choices[vertex].square;
        square.is_some_and(|square| self.in_square[square] >= self.problem.square_room[square])
    }

    pub fn share_square(&self, one: Vertex, other: Vertex) -> bool {
        self.problem.choices[one].square == self.problem.choices[other].square
    }

    pub fn blocker_count(&self, vertex: Vertex) -> usize {
        self.blockers[vertex].count as usize
    }

    /// The members that conflict with a vertex.
    pub fn blockers(&self, vertex: Vertex) -> Vec<Vertex> {
        match self.blockers[vertex] {
            Blockers { count: 0, .. } => Vec::new(),
            Blockers { count: 1, mixed } => vec![mixed as Vertex],
            _ => self
                .problem
                .neighbours(vertex)
                .iter()
                .map(|&other| other as Vertex)
                .filter(|&other| self.has(other))
                .collect(),
        }
    }

    pub fn opens_class(&self, vertex: Vertex) -> bool {
        self.problem.choices[vertex].class.is_some_and(|class| self.in_class[class] == 0)
    }

    /// How many more classes would be covered if `vertex` took the place of some members.
    pub fn class_gain(&self, vertex: Vertex, evicted: &[Vertex]) -> isize {
        let class_of = |vertex: Vertex| self.problem.choices[vertex].class;
        let is_last = |&(index, &member): &(usize, &Vertex)| {
            let earlier =
                evicted[..index].iter().filter(|&&other| class_of(other) == class_of(member)).count();
            class_of(member).is_some_and(|class| self.in_class[class] == earlier + 1)
                && class_of(member) != class_of(vertex)
        };
        isize::from(self.opens_class(vertex)) - evicted.iter().enumerate().filter(is_last).count() as isize
    }

    pub fn insert(&mut self, vertex: Vertex) {
        let choice = self.problem.choices[vertex];
        self.slots[vertex] = Some(self.members.len() as u32);
        self.members.push(vertex);
        self.value.classes += usize::from(self.opens_class(vertex));
        self.value.count += 1;
        self.value.score += choice.score;
        if let Some(class) = choice.class {
            self.in_class[class] += 1;
        }
        if let Some(square) = choice.square {
            self.in_square[square] += 1;
        }
        self.update_neighbours(vertex, 1);
    }

    pub fn remove(&mut self, vertex: Vertex) {
        let Some(slot) = self.slots[vertex].take() else { return };
        self.members.swap_remove(slot as usize);
        if let Some(&moved) = self.members.get(slot as usize) {
            self.slots[moved] = Some(slot);
        }
        let choice = self.problem.choices[vertex];
        if let Some(class) = choice.class {
            self.in_class[class] -= 1;
        }
        if let Some(square) = choice.square {
            self.in_square[square] -= 1;
        }
        self.value.classes -= usize::from(self.opens_class(vertex));
        self.value.count -= 1;
        self.value.score -= choice.score;
        self.update_neighbours(vertex, -1);
    }

    fn update_neighbours(&mut self, vertex: Vertex, change: i32) {
        let neighbours = self.problem.neighbours(vertex);
        for &other in neighbours.iter() {
            let blockers = &mut self.blockers[other as usize];
            blockers.count = blockers.count.wrapping_add_signed(change);
            blockers.mixed ^= vertex as u32;
        }
        // Finding the neighbours takes about twenty times as long as visiting them.
        self.steps += 10 + neighbours.len() * if self.problem.is_listed() { 1 } else { 20 };
    }
}
